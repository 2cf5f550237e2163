use std::sync::Arc;

use crate::basics::Random;
use crate::testing::{at, itinerary};
use crate::*;

/// Drones that fly along their holdings at 1 m/s.
struct Swarm {
    state: Coordinator,
    positions: Vec<Vec3>,
    is_dead: Vec<bool>,
    time: Micros,
}

impl Swarm {
    fn of(itinerary: Arc<Itinerary>) -> Self {
        let positions = itinerary.starts();
        Self {
            state: Coordinator::new(itinerary),
            is_dead: vec![false; positions.len()],
            positions,
            time: 0,
        }
    }

    fn new(corner: Vec3, obstacles: &[Aabb], trips: &[&[Vec3]]) -> Self {
        Self::of(itinerary(Mode::Ordered, corner, obstacles, trips))
    }

    fn step(&mut self) {
        self.time += 20_000;
        self.state.step(self.time, self.positions.clone(), None);
        for (agent, position) in self.positions.iter_mut().enumerate() {
            if !self.is_dead[agent] {
                let holding = self.state.subgoals.all[agent].holding.points();
                let next = holding.get(1).unwrap_or(&holding[0]);
                *position += (next - *position).cap_magnitude(0.02);
            }
        }
    }

    fn fly(&mut self, seconds: f64) {
        for _ in 0..(seconds * 50.0) as usize {
            self.step();
        }
    }

    /// Returns why it was refused.
    fn order(&mut self, order: Order) -> String {
        self.state.announce(Event::Order(order));
        self.step();
        self.state
            .verdicts()
            .last()
            .unwrap()
            .refusal
            .clone()
            .unwrap_or_default()
    }

    fn set_dead(&mut self, agent: usize, is_dead: bool) {
        self.is_dead[agent] = is_dead;
        self.state.announce(if is_dead {
            Event::Absent(agent)
        } else {
            Event::Back(agent)
        });
    }

    fn is_at(&self, agent: usize, place: Vec3) -> bool {
        (self.positions[agent] - place).norm() < 0.061
    }
}

fn wall(x: [f64; 2], y: [f64; 2]) -> Aabb {
    Aabb::spanning(Vec3::new(x[0], y[0], -1.0), Vec3::new(x[1], y[1], 1.0))
}

/// Two rooms, joined by a corridor one drone wide at y = 1.
fn corridor() -> [Aabb; 2] {
    [
        wall([1.75, 3.25], [-1.0, 0.75]),
        wall([1.75, 3.25], [1.25, 3.0]),
    ]
}

#[test]
fn a_new_goal_leaves_a_far_drone_exactly_as_it_was() {
    let trips: [&[Vec3]; 2] = [&[at(0.0, 0.0), at(4.0, 0.0)], &[at(0.0, 4.0), at(4.0, 4.0)]];
    let [mut ordered, mut plain] = [(); 2].map(|()| Swarm::new(at(4.0, 4.0), &[], &trips));
    ordered.fly(1.0);
    assert_eq!(ordered.order(Order::GoTo(vec![(0, at(1.0, 2.0))])), "");
    ordered.fly(2.0);
    plain.fly(3.02);
    assert!((ordered.positions[1] - plain.positions[1]).norm() < 1e-9);
    ordered.fly(2.0);
    assert!(ordered.is_at(0, at(1.0, 2.0)) && ordered.state.is_finished());
}

#[test]
fn an_order_is_refused_whole_with_its_reason() {
    let closet = [wall([2.0, 2.2], [-1.0, 1.2]), wall([2.0, 4.0], [1.0, 1.2])];
    let mut swarm = Swarm::new(
        at(3.0, 3.0),
        &closet,
        &[&[at(0.0, 0.0); 2], &[at(0.0, 2.0); 2]],
    );
    for (goal, reason) in [
        (at(2.1, 0.5), "is blocked"),
        (at(2.7, 0.3), "is unreachable"),
        (at(9.0, 0.0), "is outside"),
        (at(1.1, 2.0), "is shared with agent"),
        (at(f64::NAN, 0.0), "must be a number"),
    ] {
        let refusal = swarm.order(Order::GoTo(vec![(1, at(1.0, 2.0)), (0, goal)]));
        assert!(refusal.contains(reason), "{refusal}");
    }
    assert!(swarm.order(Order::Hold(vec![2])).contains("from 0 to 1"));
    swarm.fly(2.0);
    assert!(swarm.is_at(1, at(0.0, 2.0)));
    assert_eq!(
        swarm.order(Order::GoTo(vec![(0, at(0.0, 2.0)), (1, at(0.0, 0.0))])),
        ""
    );
    swarm.fly(6.0);
    assert!(swarm.is_at(0, at(0.0, 2.0)) && swarm.is_at(1, at(0.0, 0.0)));
    assert_eq!(swarm.order(Order::Land(vec![0])), "");
    swarm.fly(1.0);
    assert!(swarm.state.has_landed(0) && !swarm.state.has_landed(1));
    assert!(
        swarm
            .order(Order::GoTo(vec![(0, at(1.0, 2.0))]))
            .contains("told to land")
    );
}

