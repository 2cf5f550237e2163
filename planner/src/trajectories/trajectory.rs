//! What a vehicle flies.

use basics::seconds;
use serde::{Deserialize, Serialize};

use crate::params::Micros;
use crate::world::geometry::Vec3;

/// The paper's `M`.
pub(crate) const PIECES: usize = 5;

/// A vehicle's state at one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motion {
    /// In m.
    pub position: Vec3,
    /// In m/s.
    pub velocity: Vec3,
    /// In m/s².
    pub acceleration: Vec3,
}

impl Motion {
    pub(crate) fn after(&self, time_s: f64) -> Self {
        let position =
            self.position + self.velocity * time_s + self.acceleration * (time_s * time_s / 2.0);
        Self {
            position,
            velocity: self.velocity + self.acceleration * time_s,
            ..*self
        }
    }
}

/// Equally long pieces of constant acceleration that end at rest, followed by hovering for good.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trajectory {
    pub(crate) start: Micros,
    pub(crate) piece: Micros,
    pub(crate) position: Vec3,
    pub(crate) velocity: Vec3,
    pub(crate) accelerations: [Vec3; PIECES],
}

impl Trajectory {
    /// Hovering at `position` from `start` on.
    pub fn hover(position: Vec3, start: Micros) -> Self {
        Self {
            start,
            piece: 0,
            position,
            velocity: Vec3::zeros(),
            accelerations: [Vec3::zeros(); PIECES],
        }
    }

    /// Pieces that each last `piece`, from the position and velocity of `from`. With
    /// [`pieces`](Self::pieces), this carries a plan over a link of your own.
    pub fn from_accelerations(
        start: Micros,
        piece: Micros,
        from: &Motion,
        accelerations: [Vec3; 5],
    ) -> Self {
        Self {
            start,
            piece,
            position: from.position,
            velocity: from.velocity,
            accelerations,
        }
    }

    /// How long each piece lasts.
    pub fn piece_duration(&self) -> Micros {
        self.piece
    }

    /// When it takes over.
    pub fn start(&self) -> Micros {
        self.start
    }

    /// When it comes to rest.
    pub fn end(&self) -> Micros {
        self.start
            .saturating_add(self.piece.saturating_mul(PIECES as Micros))
    }

    /// The state at `time`, or at the start if that is later.
    pub fn at(&self, time: Micros) -> Motion {
        let mut left = time.saturating_sub(self.start).max(0);
        let mut motion = Motion {
            position: self.position,
            velocity: self.velocity,
            ..Motion::default()
        };
        for acceleration in self.accelerations {
            motion.acceleration = acceleration;
            if left < self.piece {
                return motion.after(seconds(left));
            }
            motion = motion.after(seconds(self.piece));
            left -= self.piece;
        }
        Motion {
            position: motion.position,
            ..Motion::default()
        }
    }

    /// Whether its numbers are finite, it lasts at most a minute and it ends at rest. Ask this of
    /// one that came over a network.
    pub fn is_well_formed(&self) -> bool {
        let final_velocity =
            self.velocity + self.accelerations.iter().sum::<Vec3>() * seconds(self.piece);
        let mut numbers = self
            .accelerations
            .iter()
            .chain([&self.position, &self.velocity])
            .flatten();
        (0..=12_000_000).contains(&self.piece)
            && numbers.all(|x| x.abs() < 1e4)
            && final_velocity.amax() < 1e-6
    }

    /// The state at the start of each piece.
    pub fn pieces(&self) -> [Motion; PIECES] {
        let mut next = Motion {
            position: self.position,
            velocity: self.velocity,
            ..Motion::default()
        };
        self.accelerations.map(|acceleration| {
            let motion = Motion {
                acceleration,
                ..next
            };
            next = motion.after(seconds(self.piece));
            motion
        })
    }
}
