//! What the programs of a flight tell each other: the messages, their keys and the codec. Each type
//! is sent as it is, so all programs must be of one release. It knows nothing of Zenoh.
//!
//! Internal to mc-swarm: its items may change in any release. Only the JSON in `docs/protocol.md` is public.

mod checkpoints;
pub mod clock;
pub mod codec;
pub mod conduct;
mod control;
mod external;
mod frames;
pub mod keys;
pub mod orders;
mod peers;
pub mod pilots;
mod plans;
mod setup;
mod state;
mod status;
mod transit;
mod trouble;
mod units;

pub use checkpoints::{Checkpoint, Shelf};
pub use control::{Beacon, Briefing, Control, Load, MoreOrders, Telemetry, Wishes};
pub use external::ExternalSetpoint;
pub use frames::{BridgeReply, BridgeRequest, Frame, Frames, Sighting, Truth};
pub use peers::{AgentSet, Ballot, Peer};
pub use plans::{Command, Correction, Intent, Plan};
pub use setup::{PLANNING_REVISION, Setup};
pub use state::Trail;
pub use status::{Counters, Phase, Report, Status};
pub use transit::QuickestTransit;
pub use trouble::Trouble;
pub use units::{Point, TICK, Xyz, to_metres, to_point, to_position, to_yaws, yaw_of};
