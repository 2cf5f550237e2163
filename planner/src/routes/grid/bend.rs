//! Moves single vertices aside where that joins more of the lattice. A drone that has dropped out
//! can cover a vertex and still leave room to pass.

use super::{DIRECTIONS, Direction, FREE, Grid, Vertex, flight_bounds};
use crate::params::{MARGIN_M, Params};
use crate::routes::stops::{passing_room, places_around};
use crate::world::geometry::Vec3;
use crate::world::mission::Mission;

impl Grid {
    /// A vertex moves only so far that its edges still pass the other vertices, and never beside
    /// one that has moved.
    pub fn bend(&mut self, mission: &Mission, params: &Params) {
        const PLACES: usize = 4 * 26;
        let clearance = mission.vehicle.radius + MARGIN_M / 2.0;
        let play_m = params.grid_size - 2.0 * passing_room(mission.vehicle.radius, params);
        let bounds = flight_bounds(mission, params);
        for vertex in self.vertices() {
            let here = self.position(vertex);
            let mut most = self.exits(vertex).count();
            if most == self.free_neighbours(vertex).count() || self.is_at_a_bend(vertex) {
                continue;
            }
            let mut best = None;
            for place in places_around(here, bounds).take(PLACES) {
                let place = here + (place - here).cap_magnitude(play_m);
                let in_sight = |&(_, next): &(Direction, Vertex)| {
                    mission
                        .world
                        .is_clear_between(place, self.position(next), clearance)
                };
                if mission.world.point_is_clear(place, clearance) {
                    let exits: Vec<_> = self.free_neighbours(vertex).filter(in_sight).collect();
                    if exits.len() > most.max(1) {
                        most = exits.len();
                        best = Some((place - here, exits));
                    }
                }
            }
            if let Some((shift, exits)) = best {
                self.shift(vertex, shift, &exits);
            }
        }
    }

    /// Whether it has moved, or one in the cube around it has. Edges may then meet at a sharp angle.
    pub fn is_at_a_bend(&self, vertex: Vertex) -> bool {
        let own = self.indices(vertex);
        self.shifts.keys().any(|&moved| {
            let theirs = self.indices(moved);
            (0..3).all(|axis| own[axis].abs_diff(theirs[axis]) <= 1)
        })
    }

    /// Whether or not an edge leads there.
    fn free_neighbours(&self, vertex: Vertex) -> impl Iterator<Item = (Direction, Vertex)> {
        let indices = self.indices(vertex);
        let exists = move |direction: &Direction| match direction % 2 {
            0 => indices[direction / 2] + 1 < self.size[direction / 2],
            _ => indices[direction / 2] > 0,
        };
        (0..DIRECTIONS)
            .filter(exists)
            .map(move |direction| (direction, self.step(vertex, direction)))
            .filter(|&(_, next)| self.is_free(next))
    }

    fn shift(&mut self, vertex: Vertex, by: Vec3, exits: &[(Direction, Vertex)]) {
        for (direction, next) in self.exits(vertex).collect::<Vec<_>>() {
            self.flags[next as usize] &= !(1 << (direction ^ 1));
        }
        self.flags[vertex as usize] = FREE;
        for &(direction, next) in exits {
            self.flags[vertex as usize] |= 1 << direction;
            self.flags[next as usize] |= 1 << (direction ^ 1);
        }
        self.shifts.insert(vertex, by);
    }
}
