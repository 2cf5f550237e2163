//! The wire messages, their keys and the codec. The order of fields and variants is the format,
//! which `docs/protocol.md` describes and `tests/protocol_v1.rs` pins.
//!
//! These types belong to no other crate, so that a change elsewhere cannot reach the wire.
//!
//! Internal to mc-swarm: its items may change in any release.

mod additions;
pub mod codec;
pub mod keys;
mod message;
pub mod movers;
pub mod orders;
mod own_pose;
pub mod supervision;
mod units;
mod v1;

pub use additions::{
    Airframe, Impairments, Individual, PosesAdditions, REVISION, Remarks, SetupAdditions,
    StatusAdditions,
};
pub use message::Message;
pub use own_pose::OwnPose;
pub use units::{Micros, Point, TICK, Xyz, to_metres, to_point, to_yaws, yaw_of};
pub use v1::checkpoints::{Checkpoint, CheckpointRequest, Shelf};
pub use v1::control::{Beacon, Briefing, Control, Telemetry};
pub use v1::faults::{Fault, Faults, LinkFaults, Sender, SolverFaults, TimedFault};
pub use v1::frames::{BridgeReply, BridgeRequest, Frame, Frames, Truth};
pub use v1::hardware;
pub use v1::peers::{AgentSet, Ballot, Peer};
pub use v1::plans::{Command, Correction, Plan, Trajectory};
pub use v1::setup::{
    AGENTS_MAX, Aabb, Drone, Mode, Model, Params, Setup, Solver, Task, Vehicle, World,
};
pub use v1::status::{Counters, HalfSpace, Phase, Report, Status};
