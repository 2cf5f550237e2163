//! Turns a steering command into the velocity that a plan should have.
//!
//! Like a dodge, this moves only what plans make for, and no constraint. So each agent decides alone.

use super::swerve::Traffic;
use crate::coordination::cell::Cell;
use crate::coordination::coordinator::Coordinator;
use crate::params::Micros;
use crate::routes::grid::flight_bounds;
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::Vec3;
use crate::world::steering::Steering;
use crate::world::vehicle::Vehicle;

/// The least time constant at which a gap closes, in s. A shorter one would swing on late data.
const CLOSING_LEAST_S: f64 = 0.2;
/// Drones that gather at one place stop once they would slide at less than this share of their wanted
/// speed. Without such friction, the heap would creep for long.
const SLIDING_LEAST: f64 = 0.35;
/// A velocity that is off by more, in m/s, is not the one that was asked for.
const SPEED_PLAY: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub(super) struct Pursuit {
    /// On the plane, if the flight keeps to one.
    pub steering: Steering,
    /// The velocity to fly in place of the command's, while that leads into a drone.
    instead: Option<Vec3>,
    pub is_limited: bool,
}

/// A gap to the commanded position closes at this time constant. A shorter one would overshoot.
pub(super) fn closing_time(vehicle: &Vehicle) -> f64 {
    vehicle.braking_time().max(CLOSING_LEAST_S)
}

/// Keeps its direction.
pub(super) fn within_limits(vehicle: &Vehicle, velocity: Vec3) -> Vec3 {
    velocity / vehicle.travel_time(velocity).max(1.0)
}

fn flattened(mut steering: Steering, plane: Option<f64>) -> Steering {
    if let Some(height) = plane {
        steering.position.iter_mut().for_each(|at| at.z = height);
        (steering.velocity.z, steering.acceleration.z) = (0.0, 0.0);
    }
    steering
}

impl Pursuit {
    /// In the newest state, in which the agent has this cell. `None` unless it is steered.
    pub fn next(coordinator: &Coordinator, agent: usize, cell: &Cell) -> Option<Self> {
        let itinerary = coordinator.itinerary();
        let vehicle = &itinerary.pace.vehicles[agent];
        let steering = coordinator
            .steering(agent)
            .filter(|_| coordinator.is_steered(agent))?;
        let mut pursuit = Self {
            steering: flattened(steering, itinerary.params.plane).at(cell.time),
            instead: None,
            is_limited: false,
        };
        let position = coordinator.position(agent);
        let (wanted, _) = pursuit.motion(vehicle, position, cell.time);
        let play_m = itinerary.params.play();
        let is_settled =
            || steering.place().is_some() && is_pressing(cell, position, wanted, play_m);
        pursuit.instead = Traffic::around(coordinator, agent, &pursuit.steering, wanted)
            .swerve()
            .or_else(|| is_settled().then(Vec3::zeros));
        let asked = pursuit.steering.velocity;
        let ahead = position + wanted * closing_time(vehicle);
        pursuit.is_limited = pursuit.instead.is_some()
            || (within_limits(vehicle, asked) - asked).norm() > SPEED_PLAY
            || !is_free(itinerary, vehicle, position, ahead, play_m)
            || cell
                .faces
                .iter()
                .any(|face| face.plane.slack(ahead) < -play_m);
        Some(pursuit)
    }

    /// The velocity and the acceleration for a drone that is at this position at this time.
    pub fn motion(&self, vehicle: &Vehicle, position: Vec3, time: Micros) -> (Vec3, Vec3) {
        if let Some(velocity) = self.instead {
            return (velocity, Vec3::zeros());
        }
        let now = self.steering.at(time);
        let gap = now.position.map_or(Vec3::zeros(), |wish| wish - position);
        let wanted = now.velocity + gap / closing_time(vehicle);
        let velocity = within_limits(vehicle, wanted);
        let share = f64::from(velocity == wanted);
        (velocity, now.acceleration * share)
    }

    /// Where the command would have a drone that is now at this position, after this long.
    pub fn destination(&self, vehicle: &Vehicle, position: Vec3, span_s: f64) -> Vec3 {
        let from = self.steering.position.unwrap_or(position);
        let way = from + self.steering.velocity * span_s - position;
        position + within_limits(vehicle, way / span_s) * span_s
    }
}

/// Whether the faces that the drone touches leave little of its velocity.
fn is_pressing(cell: &Cell, position: Vec3, velocity: Vec3, play_m: f64) -> bool {
    const PASSES: usize = 4;
    let planes = cell.faces.iter().map(|face| face.plane);
    let touched = planes.filter(|plane| plane.slack(position) < play_m);
    let mut sliding = velocity;
    for plane in std::iter::repeat_n(touched, PASSES).flatten() {
        let normal = plane.normal.normalize();
        sliding -= normal * normal.dot(&sliding).max(0.0);
    }
    sliding.norm() < SLIDING_LEAST * velocity.norm()
}

fn is_free(itinerary: &Itinerary, vehicle: &Vehicle, from: Vec3, to: Vec3, play_m: f64) -> bool {
    let Itinerary {
        mission, params, ..
    } = itinerary;
    let clearance = (vehicle.radius - play_m).max(vehicle.radius / 2.0);
    flight_bounds(mission, params).distance_to_point(to) <= play_m
        && mission.world.is_clear_between(from, to, clearance)
}
