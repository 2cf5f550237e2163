use std::path::Path;

use planner::Aabb;
use planner::basics::Vec3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::Model;
use crate::draft::Draft;
use crate::error::Parsed;
use crate::settings::{Overrides, Unknown};
use crate::text::decode;

const CSV: &str = "1.5,-2.25,1,0.5,0.5,2\n0,0,1,0.25,1,2\n";
const TOML: &str = include_str!("../../../tests/fixtures/scenario-v1.toml");
const JSON: &str = r#"{"quadrotors": {"cf": {"max_vel": [1,1,1], "max_acc": [2,2,1], "radius": 0.15, "downwash": 2}},
  # the room
  "world": [{"dimension": [0,0,0,2,2,2]}], // "quoted" in a comment
  "agents": [{"type": "cf", "cid": 1, "name": "a#b", "start": [0,0,1], "goal": [2,2,1]}], "obstacles": []}"#;
const YAML: &str = "map:\n  dimensions: [3, 2]\n  obstacles:\n  - !!python/tuple [1, 0]\nagents:\n- {name: a, start: [0, 0], goal: [2, 0]}\n";
const SCEN: &str = "version 1\n0\tm.map\t3\t2\t0\t0\t2\t0\t4.0\n";
const MAP: &str = "type octile\nheight 2\nwidth 3\nmap\n.T.\n...\n";
pub(super) const FLEET: &str = "fileversion: 3
robots:
  zeta: {enabled: true, uri: 'radio://0/80/2M/E7E7E7E701', initial_position: [0, 1, 0], type: t, rigid_body: 7}
  idle: {enabled: false, uri: x, initial_position: [0, 0, 0], type: none}
  alpha: {enabled: true, uri: 'radio://0/80/2M/E7E7E7E702', initial_position: [1, 1, 0], type: t,
          firmware_params: {locSrv: {extPosStdDev: 2e-3}}}
robot_types:
  t: {battery: {voltage_warning: 3.6, voltage_critical: 3.3}, motion_capture: {tracking: vendor}}
all:
  firmware_params: {locSrv: {extPosStdDev: 1e-3}}
";

/// A path down to the cell at the origin, with that cell and the next in x occupied.
fn octree() -> Vec<u8> {
    let words = [vec![3 << 14], vec![3; 14], vec![0b01_10_10]].concat();
    let header = b"# Octomap OcTree binary file\n# note\nid OcTree\nsize 19\nres 0.1\ndata\n";
    header
        .iter()
        .copied()
        .chain(words.into_iter().flat_map(u16::to_le_bytes))
        .collect()
}

fn read_csv(bytes: &[u8]) -> Parsed<Vec<Aabb>> {
    world_csv::parse(&decode(bytes, true)?)
}

