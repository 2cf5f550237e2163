//! Gets a drone out of the movers' way.
//!
//! If the flight to its subgoal would come near to one, the drone makes for the place that costs
//! least in danger and detour: above the subgoal, beside it, or where it is, to wait. That moves
//! only the point that its plans make for, and no constraint. So each agent decides alone.

mod danger;
mod falling;

use std::f64::consts::FRAC_1_SQRT_2;

use self::danger::Danger;
use crate::basics::seconds;
use crate::coordination::cell::Cell;
use crate::coordination::coordinator::Coordinator;
use crate::coordination::tracks::Track;
use crate::params::Micros;
use crate::routes::grid::flight_bounds;
use crate::world::geometry::{Aabb, Segment, Vec3, largest_share};
use crate::world::mover::Mover;
use crate::world::obstacles::World;

/// Places are tried at these multiples of the distance that clears a mover.
const SPREADS: [f64; 4] = [0.6, 1.1, 1.8, 3.2];
/// The last choice is tried again with these changes, so that it improves from frame to frame.
const NUDGE_M: f64 = 0.08;
/// Costs are metres of detour. A change of mind must save this much.
const LOYALTY_M: f64 = 0.12;
/// What a place costs from which an obstacle hides the subgoal.
const OUT_OF_SIGHT_M: f64 = 0.6;

/// Waiting is cheap, but a gap may never come. So after this long a climb costs half, and so on
/// down to the least share.
const PATIENCE_S: f64 = 0.7;
const CLIMB_SHARE_LEAST: f64 = 0.1;

const DIRECTIONS: [Vec3; 10] = [
    Vec3::new(0.0, 0.0, 1.0),
    Vec3::new(0.0, 0.0, -1.0),
    Vec3::new(1.0, 0.0, 0.0),
    Vec3::new(-1.0, 0.0, 0.0),
    Vec3::new(0.0, 1.0, 0.0),
    Vec3::new(0.0, -1.0, 0.0),
    Vec3::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2, 0.0),
    Vec3::new(-FRAC_1_SQRT_2, FRAC_1_SQRT_2, 0.0),
    Vec3::new(FRAC_1_SQRT_2, -FRAC_1_SQRT_2, 0.0),
    Vec3::new(-FRAC_1_SQRT_2, -FRAC_1_SQRT_2, 0.0),
];

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Dodge {
    /// Where the drone holds while a mover is lost. It still dodges those that are seen.
    hold: Option<Vec3>,
    aside: Option<Aside>,
}

#[derive(Clone, Copy, Debug)]
struct Aside {
    to: Vec3,
    /// Where the drone wanted to go.
    instead_of: Vec3,
    /// How long that has stood still short of its goal, and as of when.
    waited_s: f64,
    at: Micros,
}

impl Dodge {
    pub fn target(&self) -> Option<Vec3> {
        self.aside.map(|aside| aside.to).or(self.hold)
    }

    /// What follows in the newest state, in which the agent has this cell.
    pub fn next(self, coordinator: &Coordinator, agent: usize, cell: &Cell, wanted: Vec3) -> Self {
        if !coordinator.may_dodge() {
            return Self::default();
        }
        let itinerary = coordinator.itinerary();
        let vehicle = &itinerary.pace.vehicles[agent];
        let position = coordinator.position(agent);
        let toward_a_lost_one = |(mover, track): (&Mover, &Option<Track>)| {
            let track = track.as_ref().filter(|track| track.is_lost(cell.time))?;
            let way = mover.squash(mover.squash(track.last.position - position));
            Some(way.try_normalize(1e-9).unwrap_or_default())
        };
        let movers = itinerary.mission.movers.iter().zip(&coordinator.tracks);
        let room = Room {
            barred: movers.filter_map(toward_a_lost_one).collect(),
            world: &itinerary.mission.world,
            bounds: flight_bounds(&itinerary.mission, &itinerary.params),
            cell,
            position,
            clearance: 0.9 * vehicle.radius,
        };
        let hold = (!room.barred.is_empty()).then(|| {
            let stop = position + coordinator.velocity(agent) * (vehicle.braking_time() / 2.0);
            self.hold.unwrap_or(room.bounds.nearest(stop))
        });
        let refuge = falling::refuge(coordinator, agent, &room);
        let undodged = hold.unwrap_or(wanted);
        let wanted = refuge.unwrap_or(undodged);
        let danger = Danger::new(coordinator, agent, wanted);
        let waited_s = match self.aside {
            Some(Aside {
                instead_of,
                waited_s,
                at,
                ..
            }) if !coordinator.is_at_a_goal(agent) => (waited_s + seconds(cell.time - at)
                - 2.0 * vehicle.travel_time(wanted - instead_of))
            .max(0.0),
            _ => 0.0,
        };
        let mut choice = Choice {
            climb_share: (PATIENCE_S / (PATIENCE_S + waited_s)).max(CLIMB_SHARE_LEAST),
            cost: danger.of_flight_to(wanted, f64::MAX),
            to: wanted,
            wanted,
            room,
            danger,
        };
        if choice.cost > 0.0 {
            if let Some(Aside { to, instead_of, .. }) = self.aside {
                choice.try_again(to, instead_of);
            }
            choice.try_all_around();
        }
        let aside = (choice.to != undodged).then_some(Aside {
            to: choice.to,
            instead_of: wanted,
            waited_s,
            at: cell.time,
        });
        Self { hold, aside }
    }
}

