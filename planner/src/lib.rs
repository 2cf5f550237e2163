//! Collision-free, deadlock-free swarm planning, without clocks, files or threads.
//!
//! 1. [`Itinerary::plan`] routes every agent of a [`Mission`].
//! 2. A [`Coordinator`] turns each frame of positions into the next coordination state.
//! 3. A [`Window`] keeps one agent's share of the recent states.
//! 4. An [`Optimiser`] turns a window into a [`Trajectory`] that is safe to fly to its end.
//!
//! Steps 1 and 2 use only `+ - * /`, `sqrt` and seeded integers, so every computer gets the same
//! bits. Lengths are metres with z up. `examples/swap.rs` flies two drones with these four types.
#![warn(missing_docs)]

#[doc(hidden)]
pub mod basics;
mod coordination;
mod params;
mod planning;
mod refusal;
mod routes;
#[cfg(test)]
mod testing;
mod trajectories;
mod world;

pub use coordination::checkpoint::Checkpoint;
pub use coordination::coordinator::Coordinator;
pub use coordination::dispatch::search::Search;
pub use params::{Micros, Mode, Params};
pub use refusal::Refusal;
pub use routes::itinerary::Itinerary;
pub use routes::ways::Surveyor;
pub use trajectories::optimiser::{Optimiser, Solver};
pub use trajectories::request::{PlanFailure, Request};
pub use trajectories::trajectory::{Motion, Trajectory};
pub use trajectories::window::Window;
pub use world::event::{Event, Order, Verdict};
pub use world::geometry::{Aabb, HalfSpace, Vec3};
pub use world::mission::{Floor, Individual, Mission, Task};
pub use world::mover::Mover;
pub use world::obstacles::World;
pub use world::steering::Steering;
pub use world::vehicle::Vehicle;

/// What the solver benchmark needs. It may change in any release.
#[doc(hidden)]
#[cfg(feature = "osqp")]
pub mod internal {
    pub use crate::trajectories::program::Program;
    pub use crate::trajectories::qp::{ActiveSet, Osqp, SolveStatus};
}
