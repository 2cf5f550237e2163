//! What passes during a flight.

use planner::basics::{Micros, Vec3};
use planner::{HalfSpace, Motion, Trajectory};

use crate::conversion::Wire;

pub fn to_position(point: &proto::Point) -> Vec3 {
    proto::to_metres(point).into()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    pub id: u64,
    /// The plan that this one takes over from.
    pub parent: u64,
    pub trajectory: Trajectory,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    /// When it was measured.
    pub time: Micros,
    pub position: Vec3,
    /// x, y, z, w. A single marker has none, and its drone must face +x.
    pub orientation: Option<[f64; 4]>,
}

impl Pose {
    /// The heading, counter-clockwise from +x, in rad.
    pub fn yaw(&self) -> f64 {
        let [x, y, z, w] = self.orientation.unwrap_or_default();
        (2.0 * (w * z + x * y)).atan2(1.0 - 2.0 * (y * y + z * z))
    }
}

impl Wire for Plan {
    type Form = proto::Plan;

    fn to_wire(&self) -> Self::Form {
        proto::Plan {
            id: self.id,
            parent: self.parent,
            trajectory: self.trajectory.to_wire(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            id: form.id,
            parent: form.parent,
            trajectory: Wire::from_wire(&form.trajectory),
        }
    }
}

impl Wire for Trajectory {
    type Form = proto::Trajectory;

    fn to_wire(&self) -> Self::Form {
        let pieces = self.pieces();
        let mut accelerations = pieces.map(|piece| piece.acceleration);
        if self.is_ramped() {
            // A reader that knows only constant pieces then gets every knot's velocity right.
            let mut next = Vec3::zeros();
            for acceleration in accelerations.iter_mut().rev() {
                let own = *acceleration;
                *acceleration = (own + next) / 2.0;
                next = own;
            }
        }
        proto::Trajectory {
            start: self.start(),
            piece: self.piece_duration(),
            position: pieces[0].position.into(),
            velocity: pieces[0].velocity.into(),
            accelerations: accelerations.map(Into::into),
            is_ramped: self.is_ramped(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        let from = Motion {
            position: form.position.into(),
            velocity: form.velocity.into(),
            ..Motion::default()
        };
        let mut accelerations = form.accelerations.map(Vec3::from);
        if !form.is_ramped {
            return Self::from_accelerations(form.start, form.piece, &from, accelerations);
        }
        let mut next = Vec3::zeros();
        for acceleration in accelerations.iter_mut().rev() {
            *acceleration = 2.0 * *acceleration - next;
            next = *acceleration;
        }
        Self::from_ramps(form.start, form.piece, &from, accelerations)
    }
}

impl Wire for Pose {
    type Form = proto::hardware::Pose;

    fn to_wire(&self) -> Self::Form {
        proto::hardware::Pose {
            time: self.time,
            position: self.position.to_wire(),
            orientation: self.orientation.unwrap_or_default(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            time: form.time,
            position: Wire::from_wire(&form.position),
            orientation: (form.orientation != [0.0; 4]).then_some(form.orientation),
        }
    }
}

impl Wire for HalfSpace {
    type Form = proto::HalfSpace;

    fn to_wire(&self) -> Self::Form {
        proto::HalfSpace {
            normal: self.normal.to_wire(),
            offset: self.offset,
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            normal: Wire::from_wire(&form.normal),
            offset: form.offset,
        }
    }
}

#[cfg(test)]
mod tests {
    use proto::{Command, Message, codec};

    use super::*;

    #[test]
    fn a_ramped_plan_comes_back_whole_and_is_close_without_its_attachment() {
        let knots = [4.0, 2.0, 0.0, -2.0, -2.0].map(|a| Vec3::x() * a);
        let trajectory = Trajectory::from_ramps(0, 100_000, &Motion::default(), knots);
        let sent = Command::Fly(
            Plan {
                id: 1,
                parent: 0,
                trajectory,
            }
            .to_wire(),
        );
        let read = |command: &Command| match command {
            Command::Fly(plan) => Plan::from_wire(plan).trajectory,
            Command::Heartbeat { .. } => unreachable!(),
        };
        let (_, mut received) = codec::decode::<Command>(&codec::encode(1, &sent)).unwrap();
        let plain = read(&received);
        assert!(plain.is_well_formed());
        assert!(
            (plain.at(plain.end()).position - trajectory.at(plain.end()).position).norm() < 0.004
        );
        received.attach(&sent.attachment().unwrap()).unwrap();
        assert_eq!(read(&received), trajectory);
    }
}
