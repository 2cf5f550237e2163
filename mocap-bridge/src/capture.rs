//! What the cameras saw at one instant, from whichever source.

use planner::basics::{Micros, Vec3};
use serde::Deserialize;

/// The delay that no packet tells of. Poses are stamped this much earlier, which errs on the safe side.
pub(crate) const MOCAP_LATENCY: Micros = 10_000;
pub(crate) const UNSEEN_AFTER: Micros = 300_000;

const NO_TURN: [f64; 4] = [0.0, 0.0, 0.0, 1.0];

#[derive(Debug, Default)]
pub struct Capture {
    pub time: Micros,
    pub bodies: Vec<Body>,
    /// All the unlabelled ones, if the source tells of them.
    pub markers: Option<Vec<Vec3>>,
    /// Whether the source passes single markers off as bodies, with an orientation that means nothing.
    pub may_hold_single_markers: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Body {
    pub id: i32,
    /// NatNet's frames carry none; the client adds it from the model definitions.
    pub name: Option<String>,
    pub position: Vec3,
    /// x, y, z, w.
    pub orientation: [f64; 4],
    pub is_tracked: bool,
}

/// A rigid body from another system than OptiTrack, as JSON.
#[derive(Deserialize)]
pub(crate) struct ExternalPose {
    name: String,
    position: [f64; 3],
    orientation: Option<[f64; 4]>,
}

impl From<ExternalPose> for Body {
    fn from(pose: ExternalPose) -> Self {
        Self {
            id: -1,
            name: Some(pose.name),
            position: pose.position.into(),
            orientation: pose.orientation.unwrap_or(NO_TURN),
            is_tracked: true,
        }
    }
}

impl Body {
    /// Trackers give a single marker exactly the identity, or NaN. A drone that believed that would
    /// turn without its filter knowing, and fly away.
    pub(crate) fn measured_orientation(&self) -> Option<[f64; 4]> {
        let is_made_up = self.orientation[..3] == [0.0; 3] && self.orientation[3].abs() == 1.0;
        Some(self.orientation).filter(|turn| !is_made_up && !turn.iter().any(|part| part.is_nan()))
    }

    /// By its name or its number.
    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.name.as_deref() == Some(name) || name.parse() == Ok(self.id)
    }
}

impl Capture {
    /// From a message on the pose key.
    pub fn from_json(time: Micros, json: &[u8]) -> Option<Self> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Message {
            Pose(ExternalPose),
            Markers { markers: Vec<[f64; 3]> },
        }
        let (bodies, markers) = match serde_json::from_slice(json).ok()? {
            Message::Pose(pose) => (vec![pose.into()], None),
            Message::Markers { markers } => (
                Vec::new(),
                Some(markers.into_iter().map(Vec3::from).collect()),
            ),
        };
        Some(Self {
            time,
            bodies,
            markers,
            ..Self::default()
        })
    }

    pub fn turn_to_z_up(&mut self, up: UpAxis) {
        if up == UpAxis::Z {
            return;
        }
        let turned = |p: Vec3| Vec3::new(p.x, -p.z, p.y);
        for body in &mut self.bodies {
            let [x, y, z, w] = body.orientation;
            body.position = turned(body.position);
            body.orientation = [x, -z, y, w];
        }
        for marker in self.markers.iter_mut().flatten() {
            *marker = turned(*marker);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum UpAxis {
    Y,
    Z,
}

pub trait Feed {
    /// The oldest that has not been taken.
    fn next_capture(&self) -> Option<Capture>;

    /// What weakens a flight, though it stops none.
    fn warning(&self) -> Option<String>;

    /// Why no captures come.
    fn trouble(&self, now: Micros) -> Option<String>;
}
