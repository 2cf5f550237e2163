//! The tests that need real processes, and so real time. They are a program of their own, so that no
//! simulation competes with them. Most of them wait, so `.cargo/config.toml` runs several at once.

mod containers;
mod external;
mod life_cycle;
mod live;
mod orders;
mod parity;
mod processes;
mod rehearsal;
mod relay;
mod security;
#[path = "../support/mod.rs"]
mod support;
