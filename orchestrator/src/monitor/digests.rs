//! Compares the digests that agents report for each step.

use proto::Status;

/// A report past this is not believed, since the table grows to hold it.
const STEPS_MAX: u64 = 10_000_000;

pub(super) struct Divergence {
    pub step: usize,
    /// The agent that reported this step first.
    pub witness: usize,
}

/// Per step, the first digest reported and who reported it.
#[derive(Default)]
pub(super) struct Digests(Vec<Option<(u64, usize)>>);

impl Digests {
    pub fn compare(&mut self, agent: usize, status: &Status) -> Result<(), Divergence> {
        let first = match status.steps.checked_sub(status.digests.len() as u64) {
            Some(first) if first < STEPS_MAX => first as usize,
            _ => return Ok(()),
        };
        self.0.resize(self.0.len().max(status.steps as usize), None);
        for (step, &digest) in (first..).zip(&status.digests) {
            let (expected, witness) = *self.0[step].get_or_insert((digest, agent));
            if digest != expected {
                return Err(Divergence { step, witness });
            }
        }
        Ok(())
    }
}
