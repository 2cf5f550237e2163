//! The `[[movers]]` tables of a scenario file.

use planner::Mover;
use serde::Deserialize;

use super::native::Triple;
use crate::error::Parsed;
use crate::movers::{Course, MoverSource, Script};

/// A brisk start, in m/s².
const MAX_ACC: f64 = 1.5;
const BODY_NAME_MAX: usize = 256;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ListedMover {
    radius: f64,
    height: Option<f64>,
    downwash: Option<f64>,
    speed: f64,
    body: Option<String>,
    path: Option<Vec<Triple>>,
    path_speed: Option<f64>,
    max_acc: Option<f64>,
    repeat: Option<bool>,
}

impl ListedMover {
    fn resolve(self) -> Result<(Mover, MoverSource), &'static str> {
        if self.path.is_none() && self.body.is_none() {
            return Err("needs a `path` to follow, or the name of a rigid `body` to track");
        }
        if self.path.is_none()
            && (self.path_speed.is_some() || self.max_acc.is_some() || self.repeat.is_some())
        {
            return Err(
                "has `path_speed`, `max_acc` or `repeat`, which only a `path` takes; add one, or drop them",
            );
        }
        if self.height.is_some() && self.downwash.is_some() {
            return Err("is a cylinder, which nobody flies above; drop its `downwash`");
        }
        if self
            .body
            .as_ref()
            .is_some_and(|body| !(1..=BODY_NAME_MAX).contains(&body.len()))
        {
            return Err("has an empty or overlong `body`; give the name that mocap streams");
        }
        let mut mover = Mover::new(self.radius, self.speed);
        mover.height = self.height;
        mover.downwash = self.downwash.unwrap_or(mover.downwash);
        let script = self.path.map(|path| Script {
            speed: self.path_speed.unwrap_or(self.speed),
            course: Course::Path {
                points: path.iter().map(|point| point.0).collect(),
                max_acc: self.max_acc.unwrap_or(MAX_ACC),
                repeats: self.repeat.unwrap_or(true),
            },
        });
        Ok((
            mover,
            MoverSource {
                body: self.body,
                script,
            },
        ))
    }
}

pub(super) fn resolve(movers: Vec<ListedMover>) -> Parsed<Vec<(Mover, MoverSource)>> {
    let resolve = |(index, mover): (usize, ListedMover)| {
        mover
            .resolve()
            .map_err(|flaw| format!("mover {index} (counting from 0) {flaw}"))
    };
    movers.into_iter().enumerate().map(resolve).collect()
}