#[test]
fn a_world_reads_the_same_however_it_was_saved() {
    let clean = read_csv(CSV.as_bytes()).unwrap();
    assert_eq!(
        clean[0],
        Aabb {
            min: Vec3::new(1.25, -2.5, 0.0),
            max: Vec3::new(1.75, -2.0, 2.0)
        }
    );
    let german = CSV.replace(',', ";").replace('.', ",");
    let saved = [
        format!("\u{FEFF}{}", CSV.replace('\n', "\r\n")),
        CSV.replace('\n', "\r"),
        format!("sep=;\nWelt 3;;;;;\n;;;;;\n{german}"),
        german.replace(';', "\t"),
        CSV.replace(',', "  "),
        CSV.replace('-', "−").replace('\n', ",,\n\n"),
        format!("x,y,z,width,depth,height\n# trees\n{CSV}"),
        "\"1,5\",\"-2,25\",1,\"0,5\",\"0,5\",2\n0,0,1,\"0,25\",1,2".into(),
        ",x,y,z,sx,sy,sz\n0,1.5,-2.25,1,0.5,0.5,2\n1,0,0,1,0.25,1,2".into(),
        "\tx\ty\tz\tsx\tsy\tsz\n0\t1.5\t-2.25\t1\t0.5\t0.5\t2\n\t0\t0\t1\t0.25\t1\t2".into(),
        "Name;x;y;z;sx;sy;sz\noak;1,5;-2,25;1;0,5;0,5;2\n;0;0;1;0,25;1;2".into(),
        "name,x,y,z,sx,sy,sz\n# trees\n\n\"oak; left\",1.5,-2.25,1,0.5,0.5,2\nelm,0,0,1,0.25,1,2 # old"
            .into(),
        "id,sx,sy,sz,x,y,z\n,m,m,m,m,m,m\n1,0.5,0.5,2,1.5,-2.25,1\n2,0.25,1,2,0,0,1".into(),
        "x,y,z,height,width,depth\n1.5,-2.25,1,2,0.5,0.5\n0,0,1,2,0.25,1".into(),
"l,w,h,x_m,y_m,z_m\n0.5,0.5,2,1.5,-2.25,1\n0.25,1,2,0,0,1".into(),
format!("Obstacles, in metres\nName,Lab 3\nRoom D\n# columns: x, y, z, sx, sy, sz\n{CSV}"),
"x,y,z,note,sx,sy,sz,comment\n1.5,-2.25,1,\"oak; old\",0.5,0.5,2,tree #1\n0,0,1,,0.25,1,2,".into(),
"# sx,sy,sz,x,y,z\n0.5,0.5,2,1.5,-2.25,1\n0.25,1,2,0,0,1".into(),
        "\"size\nx\",\"size\ny\",\"size\nz\",x,y,z\n0.5,0.5,2,1.5,-2.25,1\n0.25,1,2,0,0,1".into(),
        "name,x,y,z,sx,sy,sz\n\"oak 2\nleft\",1.5,-2.25,1,0.5,0.5,2\n6\" pipe,0,0,1,0.25,1,2".into(),
        "sx,sy,sz,x (m),y (m),z (m)\n0.5,0.5,2,1.5,-2.25,1\n0.25,1,2,0,0,1".into(),
    ];
    for text in &saved {
        assert_eq!(read_csv(text.as_bytes()).as_ref(), Ok(&clean), "{text}");
        for unit in [u16::to_le_bytes, u16::to_be_bytes] {
            let marked = format!("\u{FEFF}{text}");
            let bytes: Vec<_> = marked.encode_utf16().flat_map(unit).collect();
            assert_eq!(read_csv(&bytes).as_ref(), Ok(&clean), "{text}");
        }
    }
    let unmarked: Vec<_> = CSV.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let refusal = read_csv(&unmarked).unwrap_err();
    assert!(refusal.contains("without a byte-order mark; save it as UTF-8"));
}

