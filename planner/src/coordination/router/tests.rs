use basics::Random;

use super::*;
use crate::params::Mode;
use crate::routes::timetable::blocks;
use crate::testing::{at, itinerary};
use crate::world::geometry::Segment;

const MODES: [Mode; 3] = [Mode::Ordered, Mode::NoCommunication, Mode::Communication];

#[test]
fn however_the_agents_lag_no_two_share_a_waypoint_and_all_get_home() {
    let corners = [at(0.0, 0.0), at(1.0, 0.0), at(1.0, 1.0), at(0.1, 0.9)];
    let trips = [0, 1, 2, 3].map(|agent| [0, 2, 1].map(|turn| corners[(agent + turn) % 4]));
    for mode in MODES {
        let itinerary = itinerary(
            mode,
            at(1.0, 1.0),
            &[],
            &trips.each_ref().map(|trip| &trip[..]),
        );
        for seed in 0..20 {
            let mut random = Random::keyed(&[seed]);
            let mut router = Router::new(&itinerary);
            let mut has_visited = false;
            for _ in 0..2000 {
                let before = router.waypoints.clone();
                let reached = [(); 4].map(|()| random.chance(0.7));
                router.advance(&itinerary, &reached);
                for (agent, waypoint) in router.waypoints.iter().enumerate() {
                    assert!(reached[agent] || *waypoint == before[agent]);
                    assert!(
                        !router.waypoints[..agent].contains(waypoint),
                        "{mode:?}, seed {seed}"
                    );
                }
                if router.is_visiting() {
                    assert_eq!(router.waypoints, trips.map(|trip| trip[1]));
                    has_visited = true;
                }
            }
            assert!(has_visited && router.is_done(), "{mode:?}, seed {seed}");
            assert_eq!(router.waypoints, trips.map(|trip| trip[2]));
        }
    }
}

#[test]
fn a_follower_waits_for_its_leader_and_then_both_move() {
    let trips: [&[Vec3]; 2] = [&[at(0.0, 0.0), at(1.5, 0.0)], &[at(0.5, 0.0), at(2.0, 0.0)]];
    let itinerary = itinerary(Mode::Communication, at(2.0, 0.0), &[], &trips);
    let mut router = Router::new(&itinerary);
    router.advance(&itinerary, &[true, true]);
    assert_eq!(router.waypoints, [at(0.5, 0.0), at(1.0, 0.0)]);
    router.advance(&itinerary, &[true, false]);
    assert_eq!(router.waypoints, [at(0.5, 0.0), at(1.0, 0.0)]);
    assert_eq!(router.waits_for(0, &[true, false]), Some(1));
}

#[test]
fn only_mode_n_waits_for_an_agent_that_is_far_away() {
    let trips: [&[Vec3]; 2] = [&[at(0.0, 0.0), at(2.0, 0.0)], &[at(0.0, 2.0), at(2.0, 2.0)]];
    for mode in MODES {
        let itinerary = itinerary(mode, at(2.0, 2.0), &[], &trips);
        let mut router = Router::new(&itinerary);
        router.advance(&itinerary, &[true, true]);
        router.advance(&itinerary, &[true, false]);
        assert_eq!(
            router.moves,
            if mode == Mode::NoCommunication { 2 } else { 3 }
        );
    }
}

/// Then every subgoal can reach its waypoint once the drones have caught up with theirs.
#[test]
fn however_the_agents_lag_no_step_in_free_space_is_in_the_way_of_another() {
    for seed in 0..30 {
        let mut random = Random::keyed(&[seed]);
        let mut formation = || {
            let mut places: Vec<Vec3> = Vec::new();
            while places.len() < 7 {
                let place = at(random.between(0.0, 3.0), random.between(0.0, 3.0));
                if places.iter().all(|other| (other - place).norm() > 0.36) {
                    places.push(place);
                }
            }
            places
        };
        let trips: Vec<_> = formation()
            .into_iter()
            .zip(formation())
            .map(<[Vec3; 2]>::from)
            .collect();
        let stops: Vec<_> = trips.iter().map(|trip| &trip[..]).collect();
        let itinerary = itinerary(Mode::Ordered, at(3.0, 3.0), &[], &stops);
        let Course::Ordered(routing) = &itinerary.course else {
            unreachable!()
        };
        let has_trains = routing.legs[0]
            .iter()
            .flatten()
            .any(|step| step.follows.is_some());
        let mut router = Router::new(&itinerary);
        let mut subgoals = router.waypoints.clone();
        for _ in 0..2000 {
            let reached: Vec<_> = subgoals
                .iter()
                .zip(&router.waypoints)
                .map(|(a, b)| a == b)
                .collect();
            router.advance(&itinerary, &reached);
            let agent = random.below(trips.len());
            let step = Segment::new(subgoals[agent], router.waypoints[agent]);
            let mut others = (0..trips.len()).filter(|&other| other != agent);
            let is_blocked =
                step.length() > 0.0 && others.any(|other| blocks(subgoals[other], &step, 0.349));
            // On the lattice, a train's members are in each other's way for a while.
            assert!(has_trains || !is_blocked, "seed {seed}");
            subgoals[agent] = step.to;
        }
        assert!(router.is_done(), "seed {seed}");
    }
}
