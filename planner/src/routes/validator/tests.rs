//! Agent 0 flies along x, and agent 1 crosses its way afterwards. Each case breaks one rule.

use super::*;
use crate::routes::zone::Owner;
use crate::testing::at;
use crate::world::mission::Task;
use crate::world::obstacles::World;
use crate::world::vehicle::Vehicle;

fn id(agent: u32, step: u32) -> StepId {
    StepId { agent, step }
}

fn verdict(change: impl FnOnce(&mut Terms, &mut ActionGraph), zones: &[Zone]) -> Result<(), Flaw> {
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
    let mission = Mission::new(world, Vehicle::default(), tasks.into());
    let step = |&to: &Vec3| Step {
        to,
        after: Vec::new(),
        follows: None,
    };
    let mut graph: ActionGraph = routes
        .iter()
        .map(|route| route[1..].iter().map(step).collect())
        .collect();
    graph[1][0].after = vec![id(0, 1)];
    let (params, starts) = (Params::default(), routes.map(|route| route[0]));
    let mut terms = Terms::new(&mission, &params, &starts);
    terms.stops = routes.iter().map(|route| route[1..].to_vec()).collect();
    terms.committed[0] = vec![routes[0][1]];
    terms.zones = zones;
    change(&mut terms, &mut graph);
    terms.check(&graph)
}

fn flaw(change: impl FnOnce(&mut Terms, &mut ActionGraph)) -> Flaw {
    verdict(change, &[]).unwrap_err()
}

#[test]
fn the_crossing_passes_also_as_a_train() {
    assert_eq!(verdict(|_, _| {}, &[]), Ok(()));
    let as_a_train = |_: &mut Terms, graph: &mut ActionGraph| {
        graph[1][0].after = vec![id(0, 0)];
        graph[1][0].follows = Some(id(0, 1));
        graph[1][1].after = vec![id(0, 1)];
    };
    assert_eq!(verdict(as_a_train, &[]), Ok(()));
}

#[test]
fn a_route_keeps_its_committed_steps_and_they_wait_for_no_new_one() {
    assert_eq!(
        flaw(|terms, _| terms.committed[0][0].y = 1.1),
        Flaw::Uncommitted(0)
    );
    assert_eq!(
        flaw(|terms, _| terms.committed[1].push(at(1.0, 1.0))),
        Flaw::Uncommitted(1)
    );
    assert_eq!(
        flaw(|_, graph| graph[1][0].after = vec![id(0, 2)]),
        Flaw::Malformed
    );
}

#[test]
fn a_step_keeps_off_obstacles() {
    assert_eq!(
        flaw(|_, graph| graph[1][1].to = at(1.8, 2.0)),
        Flaw::Obstacle(1)
    );
}

#[test]
fn steps_that_meet_are_ordered() {
    assert_eq!(
        flaw(|_, graph| graph[1][0].after.clear()),
        Flaw::Unordered(0, 1)
    );
}

#[test]
fn no_step_is_ordered_into_an_agent_that_rests() {
    let between = |_: &mut Terms, graph: &mut ActionGraph| {
        graph[1][0].after = vec![id(0, 0)];
        graph[0][1].after = vec![id(1, 1)];
    };
    assert_eq!(flaw(between), Flaw::Blocked(1, 0));
    let cut_short = |terms: &mut Terms, graph: &mut ActionGraph| {
        terms.changed_from = vec![Some(1), None];
        graph[0].pop();
        graph[1][0].after = vec![id(0, 0)];
    };
    assert_eq!(flaw(cut_short), Flaw::Blocked(1, 0));
}

#[test]
fn no_step_waits_for_itself() {
    assert_eq!(
        flaw(|_, graph| graph[0][1].after = vec![id(1, 1)]),
        Flaw::Cycle(0)
    );
}

#[test]
fn a_promised_route_passes_its_stops_and_waits_for_no_zone() {
    assert_eq!(
        flaw(|terms, _| terms.stops[1][0].x = 1.5),
        Flaw::Stranded(1)
    );
    assert_eq!(
        flaw(|terms, _| terms.stops[1].truncate(1)),
        Flaw::Stranded(1)
    );
    let zone = |owner, place| Zone {
        owner,
        core: Segment::new(place, place),
        z_scale: 1.0,
        radius: 0.2,
    };
    let unpromised = |terms: &mut Terms, _: &mut ActionGraph| terms.stops[0].clear();
    for zone in [
        zone(Owner::Mover(0), at(1.0, 1.8)),
        zone(Owner::Agent(0), at(0.0, 1.0)),
    ] {
        assert_eq!(verdict(unpromised, &[zone]), Err(Flaw::Stranded(1)));
    }
}
