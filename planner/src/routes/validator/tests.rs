//! Agent 0 flies along x, and agent 1 crosses its way afterwards. Each case breaks one rule.

use super::*;
use crate::routes::zone::Owner;
use crate::testing::at;
use crate::world::geometry::Aabb;
use crate::world::mission::Task;
use crate::world::obstacles::World;
use crate::world::vehicle::Vehicle;

fn id(agent: u32, step: u32) -> StepId {
    StepId { agent, step }
}

/// What the validator is given. The routes in force are those before the change.
struct Case {
    graph: ActionGraph,
    limits: [usize; 2],
    promises: Vec<Promise>,
    zones: Vec<Zone>,
}

fn verdict(change: impl FnOnce(&mut Case)) -> Result<Vec<bool>, Flaw> {
    let routes = [
        [at(0.0, 1.0), at(1.0, 1.0), at(2.0, 1.0)],
        [at(1.0, 0.0), at(1.0, 1.0), at(1.0, 2.0)],
    ];
    let post = Aabb::centred(at(2.0, 2.0), Vec3::repeat(0.2));
    let world = World::new(Aabb::spanning(Vec3::zeros(), at(3.0, 3.0)), vec![post]);
    let tasks = routes.map(|route| Task {
        start: route[0],
        goals: vec![route[2]],
    });
    let (mission, params) = (
        &Mission::new(world, Vehicle::default(), tasks.into()),
        &Params::default(),
    );
    let step = |&to: &Vec3| Step {
        to,
        after: Vec::new(),
    };
    let mut graph: ActionGraph = routes
        .iter()
        .map(|route| route[1..].iter().map(step).collect())
        .collect();
    graph[1][0].after = vec![id(0, 1)];
    let old = Routes {
        starts: routes.map(|route| route[0]).into(),
        zones: Vec::new(),
        graph: graph.clone().into(),
    };
    let promises = routes
        .iter()
        .map(|route| Promise {
            stops: route[1..].to_vec(),
            flies_on: false,
        })
        .collect();
    let mut case = Case {
        graph,
        limits: [1, 1],
        promises,
        zones: Vec::new(),
    };
    change(&mut case);
    let new = Routes {
        starts: old.starts.clone(),
        zones: case.zones,
        graph: case.graph.into(),
    };
    Validator {
        mission,
        params,
        promises: case.promises,
    }
    .check(&old, &case.limits, &new)
}

fn flaw(change: impl FnOnce(&mut Case)) -> Flaw {
    verdict(change).unwrap_err()
}

#[test]
fn the_crossing_passes() {
    assert_eq!(verdict(|_| {}), Ok(vec![true, true]));
}

#[test]
fn a_route_keeps_its_committed_steps_and_they_wait_for_no_new_one() {
    assert_eq!(
        flaw(|case| case.graph[0][0].to.y = 1.1),
        Flaw::Uncommitted(0)
    );
    assert_eq!(
        flaw(|case| case.graph[0][0].after = vec![id(1, 1)]),
        Flaw::Uncommitted(0)
    );
    assert_eq!(
        flaw(|case| case.graph[1][0].after = vec![id(0, 2)]),
        Flaw::Malformed
    );
    // Its first step is committed only if what it waits for is.
    let detour = |case: &mut Case| {
        case.graph[1].insert(
            0,
            Step {
                to: at(1.0, 0.2),
                after: Vec::new(),
            },
        )
    };
    assert!(verdict(detour).is_ok());
    assert_eq!(
        flaw(|case| {
            detour(case);
            case.limits = [2, 1];
        }),
        Flaw::Uncommitted(1)
    );
}

#[test]
fn a_step_keeps_off_obstacles() {
    assert_eq!(
        flaw(|case| case.graph[1][1].to = at(1.8, 2.0)),
        Flaw::Obstacle(1)
    );
}

#[test]
fn steps_that_meet_are_ordered() {
    assert_eq!(
        flaw(|case| case.graph[1][0].after.clear()),
        Flaw::Unordered(0, 1)
    );
}

#[test]
fn no_step_is_ordered_into_an_agent_that_rests() {
    let between = |case: &mut Case| {
        case.graph[1][0].after = vec![id(0, 0)];
        case.graph[0][1].after = vec![id(1, 1)];
    };
    assert_eq!(flaw(between), Flaw::Blocked(1, 0));
    let cut_short = |case: &mut Case| {
        case.graph[0].pop();
        case.graph[1][0].after = vec![id(0, 0)];
    };
    assert_eq!(flaw(cut_short), Flaw::Blocked(1, 0));
}

#[test]
fn no_step_waits_for_itself() {
    assert_eq!(
        flaw(|case| case.graph[0][1].after = vec![id(1, 1)]),
        Flaw::Cycle(0)
    );
}

#[test]
fn a_route_that_worked_still_passes_its_stops_and_waits_for_no_zone() {
    assert_eq!(flaw(|case| case.graph[1][0].to.x = 1.1), Flaw::Stranded(1));
    assert_eq!(flaw(|case| case.graph[1][1].to.y = 1.9), Flaw::Stranded(1));
    let zone = |owner, place| Zone {
        owner,
        core: Segment::new(place, place),
        z_scale: 1.0,
        radius: 0.2,
    };
    assert_eq!(
        flaw(|case| case.zones.push(zone(Owner::Mover(0), at(1.0, 1.8)))),
        Flaw::Stranded(1)
    );
    let waits_for_a_paused_one = |case: &mut Case| {
        case.promises[0].stops[1].x = 3.0;
        case.zones.push(zone(Owner::Agent(0), at(0.0, 1.0)));
    };
    assert_eq!(flaw(waits_for_a_paused_one), Flaw::Stranded(1));
}

#[test]
fn one_that_did_not_work_is_owed_nothing_and_one_that_flies_on_may_end_anywhere() {
    assert_eq!(
        verdict(|case| case.promises[1].stops.truncate(1)),
        Ok(vec![true, false])
    );
    let flies_on = |case: &mut Case| {
        case.promises[1] = Promise {
            stops: vec![at(1.0, 1.0)],
            flies_on: true,
        }
    };
    assert_eq!(verdict(flies_on), Ok(vec![true, true]));
}
