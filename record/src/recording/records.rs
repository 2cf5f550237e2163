//! The messages of recording format 1. They share no type with the protocol.

use planner::basics::{Micros, Vec3};
use planner::{HalfSpace, Trajectory};
use proto::conduct::Note;
use proto::{Ballot, Point, Status};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::{Deserialize, Serialize};

use crate::stored::{self, Stored};
use crate::summary::Summary;

/// Planes further from the drone than this are left out.
const PLANE_RANGE_M: f64 = 1.0;

/// Without references, which viewers do not follow.
pub(super) fn schema_of<T: JsonSchema>() -> Vec<u8> {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let schema = settings.into_generator().into_root_schema_for::<T>();
    schema.to_value().to_string().into_bytes()
}

macro_rules! records {
    ($($variant:ident($kind:ty) = $topic:literal,)*) => {
        #[derive(Serialize)]
        #[serde(untagged)]
        pub enum Record {
            $($variant($kind),)*
        }

        impl Record {
            pub fn topic(&self) -> &'static str {
                match self {
                    $(Self::$variant(_) => $topic,)*
                }
            }

            pub(super) fn schema(&self) -> fn() -> Vec<u8> {
                match self {
                    $(Self::$variant(_) => schema_of::<$kind>,)*
                }
            }

            pub fn parse(topic: &str, json: &[u8]) -> Option<Self> {
                match topic {
                    $($topic => serde_json::from_slice(json).ok().map(Self::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

records! {
    Truth(Truth) = "/truth",
    Frame(Frame) = "/frames",
    Plan(Plan) = "/plans",
    State(State) = "/states",
    Tracking(Tracking) = "/tracking",
    Round(Round) = "/rounds",
    Event(Event) = "/events",
    Summary(Box<Summary>) = "/summary",
}

impl Record {
    pub fn fits(&self, agents: usize, movers: usize) -> bool {
        match self {
            Self::Truth(truth) => {
                truth.positions_um.len() == agents
                    && [0, movers].contains(&truth.movers_um.len())
                    && [0, agents].contains(&truth.yaws_mrad.len())
            }
            Self::Frame(frame) => {
                frame.positions_um.len() == agents && frame.movers.len() == movers
            }
            Self::Plan(Plan { agent, .. })
            | Self::Tracking(Tracking { agent, .. })
            | Self::State(State { agent, .. }) => *agent < agents,
            Self::Round(_) | Self::Event(_) | Self::Summary(_) => true,
        }
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Truth {
    pub positions_um: Vec<Point>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub movers_um: Vec<Point>,
    /// From the first frame that tells a drone to turn. Left out where all are 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub yaws_mrad: Vec<i16>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Frame {
    pub number: u64,
    pub stamp_us: Micros,
    pub positions_um: Vec<Point>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<stored::Event>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub movers: Vec<stored::Sighting>,
}

impl From<&proto::Frame> for Frame {
    fn from(frame: &proto::Frame) -> Self {
        Self {
            number: frame.number,
            stamp_us: frame.time,
            positions_um: frame.positions.clone(),
            events: Stored::store(&frame.events),
            movers: Stored::store(&frame.movers),
        }
    }
}

impl From<Frame> for proto::Frame {
    fn from(frame: Frame) -> Self {
        Self {
            number: frame.number,
            time: frame.stamp_us,
            positions: frame.positions_um,
            events: frame.events.restore(),
            movers: frame.movers.restore(),
        }
    }
}

/// Five equally long pieces, each with its mean acceleration.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Plan {
    pub agent: usize,
    pub start_us: Micros,
    pub end_us: Micros,
    pub position_um: Point,
    pub velocity_um_s: Point,
    pub accelerations_mm_s2: [Point; 5],
    /// Whether the acceleration ramps from piece to piece, and to zero in the last.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ramped: bool,
}

impl Plan {
    pub fn new(agent: usize, plan: &Trajectory, origin: Micros) -> Self {
        let pieces = plan.pieces();
        let mean = |index: usize| match (plan.is_ramped(), pieces.get(index + 1)) {
            (false, _) => pieces[index].acceleration,
            (true, next) => {
                (pieces[index].acceleration + next.map_or(Vec3::zeros(), |next| next.acceleration))
                    / 2.0
            }
        };
        Self {
            agent,
            start_us: plan.start() - origin,
            end_us: plan.end() - origin,
            position_um: proto::to_point(pieces[0].position),
            velocity_um_s: proto::to_point(pieces[0].velocity),
            accelerations_mm_s2: std::array::from_fn(|index| proto::to_point(mean(index) / 1e3)),
            ramped: plan.is_ramped(),
        }
    }
}

/// The vehicle that was furthest from its plan since the last such record.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Tracking {
    pub agent: usize,
    pub error_um: i32,
}

/// One agent's view. A plane is `[nx, ny, nz, offset]` in thousandths, and allows `n · x <= offset`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct State {
    pub agent: usize,
    pub steps: u64,
    /// In hexadecimal. It covers all `steps` states.
    pub digest: Option<String>,
    pub data_age_us: Micros,
    pub waypoint_um: Point,
    pub subgoal_um: Point,
    pub waits_for: Option<usize>,
    pub cell: Vec<[i32; 4]>,
    pub corridor: Vec<[i32; 4]>,
    /// Where it is steered to, and whether it does something else.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wish_um: Option<Point>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub limited: bool,
}

impl State {
    pub fn new(agent: usize, status: &Status, position: Vec3) -> Self {
        let near = |planes: &[HalfSpace]| {
            let near = planes
                .iter()
                .filter(|plane| plane.slack(position) < PLANE_RANGE_M);
            near.map(|HalfSpace { normal: n, offset }| {
                [n.x, n.y, n.z, *offset].map(|x| (x * 1e3).round() as i32)
            })
            .collect()
        };
        Self {
            agent,
            steps: status.steps,
            digest: status.digests.last().map(|digest| format!("{digest:016x}")),
            data_age_us: status.data_age.unwrap_or(0),
            waypoint_um: status.waypoint,
            subgoal_um: status.subgoal,
            waits_for: status.waits_for,
            cell: near(&status.cell),
            corridor: near(&status.corridor),
            wish_um: status.wish,
            limited: status.is_limited,
        }
    }
}

/// In mode `c`: the agents that all agreed had reached their waypoints, and the frame it took effect at.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Round {
    pub frame: u64,
    pub reached: Vec<usize>,
}

impl Round {
    pub fn new(result: &Ballot, agents: usize) -> Self {
        Self {
            frame: result.frame,
            reached: (0..agents)
                .filter(|&agent| result.reached.contains(agent))
                .collect(),
        }
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Event {
    pub text: String,
    subject: Option<stored::Subject>,
}

impl Event {
    pub fn new(note: &Note) -> Self {
        Self {
            text: note.text.clone(),
            subject: Some(Stored::store(&note.subject)),
        }
    }

    pub fn subject(&self) -> stored::Subject {
        self.subject
            .clone()
            .unwrap_or_else(|| super::migration::subject_of(&self.text))
    }
}
