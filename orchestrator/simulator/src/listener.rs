//! What can be heard of a flight.

use emulator::RoomReport;
use planner::Optimiser;
use proto::pilots::SentSetpoint;
use proto::{Report, Telemetry};
use scenario::FaultChange;

pub trait Listener {
    fn telemetry(&mut self, _: &Telemetry) {}
    /// Where emulated drones truly are. The bridge knows only what it measures.
    fn room(&mut self, _: &RoomReport) {}
    fn report(&mut self, _agent: usize, _: &Report) {}
    /// A pilot's.
    fn setpoint(&mut self, _drone: usize, _: &SentSetpoint) {}
    /// From one agent to the others, after the start.
    fn peer_message(&mut self, _bytes: usize) {}
    fn fault(&mut self, _: FaultChange) {}
    fn bridge_lost(&mut self, _reason: String) {}
    /// With the problem that it has just solved.
    fn solved(&mut self, _: &Optimiser) {}
}

/// For a flight that is only observed.
impl Listener for () {}