#[test]
fn a_drone_that_is_held_or_absent_is_flown_round_and_goes_on_later() {
    let trips: [&[Vec3]; 2] = [&[at(1.0, 1.0), at(6.0, 1.0)], &[at(0.0, 1.0), at(5.0, 1.0)]];
    for is_held in [true, false] {
        let mut swarm = Swarm::new(at(6.0, 2.0), &[], &trips);
        swarm.fly(1.0);
        if is_held {
            swarm.order(Order::Hold(vec![0]));
        } else {
            swarm.set_dead(0, true);
        }
        swarm.fly(5.0);
        assert!(swarm.positions[0].x < 3.0 && swarm.is_at(1, at(5.0, 1.0)));
        if is_held {
            swarm.order(Order::Resume(vec![0]));
        } else {
            swarm.set_dead(0, false);
        }
        swarm.fly(6.0);
        assert!(swarm.is_at(0, at(6.0, 1.0)) && swarm.state.is_finished());
    }
}

#[test]
fn a_corridor_is_flown_after_any_absence_in_it() {
    let trips: [&[Vec3]; 4] = [
        &[at(1.0, 1.0), at(5.0, 1.0)],
        &[at(0.0, 1.0), at(4.0, 2.0)],
        &[at(4.0, 1.0), at(0.0, 0.0)],
        &[at(5.0, 1.5), at(1.0, 2.0)],
    ];
    for (agent, absent_s) in [(0, 2.0), (2, 2.0), (0, 12.0), (2, 12.0)] {
        let mut swarm = Swarm::new(at(5.0, 2.0), &corridor(), &trips);
        while (swarm.positions[agent].x - 2.5).abs() > 0.1 {
            swarm.step();
        }
        swarm.set_dead(agent, true);
        swarm.fly(absent_s);
        swarm.set_dead(agent, false);
        swarm.fly(30.0);
        assert!(
            (0..4).all(|agent| swarm.is_at(agent, trips[agent][1])),
            "{agent} for {absent_s} s"
        );
    }
}

#[test]
fn the_others_fly_all_their_legs_without_one_that_is_gone() {
    let trips: [&[Vec3]; 2] = [
        &[at(0.0, 0.0), at(3.0, 0.0), at(0.0, 0.0)],
        &[at(0.0, 2.0), at(3.0, 2.0), at(0.0, 1.0)],
    ];
    let mut swarm = Swarm::new(at(3.0, 2.0), &[], &trips);
    swarm.fly(1.0);
    swarm.set_dead(0, true);
    swarm.fly(12.0);
    assert!(swarm.is_at(1, at(0.0, 1.0)));
    swarm.set_dead(0, false);
    swarm.fly(2.1);
    assert!(swarm.is_at(0, at(3.0, 0.0)));
    swarm.fly(5.0);
    assert!(swarm.is_at(0, at(0.0, 0.0)) && swarm.state.is_finished());
}

#[test]
fn at_their_own_pace_agents_take_turns_at_a_place_and_its_owner_steps_aside() {
    let well = at(2.0, 1.0);
    let task = |start, goals: &[Vec3]| Task {
        start,
        goals: goals.to_vec(),
    };
    let tasks = vec![
        task(well, &[well]),
        task(at(0.0, 0.0), &[well, at(0.0, 0.0)]),
        task(at(4.0, 0.0), &[well, at(4.0, 0.0)]),
    ];
    let world = World::new(Aabb::spanning(Vec3::zeros(), at(4.0, 2.0)), Vec::new());
    let params = Params {
        sync: false,
        laps: 2,
        ..Params::default()
    };
    let itinerary = Itinerary::plan(Mission::new(world, Vehicle::default(), tasks), params);
    let mut swarm = Swarm::of(itinerary.unwrap().into());
    let mut visitors = Vec::new();
    for _ in 0..1500 {
        swarm.step();
        visitors.extend((1..3).find(|&agent| swarm.is_at(agent, well)));
    }
    visitors.dedup();
    assert!(visitors == [1, 2, 1, 2] || visitors == [2, 1, 2, 1]);
    assert!(swarm.is_at(0, well) && swarm.state.is_finished());
}

