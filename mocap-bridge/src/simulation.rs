//! What the bridge needs of simulated vehicles. Their physics is its caller's business.

use planner::basics::Micros;
use proto::{Command, Correction, Task, Truth};
use wire::Setup;

/// The vehicles of one run that has no real drones.
pub trait Simulation {
    /// Sets the time. They have hovered until then.
    fn begin(&mut self, start: Micros);

    fn handle(&mut self, agent: usize, command: &Command) -> Result<(), Box<Correction>>;

    fn next_tick(&self) -> Micros;

    /// Flies until the next tick.
    fn tick(&mut self) -> Truth;
}

/// Makes vehicles that hover at the tasks' starts.
pub type Simulator = fn(&Setup, &[Task]) -> Box<dyn Simulation>;
