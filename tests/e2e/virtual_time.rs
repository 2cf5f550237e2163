//! `sim`: progress, safety under faults, and repeatability.

use std::sync::Arc;

use orchestrator::{Folder, Outcome, sim};
use planner::basics::{Random, Vec3};
use planner::{Aabb, Mission, Refusal, Task, World};
use scenario::{Model, Overrides};

use crate::support::{Scratch, closest};

const FAULTS: &str = "--delay 60ms --jitter 40ms --loss 0.2 --burst 3 --duplicate 0.1 --reorder 0.1 --blackout 1s \
    --clock-offset 20ms --clock-drift 300 --solve-failure 0.2 --solve-delay 20ms --replan 200ms --effort 0.05 \
    --fault kill,agent=1,at=2s,for=1s --fault freeze,agent=2,at=3s,for=1s --fault mocap-loss,agent=0,at=5s,for=500ms";

#[test]
fn every_mode_crosses_every_built_in_and_only_c_talks() {
    let scratch = Scratch::new();
    for world in [
        "empty",
        "forest",
        "maze --plane 1",
        "lab --vehicle quadrotor",
        "clutter --downwash 2",
    ] {
        for mode in ["ordered", "n", "c"] {
            let flight = scratch.fly(0, &format!("sim {world} --mode {mode} --effort 0.05"));
            assert!(
                closest(&flight.samples)
                    >= if world.contains("quadrotor") {
                        0.25
                    } else {
                        0.3
                    },
                "{world} {mode}"
            );
            assert_eq!(
                flight.number("peer_messages") > 0.0,
                mode == "c",
                "{world} {mode}"
            );
        }
    }
}

#[test]
fn a_seed_repeats_to_the_byte_faults_included() {
    let scratch = Scratch::new();
    for mode in ["ordered", "c"] {
        let [first, again, other] = [1, 1, 2].map(|seed| {
            scratch
                .fly(
                    0,
                    &format!("sim lab --mode {mode} --noise 0.002 {FAULTS} --seed {seed}"),
                )
                .csv
        });
        assert!(first == again && first != other);
    }
}

#[test]
fn faults_slow_the_swarm_but_never_cost_separation() {
    let scratch = Scratch::new();
    for mode in ["ordered", "n", "c"] {
        let calm = scratch.fly(0, &format!("sim forest --mode {mode} --effort 0.05"));
        let rough = scratch.fly(0, &format!("sim forest --mode {mode} {FAULTS}"));
        assert!(
            closest(&rough.samples) >= 0.3
                && rough.number("flight_time_s") > calm.number("flight_time_s") + 2.0
        );
        assert!(
            rough.number("failed_solves") > 0.0
                && rough.summary["dropped_messages"]["replayed"].as_u64() > Some(0)
        );
    }
}

#[test]
fn hopeless_links_hold_the_drones_still_and_are_named() {
    let scratch = Scratch::new();
    for (fault, reason) in [
        ("--delay 5s", "frames are 5.0"),
        ("--loss 1", "has not heard from"),
        ("--fault partition,at=0s", "no frame has reached"),
    ] {
        let flight = scratch.fly(1, &format!("sim lab --effort 0 {fault}"));
        assert!(
            flight
                .expect_reason(reason)
                .samples
                .iter()
                .all(|sample| *sample == flight.samples[0])
        );
    }
}

#[test]
fn a_flight_that_cannot_finish_ends_at_rest_with_its_cause() {
    let scratch = Scratch::new();
    let cases = [
        ("kill,agent=3,at=2s", "agent 3 killed"),
        ("kill-bridge,at=2s", "the bridge was killed"),
        ("mocap-loss,agent=1,at=2s", "mocap has lost agent 1"),
    ];
    for (fault, reason) in cases {
        let flight = scratch.fly(1, &format!("sim maze --plane 1 --effort 0 --fault {fault}"));
        assert!(closest(&flight.expect_reason(reason).expect_at_rest().samples) >= 0.3);
    }
    scratch
        .fly(
            1,
            "sim maze --plane 1 --effort 0 --fault freeze,agent=0,at=3s",
        )
        .expect_reason("agent 0 frozen")
        .expect_reason("agent 1 cannot reach its goal: no way leads past");
}

