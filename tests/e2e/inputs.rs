//! Users' files: the good ones fly, and the bad ones get exit 2 and a message that helps.

use crate::support::{Scratch, distance};

const WORLD: &str = "version = 1\n[world]\nmin = [0, 0, 1]\nmax = [3, 2, 1]\n";
const WALL: &str = "obstacles = [{ centre = [1.5, 1, 1], size = [0.5, 9, 9] }]\n";
const JSON: &str = r#"{"quadrotors": {"cf": {"max_vel": [1,1,1], "max_acc": [2,2,2], "radius": 0.15, "downwash": 2}},
"world": [{"dimension": [0,0,0,3,2,2]}],
"agents": [{"type": "cf", "cid": 1, "start": [0,1,1], "goal": [3,1,1]}], "obstacles": []}
"#;

fn agent(start: &str, goal: &str) -> String {
    format!("[[agents]]\nstart = [{start}, 1]\ngoal = [{goal}, 1]\n")
}

#[test]
fn bad_missions_are_refused_by_name_and_place() {
    let one = agent("0, 0", "3, 0");
    let other = agent("0, 1", "3, 0.1");
    let corridor = WORLD.replace("3, 2", "3, 0") + &one + &agent("3, 0", "0, 0");
    let cases = [
        (
            "a.toml",
            [WORLD, WALL, &agent("1.4, 1", "0, 0")].concat(),
            "the start of agent 0 at (1.4, 1, 1) is blocked",
        ),
        (
            "a.toml",
            [WORLD, WALL, &agent("1.4, 1", "0, 0")].concat(),
            "nearest place that would work is (1.",
        ),
        (
            "a.toml",
            [WORLD, WALL, &one].concat(),
            "goal 1 of agent 0 at (3, 0, 1) is unreachable",
        ),
        (
            "a.toml",
            [WORLD, &one, &other, "name = 'Bo'"].concat(),
            "goal 1 of agent 1 (Bo) at (3, 0.1, 1) is shared with agent 0",
        ),
        (
            "a.toml",
            [WORLD, &agent("0, 0", "4, 0")].concat(),
            "outside the world's bounds",
        ),
        (
            "a.toml",
            [WORLD, &one, "[planner]\ngrid_size = 0.4"].concat(),
            "too fine for a radius of 0.15 m",
        ),
        (
            "a.toml",
            [WORLD, &agent("nan, 0", "3, 0")].concat(),
            "line 6",
        ),
        (
            "a.toml",
            [WORLD, &one, "[vehicle]\nradius = nan"].concat(),
            "radius is NaN",
        ),
        (
            "a.toml",
            [WORLD, "[[agents]]\ngoal = [[1, 1, 1], [2, 2, 1]]"].concat(),
            "only `goals`, `via` and `path` take a list",
        ),
        (
            "a.toml",
            [WORLD, &one, "name\u{A0}= 'Bo'"].concat(),
            "a no-break space",
        ),
        (
            "a.toml",
            [WORLD, &one, "name = “Bo”"].concat(),
            "curly quotes",
        ),
        (
            "a.toml",
            [WORLD, &one, "[planner]\nreplan = 0.2"].concat(),
            "in quotes and with a unit",
        ),
        (
            "a.toml",
            [WORLD, &one, "speed = 3"].concat(),
            "unknown field `speed`",
        ),
        (
            "a.toml",
            [WORLD, &one, "[faults]\ndelay = '5'"].concat(),
            "write it with a unit",
        ),
        (
            "a.toml",
            [
                WORLD,
                &one,
                "[faults]\nschedule = [{ kind = 'kill', agent = 4, at = '1s' }]",
            ]
            .concat(),
            "numbered 0 to 0",
        ),
        (
            "a.toml",
            WORLD.replace("version = 1", "version = 2"),
            "upgrade mc-swarm",
        ),
        (
            "a.toml",
            WORLD.replace("[3, 2, 1]", "[900, 900, 900]") + &one + "[planner]\nmode = 'n'",
            "number of grid vertices",
        ),
        (
            "a.toml",
            corridor,
            "can agent 0, agent 1 get past the others",
        ),
        ("a.toml", "#".repeat(9 << 20), "over the limit of 8 MiB"),
        (
            "a.json",
            JSON.replace("[]", r#"[{"type": "chasing"}]"#),
            "obstacle 0 (counting from 0) has the type \"chasing\", which is not supported",
        ),
        ("a.json", JSON[..150].into(), "cut short"),
        (
            "a.json",
            JSON.replace("[3,1,1]", "[3,NaN,1]"),
            "line 3 column",
        ),
        ("a.csv", "0,0,0,1,1,1".into(), "give this file to --world"),
    ];
    let scratch = Scratch::new();
    for (name, content, expected) in cases {
        scratch.write(name, content);
        for command in ["check", "sim", "run"] {
            let printed = scratch.expect(2, &format!("{command} {name}"));
            assert!(
                printed.contains(expected) && printed.contains(name),
                "{command}: expected {expected:?} in\n{printed}"
            );
        }
    }
    assert!(!scratch.path("runs").exists());
}

#[test]
fn files_as_people_save_them_give_the_same_flight() {
    let scratch = Scratch::new();
    let utf16 = |text: &str| {
        [0xFEFF]
            .into_iter()
            .chain(text.replace('\n', "\r\n").encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    scratch.write("clean.json", JSON);
    scratch.write("clean.csv", "1.5,1,1,0.5,0.5,9\n");
    scratch.write("SAVED.JSON", utf16(&format!("# my mission\n{JSON}")));
    scratch.write(
        "SAVED.CSV",
        utf16("Hindernisse\n\nx;y;z;sx;sy;sz\n1,5;1;1;0,5;0,5;9\n;;;;;\n"),
    );
    let clean = scratch.fly(0, "sim clean.json --world clean.csv");
    assert!(
        clean
            .samples
            .iter()
            .any(|sample| (sample[0][1] - 1.0).abs() > 0.39),
        "it goes round the box"
    );
    assert!(clean.csv == scratch.fly(0, "sim SAVED.JSON --world SAVED.CSV").csv);

    scratch.expect(0, "init clean.toml --from clean.json --world clean.csv");
    scratch.write("SAVED.TOML", utf16(&scratch.read("clean.toml")));
    assert!(clean.csv == scratch.fly(0, "sim SAVED.TOML").csv);
    assert!(
        scratch
            .expect(2, "init clean.toml")
            .contains("cannot be created")
    );
}

#[test]
fn cell_maps_fly() {
    let scratch = Scratch::new();
    scratch.write("m.map", "type octile\nheight 2\nwidth 3\nmap\n.T.\n...\n");
    scratch.write(
        "m.scen",
        "version 1\n0\tm.map\t3\t2\t0\t0\t2\t0\t4\n0\tm.map\t3\t2\t2\t1\t1\t1\t1\n",
    );
    scratch.write(
        "m.yaml",
        "map: {dimensions: [3, 2], obstacles: [[1, 1]]}\nagents:\n- {start: [0, 1], goal: [2, 1]}\n",
    );
    let flight = scratch.fly(0, "sim m.scen --agents 1");
    assert!(
        distance(flight.last()[0], [1.0, 0.5, 1.0]) < 0.01
            && flight.csv == scratch.fly(0, "sim m.yaml").csv
    );
}

#[test]
fn goals_off_the_grid_are_visited_in_order() {
    let scratch = Scratch::new();
    let goals = [[2.71, 1.83, 1.0], [0.33, 1.21, 1.0], [1.62, 0.14, 1.0]];
    scratch.write(
        "a.toml",
        format!(
            "{WORLD}[[agents]]\nstart = [0.11, 0.07, 1]\ngoals = {goals:?}\n{}",
            agent("0.42, 0.07", "2.5, 1.5")
        ),
    );
    for mode in ["ordered", "n", "c"] {
        let flight = scratch.fly(0, &format!("sim a.toml --mode {mode} --effort 0.1"));
        let mut track = flight.samples.iter();
        assert!(
            goals
                .iter()
                .all(|&goal| track.any(|sample| distance(sample[0], goal) < 0.01))
        );
        assert!(flight.number("min_separation_m") >= 0.3);
    }
}

#[test]
fn the_grid_is_shifted_to_find_a_door_a_window_or_a_lane() {
    let world = |min: &str, max: &str, boxes: &str| {
        format!("version = 1\nworld = {{ min = {min}, max = {max}, obstacles = [{boxes}] }}\n")
    };
    let door = "{ centre = [1.5, 0.44, 1], size = [0.2, 0.88, 9] }, { centre = [1.5, 2, 1], size = [0.2, 1.24, 9] }";
    let window = "{ centre = [1.5, 1, 0.45], size = [0.2, 9, 0.9] }, { centre = [1.5, 1, 2.1], size = [0.2, 9, 1] }";
    let scratch = Scratch::new();
    let across = agent("0, 0", "3, 0");
    for mission in [
        world("[0, 0, 1]", "[3, 2, 1]", door) + &across,
        world("[0, 0, 0]", "[3, 2, 2]", window) + &across,
        world("[0, -0.4, 1]", "[3, 0.4, 1]", "") + &across + &agent("3, 0", "0, 0"),
    ] {
        scratch.write("a.toml", mission);
        scratch.fly(0, "sim a.toml --effort 0.05");
    }
}

#[test]
fn check_predicts_the_flight_and_lists_closed_gaps() {
    let scratch = Scratch::new();
    let posts = "obstacles = [{ centre = [1.5, 0.6, 1], size = [0.2, 0.6, 2] }, { centre = [1.5, 1.3, 1], size = [0.2, 0.4, 2] }]\n";
    scratch.write("a.toml", [WORLD, posts, &agent("0, 1", "3, 1")].concat());
    let printed = scratch.expect(0, "check a.toml");
    assert!(
        printed.contains("0.200 m at (1.50, 1.00, 1.00)"),
        "{printed}"
    );
    let predicted: f64 = printed
        .split("in about ")
        .nth(1)
        .unwrap()
        .split(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap();
    assert!((predicted / scratch.fly(0, "sim a.toml").number("flight_time_s") - 1.0).abs() < 0.25);
    assert!(scratch.expect(0, "completions bash").contains("--rehearse"));
}

#[test]
fn a_converted_mission_keeps_the_downwash_margin_of_real_drones() {
    let scratch = Scratch::new();
    let above = agent("1, 0", "3, 0").replace("3, 0, 1", "3, 0, 1.5");
    scratch.write(
        "a.toml",
        WORLD.replace("[3, 2, 1]", "[3, 2, 2]") + &agent("0, 0", "3, 0") + &above,
    );
    scratch.expect(0, "init b.toml --from a.toml");
    assert!(
        scratch
            .expect(0, "check b.toml")
            .contains("`fly` would say")
    );
    assert!(
        scratch
            .expect(2, "fly b.toml --rehearse")
            .contains("Because of downwash")
    );
    assert!(!scratch.path("runs/b-1").exists());
}

#[test]
fn check_names_a_time_limit_that_is_too_short() {
    let scratch = Scratch::new();
    let check =
        |limit: &str| scratch.expect(0, &format!("check empty --agents 2 --time-limit {limit}"));
    assert!(check("1s").contains("give --time-limit") && !check("60s").contains("--time-limit"));
}

#[test]
fn a_large_world_stays_in_its_file_and_an_empty_one_gets_a_warning() {
    let scratch = Scratch::new();
    let row = |index: usize| format!("{},{},1,0.1,0.1,1\n", 5 + index % 200, index / 200);
    scratch.write("many.csv", (0..12_000).map(row).collect::<String>());
    scratch.expect(0, "init mine.toml --from lab --world many.csv");
    assert!(
        scratch.read("mine.toml").contains("\nfile = \"many.csv\"")
            && scratch.read("mine.toml").len() < 5000
    );
    assert!(
        scratch
            .expect(0, "check mine.toml --effort 0")
            .contains("obstacles: 12000")
    );

    scratch.write(
        "none.bt",
        "# Octomap OcTree binary file\nsize 0\nres 0.1\ndata\n",
    );
    assert!(
        scratch
            .expect(0, "check empty --world none.bt")
            .contains("none.bt holds no obstacle")
    );
    assert!(
        scratch
            .expect(2, "check empty --world none.bt --height 2")
            .contains("takes no `height`")
    );
    scratch.write("full.ot", "# Octomap OcTree file\n");
    assert!(
        scratch
            .expect(2, "check empty --world full.ot")
            .contains("convert_octree")
    );
}

#[test]
fn a_copy_of_a_scenario_flies_the_same_flight_from_any_folder() {
    let scratch = Scratch::new();
    let scenario = "# Mine.
version = 1
world = { min = [-3, -2, 0], max = [3, 2, 2.5], file = 'box.csv' }
vehicle = { model = 'quadrotor' }
planner = { sync = false, laps = 2, lease = '1s', time_limit = '60s' }
faults = { delay = '50ms', loss = 0.2 }
agents = [{ start = [-2, 0, 1], goals = [[2, 0, 1], [-2, 0, 1]] }, { start = [0, 1.5, 1], goal = [0, -1.5, 1] }]
orders = [{ at = '1s', agent = 1, action = 'follow', files = ['track.csv'] }]
";
    scratch.write("a.toml", scenario);
    scratch.write(
        "box.csv",
        "No.,type,x,y,z,size_x,size_y,size_z\n1,pillar,0,0,1,0.5,0.5,2",
    );
    scratch.write("track.csv", "t,x,y,z\n0,0,1,1\n3,1,1.5,1");
    std::fs::create_dir(scratch.path("below")).unwrap();
    scratch.expect(0, "init b.toml --from a.toml");
    assert_eq!(scratch.read("b.toml"), scenario);
    scratch.expect(0, "init below/c.toml --from a.toml --seed 5");
    let flight = scratch.fly(0, "sim a.toml --seed 5");
    assert!(flight.number("min_clearance_m") < 0.5);
    assert_eq!(scratch.fly(0, "sim below/c.toml").csv, flight.csv);
    scratch.expect(2, &format!("init d.toml --from a.toml --seed {}", u64::MAX));
}

#[test]
fn a_world_of_another_kind_replaces_the_scenarios_own() {
    let scratch = Scratch::new();
    let scenario = "version = 1
world = { min = [-3, -2, 0], max = [3, 2, 2.5], file = 'map.yaml', height = 1, resolution = 0.5 }
agents = [{ start = [-2, 0, 1], goal = [2, 0, 1] }]
";
    scratch.write("a.toml", scenario);
    scratch.write("box.csv", "0,0,1,0.5,0.5,2");
    scratch.expect(0, "init b.toml --from a.toml --world box.csv");
    assert!(!scratch.read("b.toml").contains("height"));
    for source in ["a.toml --world box.csv", "b.toml"] {
        let printed = scratch.expect(0, &format!("check {source}"));
        assert!(printed.contains("obstacles: 1"), "{printed}");
    }
    let refusal = scratch.expect(2, "check a.toml --world box.csv --height 1");
    assert!(refusal.contains("takes no `height`"), "{refusal}");
}

#[test]
fn a_ros_map_that_was_moved_and_has_no_yaw_is_read_with_warnings() {
    let scratch = Scratch::new();
    scratch.write("m.pgm", "P2 2 1 255 0 254");
    let keys = "resolution: 0.5\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196";
    scratch.write(
        "m.yaml",
        format!("image: /gone/m.pgm\norigin: [0, 0, -nan]\n{keys}"),
    );
    let printed = scratch.expect(0, "check lab --world m.yaml");
    for expected in [
        "obstacles: 1",
        "taken for 0",
        "\"/gone/m.pgm\" is not there, so m.pgm is used",
    ] {
        assert!(printed.contains(expected), "{printed}");
    }
}