/// Where the drone could fly to in a straight line.
struct Room<'a> {
    world: &'a World,
    bounds: Aabb,
    cell: &'a Cell,
    position: Vec3,
    clearance: f64,
    /// The directions of the movers that are lost. No plan may close in on one.
    barred: Vec<Vec3>,
}

impl Room<'_> {
    fn nearest_among_agents(&self, mut place: Vec3) -> Vec3 {
        for toward in &self.barred {
            place -= toward * toward.dot(&(place - self.position)).max(0.0);
        }
        place = self.bounds.nearest(place);
        for face in &self.cell.faces {
            // A face gives way as the drone comes, since it lies between the two agents' claims.
            let give = face
                .plane
                .slack(self.position)
                .min(face.contact - face.plane.offset)
                .max(0.0);
            let normal = face.plane.normal;
            place += normal * ((face.plane.slack(place) + give).min(0.0) / normal.norm_squared());
        }
        self.bounds.nearest(place)
    }

    fn sees(&self, from: Vec3, to: Vec3) -> bool {
        self.world.is_clear_between(from, to, self.clearance)
    }

    fn short_of_obstacles(&self, place: Vec3) -> Vec3 {
        let way = Segment::new(self.position, place);
        way.at(largest_share(3, |share| self.sees(way.from, way.at(share))))
    }
}

/// The best place so far.
struct Choice<'a> {
    to: Vec3,
    cost: f64,
    wanted: Vec3,
    /// What a metre up or down costs.
    climb_share: f64,
    room: Room<'a>,
    danger: Danger<'a>,
}

impl Choice<'_> {
    /// The last place, and the one that has moved on with the subgoal.
    fn try_again(&mut self, last: Vec3, wanted_then: Vec3) {
        self.try_place(last, LOYALTY_M);
        let carried = last + self.wanted - wanted_then;
        self.try_place(carried, LOYALTY_M);
        for direction in &DIRECTIONS[..6] {
            self.try_place(carried + direction * NUDGE_M, 0.9 * LOYALTY_M);
        }
    }

    fn try_all_around(&mut self) {
        let clearing_m = self.danger.clearing_distance();
        let position = self.room.position;
        self.try_place(position, 0.0);
        for spread in SPREADS {
            for direction in DIRECTIONS {
                self.try_place(self.wanted + direction * (spread * clearing_m), 0.0);
                self.try_place(position + direction * (spread * clearing_m), 0.0);
            }
        }
    }

    fn try_place(&mut self, place: Vec3, bonus: f64) {
        let weights = Vec3::new(1.0, 1.0, self.climb_share);
        let detour = |place: Vec3| {
            (place - self.wanted).component_mul(&weights).norm() - bonus * self.climb_share
        };
        let place = self.room.nearest_among_agents(place);
        if detour(place) >= self.cost {
            return;
        }
        let place = self.room.short_of_obstacles(place);
        let mut cost = detour(place);
        cost += self.danger.of_flight_to(place, self.cost - cost);
        if cost < self.cost && !self.room.sees(place, self.wanted) {
            cost += OUT_OF_SIGHT_M;
        }
        if cost < self.cost {
            self.cost = cost;
            self.to = place;
        }
    }
}
