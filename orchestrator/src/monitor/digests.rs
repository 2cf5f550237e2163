//! Compares the digests that agents report for each step.

use proto::Status;

/// Ten minutes. A digest covers all states before it, so an older one would add nothing.
const STEPS_KEPT: u64 = 30_000;

pub(super) struct Divergence {
    pub step: u64,
    /// The agent that reported this step first.
    pub witness: usize,
}

#[derive(Clone, Copy)]
struct Testimony {
    step: u64,
    digest: u64,
    witness: usize,
}

/// The first report of each recent step, at the step's number modulo [`STEPS_KEPT`].
#[derive(Default)]
pub(super) struct Digests(Vec<Option<Testimony>>);

impl Digests {
    pub fn compare(&mut self, agent: usize, status: &Status) -> Result<(), Divergence> {
        let Some(first) = status.steps.checked_sub(status.digests.len() as u64) else {
            return Ok(());
        };
        self.0.resize(
            self.0.len().max(status.steps.min(STEPS_KEPT) as usize),
            None,
        );
        for (step, &digest) in (first..status.steps).zip(&status.digests) {
            match &mut self.0[(step % STEPS_KEPT) as usize] {
                Some(known) if known.step == step && known.digest != digest => {
                    return Err(Divergence {
                        step,
                        witness: known.witness,
                    });
                }
                Some(known) if known.step >= step => {}
                slot => {
                    *slot = Some(Testimony {
                        step,
                        digest,
                        witness: agent,
                    })
                }
            }
        }
        Ok(())
    }
}
