//! Things that move and do not cooperate.

use serde::{Deserialize, Serialize};

use crate::basics::Micros;
use crate::refusal::Refusal;
use crate::world::geometry::Vec3;

/// What is known beforehand of a person, a ground robot or a ball. Frames tell where it is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mover {
    /// In m.
    pub radius: f64,
    /// With it, the mover is an upright cylinder that stands on its position. Drones pass neither
    /// above nor below that.
    pub height: Option<f64>,
    /// A ball is kept this many times further off in z than in x and y.
    pub downwash: f64,
    /// Its top speed in any direction, m/s.
    pub speed: f64,
}

impl Mover {
    /// All drones hold while one has been unseen for this long.
    pub const LOST_AFTER: Micros = 1_000_000;

    /// A ball.
    pub fn new(radius: f64, speed: f64) -> Self {
        Self {
            radius,
            height: None,
            downwash: 1.0,
            speed,
        }
    }

    /// Maps a point into the space where it is a sphere. No distance grows by that.
    pub(crate) fn squash(&self, point: Vec3) -> Vec3 {
        let z = if self.height.is_some() {
            0.0
        } else {
            point.z / self.downwash
        };
        Vec3::new(point.x, point.y, z)
    }

    pub(crate) fn validate(&self, number: usize) -> Result<(), Refusal> {
        let check = |name: &str, value, min, max| {
            Refusal::unless_within(&format!("the {name} of mover {number}"), value, min, max)
        };
        check("radius", self.radius, 0.01, 10.0)?;
        check("height", self.height.unwrap_or(1.0), 0.01, 100.0)?;
        check("downwash", self.downwash, 1.0, 10.0)?;
        check("speed", self.speed, 0.0, 20.0)
    }
}
