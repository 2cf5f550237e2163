//! Compares the digests that agents report for each step.

use std::collections::BTreeMap;

use proto::Status;

/// Ten minutes. A digest covers all states before it, so an older one would add nothing.
const STEPS_KEPT: usize = 30_000;

/// For each recent step, the first digest that was reported, and by whom.
#[derive(Default)]
pub(super) struct Digests(BTreeMap<u64, (u64, usize)>);

impl Digests {
    /// The first step at which it differs from another agent, and that agent.
    pub fn difference(&mut self, agent: usize, status: &Status) -> Option<(u64, usize)> {
        while self.0.len() > STEPS_KEPT {
            self.0.pop_first();
        }
        let first = status.steps.checked_sub(status.digests.len() as u64)?;
        (first..status.steps)
            .zip(&status.digests)
            .find_map(|(step, &digest)| {
                let &mut (known, witness) = self.0.entry(step).or_insert((digest, agent));
                (known != digest).then_some((step, witness))
            })
    }
}
