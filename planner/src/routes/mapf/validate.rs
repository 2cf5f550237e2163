//! Checks a plan on the grid with code that shares nothing with the searches.

use super::{Configuration, NOBODY};
use crate::routes::grid::{Grid, Vertex};

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Flaw {
    #[error("it does not lead from the starts to the goals")]
    Ends,
    #[error("agent {0} moves along no edge")]
    Jump(usize),
    #[error("agents {0} and {1} hold one vertex at once")]
    SharedVertex(usize, usize),
    #[error("agents {0} and {1} meet on an edge")]
    Swap(usize, usize),
}

pub(crate) fn validate(
    grid: &Grid,
    ends: [&[Vertex]; 2],
    steps: &[Configuration],
) -> Result<(), Flaw> {
    if steps[0] != ends[0] || steps[steps.len() - 1] != ends[1] {
        return Err(Flaw::Ends);
    }
    let mut holders = vec![NOBODY; grid.len()];
    for (now, next) in steps.iter().zip(&steps[1..]) {
        for (agent, (&from, &to)) in now.iter().zip(next).enumerate() {
            let (successor, rival) = (holders[from as usize], holders[to as usize]);
            if from != to && !grid.neighbours(from).any(|beside| beside == to) {
                return Err(Flaw::Jump(agent));
            } else if rival != NOBODY {
                return Err(Flaw::SharedVertex(rival, agent));
            } else if now.get(successor) == Some(&to) {
                return Err(Flaw::Swap(successor, agent));
            }
            holders[to as usize] = agent;
        }
        next.iter().for_each(|&to| holders[to as usize] = NOBODY);
    }
    Ok(())
}
