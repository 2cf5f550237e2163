//! The lease, and the speeds that go with it.
//!
//! A long lease lets a drone brake from a high speed, and makes it keep its distance for as long.
//! So in tight places a swarm can be quicker below its limits.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::basics::seconds;
use crate::params::{GUARD_M, Micros, Mode, Params, SHORTEST_BRAKING_S};
use crate::world::geometry::Vec3;
use crate::world::mission::Mission;
use crate::world::vehicle::Vehicle;

/// A slower pace must brake in at most this share of the quickest one's time, to be worth a trial.
const DISTINCT_SHARE: f64 = 0.9;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pace {
    pub lease: Micros,
    /// Per agent, with the speed limits that its plans keep.
    pub vehicles: Arc<[Vehicle]>,
}

impl Pace {
    /// Lease rule 3: whether a neighbour's plan from the older state may still have been moving when
    /// the newest was measured.
    pub fn still_binds(&self, older: Micros, newest: Micros) -> bool {
        older >= newest - self.lease
    }

    /// A cell needs no face toward a neighbour that is further off than this on some axis. While
    /// the state matters, one of them flies for a lease and the other for two, so they cannot meet.
    /// It takes the largest and fastest agent for both.
    pub fn neighbour_range(&self, position_error: f64) -> Vec3 {
        let mut contact = Vec3::zeros();
        let mut speed = Vec3::zeros();
        for vehicle in self.vehicles.iter() {
            contact = contact.sup(&vehicle.body(vehicle.radius + GUARD_M + position_error));
            speed = speed.sup(&vehicle.max_vel);
        }
        speed * (3.0 * seconds(self.lease)) + contact
    }

    /// The fastest first. The others depend on no speed limit that they stay below, so a higher
    /// limit only adds to the choice.
    pub fn choices(mission: &Mission, params: &Params) -> Vec<Self> {
        let lease = params.longest_lease(mission);
        if params.mode != Mode::Ordered {
            return vec![Self::braking_within(mission, lease, f64::INFINITY)];
        }
        let mut paces = vec![Self::braking_within(mission, lease, seconds(lease))];
        if params.lease.is_none() {
            let mut braking_s = SHORTEST_BRAKING_S;
            while braking_s < DISTINCT_SHARE * mission.braking_time() {
                let shorter = params.lease_to_brake_in(braking_s, &mission.vehicle);
                if shorter >= lease {
                    break;
                }
                paces.insert(1, Self::braking_within(mission, shorter, braking_s));
                braking_s *= std::f64::consts::SQRT_2;
            }
        }
        paces
    }

    fn braking_within(mission: &Mission, lease: Micros, braking_s: f64) -> Self {
        let slowed = |agent| {
            let mut vehicle = mission.vehicle_of(agent);
            vehicle.max_vel = vehicle.max_vel.inf(&vehicle.speed_shed_in(braking_s));
            vehicle
        };
        Self {
            lease,
            vehicles: (0..mission.tasks.len()).map(slowed).collect(),
        }
    }
}