#[test]
fn after_random_events_all_arrive_and_a_checkpoint_changes_no_bit() {
    for seed in 0..25 {
        let mut random = Random::keyed(&[seed]);
        let trips = [0.0, 0.5, 1.0, 1.5, 2.0].map(|y| [at(0.0, y), at(5.0, 2.0 - y)]);
        let trips = trips.each_ref().map(|trip| &trip[..]);
        let [mut swarm, mut restarted] =
            [(); 2].map(|()| Swarm::new(at(5.0, 2.0), &corridor(), &trips));
        let mut goals = trips.map(|trip| trip[1]);
        for _ in 0..8 {
            let agent = random.below(5);
            let goal = at(random.between(0.0, 5.0), random.between(0.0, 2.0));
            let kind = random.below(4);
            let pause_s = random.between(0.0, 3.0);
            for swarm in [&mut swarm, &mut restarted] {
                match kind {
                    0 => swarm.set_dead(agent, !swarm.is_dead[agent]),
                    1 => drop(swarm.order(Order::Hold(vec![agent]))),
                    _ if swarm.order(Order::GoTo(vec![(agent, goal)])).is_empty() => {
                        goals[agent] = goal
                    }
                    _ => {}
                }
                swarm.fly(pause_s + 0.02);
            }
            let itinerary = restarted.state.itinerary();
            let checkpoint = restarted.state.checkpoint().unwrap();
            restarted.state = checkpoint
                .resume(itinerary.mission.clone(), itinerary.params.clone())
                .unwrap()
                .1;
        }
        assert_eq!(swarm.state.digest(), restarted.state.digest());
        for agent in 0..5 {
            swarm.set_dead(agent, false);
        }
        swarm.order(Order::Resume((0..5).collect()));
        swarm.fly(60.0);
        assert!(
            (0..5).all(|agent| swarm.is_at(agent, goals[agent])),
            "seed {seed}"
        );
    }
}

/// Rule 3 binds it to cells from before the checkpoint, which it has never seen.
#[test]
fn no_plan_is_made_for_a_lease_after_a_checkpoint() {
    let mut swarm = Swarm::new(at(5.0, 0.0), &[], &[&[at(0.0, 0.0), at(5.0, 0.0)]]);
    swarm.fly(1.0);
    let old = swarm.state.itinerary();
    let (itinerary, state) = swarm
        .state
        .checkpoint()
        .unwrap()
        .resume(old.mission.clone(), old.params.clone())
        .unwrap();
    let lease = itinerary.lease();
    let mut optimiser = Optimiser::new(itinerary, Solver::ActiveSet);
    let mut window = Window::default();
    swarm.state = state;
    while swarm.time < 2_000_000 {
        swarm.step();
        window.record(&swarm.state, 0);
        let request = Request::new(Trajectory::hover(swarm.positions[0], 0), swarm.time);
        assert_eq!(
            optimiser.plan(&window, &request).is_ok(),
            swarm.time > 1_000_000 + lease
        );
    }
}

/// Three drones turn about in a corridor with one niche.
fn niche() -> (Swarm, [Vec3; 3]) {
    let walls = [
        wall([-1.0, 0.75], [0.25, 1.0]),
        wall([1.25, 3.0], [0.25, 1.0]),
    ];
    let starts = [at(0.0, 0.0), at(0.5, 0.0), at(2.0, 0.0)];
    let goals = [at(1.5, 0.0), at(2.0, 0.0), at(0.0, 0.0)];
    let trips = [0, 1, 2].map(|agent| [starts[agent], goals[agent]]);
    let trips = trips.each_ref().map(|trip| &trip[..]);
    (Swarm::new(at(2.0, 0.5), &walls, &trips), goals)
}

