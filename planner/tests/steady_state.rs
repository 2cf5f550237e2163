//! Once its buffers have grown, the planner allocates nothing.

use std::sync::Arc;

use mc_swarm_planner::{
    Aabb, Coordinator, Itinerary, Mission, Optimiser, Params, Request, Solver, Task, Trajectory,
    Vec3, Vehicle, Window, World,
};

#[test]
fn steps_and_plans_do_not_allocate() {
    fly_without_allocating(Vehicle::default());
}

#[test]
fn nor_do_they_under_a_jerk_limit() {
    let mut vehicle = Vehicle::default();
    vehicle.max_jerk = Some(Vec3::repeat(20.0));
    fly_without_allocating(vehicle);
}

fn fly_without_allocating(vehicle: Vehicle) {
    // Twenty agents fly abreast past rows of posts, so their surroundings repeat.
    let post = |k: u32| {
        Aabb::centred(
            Vec3::new(f64::from(k / 20), f64::from(k % 20) + 0.3, 0.0),
            Vec3::new(0.1, 0.1, 9.0),
        )
    };
    let world = World::new(
        Aabb::spanning(Vec3::zeros(), Vec3::new(12.0, 20.0, 0.0)),
        (0..240).map(post).collect(),
    );
    let task = |k: u32| Task {
        start: Vec3::y() * f64::from(k),
        goals: vec![Vec3::new(12.0, f64::from(k), 0.0)],
    };
    let mut params = Params::default();
    params.effort = 0.01;
    let itinerary = Arc::new(
        Itinerary::plan(
            Mission::new(world, vehicle, (0..20).map(task).collect()),
            params,
        )
        .unwrap(),
    );
    let mut coordinator = Coordinator::new(itinerary.clone());
    let mut optimiser = Optimiser::new(itinerary.clone(), Solver::default());
    let mut agents: Vec<_> = itinerary
        .mission()
        .tasks
        .iter()
        .map(|task| (Window::default(), Trajectory::hover(task.start, 0)))
        .collect();
    let mut fly = |frames: std::ops::Range<i64>| {
        for now in frames.map(|frame| frame * 20_000) {
            coordinator.step(
                now,
                agents.iter().map(|(_, plan)| plan.at(now).position),
                None,
            );
            for (agent, (window, plan)) in agents.iter_mut().enumerate() {
                window.record(&coordinator, agent);
                *plan = optimiser.plan(window, &Request::new(*plan, now)).unwrap();
            }
        }
    };
    assert!(allocation_counter::measure(|| fly(0..200)).count_total > 0);
    assert_eq!(allocation_counter::measure(|| fly(200..400)).count_total, 0);
    assert!(
        agents
            .iter()
            .all(|(_, plan)| (6.0..9.0).contains(&plan.at(plan.end()).position.x))
    );
}
