//! What flies, and what its limits allow.

use serde::{Deserialize, Serialize};

use crate::refusal::Refusal;
use crate::world::geometry::{Segment, Vec3};

/// Beyond the radius, without and with a jerk limit.
const CORNERING_M: [f64; 2] = [0.021, 0.06];

/// An agent's size and limits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Vehicle {
    /// The planning radius in m: the body plus the allowed tracking error.
    pub radius: f64,
    /// Agents keep this many times more distance in z than in x and y.
    pub downwash: f64,
    /// Speed limit per axis, m/s.
    pub max_vel: Vec3,
    /// Acceleration limit per axis, m/s².
    pub max_acc: Vec3,
    /// Jerk limit per axis, m/s³. With one, acceleration is continuous, also from plan to plan.
    #[serde(default)]
    pub max_jerk: Option<Vec3>,
}

impl Default for Vehicle {
    /// The paper's vehicle.
    fn default() -> Self {
        Self {
            radius: 0.15,
            downwash: 1.0,
            max_vel: Vec3::repeat(1.0),
            max_acc: Vec3::repeat(5.0),
            max_jerk: None,
        }
    }
}

impl Vehicle {
    /// Seconds from full speed to rest in level flight.
    pub fn braking_time(&self) -> f64 {
        self.braking_times().xy().max()
    }

    pub(crate) fn braking_times(&self) -> Vec3 {
        Vec3::from_fn(|axis, _| self.time_to_shed(axis, self.max_vel[axis]))
    }

    /// The least time from a steady speed to rest.
    fn time_to_shed(&self, axis: usize, speed: f64) -> f64 {
        let Some(max_jerk) = self.max_jerk else {
            return speed / self.max_acc[axis];
        };
        let peak = self.max_acc[axis].min((speed * max_jerk[axis]).sqrt());
        if peak == 0.0 {
            return 0.0;
        }
        speed / peak + peak / max_jerk[axis]
    }

    /// The greatest steady speed per axis from which it can stop in this time.
    pub(crate) fn speed_shed_in(&self, time_s: f64) -> Vec3 {
        let Some(max_jerk) = self.max_jerk else {
            return self.max_acc * time_s;
        };
        let peak = self.max_acc.inf(&(max_jerk * time_s / 2.0));
        peak.zip_map(&max_jerk, |peak, jerk| peak * (time_s - peak / jerk))
    }

    /// The displacement of the hardest stop under a jerk limit, each axis by itself.
    pub(crate) fn stopping_way(&self, max_jerk: Vec3, velocity: Vec3, acceleration: Vec3) -> Vec3 {
        Vec3::from_fn(|axis, _| {
            let jerk = max_jerk[axis];
            let push = acceleration[axis];
            let sign = (velocity[axis] + push * push.abs() / (2.0 * jerk)).signum();
            // The speed peaks where the acceleration passes zero. If it brakes already, that is past.
            let until_peak_s = sign * push / jerk;
            let peak = (sign * velocity[axis] + push * push / (2.0 * jerk)).max(0.0);
            let to_peak = (peak - jerk * until_peak_s * until_peak_s / 6.0) * until_peak_s;
            sign * (to_peak + peak * self.time_to_shed(axis, peak) / 2.0)
        })
    }

    /// Maps a point into the space where agents are spheres.
    pub(crate) fn squash(&self, point: Vec3) -> Vec3 {
        Vec3::new(point.x, point.y, point.z / self.downwash)
    }

    pub(crate) fn squash_line(&self, line: Segment) -> Segment {
        Segment::new(self.squash(line.from), self.squash(line.to))
    }

    /// The highest limit in level flight.
    pub(crate) fn speed(&self) -> f64 {
        self.max_vel.xy().max()
    }

    /// What a corner that is rounded off keeps from obstacles. A drone flies inside of it, the more so under a jerk limit.
    pub(crate) fn cornering_room(&self) -> f64 {
        self.radius + self.max_jerk.map_or(CORNERING_M[0], |_| CORNERING_M[1])
    }

