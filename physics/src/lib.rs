//! Vehicle models, for `sim`, `run` and rehearsals alike. It knows nothing of the network.
//!
//! Internal to mc-swarm: its items may change in any release.

mod follower;
pub mod quadrotor;
mod vehicles;

pub use follower::Follower;
pub use vehicles::Vehicles;
