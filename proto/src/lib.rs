//! The wire messages, their keys and the codec. The order of fields and variants is the format,
//! which `docs/protocol.md` describes and `tests/protocol_v1.rs` pins.
//!
//! These types belong to no other crate, so that a change elsewhere cannot reach the wire.
//!
//! Internal to mc-swarm: its items may change in any release.

mod additions;
mod checkpoints;
pub mod codec;
mod control;
mod faults;
mod frames;
pub mod hardware;
pub mod keys;
mod message;
pub mod movers;
pub mod orders;
mod peers;
mod plans;
mod setup;
mod status;
mod units;

pub use additions::{Airframe, Individual, SetupAdditions, Speaks};
pub use checkpoints::{Checkpoint, CheckpointRequest, Shelf};
pub use control::{Beacon, Briefing, Control, Telemetry};
pub use faults::{Fault, Faults, LinkFaults, Sender, SolverFaults, TimedFault};
pub use frames::{BridgeReply, BridgeRequest, Frame, Frames, Truth};
pub use message::Message;
pub use peers::{AgentSet, Ballot, Peer};
pub use plans::{Command, Correction, Plan, Trajectory};
pub use setup::{
    AGENTS_MAX, Aabb, Drone, Mode, Model, Params, Setup, Solver, Task, Vehicle, World,
};
pub use status::{Counters, HalfSpace, Phase, Report, Status};
pub use units::{Micros, Point, TICK, Xyz, to_metres, to_point};