    /// The full extent per axis of an agent with this radius.
    pub(crate) fn body(&self, radius: f64) -> Vec3 {
        Vec3::new(1.0, 1.0, self.downwash) * 2.0 * radius
    }

    /// The least time in which the speed limits allow this displacement, in s.
    pub(crate) fn travel_time(&self, displacement: Vec3) -> f64 {
        displacement.component_div(&self.max_vel).amax()
    }

    /// How far per axis a vehicle can get if it must be at rest within `time_s`. Seen backward
    /// from its rest, it can at most use full jerk, then full acceleration, then full speed.
    pub(crate) fn reach(&self, time_s: f64) -> Vec3 {
        Vec3::from_fn(|axis, _| {
            let speed = self.max_vel[axis];
            let acceleration = self.max_acc[axis];
            let mut ramp_s = 0.0;
            let mut ramp_speed = 0.0;
            if let Some(jerk) = self.max_jerk.map(|max_jerk| max_jerk[axis]) {
                ramp_s = time_s
                    .min(acceleration / jerk)
                    .min((2.0 * speed / jerk).sqrt());
                ramp_speed = jerk * ramp_s * ramp_s / 2.0;
            }
            let braking_s = (time_s - ramp_s).min((speed - ramp_speed) / acceleration);
            speed * (time_s - ramp_s - braking_s)
                + acceleration * braking_s * braking_s / 2.0
                + ramp_speed * (braking_s + ramp_s / 3.0)
        })
    }

    /// `whose` follows the name of a number that is refused.
    pub(crate) fn validate(&self, whose: &str) -> Result<(), Refusal> {
        let check = |name: &str, value, min, max| {
            Refusal::unless_within(&format!("{name}{whose}"), value, min, max)
        };
        check("radius", self.radius, 0.01, 10.0)?;
        check("downwash", self.downwash, 1.0, 10.0)?;
        for axis in 0..3 {
            check("max_vel", self.max_vel[axis], 0.05, 20.0)?;
            check("max_acc", self.max_acc[axis], 0.1, 50.0)?;
            if let Some(max_jerk) = self.max_jerk {
                check("max_jerk", max_jerk[axis], 1.0, 10_000.0)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAX_JERK: Vec3 = Vec3::new(20.0, 4.0, 1.0);

    fn vehicle() -> Vehicle {
        Vehicle {
            max_acc: Vec3::repeat(4.0),
            max_jerk: Some(MAX_JERK),
            ..Vehicle::default()
        }
    }

    #[test]
    fn braking_takes_longer_under_a_jerk_limit() {
        assert_eq!(Vehicle::default().braking_time(), 0.2);
        assert_eq!(vehicle().braking_times(), Vec3::new(0.45, 1.0, 2.0));
        for (axis, &time_s) in vehicle().braking_times().iter().enumerate() {
            assert!((vehicle().speed_shed_in(time_s)[axis] - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn the_reach_is_the_integral_of_the_greatest_speed_before_rest() {
        const STEP_S: f64 = 1e-4;
        let vehicle = vehicle();
        let mut speed = Vec3::zeros();
        let mut way = Vec3::zeros();
        for step in 1..20_000 {
            let time_s = f64::from(step) * STEP_S;
            let acceleration = (MAX_JERK * time_s).inf(&vehicle.max_acc);
            speed = (speed + acceleration * STEP_S).inf(&vehicle.max_vel);
            way += speed * STEP_S;
            assert!((vehicle.reach(time_s) - way).amax() < 3e-4, "{time_s} s");
        }
    }

    #[test]
    fn the_place_of_a_stop_stays_put_while_it_is_flown() {
        let stop_after = |time_s: f64| {
            let way = -time_s + 20.0 * time_s.powi(3) / 6.0;
            let velocity = Vec3::x() * (-1.0 + 10.0 * time_s * time_s);
            way + vehicle()
                .stopping_way(MAX_JERK, velocity, Vec3::x() * 20.0 * time_s)
                .x
        };
        for time_s in [-0.1, 0.0, 0.15] {
            assert!((stop_after(time_s) + 0.225).abs() < 1e-12);
        }
    }
}
