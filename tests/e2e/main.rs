//! End-to-end tests through the binary. They are one program so that it is linked once, and so
//! that the real-time ones can take turns.

mod accidents;
mod containers;
mod crazyflie_model;
mod failsafes;
mod floor;
mod inputs;
mod lighthouse;
mod movers;
mod orders;
mod processes;
mod progress;
mod recordings;
mod rehearsal;
mod relay;
mod released;
mod routes;
mod security;
mod steering;
mod support;
mod virtual_time;
