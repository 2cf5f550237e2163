//! End-to-end tests through the binary, in virtual time. They are one program, so that it is linked once.

mod accidents;
mod crazyflie_model;
mod floor;
mod inputs;
mod lighthouse;
mod movers;
mod orders;
mod preflight;
mod progress;
mod recordings;
mod regressions;
mod released;
mod routes;
mod steering;
#[path = "../support/mod.rs"]
mod support;
mod traffic;
mod virtual_time;
