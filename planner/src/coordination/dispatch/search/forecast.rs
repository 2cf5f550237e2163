//! Gives the steps that are left about the times at which they will begin.

use std::sync::Arc;

use crate::coordination::dispatch::execution::Execution;
use crate::routes::action_graph::{ActionGraph, TimedRoutes, TimedStep};
use crate::routes::free::LATE_S;
use crate::world::geometry::Vec3;
use crate::world::vehicle::Vehicle;

/// Steps last a whole number of these, so that many end together. Its multiples are exact.
const TICK_S: f64 = 1.0 / 32.0;

/// The times keep the order of the steps, and fall into three parts. Committed steps come before 0.
/// Working steps follow, which need no zone to clear. The rest come after [`LATE_S`].
pub(super) struct Forecast {
    pub steps: TimedRoutes,
    /// Per agent, how many of its steps are committed, and how many are committed or working.
    pub committed: Vec<usize>,
    pub working: Vec<usize>,
}

struct Flight<'a> {
    execution: Execution,
    vehicles: &'a [Vehicle],
    places: Vec<Vec3>,
    steps: TimedRoutes,
}

impl Forecast {
    /// Per agent, at most `limits` of its steps are committed, and at most `open` are working.
    pub fn new(
        graph: Arc<ActionGraph>,
        starts: &[Vec3],
        vehicles: &[Vehicle],
        limits: &[usize],
        open: &[usize],
    ) -> Self {
        let mut flight = Flight {
            execution: Execution::new(graph),
            vehicles,
            places: starts.to_vec(),
            steps: vec![Vec::new(); starts.len()],
        };
        let committed = flight.fly(-LATE_S, limits);
        let working = flight.fly(0.0, open);
        flight.fly(LATE_S, &vec![usize::MAX; starts.len()]);
        Self {
            steps: flight.steps,
            committed,
            working,
        }
    }
}

impl Flight<'_> {
    /// Takes all steps that it can within the limits. Returns how many each agent has then taken.
    fn fly(&mut self, from_s: f64, limits: &[usize]) -> Vec<usize> {
        let mut busy_until_s = vec![from_s; limits.len()];
        let mut next_s = Some(from_s);
        while let Some(time_s) = next_s {
            let reached: Vec<_> = busy_until_s
                .iter()
                .map(|&until_s| until_s <= time_s)
                .collect();
            let is_allowed = |agent: usize, index: u32, _: &_| (index as usize) < limits[agent];
            self.execution.advance(&reached, is_allowed, |agent, step| {
                let ticks = self.vehicles[agent].travel_time(step.to - self.places[agent]) / TICK_S;
                busy_until_s[agent] = time_s + ticks.round().max(1.0) * TICK_S;
                self.places[agent] = step.to;
                self.steps[agent].push(TimedStep {
                    to: step.to,
                    time_s,
                });
            });
            let ends_s = busy_until_s
                .iter()
                .copied()
                .filter(|&until_s| until_s > time_s);
            next_s = ends_s.reduce(f64::min);
        }
        self.steps.iter().map(Vec::len).collect()
    }
}
