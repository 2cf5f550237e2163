//! Averages a command that jumps about, since the slow motors of a real quadrotor would saturate on
//! it and let the drone sink. A command that the vehicle could fly as it is passes unchanged.

use basics::seconds;

use crate::params::Micros;
use crate::world::geometry::Vec3;
use crate::world::vehicle::Vehicle;

/// The roughness forgets in about this time, in s.
const MEMORY_S: f64 = 0.5;
/// Up to this roughness, nothing is averaged.
const FLYABLE: f64 = 0.6;
/// The time that it averages over grows by this with the roughness, up to the most, in s.
const SPAN_PER_ROUGHNESS_S: f64 = 0.25;
const SPAN_MAX_S: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Easing {
    time: Micros,
    wanted: Vec3,
    /// How fast that has changed of late, as a share of the acceleration limit.
    roughness: f64,
    average: Vec3,
}

impl Easing {
    pub fn new(time: Micros, wanted: Vec3) -> Self {
        Self {
            time,
            wanted,
            roughness: 0.0,
            average: wanted,
        }
    }

    /// With the velocity that is wanted at a later time.
    pub fn next(self, vehicle: &Vehicle, time: Micros, wanted: Vec3) -> Self {
        let step_s = seconds(time - self.time).max(1e-3);
        let change_s = (wanted - self.wanted)
            .component_div(&vehicle.max_acc)
            .norm();
        let roughness = (self.roughness * MEMORY_S + change_s) / (MEMORY_S + step_s);
        let span_s = (SPAN_PER_ROUGHNESS_S * (roughness - FLYABLE)).clamp(0.0, SPAN_MAX_S);
        Self {
            time,
            wanted,
            roughness,
            average: wanted + (self.average - wanted) * (span_s / (span_s + step_s)),
        }
    }

    /// `None` while that is the wanted one.
    pub fn velocity(&self) -> Option<Vec3> {
        (self.average != self.wanted).then_some(self.average)
    }
}