#[test]
fn a_doubtful_world_is_refused_with_its_line() {
    for (text, expected) in [
        ("x1.5,0,1,1,1,1\n0,0,1,1,1,1", "line 1: `x1.5`"),
        ("0,0,1,1,1,1\n0,0,1,1", "line 2: has 4 values"),
        ("1,5,2,5,1,0,5,0,5,2", "line 1: has 10 values"),
        ("0,0,nan,1,1,1", "line 1: `nan`"),
        ("0,0,,1,1,1", "column 3"),
        ("0,0,1,-1,1,1", "negative size"),
        ("xmin,ymin,zmin,xmax,ymax,zmax\n0,0,0,1,1,1", "`xmin`"),
        ("x (cm),y,z,sx,sy,sz\n0,0,0,1,1,1", "metres"),
        ("x,y,z,a,b,c\n0,0,0,1,1,1", "line 1: the column `a`"),
        ("V1,V2,V3,V4,V5,V6\n0,0,0,1,1,1", "`V1`"),
        ("0,1,2,3,4,5\n0,0,0,1,1,1", "pandas"),
        ("x,y,z,length,width,depth\n0,0,0,1,1,1", "order is unclear"),
        (
            "x_start,y_start,z_start,x_end,y_end,z_end\n0,0,0,1,1,1",
            "`x_start`",
        ),
        ("start,,,goal,,\n0,0,0,1,1,1", "`start`"),
        ("# x0,y0,z0,x1,y1,z1\n0,0,0,1,1,1", "`x0`"),
        (
            "# bbox_min_x bbox_min_y bbox_min_z bbox_max_x bbox_max_y bbox_max_z\n0,0,0,1,1,1",
            "`bbox_min_x`",
        ),
        ("# a,b,c,e,f,g\n0,0,0,1,1,1", "`a`"),
        ("size,,,centre,,\n0,0,0,1,1,1", "`size`"),
        ("x,y,z,width,length,height\n0,0,0,1,1,1", "order is unclear"),
        ("min;max\n0,0,0,1,1,1", "`min`"),
        (
            "x,y,z,sx,sy,sz\ncm,cm,cm,cm,cm,cm\n0,0,0,1,1,1",
            "line 2: the column `cm`",
        ),
        (
            "x,y,z,sx,sy,sz,note\n0,0,0,1,1,1,a,b",
            "line 2: has 7 values",
        ),
        (
            "#REF!,0,1,1,1,1\n0,0,1,1,1,1",
            "line 1: holds the spreadsheet error",
        ),
        ("# xmin ymin zmin xmax ymax zmax\n0 0 0 1 1 1", "`xmin`"),
        ("id,x,y,z,sx,sy,sz\n1,0,0,1,1,1,", "line 2: has 5 values"),
        (
            "x,y,z,sx,sy,sz,yaw\n0,0,1,1,1,1,45",
            "line 1: the column `yaw`",
        ),
        (
            "name,x,y,z,sx,sy,sz\nPillar #1,0,0,1,1,1,1\nb,0,0,1,1,1,1",
            "line 2: its `#`",
        ),
        (
            "name,x,y,z,sx,sy,sz\nb,0,0,1,1,1,1\n#2,0,0,1,1,1,1",
            "line 3: its `#`",
        ),
        (
            "name,x,y,z,sx,sy,sz\nb,0,0,1,1,1,1\nTotal,0,0,1,1,1,1",
            "line 3: `Total` looks like a sum",
        ),
        (",x,y,z,sx,sy\n0,0,0,1,1,1", "line 1: the header names 5"),
        ("id,x,y,z,sx,sy,sz\n1,0,nan,1,1,1,1", "column 3"),
        (
            "name,x,y,z,sx,sy,sz\n\"a\nb\",0,0,1,1,1,1\nc,0,nan,1,1,1,1",
            "line 4: `nan`",
        ),
        (
            "name,x,y,z,sx,sy,sz\na,0,0,1,1,1,1\n\",2,0,1,1,1,1\n\",4,0,1,1,1,1",
            "line 3: has 0 values",
        ),
        ("", "no boxes"),
    ] {
        let error = read_csv(text.as_bytes()).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn an_octree_gives_its_solid_leaves_merged() {
    let boxes = octomap::parse(&octree(), Unknown::Free).unwrap();
    assert_eq!(
        boxes,
        [Aabb {
            min: Vec3::zeros(),
            max: Vec3::new(0.2, 0.1, 0.1)
        }]
    );
    let all = octomap::parse(&octree(), Unknown::Occupied).unwrap();
    let is_solid = |p: Vec3| all.iter().any(|b| b.min < p && p < b.max);
    assert!(is_solid(Vec3::repeat(-5.05)) && !is_solid(Vec3::new(0.05, 0.15, 0.05)));
    let empty = b"# Octomap OcTree binary file\nsize 0\nres 0.1\ndata\n";
    assert_eq!(octomap::parse(empty, Unknown::Free), Ok(vec![]));
    assert!(octomap::parse(empty, Unknown::Occupied).is_err());
    assert!(
        (0..octree().len()).all(|end| octomap::parse(&octree()[..end], Unknown::Free).is_err())
    );
}

#[test]
fn cell_maps_are_scaled_and_movingai_is_flipped() {
    assert_eq!(movingai::parse_map(MAP, [3, 2]), Ok(vec![[1, 1]]));
    let draft = multi_robot::parse(YAML, &Overrides::default()).unwrap();
    assert_eq!(
        (draft.agents[0].0.as_str(), draft.agents[0].1.goals[0]),
        ("a", Vec3::new(1.0, 0.0, 1.0))
    );
    assert_eq!(
        draft.obstacles,
        [Aabb {
            min: Vec3::new(0.25, -0.25, 0.0),
            max: Vec3::new(0.75, 0.25, 1.5)
        }]
    );
}

#[test]
fn comments_in_a_mission_end_at_its_strings() {
    assert_eq!(lsc::parse(JSON).unwrap().agents[0].0, "a#b");
}

#[test]
fn an_older_mission_is_told_all_that_it_lacks() {
    let older = r#"{"quadrotors": {"m": {"max_vel": [1,1,1], "max_acc": [1,1,1], "radius": 0.2, "speed": 1}},
  "agents": [{"name": "m", "start": [0,0,1], "goal": [1,1,1], "radius": 0.2, "speed": 1}]}"#;
    let error = lsc::parse(older).err().unwrap();
    for part in [
        "swarm_simulator",
        "world",
        "downwash",
        "type",
        "radius",
        "speed",
    ] {
        assert!(error.contains(part), "{error}");
    }
}

#[test]
fn yaml_may_list_no_moving_obstacles_and_its_errors_say_each_thing_once() {
    let parse =
        |more: &str| multi_robot::parse(&format!("{YAML}{more}"), &Overrides::default()).err();
    for none in ["{}", "[]", ""] {
        assert_eq!(parse(&format!("dynamic_obstacles: {none}")), None);
    }
    assert!(
        parse("dynamic_obstacles: {a: [{x: 1, y: 1, t: 0}]}")
            .unwrap()
            .contains("empty the list")
    );
    let error = parse("- {name: b, start: [0, 1}").unwrap();
    assert!(
        error.matches("line 7").count() == 1 && !error.contains("error:"),
        "{error}"
    );
}

#[test]
fn a_written_scenario_reads_back() {
    let resolve = |text: &str| {
        native::parse(text, Path::new(""), &Overrides::default())?.resolve(
            Path::new(""),
            &Overrides::default(),
            Model::Ideal,
        )
    };
    let first = resolve(TOML).unwrap();
    let second = resolve(&to_toml(&first, Path::new("a.toml")).unwrap()).unwrap();
    assert_eq!(
        (&first.names, &first.mission.tasks),
        (&second.names, &second.mission.tasks)
    );
    assert_eq!(
        first.mission.world.obstacles(),
        second.mission.world.obstacles()
    );
}

#[test]
fn deep_nesting_is_refused() {
    let deep = "[".repeat(200_000);
    assert!(
        native::parse(
            &format!("version = 1\nx = {deep}"),
            Path::new(""),
            &Overrides::default()
        )
        .is_err()
    );
    assert!(lsc::parse(&format!("{{\"obstacles\": {deep}")).is_err());
    assert!(multi_robot::parse(&format!("map: {deep}"), &Overrides::default()).is_err());
    assert!(Fleet::parse(&format!("other: {deep}"), FleetOptions::default()).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
    fn damaged_clouds_and_maps_give_a_message_or_sound_boxes(
        format in 0..8usize,
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "[-0-9e. \\n\\x00-\\x7F]{0,8}"), 1..4),
    ) {
        use ros_map::tests::{PGM, YAML, walls};
        let mut bytes = [&cloud::tests::clouds()[..], &[PGM.to_vec(), YAML.into()]].concat().swap_remove(format);
        for (place, removed, inserted) in edits {
            let at = place.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), inserted.bytes());
        }
        let result = match format {
            6 => walls(YAML, &bytes),
            7 => walls(&String::from_utf8_lossy(&bytes), PGM),
            _ => cloud::tests::read(&bytes),
        };
        match result {
            Ok(boxes) => prop_assert!(boxes.iter().all(|solid| solid.min < solid.max && solid.max.amax() < 1e4)),
            Err(message) => prop_assert!(message.len() > 10),
        }
    }

    #[test]
    fn damaged_files_give_a_message_or_a_result(
        format in 0..8usize,
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "[-0-9e.,\\n\\[{\"é ]{0,12}"), 1..4),
    ) {
        let mut bytes = [CSV, TOML, JSON, YAML, SCEN, MAP, FLEET].get(format).map_or_else(octree, |text| text.as_bytes().to_vec());
        for (place, removed, inserted) in edits {
            let at = place.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), inserted.bytes());
        }
        let mut flags = Overrides::default();
        flags.planner.effort = Some(0.0);
        let planned = |draft: Draft| draft.resolve(Path::new(""), &flags, Model::Ideal)?.plan().map(drop).map_err(|e| e.message);
        let result = decode(&bytes, true).and_then(|text| match format {
            0 => world_csv::parse(&text).map(drop),
            1 => native::parse(&text, Path::new(""), &Overrides::default()).and_then(planned),
            2 => lsc::parse(&text).and_then(planned),
            3 => multi_robot::parse(&text, &flags).and_then(planned),
            4 => movingai::parse_scen(&text).map(drop),
            5 => movingai::parse_map(&text, [3, 2]).map(drop),
            _ => Fleet::parse(&text, FleetOptions::default()).map(drop),
        });
        let result = if format == 7 { octomap::parse(&bytes, Unknown::Occupied).map(drop) } else { result };
        prop_assert!(result.err().is_none_or(|message| message.len() > 10));
    }
}
