//! An adversary flies the drones through the real holdings and cells, with any plan that the rules admit.

use std::collections::VecDeque;

use super::*;
use crate::basics::Random;
use crate::coordination::cell::{Slab, leased_faces};
use crate::coordination::neighbours::Neighbours;
use crate::coordination::subgoal::Subgoals;
use crate::params::Mode;
use crate::testing::{at, itinerary};
use crate::world::geometry::Aabb;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Rule {
    Spacing,
    Rear,
    End,
    Gain,
    StraightMove,
}

/// In frames. A plan may come from any state of one lease, and is at rest when that is over.
const LEASE: usize = 18;
const RADIUS_M: f64 = 0.15;

/// A waypoint, and the waypoints that another agent must have been given before it.
type Step = (Vec3, Option<(usize, usize)>);

/// What one frame tells a drone.
struct State {
    holding: Path,
    faces: Vec<HalfSpace>,
}

/// The first turns off into a bay and out again. The second follows it through the corner, and stays in the bay's mouth.
/// The third comes from the side, and stays where both have passed. The fourth rests beside the way.
fn routes() -> [Vec<Step>; 4] {
    [
        vec![
            (at(1.0, 1.0), None),
            (at(1.5, 1.0), None),
            (at(1.5, 1.5), None),
            (at(1.5, 1.0), None),
            (at(2.0, 1.0), None),
            (at(3.0, 1.0), None),
        ],
        vec![
            (at(0.6, 1.0), None),
            (at(1.0, 1.0), Some((0, 2))),
            (at(1.5, 1.0), Some((0, 5))),
            (at(1.9, 1.0), Some((0, 6))),
        ],
        vec![(at(1.0, 0.5), None), (at(1.0, 1.0), Some((1, 3)))],
        vec![(at(3.0, 0.64), None)],
    ]
}

fn is_inside(faces: &[HalfSpace], point: Vec3) -> bool {
    faces.iter().all(|face| face.slack(point) >= -1e-9)
}

/// A point for each frame, along a curve that may bulge far out.
fn curve(from: Vec3, bulge: Vec3, to: Vec3, frames: usize) -> Vec<Vec3> {
    let point = |share: f64| from.lerp(&to, share) + bulge * 4.0 * share * (1.0 - share);
    Vec::from_iter((0..=frames).map(|frame| point(frame as f64 / frames as f64)))
}

/// Whether all come to their goals while this rule is left out.
fn all_arrive(seed: u64, without: Option<Rule>) -> bool {
    let keeps = |rule| without != Some(rule);
    let (mut random, routes) = (Random::keyed(&[seed]), routes());
    let trips = routes.each_ref().map(|route| [route[0].0; 2]);
    let itinerary = itinerary(
        Mode::Ordered,
        at(3.0, 2.0),
        &[],
        &trips.each_ref().map(|trip| &trip[..]),
    );
    let mut subgoals = Subgoals::new(itinerary.clone());
    let mut index = Neighbours::new(&Aabb::spanning(at(0.0, 0.0), at(3.0, 2.0)), 4);
    let (mut positions, mut waypoints) = (itinerary.starts(), itinerary.starts());
    let (mut given, mut turns, mut ages) = ([1; 4], 0, [0; 4]);
    let mut plans = [(); 4].map(|()| VecDeque::<Vec3>::new());
    let mut states = [(); 4].map(|()| VecDeque::<State>::new());
    // Some adversaries offer few plans or none, or only some kinds.
    let eagerness = [(); 4].map(|()| [0.0, 0.1, 1.0][random.below(3)]);
    let repertoires = [(); 4].map(|()| 1 + random.below(5));
    for _ in 0..4000 {
        index.rebuild(positions.iter().copied().filter(|_| keeps(Rule::Spacing)));
        let seen = if keeps(Rule::Rear) {
            positions.clone()
        } else {
            subgoals.points()
        };
        if !keeps(Rule::Rear) {
            subgoals
                .all
                .iter_mut()
                .for_each(|one| one.holding.begin_at(f64::INFINITY));
        }
        subgoals.follow(&seen, &waypoints);
        for (agent, route) in routes.iter().enumerate() {
            if let Some(&(to, after)) = route.get(given[agent])
                && subgoals.point(agent) == waypoints[agent]
                && after.is_none_or(|(other, count)| given[other] >= count)
            {
                (given[agent], turns) = (given[agent] + 1, turns + 1);
                (waypoints[agent], subgoals.all[agent].turn) = (to, turns);
            }
        }
        subgoals.advance(&positions, &waypoints, &index);
        let is_home =
            |agent: usize| (positions[agent] - routes[agent].last().unwrap().0).norm() < 0.02;
        if (0..4).all(|agent| given[agent] == routes[agent].len() && is_home(agent)) {
            return true;
        }

        for (agent, states) in states.iter_mut().enumerate() {
            let (whole, mut holding) = (&subgoals.all[agent].holding, Path::default());
            holding.copy(whole, subgoals.fixed_m(agent).min(turning_place(whole)));
            let face = |other: usize| {
                let slab = Slab::between(&[positions[agent]; 2], &[positions[other]; 2]).unwrap();
                leased_faces(&slab, Vec3::zeros(), RADIUS_M, f64::MAX)[0]
            };
            let faces = (0..4).filter(|&other| other != agent).map(face).collect();
            states.push_front(State { holding, faces });
            states.truncate(LEASE - 1);
        }
        for (agent, plan) in plans.iter_mut().enumerate() {
            let (position, old_end) = (positions[agent], *plan.back().unwrap_or(&positions[agent]));
            // A drone's plans come from states in their order.
            ages[agent] = (ages[agent] + 1).min(states[agent].len() - 1);
            let age = random.below(ages[agent] + 1);
            let holding = &states[agent][age].holding;
            let admits = |points: &Vec<Vec3>| {
                let mut cells = states[agent].iter().skip(age);
                cells.all(|state| points.iter().all(|&point| is_inside(&state.faces, point)))
                    && (is_kept(holding, points, old_end) || !keeps(Rule::End))
                    && (gains(holding, points, old_end) || !keeps(Rule::Gain))
            };
            let mut stray = |most_m: f64| {
                at(
                    random.between(-most_m, most_m),
                    random.between(-most_m, most_m),
                )
            };
            let (bulge, off, far_off) = (stray(0.06), stray(DELTA_M), stray(0.15));
            // It likes best what does most harm: to stay, to drift away, to lunge and fall back, or to rest off the holding.
            let ahead = holding.at(random.between(0.0, 0.3));
            let lunge = (subgoals.point(agent) - position) * random.between(0.0, 1.0);
            let offers = [
                (Vec3::zeros(), position),
                (Vec3::zeros(), position + at(0.1, -0.08)),
                (lunge, holding.at(0.01)),
                (bulge, ahead + far_off),
                (bulge, ahead + off),
            ];
            let offers = offers.map(|(bulge, end)| curve(position, bulge, end, LEASE - age));
            let offered = offers
                .into_iter()
                .take(repertoires[agent])
                .find(admits)
                .filter(|_| random.chance(eagerness[agent]));
            let is_due = plan.is_empty() && keeps(Rule::StraightMove);
            let moves = straight_move(holding, position).filter(|_| is_due);
            let mut moves = moves.map(|way| curve(position, Vec3::zeros(), position + way, 2));
            if let Some(points) = offered.or_else(|| moves.find(admits)) {
                *plan = points.into_iter().skip(1).collect();
                ages[agent] = age;
            }
            positions[agent] = plan.pop_front().unwrap_or(position);
        }
    }
    false
}

