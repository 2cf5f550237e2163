//! Flies a rough model of the drone against the movers' forecasts, and prices how near it comes.

use arrayvec::ArrayVec;

use crate::coordination::coordinator::Coordinator;
use crate::coordination::tracks::FORECAST_STEPS;
use crate::world::geometry::{Segment, Vec3};
use crate::world::mover::Mover;
use crate::world::vehicle::Vehicle;

/// The most movers that a drone dodges at once: the nearest.
const THREATS_MAX: usize = 8;
/// What a drone that flees needs behind it.
const HERD_SPACING_M: f64 = 0.35;
/// What a drone likes to keep from a mover, and from a parked one, beyond the position error.
const MARGIN_M: f64 = 0.18;
const PARKED_MARGIN_M: f64 = 0.08;
/// A forecast may be off by this share of the way that the mover could go, up to `DOUBT_MAX_M`.
const DOUBT: f64 = 0.3;
const DOUBT_MAX_M: f64 = 0.6;
/// In metres of detour, what a second costs without any margin from where the mover is expected,
/// and from where it may be.
const EXPECTED_PRICE: f64 = 10.0;
const POSSIBLE_PRICE: f64 = 1.5;
/// Likewise, per margin of overlap.
const TOUCH_PRICE: f64 = 20.0;
/// The share of those prices that is gone at the end of the forecast.
const DISCOUNT: f64 = 0.8;

#[derive(Clone, Copy)]
struct Threat<'a> {
    mover: &'a Mover,
    forecast: [Vec3; FORECAST_STEPS],
    /// The distance at which the two touch.
    contact_m: f64,
    margin_m: f64,
    /// How fast the doubt grows along the floor, and upward, in m/s.
    doubt: (f64, f64),
    /// The least distance of its forecast from the straight way.
    nearest_m: f64,
}

pub(super) struct Danger<'a> {
    threats: ArrayVec<Threat<'a>, THREATS_MAX>,
    vehicle: &'a Vehicle,
    /// Per axis, with a jerk limit worked in.
    acceleration: Vec3,
    position: Vec3,
    velocity: Vec3,
    step_s: f64,
}

impl<'a> Danger<'a> {
    pub fn new(coordinator: &'a Coordinator, agent: usize, wanted: Vec3) -> Self {
        let itinerary = coordinator.itinerary();
        let vehicle = &itinerary.pace.vehicles[agent];
        let mut danger = Self {
            threats: ArrayVec::new(),
            vehicle,
            acceleration: 0.8 * vehicle.max_vel.component_div(&vehicle.braking_times()),
            position: coordinator.position(agent),
            velocity: coordinator.velocity(agent),
            // A sluggish vehicle must look further ahead.
            step_s: (0.06 + 0.1 * vehicle.braking_time()).min(0.3),
        };
        for (mover, track) in itinerary.mission.movers.iter().zip(&coordinator.tracks) {
            let Some(track) = track
                .as_ref()
                .filter(|track| !track.is_lost(coordinator.time()))
            else {
                continue;
            };
            let forecast = track.forecast(mover, coordinator.time(), danger.step_s);
            let way = Segment::new(mover.squash(danger.position), mover.squash(wanted));
            let distances = forecast
                .iter()
                .map(|&place| way.distance_to_point(mover.squash(place)));
            let (margin_m, doubt) = match track.parked_at() {
                Some(_) => (PARKED_MARGIN_M, (0.0, 0.0)),
                None => (
                    MARGIN_M,
                    (DOUBT * mover.speed, DOUBT * track.velocity.z.abs()),
                ),
            };
            let threat = Threat {
                nearest_m: distances.fold(f64::MAX, f64::min) - mover.radius,
                contact_m: mover.radius + vehicle.radius,
                margin_m: margin_m + itinerary.params.position_error,
                mover,
                forecast,
                doubt,
            };
            if let Some(herd) = threat.herd(coordinator, agent) {
                danger.add(herd);
            }
            danger.add(threat);
        }
        danger
    }

    /// Keeps them in order, the nearest first.
    fn add(&mut self, threat: Threat<'a>) {
        let place = self
            .threats
            .partition_point(|known| known.nearest_m <= threat.nearest_m);
        if place < THREATS_MAX {
            self.threats.truncate(THREATS_MAX - 1);
            self.threats.insert(place, threat);
        }
    }