#[test]
fn mode_c_needs_one_agent_that_remembers_the_rounds() {
    let scratch = Scratch::new();
    let sim = "sim lab --mode c --effort 0 --fault kill,agent=0,at=2s,for=1s";
    scratch.fly(0, &format!("{sim} --agents 1"));
    scratch.fly(
        0,
        &format!("{sim} --agents 3 --fault kill,agent=1,at=2s,for=1s"),
    );
    scratch
        .fly(
            1,
            &format!("{sim} --agents 2 --fault kill,agent=1,at=2s,for=1s"),
        )
        .expect_reason("restarted at once")
        .expect_at_rest();
}

#[test]
fn clocks_far_apart_are_refused_before_the_start() {
    assert_eq!(
        Scratch::new()
            .fly(2, "sim lab --effort 0 --clock-offset 2s")
            .expect_reason("synchronise")
            .samples
            .len(),
        1
    );
}

#[test]
fn a_clock_that_drifts_ahead_by_more_than_the_lease_stalls_nobody() {
    let scratch = Scratch::new();
    scratch.write("far.toml", "version = 1\nworld = { min = [0, 0, 1], max = [20, 3, 1] }\nagents = [\n  { start = [0, 0, 1], goal = [20, 0, 1] },\n  { start = [0, 1, 1], goal = [20, 1, 1] },\n  { start = [0, 2, 1], goal = [20, 2, 1] },\n]");
    let [exact, drifting] = [0, 1000].map(|ppm| {
        let flags = format!("--effort 0 --max-vel 0.05 --lease 120ms --clock-drift {ppm}");
        scratch
            .fly(0, &format!("sim far.toml {flags}"))
            .number("flight_time_s")
    });
    assert!(drifting < 1.05 * exact);
}

#[test]
fn a_vehicle_that_strays_past_the_stated_bound_is_warned_of() {
    let scratch = Scratch::new();
    let wild = scratch.fly(
        0,
        "sim empty --agents 2 --effort 0.1 --max-vel 3 --max-acc 10 --vehicle quadrotor",
    );
    assert!(wild.number("max_tracking_error_m") > wild.number("stated_tracking_error_m"));
    assert!(
        wild.summary["warnings"][0]
            .as_str()
            .unwrap()
            .contains("strayed")
    );

    let ideal = scratch.fly(
        0,
        "sim empty --effort 0.1 --clock-offset 20ms --clock-drift 500",
    );
    assert!(ideal.number("max_tracking_error_m") < 1e-5);
    assert!(
        (ideal.number("min_plan_separation_m") - ideal.number("min_separation_m")).abs() < 1e-5
    );
    assert_eq!(ideal.summary["warnings"].to_string(), "[]");
}

#[test]
fn lost_plans_and_fetches_slow_the_swarm_and_no_more() {
    let scratch = Scratch::new();
    let [calm, rough] = ["", "--uplink-loss 0.7"].map(|flags| {
        scratch.fly(
            0,
            &format!("sim lab --effort 0.05 --loss 0.3 --burst 5 {flags}"),
        )
    });
    assert!(rough.number("flight_time_s") > calm.number("flight_time_s") + 1.0);
    assert!(closest(&rough.samples) >= 0.3);
}

#[test]
fn a_campaign_finds_nothing_in_our_method_and_breaches_in_the_papers() {
    let scratch = Scratch::new();
    assert!(
        scratch
            .expect(0, "campaign --runs 60")
            .contains("60 arrived")
    );
    assert!(
        scratch
            .expect(0, "campaign --runs 20 --sensing independent")
            .contains("20 arrived")
    );
    let printed = scratch.expect(1, "campaign --seed 49 --runs 12 --preset paper");
    let command = printed
        .lines()
        .skip_while(|line| !line.contains("closer than the limit"))
        .nth(1)
        .unwrap();
    assert_eq!(
        scratch
            .fly(1, command.trim().strip_prefix("mc-swarm ").unwrap())
            .summary["outcome"],
        "breach"
    );
}

#[test]
fn sharing_one_replica_changes_nothing() {
    let scratch = Scratch::new();
    for mode in [planner::Mode::Ordered, planner::Mode::NoCommunication] {
        let mut flags = Overrides::default();
        flags.planner.effort = Some(0.02);
        flags.planner.mode = Some(mode);
        flags.faults.noise = Some(0.002);
        let scenario =
            Arc::new(scenario::load("forest".as_ref(), &flags, Model::Quadrotor).unwrap());
        let [shared, apart] = [false, true].map(|never_share| {
            let folder = Folder::at(&scratch.path("out"), true).unwrap();
            let options = sim::Options {
                folder: Some(&folder),
                simulator: simulator::Options {
                    never_share,
                    mistake: None,
                },
                ..Default::default()
            };
            sim::fly(
                scenario.clone(),
                Arc::new(scenario.plan().unwrap()),
                options,
            )
            .unwrap();
            scratch.flight().csv
        });
        assert!(shared == apart && shared.len() > 100_000);
    }
}

