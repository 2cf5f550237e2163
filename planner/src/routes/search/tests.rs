use super::*;
use crate::basics::Random;
use crate::params::Params;
use crate::routes::reservations::ReservationTable;
use crate::routes::validator::{Promise, Routes, Validator};
use crate::routes::zone::{Owner, Zone};
use crate::testing::at;
use crate::world::geometry::{Aabb, Segment, Vec3};
use crate::world::mission::{Mission, Task};
use crate::world::obstacles::World;
use crate::world::vehicle::Vehicle;

/// Corridors 0.48 m wide along the `.`s, whose middles are `pitch` apart.
struct Warren {
    world: World,
    pitch: f64,
}

impl Warren {
    fn new(rows: &[&str], pitch: f64) -> Self {
        let mut walls = Vec::new();
        for (y, row) in rows.iter().enumerate() {
            for (x, _) in row.bytes().enumerate().filter(|&(_, cell)| cell == b'#') {
                let size = 2.0 * pitch - 0.48;
                walls.push(Aabb::centred(
                    at(x as f64, y as f64) * pitch,
                    Vec3::repeat(size),
                ));
            }
        }
        let corner = at(rows[0].len() as f64 - 1.0, rows.len() as f64 - 1.0) * pitch;
        let play = at(0.09, 0.09);
        let world = World::new(Aabb::spanning(-play, corner + play), walls);
        Self { world, pitch }
    }

    /// Each trip is a start, any via points and a goal, as cells. A plan is checked by the validator.
    fn search(&self, trips: &[&[[u8; 2]]], zones: &[Zone]) -> Plan {
        let place = |&[x, y]: &[u8; 2]| at(x.into(), y.into()) * self.pitch;
        let stops: Vec<Vec<_>> = trips
            .iter()
            .map(|cells| cells.iter().map(place).collect())
            .collect();
        let traveller = |stops: &Vec<Vec3>| {
            let via = stops[1..stops.len() - 1].to_vec();
            Traveller::from(Trip {
                via,
                ..Trip::direct(stops[0], stops[stops.len() - 1])
            })
        };
        let travellers: Vec<_> = stops.iter().map(traveller).collect();
        let starts: Vec<_> = stops.iter().map(|stops| stops[0]).collect();
        let tasks = starts.iter().map(|&start| Task {
            start,
            goals: vec![start],
        });
        let mission = &Mission::new(self.world.clone(), Vehicle::default(), tasks.collect());
        let params = &Params::default();
        let pace = Pace::choices(mission, params).swap_remove(0);
        let mut atlas = Atlas::new(mission, params, zones);
        let style = Style {
            outset: Outset::Afresh,
            refinement: 20_000,
            work_max: None,
            seed: 1,
        };
        let mut plans = (0..=LAST_ROUND).map(|round| {
            atlas.focus(round, stops.iter().flatten().copied());
            search(&mut atlas, &pace, &travellers, style)
        });
        let plan = plans
            .find(|plan| plan.is_final || plan.setbacks.iter().all(Option::is_none))
            .unwrap();
        let graph = ReservationTable::new(mission, params)
            .into_graph(&starts, &plan.steps)
            .into();
        let new = Routes {
            starts,
            zones: zones.to_vec(),
            graph,
        };
        let old = Routes {
            graph: vec![Vec::new(); trips.len()].into(),
            ..new.clone()
        };
        let promises = stops
            .into_iter()
            .map(|stops| Promise {
                stops,
                flies_on: false,
            })
            .collect();
        let works = Validator {
            mission,
            params,
            promises,
        }
        .check(&old, &vec![0; trips.len()], &new);
        assert_eq!(
            works,
            Ok(plan.setbacks.iter().map(Option::is_none).collect())
        );
        plan
    }
}

const TREE: [&str; 3] = [".....", "#.#.#", "..#.."];

#[test]
fn three_agents_change_places_in_corridors_of_any_pitch() {
    let mut cells = [
        [0, 0],
        [1, 0],
        [2, 0],
        [3, 0],
        [4, 0],
        [1, 1],
        [3, 1],
        [0, 2],
        [1, 2],
        [3, 2],
        [4, 2],
    ];
    for seed in 0..30 {
        let mut random = Random::keyed(&[seed]);
        let warren = Warren::new(&TREE, random.between(0.5, 0.8));
        let [starts, via, goals] = [(); 3].map(|()| {
            random.shuffle(&mut cells);
            cells
        });
        let trips: [&[_]; 3] = [
            &[starts[0], via[0], goals[0]],
            &[starts[1], goals[1]],
            &[starts[2], goals[2]],
        ];
        assert_eq!(
            warren.search(&trips, &[]).setbacks,
            [None; 3],
            "seed {seed}"
        );
    }
}

#[test]
fn a_swap_in_a_bare_corridor_is_a_jam() {
    let plan = Warren::new(&["...."], 0.6).search(&[&[[0, 0], [3, 0]], &[[3, 0], [0, 0]]], &[]);
    assert!(
        plan.setbacks.contains(&Some(Setback::Jam)),
        "{:?}",
        plan.setbacks
    );
}

#[test]
fn one_that_a_zone_cuts_off_is_named_and_makes_way() {
    let plug = at(3.0, 1.0) * 0.6;
    let zone = Zone {
        owner: Owner::Mover(0),
        core: Segment::new(plug, plug),
        z_scale: 0.0,
        radius: 0.2,
    };
    let trips: [&[_]; 2] = [&[[2, 0], [4, 2]], &[[0, 2], [4, 0]]];
    assert_eq!(
        Warren::new(&TREE, 0.6).search(&trips, &[zone]).setbacks,
        [Some(Setback::NoWay), None]
    );
}

#[test]
fn one_that_is_at_its_goal_and_in_no_way_stays_there() {
    let trips: [&[_]; 2] = [&[[4, 2], [4, 2]], &[[0, 2], [4, 0]]];
    assert!(Warren::new(&TREE, 0.63).search(&trips, &[]).steps[0].is_empty());
}
