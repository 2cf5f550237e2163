//! Movers and their scripts.

use planner::Mover;
use proto::movers as wire;
use scenario::{Course, MoverSource, Script};

use crate::conversion::Wire;

impl Wire for Mover {
    type Form = wire::Mover;

    fn to_wire(&self) -> Self::Form {
        wire::Mover {
            radius: self.radius,
            height: self.height,
            downwash: self.downwash,
            speed: self.speed,
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        let mut mover = Self::new(form.radius, form.speed);
        mover.height = form.height;
        mover.downwash = form.downwash;
        mover
    }
}

impl Wire for MoverSource {
    type Form = wire::MoverSource;

    fn to_wire(&self) -> Self::Form {
        wire::MoverSource {
            body: self.body.clone(),
            script: self.script.to_wire(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            body: form.body.clone(),
            script: Wire::from_wire(&form.script),
        }
    }
}

impl Wire for Script {
    type Form = wire::Script;

    fn to_wire(&self) -> Self::Form {
        let speed = self.speed;
        match self.course {
            Course::Path {
                ref points,
                max_acc,
                pause_s,
                repeats,
            } => wire::Script::Path {
                speed,
                max_acc,
                points: points.to_wire(),
                pause_s,
                repeats,
            },
            Course::Spin {
                centre,
                axis,
                start,
            } => wire::Script::Spin {
                speed,
                centre: centre.into(),
                axis: axis.into(),
                start: start.into(),
            },
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        match *form {
            wire::Script::Path {
                speed,
                max_acc,
                ref points,
                pause_s,
                repeats,
            } => Self {
                speed,
                course: Course::Path {
                    points: Wire::from_wire(points),
                    max_acc,
                    pause_s,
                    repeats,
                },
            },
            wire::Script::Spin {
                speed,
                centre,
                axis,
                start,
            } => Self {
                speed,
                course: Course::Spin {
                    centre: centre.into(),
                    axis: axis.into(),
                    start: start.into(),
                },
            },
        }
    }
}
