//! Where one agent's plans say that it should be. It has its own arithmetic, on the wire's numbers.

use std::collections::VecDeque;

use basics::{Micros, Vec3, seconds};
use proto::{Trajectory, Xyz};

pub(super) struct Course {
    pub flying: Trajectory,
    queued: VecDeque<Trajectory>,
}

impl Course {
    pub fn hovering(position: Xyz) -> Self {
        let flying = Trajectory {
            start: 0,
            piece: 0,
            position,
            velocity: [0.0; 3],
            accelerations: [[0.0; 3]; 5],
        };
        Self {
            flying,
            queued: VecDeque::new(),
        }
    }

    pub fn add(&mut self, plan: Trajectory) {
        self.queued.push_back(plan);
    }

    /// `time` is on the agent's clock, and must not go back.
    pub fn position(&mut self, time: Micros) -> Vec3 {
        while let Some(due) = self.queued.pop_front_if(|plan| plan.start <= time) {
            self.flying = due;
        }
        let plan = &self.flying;
        let mut left_s = seconds(time - plan.start).max(0.0);
        let mut position = Vec3::from(plan.position);
        let mut velocity = Vec3::from(plan.velocity);
        for acceleration in plan.accelerations.map(Vec3::from) {
            let step_s = left_s.min(seconds(plan.piece));
            position += (velocity + acceleration * step_s / 2.0) * step_s;
            velocity += acceleration * step_s;
            left_s -= step_s;
        }
        position
    }
}

/// The greatest speed and acceleration per axis.
pub(super) fn extremes(plan: &Trajectory) -> [Vec3; 2] {
    let mut velocity = Vec3::from(plan.velocity);
    let mut fastest = velocity.abs();
    let mut hardest = Vec3::zeros();
    for acceleration in plan.accelerations.map(Vec3::from) {
        velocity += acceleration * seconds(plan.piece);
        fastest = fastest.sup(&velocity.abs());
        hardest = hardest.sup(&acceleration.abs());
    }
    [fastest, hardest]
}
