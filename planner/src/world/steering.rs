//! What a user's controller wishes of one drone.

use serde::{Deserialize, Serialize};

use super::geometry::Vec3;
use crate::basics::seconds;
use crate::params::Micros;

/// A wish, which is followed as far as that is safe. The newest replaces all before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Steering {
    /// When it holds, on the frames' clock.
    pub time: Micros,
    /// Where to be then. With `None`, only the velocity counts.
    pub position: Option<Vec3>,
    /// In m/s.
    pub velocity: Vec3,
    /// In m/s².
    pub acceleration: Vec3,
    /// Whether the drone keeps the goal of its last order, and flies on to that when this lapses.
    pub keeps_goal: bool,
}

impl Steering {
    /// This long after its time it lapses, and the drone stops.
    pub const LIFE: Micros = 500_000;

    /// The same motion, carried on to another time.
    pub(crate) fn at(&self, time: Micros) -> Self {
        let span_s = seconds(time.saturating_sub(self.time));
        let velocity = self.velocity + self.acceleration * span_s;
        let way = (self.velocity + velocity) * (span_s / 2.0);
        Self {
            time,
            position: self.position.map(|position| position + way),
            velocity,
            ..*self
        }
    }

    /// The position, if the drone is to stay there.
    pub(crate) fn place(&self) -> Option<Vec3> {
        self.position.filter(|_| self.velocity == Vec3::zeros())
    }

    pub(crate) fn is_finite(&self) -> bool {
        let vectors = [self.velocity, self.acceleration];
        let mut numbers = vectors.iter().chain(&self.position).flatten();
        numbers.all(|number| number.is_finite())
    }
}
