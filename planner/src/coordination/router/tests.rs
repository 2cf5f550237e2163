use super::*;
use crate::basics::Random;
use crate::params::Mode;
use crate::routes::itinerary::Course;
use crate::testing::{at, itinerary};

const MODES: [Mode; 2] = [Mode::NoCommunication, Mode::Communication];

fn advance(router: &mut Router, itinerary: &Itinerary, reached: &[bool]) {
    let Course::Lockstep(layout) = &itinerary.course else {
        unreachable!()
    };
    router.advance(itinerary, layout, reached);
}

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
                advance(&mut router, &itinerary, &reached);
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
    advance(&mut router, &itinerary, &[true, true]);
    assert_eq!(router.waypoints, [at(0.5, 0.0), at(1.0, 0.0)]);
    advance(&mut router, &itinerary, &[true, false]);
    assert_eq!(router.waypoints, [at(0.5, 0.0), at(1.0, 0.0)]);
    assert_eq!(router.waits_for(0), Some(1));
}

#[test]
fn only_mode_n_waits_for_an_agent_that_is_far_away() {
    let trips: [&[Vec3]; 2] = [&[at(0.0, 0.0), at(2.0, 0.0)], &[at(0.0, 2.0), at(2.0, 2.0)]];
    for mode in MODES {
        let itinerary = itinerary(mode, at(2.0, 2.0), &[], &trips);
        let mut router = Router::new(&itinerary);
        advance(&mut router, &itinerary, &[true, true]);
        advance(&mut router, &itinerary, &[true, false]);
        assert_eq!(
            router.moves,
            if mode == Mode::NoCommunication { 2 } else { 3 }
        );
    }
}