/// The planner's own tests check its answers against exhaustive search; this one flies them.
#[test]
fn every_solvable_mission_on_a_small_tree_is_flown() {
    let mut flown = 0;
    let mut unsolvable = 0;
    for seed in 0..90 {
        let mut random = Random::keyed(&[seed]);
        // A cell joins only if it touches exactly one, so there is no cycle.
        let mut cells = vec![(2, 2)];
        for _ in 0..40 {
            let x = random.below(5);
            let y = random.below(5);
            let touches = cells
                .iter()
                .filter(|cell: &&(usize, usize)| cell.0.abs_diff(x) + cell.1.abs_diff(y) <= 1)
                .count();
            cells.extend((touches == 1 && !cells.contains(&(x, y))).then_some((x, y)));
        }
        let place = |(x, y): (usize, usize)| Vec3::new(x as f64 / 2.0, y as f64 / 2.0, 1.0);
        let walls = (0..25)
            .map(|k| (k % 5, k / 5))
            .filter(|cell| !cells.contains(cell))
            .map(|cell| Aabb::centred(place(cell), Vec3::repeat(0.5)));
        let world = World::new(
            Aabb::spanning(place((0, 0)), place((4, 4))),
            walls.collect(),
        );
        let agents = (2 + random.below(3)).min(cells.len());
        let [starts, goals] = [(); 2].map(|()| {
            random.shuffle(&mut cells);
            cells[..agents].to_vec()
        });
        let tasks = starts.into_iter().zip(goals).map(|(start, goal)| Task {
            start: place(start),
            goals: vec![place(goal)],
        });

        let mut scenario =
            scenario::load("lab".as_ref(), &Overrides::default(), Model::Ideal).unwrap();
        scenario.mission = Mission::new(world, scenario.mission.vehicle, tasks.collect());
        scenario.params.effort = 0.02;
        scenario.params.mode = [
            planner::Mode::Ordered,
            planner::Mode::NoCommunication,
            planner::Mode::Communication,
        ][seed as usize % 3];
        match planner::Itinerary::plan(scenario.mission.clone(), scenario.params.clone()) {
            Err(Refusal::Unsolvable { .. }) => unsolvable += 1,
            planned => {
                let summary = sim::fly(
                    Arc::new(scenario),
                    Arc::new(planned.unwrap()),
                    sim::Options::default(),
                )
                .unwrap()
                .summary;
                assert_eq!(
                    summary.outcome,
                    Outcome::Arrived,
                    "seed {seed}: {:?}",
                    summary.reason
                );
                flown += 1;
            }
        }
    }
    assert!(flown > 30 && unsolvable > 5, "{flown} {unsolvable}");
}

#[test]
fn the_benchmark_gives_a_row_per_method() {
    let printed = Scratch::new().expect(0, "bench empty5 --runs 1 --format json");
    let rows: Vec<serde_json::Value> = serde_json::Deserializer::from_str(&printed)
        .into_iter()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!(
        rows.iter()
            .map(|row| row["method"].as_str().unwrap())
            .collect::<Vec<_>>(),
        ["ordered", "n", "c", "paper n", "paper c"]
    );
    assert!(
        rows[0]["successes"] == 1
            && rows[1]["paper_flight_time_s"] == 4.33
            && rows[2]["peer_bytes"].as_f64() > Some(0.0)
    );
}

#[cfg(feature = "osqp")]
#[test]
fn osqp_flies_the_swarm_too() {
    for limit in ["inf", "20"] {
        let sim = format!("sim lab --agents 4 --effort 0.05 --solver osqp --max-jerk {limit}");
        assert!(closest(&Scratch::new().fly(0, &sim).samples) >= 0.3);
    }
}

/// A baseline that stalls would flatter us.
#[test]
fn without_faults_the_papers_method_crosses_a_forest() {
    let scratch = Scratch::new();
    for mode in ["n", "c"] {
        scratch
            .command(&format!(
                "sim forest --preset paper --mode {mode} --out out --overwrite"
            ))
            .output()
            .unwrap();
        assert!(scratch.flight().number("flight_time_s") < 40.0);
    }
}
