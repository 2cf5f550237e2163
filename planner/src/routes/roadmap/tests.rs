use super::*;
use crate::basics::Random;
use crate::routes::reservations::ReservationTable;
use crate::routes::validator::Terms;
use crate::routes::zone::Owner;
use crate::testing::at;
use crate::world::mission::Task;
use crate::world::obstacles::World;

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
    fn search(&self, trips: &[&[[u8; 2]]], zones: &[Zone]) -> Result<Plan, Failure> {
        let place = |&[x, y]: &[u8; 2]| at(x.into(), y.into()) * self.pitch;
        let travellers = trips.iter().enumerate().map(|(agent, cells)| Traveller {
            agent,
            radius: 0.15,
            start: place(&cells[0]),
            stops: cells[1..].iter().map(place).collect(),
        });
        let travellers: Vec<_> = travellers.collect();
        let starts: Vec<_> = travellers.iter().map(|traveller| traveller.start).collect();
        let tasks = starts.iter().map(|&start| Task {
            start,
            goals: vec![start],
        });
        let mission = Mission::new(self.world.clone(), Vehicle::default(), tasks.collect());
        let params = Params::default();
        let pace = Pace::choices(&mission, &params).swap_remove(0);
        let problem = Problem {
            mission: &mission,
            params: &params,
            pace: &pace,
            zones,
            travellers,
        };
        let plan = problem.solve(LAST_ROUND, 1)?;
        let mut terms = Terms::new(&mission, &params, &starts);
        terms.zones = zones;
        for traveller in problem
            .travellers
            .iter()
            .filter(|traveller| !plan.cut_off.contains(&traveller.agent))
        {
            terms.stops[traveller.agent].clone_from(&traveller.stops);
        }
        let graph =
            ReservationTable::graph_of(&mission, &params, &starts, &plan.steps, |_, _| false);
        assert_eq!(terms.check(&graph), Ok(()));
        Ok(plan)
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
        assert!(
            warren
                .search(&trips, &[])
                .is_ok_and(|plan| plan.cut_off.is_empty()),
            "seed {seed}"
        );
    }
}

#[test]
fn a_swap_in_a_bare_corridor_is_proved_unsolvable() {
    let result = Warren::new(&["...."], 0.6).search(&[&[[0, 0], [3, 0]], &[[3, 0], [0, 0]]], &[]);
    assert_eq!(result.err(), Some(Failure::Unsolvable(vec![0, 1])));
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
        Warren::new(&TREE, 0.6)
            .search(&trips, &[zone])
            .unwrap()
            .cut_off,
        [0]
    );
}

#[test]
fn one_that_is_at_its_goal_and_in_no_way_stays_there() {
    let trips: [&[_]; 2] = [&[[4, 2], [4, 2]], &[[0, 2], [4, 0]]];
    assert!(Warren::new(&TREE, 0.63).search(&trips, &[]).unwrap().steps[0].is_empty());
}
