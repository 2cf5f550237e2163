//! How the swarm moves, as the newest samples show it.

use std::collections::VecDeque;

use planner::basics::{Micros, Vec3, seconds};
use serde_json::json;

use crate::frames::Truth;
use crate::units::{Point, TICK, Xyz, to_metres, yaw_of};

/// Velocities are taken over this many samples, which averages the noise of mocap.
const VELOCITY_SPAN: usize = 3;

#[derive(Default)]
pub struct Trail {
    /// Of the newest sample, since the flight's origin.
    pub time: Micros,
    /// Empty before the first.
    pub positions: Vec<Xyz>,
    /// As a [`Truth`] has them.
    pub yaws: Vec<i16>,
    /// Where a sample lacks them, the last stand.
    pub movers: Vec<Point>,
    /// The positions of the samples before, the oldest first.
    earlier: VecDeque<Vec<Xyz>>,
}

impl Trail {
    pub fn observe(&mut self, time: Micros, truth: &Truth) {
        if self.earlier.len() == VELOCITY_SPAN {
            self.earlier.pop_front();
        }
        let positions = truth.positions.iter().map(to_metres).collect();
        let last = std::mem::replace(&mut self.positions, positions);
        self.earlier.extend((!last.is_empty()).then_some(last));
        self.time = time;
        self.yaws.clone_from(&truth.yaws);
        if !truth.movers.is_empty() {
            self.movers.clone_from(&truth.movers);
        }
    }

    pub fn velocity(&self, drone: usize) -> Vec3 {
        let Some(earlier) = self.earlier.front() else {
            return Vec3::zeros();
        };
        let span_s = seconds(TICK) * self.earlier.len() as f64;
        (Vec3::from(self.positions[drone]) - Vec3::from(earlier[drone])) / span_s
    }

    /// The public state, carried on to this time.
    pub fn state_at(&self, time: Micros) -> serde_json::Value {
        let drones = || 0..self.positions.len();
        let position = |drone: usize| {
            Vec3::from(self.positions[drone]) + self.velocity(drone) * seconds(time - self.time)
        };
        json!({
            "time": seconds(time),
            "positions": drones().map(position).collect::<Vec<_>>(),
            "velocities": drones().map(|drone| self.velocity(drone)).collect::<Vec<_>>(),
            "yaws": drones().map(|drone| yaw_of(&self.yaws, drone)).collect::<Vec<_>>(),
        })
    }
}
