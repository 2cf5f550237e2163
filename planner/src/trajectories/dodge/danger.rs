//! Flies a rough model of the drone against the movers' forecasts, and prices how near it comes.

use arrayvec::ArrayVec;

use crate::coordination::coordinator::Coordinator;
use crate::coordination::tracks::FORECAST_STEPS;
use crate::world::geometry::{Segment, Vec3};
use crate::world::mover::Mover;
use crate::world::vehicle::Vehicle;

/// The most movers that a drone dodges at once: the nearest.
const THREATS_MAX: usize = 6;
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
/// The share of those prices that is gone at the end of the forecast.
const DISCOUNT: f64 = 0.8;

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
            let Some(track) = track else { continue };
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
            danger.add(Threat {
                nearest_m: distances.fold(f64::MAX, f64::min) - mover.radius,
                contact_m: mover.radius + vehicle.radius,
                margin_m: margin_m + itinerary.params.position_error,
                mover,
                forecast,
                doubt,
            });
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
        for step in 0..FORECAST_STEPS {
            if cost > most {
                break;
            }
            let most_change = self.acceleration * self.step_s;
            let wanted = self.velocity_toward(target, position, step);
            let change = (wanted - velocity).sup(&-most_change).inf(&most_change);
            position += (velocity + change / 2.0) * self.step_s;
            velocity += change;
            let time_s = self.step_s * (step + 1) as f64;
            let prices = self
                .threats
                .iter()
                .map(|threat| threat.price(position - threat.forecast[step], time_s));
            cost += prices.sum::<f64>()
                * self.step_s
                * (1.0 - DISCOUNT * step as f64 / FORECAST_STEPS as f64);
        }
        cost
    }

    /// At the speed limit until it must brake, and closing in on no mover faster than plans may.
    fn velocity_toward(&self, target: Vec3, position: Vec3, step: usize) -> Vec3 {
        let way = target - position;
        let braking_s = (way.component_div(&self.acceleration).amax() / 2.0).sqrt();
        let mut velocity = way / self.vehicle.travel_time(way).max(braking_s + self.step_s);
        for threat in &self.threats {
            let apart = threat
                .mover
                .squash(threat.forecast[step.saturating_sub(1)] - position);
            let apart_m = apart.norm().max(1e-9);
            let toward = apart / apart_m;
            let free_s = ((apart_m - threat.contact_m) / threat.mover.speed.max(1e-9)
                - self.step_s)
                .max(0.0);
            velocity -= toward
                * (toward.dot(&velocity) - toward.abs().dot(&self.acceleration) * free_s).max(0.0);
        }
        velocity
    }
}

impl Threat<'_> {
    /// Per second, for a drone this far from where the mover is expected.
    fn price(&self, apart: Vec3, time_s: f64) -> f64 {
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
        EXPECTED_PRICE * expected * expected + POSSIBLE_PRICE * possible
    }
}
