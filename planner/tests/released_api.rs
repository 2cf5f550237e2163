//! Uses every public item of release 0.1.0, so that a change that would break a program fails here.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use mc_swarm_planner::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

fn is_plain<T: Send + Sync + UnwindSafe + RefUnwindSafe>() {}
fn is_stored<T: Clone + std::fmt::Debug + Serialize + DeserializeOwned>() {}
fn is_error<T: std::error::Error + Clone + PartialEq>() {}

fn mission(goal: Vec3) -> Mission {
    let posts = [-0.2, 0.2].map(|y| Aabb::centred(Vec3::new(1.0, y, 0.0), Vec3::repeat(0.2)));
    let bounds = Aabb {
        min: Vec3::new(0.0, -1.0, 0.0),
        max: Vec3::new(2.0, 1.0, 0.0),
    };
    let task = Task {
        start: Vec3::zeros(),
        goals: vec![goal],
    };
    Mission::new(
        World::new(bounds, posts.into()),
        Vehicle::default(),
        vec![task],
    )
}

#[test]
fn the_data_types_keep_their_fields_and_defaults() {
    is_plain::<(Itinerary, Coordinator, Window, Optimiser, Request, Motion)>();
    is_stored::<(
        Aabb,
        HalfSpace,
        Mission,
        Task,
        Vehicle,
        World,
        Params,
        Mode,
        Solver,
        Trajectory,
    )>();
    is_error::<Refusal>();
    is_error::<PlanFailure>();

    let Vehicle {
        radius,
        downwash,
        max_vel,
        max_acc,
        ..
    } = Vehicle::default();
    assert_eq!(
        [radius, downwash, max_vel.x, max_acc.z],
        [0.15, 1.0, 1.0, 5.0]
    );
    let params = Params::default();
    assert_eq!(
        (params.mode, params.plane, params.lease, params.seed),
        (Mode::Ordered, None, None, 1)
    );
    assert_eq!(
        [params.paper, params.smooth, params.independent_sensing],
        [false; 3]
    );
    assert_eq!(
        [params.grid_size, params.position_error, params.effort],
        [0.5, 0.0, 1.0]
    );
    let times: [Micros; 3] = [
        params.state_period,
        params.replan_period,
        params.lease_for(&Vehicle::default()),
    ];
    assert_eq!(times, [20_000, 40_000, 350_000]);
    assert_ne!(Mode::NoCommunication, Mode::Communication);
    assert_eq!(Solver::Osqp.is_available(), cfg!(feature = "osqp"));
    assert_eq!(
        HalfSpace {
            normal: Vec3::x(),
            offset: 1.0
        }
        .slack(Vec3::zeros()),
        1.0
    );
    const { assert!(Mission::AGENTS_MAX >= 2000 && Mission::GOALS_MAX >= 100) };

    let mission = mission(Vec3::x() * 2.0);
    assert_eq!(mission.closed_gaps(None, 5).len(), 1);
    let Mission { world, tasks, .. } = mission;
    assert_eq!(
        world.bounds(),
        Aabb::spanning(Vec3::new(2.0, -1.0, 0.0), Vec3::y())
    );
    assert_eq!(world.obstacles().len(), 2);
    assert!(!world.is_clear_between(tasks[0].stop(0), tasks[0].stop(1), 0.15));
}

#[test]
fn a_refusal_keeps_its_fields() {
    let refusal = Itinerary::plan(mission(Vec3::x()), Params::default()).unwrap_err();
    assert!(
        refusal
            .describe(&|_| "Bo".into())
            .starts_with("goal 1 of Bo")
    );
    let blocked_stop = match refusal {
        Refusal::Blocked {
            agent: 0,
            stop,
            at: _,
            nearest: Some(_),
        } => Some(stop),
        Refusal::OutOfRange {
            what: _,
            value: _,
            min: _,
            max: _,
        }
        | Refusal::GridTooFine {
            size: _,
            radius: _,
            least: _,
        }
        | Refusal::Outside {
            agent: _,
            stop: _,
            at: _,
            nearest: _,
        }
        | Refusal::Shared {
            agent: _,
            other: _,
            stop: _,
            at: _,
            least: _,
            nearest: _,
        }
        | Refusal::OffGrid {
            agent: _,
            stop: _,
            at: _,
            nearest: _,
        }
        | Refusal::Unreachable {
            agent: _,
            stop: _,
            at: _,
            nearest: _,
        }
        | Refusal::Unsolvable { agents: _, stop: _ }
        | Refusal::BudgetSpent { agents: _, stop: _ }
        | Refusal::InvalidPlan(_) => None,
        _ => None,
    };
    assert_eq!(blocked_stop, Some(1));
}

#[test]
fn the_four_steps_fly_a_drone() {
    let goal = Vec3::x() * 2.0;
    let itinerary = Arc::new(Itinerary::plan(mission(goal), Params::default()).unwrap());
    assert!(itinerary.expected_flight_time() > 2.0 && itinerary.lone_flight_time() > 2.0);
    let mut coordinator = Coordinator::new(itinerary.clone());
    let mut optimiser = Optimiser::new(itinerary.clone(), Solver::ActiveSet);
    let mut window = Window::default();
    let mut plan = Trajectory::hover(itinerary.mission().tasks[0].start, 0);
    let failure = optimiser.plan(&window, &Request::new(plan, 0)).unwrap_err();
    assert_eq!(failure, PlanFailure::LeaseSpent);
    assert!(
        ![
            PlanFailure::Infeasible,
            PlanFailure::Solver,
            PlanFailure::Check
        ]
        .contains(&failure)
    );

    for frame in 0..250 {
        let now = frame * itinerary.params().state_period;
        coordinator.step(now, [plan.at(now).position], None);
        window.record(&coordinator, 0);
        let mut request = Request::new(plan, now);
        request.clock_lag = 1_000;
        plan = optimiser
            .plan(&window.clone(), &request)
            .unwrap_or(request.previous);
        assert!(plan.is_well_formed() && plan.start() <= request.start && plan.end() > now);
        assert_eq!((window.time(), window.cell().count()), (Some(now), 0));
    }
    let Motion {
        position,
        velocity,
        acceleration,
    } = plan.at(plan.end());
    assert!((position - goal).norm() + velocity.norm() + acceleration.norm() < 0.01);
    assert!(coordinator.is_finished() && coordinator.progress() > 0 && coordinator.digest() != 0);
    assert_eq!(
        (
            coordinator.steps(),
            coordinator.reached(),
            coordinator.waits_for(0)
        ),
        (250, &[true][..], None)
    );
    assert_eq!([coordinator.waypoint(0), coordinator.subgoal(0)], [goal; 2]);
    assert!(
        optimiser
            .corridor()
            .iter()
            .all(|plane| plane.slack(goal) >= 0.0)
    );
}
