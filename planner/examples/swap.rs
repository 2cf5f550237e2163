//! Two drones change places around a pillar, using the planner alone.

use std::sync::Arc;

use mc_swarm_planner::{
    Aabb, Coordinator, Itinerary, Mission, Optimiser, Params, Refusal, Request, Solver, Task,
    Trajectory, Vec3, Vehicle, Window, World,
};

fn main() -> Result<(), Refusal> {
    let room = Aabb::centred(Vec3::z(), Vec3::new(4.0, 2.0, 1.0));
    let pillar = Aabb::centred(Vec3::z(), Vec3::new(0.5, 0.5, 2.0));
    let ends = [Vec3::new(-2.0, 0.0, 1.0), Vec3::new(2.0, 0.0, 1.0)];
    let tasks = vec![
        Task {
            start: ends[0],
            goals: vec![ends[1]],
        },
        Task {
            start: ends[1],
            goals: vec![ends[0]],
        },
    ];
    let mission = Mission::new(World::new(room, vec![pillar]), Vehicle::default(), tasks);
    let itinerary = Arc::new(Itinerary::plan(mission, Params::default())?);

    // In flight, each drone has a coordinator and an optimiser of its own.
    let mut coordinator = Coordinator::new(itinerary.clone());
    let mut optimiser = Optimiser::new(itinerary.clone(), Solver::default());
    let mut windows = [Window::default(), Window::default()];
    let mut plans = ends.map(|start| Trajectory::hover(start, 0));

    for frame in 0..500 {
        let now = frame * itinerary.params().state_period;
        let positions = plans.map(|plan| plan.at(now).position);
        assert!((positions[0] - positions[1]).norm() >= 0.3);
        if (positions[0] - ends[1]).norm() < 0.01 && (positions[1] - ends[0]).norm() < 0.01 {
            println!("both arrived after {} ms", now / 1000);
            return Ok(());
        }
        coordinator.step(now, positions, None);
        for (agent, (window, plan)) in windows.iter_mut().zip(&mut plans).enumerate() {
            window.record(&coordinator, agent);
            // If planning fails, the old plan is still safe to fly.
            *plan = optimiser
                .plan(window, &Request::new(*plan, now))
                .unwrap_or(*plan);
        }
    }
    panic!("they should have arrived within ten seconds");
}
