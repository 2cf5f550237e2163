//! Where one agent's plans say that it should be. It has its own arithmetic, on the plans' numbers.

use std::collections::VecDeque;

use planner::Trajectory;
use planner::basics::{Micros, Vec3, seconds};

#[derive(Clone, Copy)]
pub(crate) struct Path {
    pub start: Micros,
    pub piece: Micros,
    pub position: Vec3,
    velocity: Vec3,
    /// The acceleration at the start and the end of each piece.
    ramps: [[Vec3; 2]; 5],
    is_ramped: bool,
}

impl From<&Trajectory> for Path {
    fn from(plan: &Trajectory) -> Self {
        let pieces = plan.pieces();
        let ramp = |index: usize| match plan.is_ramped() {
            true => [
                pieces[index].acceleration,
                pieces
                    .get(index + 1)
                    .map_or(Vec3::zeros(), |next| next.acceleration),
            ],
            false => [pieces[index].acceleration; 2],
        };
        Self {
            start: plan.start(),
            piece: plan.piece_duration(),
            position: pieces[0].position,
            velocity: pieces[0].velocity,
            ramps: std::array::from_fn(ramp),
            is_ramped: plan.is_ramped(),
        }
    }
}

pub(crate) struct Course {
    pub flying: Path,
    queued: VecDeque<Path>,
}

impl Course {
    pub fn hovering(position: Vec3) -> Self {
        Self {
            flying: Path::from(&Trajectory::hover(position, 0)),
            queued: VecDeque::new(),
        }
    }

    pub fn add(&mut self, plan: Path) {
        self.queued.push_back(plan);
    }

    /// The position and the velocity. `time` is on the agent's clock, and must not go back.
    pub fn motion(&mut self, time: Micros) -> (Vec3, Vec3) {
        while let Some(due) = self.queued.pop_front_if(|plan| plan.start <= time) {
            self.flying = due;
        }
        let plan = &self.flying;
        let mut left_s = seconds(time - plan.start).max(0.0);
        let mut position = plan.position;
        let mut velocity = plan.velocity;
        for [first, last] in plan.ramps {
            if left_s <= 0.0 || plan.piece == 0 {
                break;
            }
            let step_s = left_s.min(seconds(plan.piece));
            let change = (last - first) * (step_s / seconds(plan.piece));
            position += (velocity + (first / 2.0 + change / 6.0) * step_s) * step_s;
            velocity += (first + change / 2.0) * step_s;
            left_s -= step_s;
        }
        (position, velocity)
    }
}

/// The greatest speed, acceleration and jerk per axis.
pub(crate) fn extremes(plan: &Path) -> [Vec3; 3] {
    let piece_s = seconds(plan.piece.max(1));
    let mut velocity = plan.velocity;
    let mut fastest = velocity.abs();
    let mut hardest = Vec3::zeros();
    let mut sharpest = Vec3::zeros();
    for [first, last] in plan.ramps {
        for axis in (0..3).filter(|&axis| first[axis] * last[axis] < 0.0) {
            let peak_s = piece_s * first[axis] / (first[axis] - last[axis]);
            fastest[axis] = fastest[axis].max((velocity[axis] + first[axis] * peak_s / 2.0).abs());
        }
        velocity += (first + last) * (piece_s / 2.0);
        fastest = fastest.sup(&velocity.abs());
        hardest = hardest.sup(&first.abs());
        sharpest = sharpest.sup(&((last - first).abs() / piece_s));
    }
    if !plan.is_ramped {
        sharpest = hardest.map(|step| if step > 0.0 { f64::INFINITY } else { 0.0 });
    }
    [fastest, hardest, sharpest]
}