#[test]
fn in_a_small_world_no_drop_out_or_order_at_any_moment_leaves_a_drone_behind() {
    let (plain, goals) = niche();
    let itinerary = plain.state.itinerary.clone();
    let starts = itinerary.starts();
    for moment in 0..24 {
        for event in 0..4 {
            let mut swarm = Swarm::of(itinerary.clone());
            swarm.fly(0.25 * f64::from(moment));
            if event < 3 {
                swarm.set_dead(event, true);
                swarm.fly(2.0);
                swarm.set_dead(event, false);
            } else {
                assert_eq!(
                    swarm.order(Order::GoTo(starts.iter().copied().enumerate().collect())),
                    ""
                );
            }
            swarm.fly(25.0);
            let ends = if event < 3 { &goals[..] } else { &starts };
            assert!(
                (0..3).all(|agent| swarm.is_at(agent, ends[agent])),
                "event {event} at {moment}"
            );
        }
    }
}

/// It visits every state that the steps can finish in, in any order.
#[test]
fn in_a_small_world_no_order_of_completion_wedges_the_steps() {
    let (swarm, _) = niche();
    let first = swarm.state.guide.dispatcher().unwrap().execution.clone();
    let mut open = vec![(first, vec![true; 3])];
    let mut seen = std::collections::BTreeSet::new();
    while let Some((mut execution, mut reached)) = open.pop() {
        for agent in 0..3 {
            if execution.due(agent, &reached).is_some() {
                execution.begin(agent, &mut reached);
            }
        }
        if !seen.insert((execution.begun().to_vec(), reached.clone())) {
            continue;
        }
        assert!(reached.contains(&false) || (0..3).all(|agent| execution.ahead(agent).is_empty()));
        for agent in (0..3).filter(|&agent| !reached[agent]) {
            let mut reached = reached.clone();
            reached[agent] = true;
            open.push((execution.clone(), reached));
        }
    }
    assert!(seen.len() > 15);
}

#[test]
fn a_goal_that_cannot_be_reached_is_named_with_its_cause() {
    let trips: [&[Vec3]; 3] = [&[at(2.5, 1.0); 2], &[at(0.0, 0.0); 2], &[at(0.0, 2.0); 2]];
    let mut swarm = Swarm::new(at(5.0, 2.0), &corridor(), &trips);
    swarm.set_dead(0, true);
    let goals = vec![(0, at(5.0, 2.0)), (1, at(5.0, 0.0)), (2, at(2.5, 1.0))];
    assert_eq!(swarm.order(Order::GoTo(goals)), "");
    swarm.fly(8.0);
    let causes = [1, 2].map(|agent| swarm.state.obstruction(agent).unwrap());
    assert!(causes[0].starts_with("no way leads past"), "{causes:?}");
    assert_eq!(causes[1], "agent 0 has stopped on it");
    assert!(!swarm.state.is_searching());
    swarm.set_dead(0, false);
    swarm.fly(20.0);
    assert!(swarm.state.is_finished() && swarm.state.obstruction(1).is_none());
}

#[test]
fn a_drone_that_crawls_and_is_shut_out_gets_its_cause_too() {
    let trips: [&[Vec3]; 2] = [&[at(2.5, 1.0); 2], &[at(0.0, 0.0); 2]];
    let mut swarm = Swarm::new(at(5.0, 2.0), &corridor(), &trips);
    swarm.set_dead(0, true);
    assert_eq!(swarm.order(Order::GoTo(vec![(1, at(5.0, 0.0))])), "");
    swarm.state.announce(Event::Slowed(1, 5));
    swarm.fly(8.0);
    assert!(swarm.state.obstruction(1).is_some() && !swarm.state.is_searching());
}

#[test]
fn a_search_gives_the_same_bits_whoever_runs_it_and_never_takes_effect_at_once() {
    let [mut beside, mut within] = [(); 2].map(|()| niche().0);
    for swarm in [&mut beside, &mut within] {
        swarm.fly(1.0);
        swarm.order(Order::GoTo(vec![(2, at(1.0, 0.5))]));
        assert!(swarm.state.is_searching());
    }
    for _ in 0..500 {
        if let Some(search) = beside.state.take_search() {
            std::thread::spawn(move || search.run()).join().unwrap();
        }
        assert!(!beside.state.awaits_search());
        beside.step();
        within.step();
    }
    assert!(beside.is_at(2, at(1.0, 0.5)));
    assert_eq!(beside.state.digest(), within.state.digest());
}