#[test]
fn no_adversary_wedges_drones_that_keep_the_rules() {
    for seed in 0..40 {
        assert!(all_arrive(seed, None), "seed {seed}");
    }
}

#[test]
fn without_any_one_rule_they_wedge() {
    for rule in [
        Rule::Spacing,
        Rule::Rear,
        Rule::End,
        Rule::Gain,
        Rule::StraightMove,
    ] {
        assert!(
            (0..100).any(|seed| !all_arrive(seed, Some(rule))),
            "{rule:?}"
        );
    }
}

#[test]
fn the_rear_passes_a_corner_that_is_cut_but_not_one_that_turns_back() {
    let mut holding = Path::default();
    holding.reset(at(0.0, 0.0));
    for to in [at(1.0, 0.0), at(1.0, 1.0), at(1.0, 0.5)] {
        holding.extend(to);
    }
    assert_eq!(place_of(&holding, at(0.75, 0.125)), (0.75, 0.125));
    assert_eq!(place_of(&holding, at(0.875, 0.25)), (1.25, 0.125));
    assert_eq!(place_of(&holding, at(1.0, 0.5)), (1.5, 0.0));
    assert_eq!(turning_place(&holding), 2.0);
}

/// The plan of a drone that rests at the first point.
fn is_kept_from_rest(holding: &[Vec3], from: Vec3, to: Vec3) -> bool {
    is_kept(
        &Path(holding.to_vec()),
        &curve(from, Vec3::zeros(), to, 16),
        from,
    )
}

#[test]
fn a_drone_beside_its_front_may_move_straight_onto_it() {
    assert!(is_kept_from_rest(
        &[at(0.0, 0.0)],
        at(0.028, 0.0),
        at(0.008, 0.0)
    ));
    assert!(!is_kept_from_rest(
        &[at(0.0, 0.0)],
        at(0.028, 0.0),
        at(0.0, 0.02)
    ));
}

#[test]
fn a_drone_that_is_astray_gets_no_further_off() {
    let holding = [at(0.0, 0.0), at(1.0, 0.0)];
    assert!(is_kept_from_rest(&holding, at(0.0, 0.2), at(0.5, 0.1)));
    assert!(!is_kept_from_rest(&holding, at(0.0, 0.05), at(0.5, 0.1)));
}

#[test]
fn a_straight_move_leads_on_though_noise_has_put_the_rear_ahead() {
    let holding = Path(vec![at(0.0006, 0.0), at(1.0, 0.0)]);
    assert_eq!(
        straight_move(&holding, at(0.0, 0.0)).next(),
        Some(at(0.02, 0.0))
    );
}
