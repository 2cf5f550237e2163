//! Collision-free, deadlock-free swarm planning, without clocks, files or threads.
//!
//! 1. [`Itinerary::plan`] lays a grid over a [`Mission`] and routes every agent on it.
//! 2. A [`Coordinator`] turns each frame of positions into the next coordination state.
//! 3. A [`Window`] keeps one agent's share of the recent states.
//! 4. An [`Optimiser`] turns a window into a [`Trajectory`] that is safe to fly to its end.
//!
//! Steps 1 and 2 use only `+ - * /`, `sqrt` and seeded integers, so every computer gets the same
//! bits. Lengths are metres with z up. `examples/swap.rs` flies two drones with these four types.
#![warn(missing_docs)]

mod cell;
mod check;
mod coordinator;
mod corridor;
mod formation;
mod geometry;
mod grid;
mod itinerary;
mod mapf;
mod mission;
mod neighbours;
mod optimiser;
mod params;
mod program;
mod qp;

mod refusal;
mod router;
mod subgoal;
mod trajectory;
mod window;
mod world;

pub use coordinator::Coordinator;
pub use geometry::{Aabb, HalfSpace, Vec3};
pub use itinerary::Itinerary;
pub use mission::{Mission, Task, Vehicle};
pub use optimiser::{Optimiser, PlanFailure, Request, Solver};
pub use params::{Micros, Mode, Params};
pub use refusal::Refusal;
pub use trajectory::{Motion, Trajectory};
pub use window::Window;
pub use world::World;

/// What the solver benchmark needs. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::program::Program;
    #[cfg(feature = "osqp")]
    pub use crate::qp::osqp::Osqp;
    pub use crate::qp::{ActiveSet, Outcome};
}