    /// From the middle of the nearest mover to where a drone is well clear of it.
    pub fn clearing_distance(&self) -> f64 {
        self.threats
            .first()
            .map_or(0.0, |threat| threat.contact_m + threat.margin_m)
    }

    /// Of flying there and staying, in metres of detour. It stops counting past `most`.
    pub fn of_flight_to(&self, target: Vec3, most: f64) -> f64 {
        let mut position = self.position;
        let mut velocity = self.velocity;
        let mut cost = 0.0;
        let mut deepest = 0.0f64;
        for step in 0..FORECAST_STEPS {
            if cost > most {
                break;
            }
            let most_change = self.acceleration * self.step_s;
            let wanted = self.velocity_for(target - position);
            let change = (wanted - velocity).sup(&-most_change).inf(&most_change);
            position += (velocity + change / 2.0) * self.step_s;
            velocity += change;
            let time_s = self.step_s * (step + 1) as f64;
            let mut price = 0.0;
            for threat in &self.threats {
                let (expected, possible) = threat.lacks(position - threat.forecast[step], time_s);
                price += EXPECTED_PRICE * expected.min(1.0) * expected.min(1.0)
                    + POSSIBLE_PRICE * possible;
                deepest = deepest.max(expected - 1.0);
            }
            // A touch is paid for to the end, so that to flee is better than to be passed through.
            price += TOUCH_PRICE * deepest;
            cost += price * self.step_s * (1.0 - DISCOUNT * step as f64 / FORECAST_STEPS as f64);
        }
        cost
    }

    /// At the speed limit until it must brake. Plans may have to close in more slowly, but a drone
    /// that counted on that would come too near.
    fn velocity_for(&self, way: Vec3) -> Vec3 {
        let braking_s = (way.component_div(&self.acceleration).amax() / 2.0).sqrt();
        way / self.vehicle.travel_time(way).max(braking_s + self.step_s)
    }
}

impl Threat<'_> {
    /// The drones that the mover drives before it, toward this agent. They need the room that it
    /// holds, so it gives way to them as if they were the mover.
    fn herd(&self, coordinator: &Coordinator, agent: usize) -> Option<Self> {
        let mover = self.mover;
        let [first, .., last] = self.forecast;
        let heading = (last - first).try_normalize(0.1)?;
        let own_m = heading.dot(&(coordinator.position(agent) - first));
        let vehicles = &coordinator.itinerary().pace.vehicles;
        let way_m = (last - first).norm();
        let is_driven = |&(other, vehicle): &(usize, &Vehicle)| {
            let apart = coordinator.position(other) - first;
            let ahead_m = heading.dot(&apart);
            let contact_m = mover.radius + vehicle.radius;
            (0.0..own_m.min(way_m + contact_m)).contains(&ahead_m)
                && mover.squash(apart - heading * ahead_m).norm() < contact_m
        };
        let driven = vehicles.iter().enumerate().filter(is_driven);
        let length_m: f64 = driven
            .map(|(_, vehicle)| 2.0 * vehicle.radius + HERD_SPACING_M)
            .sum();
        (length_m > 0.0).then(|| Self {
            forecast: self.forecast.map(|place| place + heading * length_m),
            ..*self
        })
    }

    /// The share of the margin that a drone lacks to where the mover is expected, and to where it may be.
    fn lacks(&self, apart: Vec3, time_s: f64) -> (f64, f64) {
        let apart = self.mover.squash(apart);
        let lack = |level_m: f64, upward_m: f64| {
            let gap_m = (level_m * level_m + upward_m * upward_m).sqrt() - self.contact_m;
            (1.0 - gap_m / self.margin_m).max(0.0)
        };
        let less =
            |distance_m: f64, doubt: f64| (distance_m - (doubt * time_s).min(DOUBT_MAX_M)).max(0.0);
        let (level_m, upward_m) = (apart.xy().norm(), apart.z.abs());
        let expected = lack(level_m, upward_m);
        let possible = lack(less(level_m, self.doubt.0), less(upward_m, self.doubt.1));
        (expected, possible)
    }
}
