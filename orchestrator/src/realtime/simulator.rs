//! Puts the vehicle models behind the bridge's interface.

use mocap_bridge::Simulation;
use models::Vehicles;
use planner::basics::Micros;
use proto::{Command, Correction, Task, Truth};
use wire::Setup;

struct Modelled(Vehicles);

/// The [`mocap_bridge::Simulator`] of `run`.
pub fn simulator(setup: &Setup, tasks: &[Task]) -> Box<dyn Simulation> {
    let starts = tasks.iter().map(|task| task.start.into());
    Box::new(Modelled(Vehicles::new(setup, starts)))
}

impl Simulation for Modelled {
    fn begin(&mut self, start: Micros) {
        self.0.begin(start);
    }

    fn handle(&mut self, agent: usize, command: &Command) -> Result<(), Box<Correction>> {
        self.0.handle(agent, command)
    }

    fn next_tick(&self) -> Micros {
        self.0.next_tick()
    }

    fn tick(&mut self) -> Truth {
        self.0.tick()
    }
}
