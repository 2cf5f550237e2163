//! The `[[movers]]` tables of a scenario file.

use planner::Mover;
use planner::basics::{Vec3, micros, seconds};
use serde::Deserialize;

use super::triple::Triple;
use crate::error::Parsed;
use crate::movers::{Course, MoverSource, Script};
use crate::settings::Duration;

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
    spin: Option<Spin>,
    script_speed: Option<f64>,
    max_acc: Option<f64>,
    pause: Option<Duration>,
    repeat: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Spin {
    #[serde(alias = "center")]
    centre: Triple,
    axis: Triple,
    start: Triple,
}

impl ListedMover {
    fn resolve(self) -> Result<(Mover, MoverSource), &'static str> {
        if self.path.is_none()
            && (self.max_acc.is_some() || self.pause.is_some() || self.repeat.is_some())
        {
            return Err(
                "has `max_acc`, `pause` or `repeat`, which only a `path` takes; add one, or drop them",
            );
        }
        let course = match (self.path, self.spin) {
            (Some(_), Some(_)) => return Err("has both `path` and `spin`; keep one"),
            (Some(path), None) => Some(Course::Path {
                points: path.iter().map(|point| point.0).collect(),
                max_acc: self.max_acc.unwrap_or(MAX_ACC),
                pause_s: self.pause.map_or(0.0, |pause| seconds(pause.0)),
                repeats: self.repeat.unwrap_or(true),
            }),
            (
                None,
                Some(Spin {
                    centre,
                    axis,
                    start,
                }),
            ) => Some(Course::Spin {
                centre: centre.0,
                axis: axis.0,
                start: start.0,
            }),
            (None, None) if self.body.is_none() => {
                return Err("needs a `path` to follow, or the name of a rigid `body` to track");
            }
            (None, None) if self.script_speed.is_some() => {
                return Err("has a `script_speed` and no script; add a `path`, or drop it");
            }
            (None, None) => None,
        };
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
        let speed = self.script_speed.unwrap_or(self.speed);
        let script = course.map(|course| Script { speed, course });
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

/// One table, as [`resolve`] reads it.
pub(super) fn write(
    mover: &Mover,
    source: &MoverSource,
    triple: impl Fn(Vec3) -> String,
) -> String {
    let mut keys = vec![
        format!("radius = {:?}", mover.radius),
        format!("speed = {:?}", mover.speed),
    ];
    keys.extend(mover.height.map(|height| format!("height = {height:?}")));
    keys.extend((mover.downwash != 1.0).then(|| format!("downwash = {:?}", mover.downwash)));
    keys.extend(
        source
            .body
            .as_deref()
            .map(|body| format!("body = {}", toml::Value::from(body))),
    );
    if let Some(Script { speed, course }) = &source.script {
        keys.extend((*speed != mover.speed).then(|| format!("script_speed = {speed:?}")));
        keys.push(match course {
            Course::Path { points, max_acc, pause_s, repeats } => { let pause_ms = micros(*pause_s) / 1000;
                let points: Vec<_> = points.iter().copied().map(triple).collect();
                format!(
                    "path = [{}]\nmax_acc = {max_acc:?}\npause = \"{pause_ms}ms\"\nrepeat = {repeats}",
                    points.join(", ")
                )
            }
            Course::Spin {
                centre,
                axis,
                start,
            } => {
                let [centre, axis, start] = [*centre, *axis, *start].map(triple);
                format!("spin = {{ centre = {centre}, axis = {axis}, start = {start} }}")
            }
        });
    }
    format!("\n[[movers]]\n{}\n", keys.join("\n"))
}
