//! Uses every public item of releases 0.1.0 and 0.2.0, so that a change that would break a program fails here.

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
    // It arrives 0.1 m short of its goal, which at its limits takes 2 s, to a frame.
    assert!(itinerary.expected_flight_time() > 1.97 && itinerary.lone_flight_time() > 2.0);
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

#[test]
fn the_additions_of_0_2_keep_their_fields_and_signatures() {
    is_stored::<(Individual, Mover, Order, Verdict)>();
    let Individual {
        radius,
        max_vel,
        max_acc,
        via,
        ..
    } = Individual::default();
    assert_eq!((radius, max_vel, max_acc, via), (None, None, None, vec![]));
    let Mover {
        radius,
        height,
        downwash,
        speed,
        ..
    } = Mover::new(0.3, 1.2);
    assert_eq!((radius, height, downwash, speed), (0.3, None, 1.0, 1.2));
    let params = Params::default();
    assert!(params.sync && params.laps == 1 && params.takes_events(200));
    assert_eq!(
        (params.check_events(2), Vehicle::default().max_jerk),
        (Ok(()), None)
    );
    assert_eq!(
        (Mover::LOST_AFTER, Refusal::ORDERED_STOP),
        (1_000_000, usize::MAX)
    );
    assert_eq!([Mission::VIA_MAX, Mission::MOVERS_MAX], [1000, 64]);

    let _: fn(&Individual, &Vehicle) -> Vehicle = Individual::vehicle;
    let _: fn(&Params, &Mission) -> Micros = Params::longest_lease;
    let _: fn(&Mission, usize) -> Vehicle = Mission::vehicle_of;
    let _: fn(&Mission, usize, usize) -> &[Vec3] = Mission::via;
    let _: fn(&Itinerary) -> Micros = Itinerary::lease;
    let _: fn(&Itinerary, usize) -> Vec3 = Itinerary::top_speed;
    let _: fn(&Itinerary, usize) -> Vec<Vec3> = Itinerary::route;
    let _: fn(Micros, Micros, &Motion, [Vec3; 5]) -> Trajectory = Trajectory::from_ramps;
    let _: fn(&Trajectory) -> bool = Trajectory::is_ramped;
    let _: fn(&Trajectory, Micros) -> Vec3 = Trajectory::jerk_at;
    let _: fn(&Window) -> Option<Vec3> = Window::dodge;
    let _: fn(&Request) -> f64 = |request| request.caution;
    let _: fn(Refusal) -> bool = |refusal| {
        matches!(
            refusal,
            Refusal::JerkInPaper
                | Refusal::NeedsOrdered { agent: _ }
                | Refusal::ViaBlocked {
                    agent: _,
                    number: _,
                    at: _
                }
                | Refusal::TooNarrow {
                    agent: _,
                    stop: _,
                    gap: _,
                    width: _,
                    needed: _
                }
                | Refusal::WorldTooIntricate { agent: _, stop: _ }
                | Refusal::FixedRoutes(_)
                | Refusal::LapsInSync
                | Refusal::Landed { agent: _ }
                | Refusal::NoLandingPlace { agent: _ }
        )
    };
}

#[test]
fn events_and_checkpoints_work_as_in_0_2() {
    let mut mission = mission(Vec3::x() * 2.0);
    mission.movers.push(Mover::new(0.1, 0.1));
    assert_eq!(
        (mission.vehicles().count(), mission.individuals.len()),
        (1, 0)
    );
    let itinerary = Itinerary::plan(mission.clone(), Params::default()).unwrap();
    let mut coordinator = Coordinator::new(Arc::new(itinerary));
    let orders = [
        Order::Hold(vec![0]),
        Order::Resume(vec![0]),
        Order::GoTo(vec![(0, Vec3::x() * 9.0)]),
        Order::Land(vec![0]),
    ];
    for order in orders {
        assert_eq!(order.agents().collect::<Vec<_>>(), [0]);
        coordinator.announce(Event::Order(order));
    }
    for event in [Event::Absent(0), Event::Back(0), Event::Lost(7)] {
        coordinator.announce(event);
    }
    coordinator.sight(0, 0, Vec3::y() * 9.0);
    coordinator.step(0, [Vec3::zeros()], None);
    let verdicts = coordinator
        .verdicts()
        .map(|verdict| (verdict.order, verdict.refusal.is_some()));
    assert_eq!(
        verdicts.collect::<Vec<_>>(),
        [(0, false), (1, false), (2, true), (3, false)]
    );
    assert!(!coordinator.has_landed(0));

    let checkpoint: Checkpoint = coordinator.checkpoint().unwrap();
    assert_eq!(checkpoint.tasks(), mission.tasks);
    let (_, resumed) = checkpoint.resume(mission, Params::default()).unwrap();
    assert_eq!(resumed.digest(), coordinator.digest());
}
