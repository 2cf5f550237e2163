//! What a vehicle flies.

use serde::{Deserialize, Serialize};

use super::response::Response;
use crate::basics::seconds;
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

/// A motion with constant jerk.
#[derive(Clone, Copy)]
pub(crate) struct Curve {
    pub from: Motion,
    pub jerk: Vec3,
}

impl Curve {
    /// What is left of it after this long.
    pub fn after(&self, time_s: f64) -> Self {
        let Motion {
            position,
            velocity,
            acceleration,
        } = self.from;
        let change = self.jerk * time_s;
        let from = Motion {
            position: position
                + velocity * time_s
                + (acceleration + change / 3.0) * (time_s * time_s / 2.0),
            velocity: velocity + (acceleration + change / 2.0) * time_s,
            acceleration: acceleration + change,
        };
        Self { from, ..*self }
    }
}

/// Equally long pieces that end at rest, followed by hovering for good. Within a piece the
/// acceleration is constant or, under a jerk limit, ramps to that of the next piece.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trajectory {
    pub(crate) start: Micros,
    pub(crate) piece: Micros,
    pub(crate) position: Vec3,
    pub(crate) velocity: Vec3,
    /// At the start of each piece.
    pub(crate) accelerations: [Vec3; PIECES],
    #[serde(default)]
    is_ramped: bool,
    /// What the plans before it have left in a real quadrotor.
    #[serde(skip)]
    pub(super) response: Response,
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
            is_ramped: false,
            response: Response::default(),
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
            is_ramped: false,
            response: Response::default(),
        }
    }

    /// Like [`from_accelerations`](Self::from_accelerations), but each acceleration ramps to the
    /// next, and the last to zero.
    pub fn from_ramps(
        start: Micros,
        piece: Micros,
        from: &Motion,
        accelerations: [Vec3; 5],
    ) -> Self {
        Self {
            is_ramped: piece > 0,
            ..Self::from_accelerations(start, piece, from, accelerations)
        }
    }

    /// Whether its accelerations ramp.
    pub fn is_ramped(&self) -> bool {
        self.is_ramped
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
        self.curve_from(time).from
    }

    /// Where it comes to rest.
    pub(crate) fn rest(&self) -> Vec3 {
        self.at(self.end()).position
    }

    /// The jerk at `time`, in m/s³. A step in the acceleration does not show in it.
    pub fn jerk_at(&self, time: Micros) -> Vec3 {
        self.curve_from(time).jerk
    }

    fn curve_from(&self, time: Micros) -> Curve {
        let mut left = time.saturating_sub(self.start).max(0);
        let mut motion = self.outset();
        for index in 0..PIECES {
            let curve = self.curve(index, motion);
            if left < self.piece {
                return curve.after(seconds(left));
            }
            motion = curve.after(seconds(self.piece)).from;
            left -= self.piece;
        }
        Curve {
            from: Motion {
                position: motion.position,
                ..Motion::default()
            },
            jerk: Vec3::zeros(),
        }
    }

    /// Whether its numbers are finite, it lasts at most a minute and it ends at rest. Ask this of
    /// one that came over a network.
    pub fn is_well_formed(&self) -> bool {
        let final_velocity = self.curves()[PIECES - 1]
            .after(seconds(self.piece))
            .from
            .velocity;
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
        self.curves().map(|curve| curve.from)
    }

    pub(crate) fn curves(&self) -> [Curve; PIECES] {
        let mut next = self.outset();
        std::array::from_fn(|index| {
            let curve = self.curve(index, next);
            next = curve.after(seconds(self.piece)).from;
            curve
        })
    }

    fn outset(&self) -> Motion {
        Motion {
            position: self.position,
            velocity: self.velocity,
            ..Motion::default()
        }
    }

    /// A piece, from the position and velocity at the end of the one before.
    fn curve(&self, index: usize, from: Motion) -> Curve {
        let acceleration = self.accelerations[index];
        let mut jerk = Vec3::zeros();
        if self.is_ramped {
            let next = self
                .accelerations
                .get(index + 1)
                .copied()
                .unwrap_or_default();
            jerk = (next - acceleration) / seconds(self.piece);
        }
        Curve {
            from: Motion {
                acceleration,
                ..from
            },
            jerk,
        }
    }
}
