//! What agents tell each other.

use std::sync::Arc;

use planner::{Micros, Task};
use serde::{Deserialize, Serialize};

/// A set of agents, one bit each.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AgentSet(Vec<u8>);

impl AgentSet {
    pub fn of(members: &[bool]) -> Self {
        let mut bytes = vec![0; members.len().div_ceil(8)];
        for (agent, &is_member) in members.iter().enumerate() {
            bytes[agent / 8] |= u8::from(is_member) << (agent % 8);
        }
        Self(bytes)
    }

    pub fn contains(&self, agent: usize) -> bool {
        self.0
            .get(agent / 8)
            .is_some_and(|byte| byte >> (agent % 8) & 1 != 0)
    }

    pub fn intersect(&mut self, other: &Self) {
        self.0.truncate(other.0.len());
        for (ours, theirs) in self.0.iter_mut().zip(&other.0) {
            *ours &= theirs;
        }
    }
}

/// In mode `c`, one agent's `e_i` and proposed frame, or what a round made of them all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ballot {
    pub round: u64,
    pub frame: u64,
    pub reached: AgentSet,
}

/// Agent to all other agents.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Peer {
    Hello {
        task: Arc<Task>,
        map_digest: u64,
        /// Whether the sender still lacks somebody's task.
        is_asking: bool,
        is_rejoining: bool,
    },
    Vote {
        incarnation: Micros,
        ballot: Ballot,
        /// The result of the round before, for whoever missed a vote in it.
        previous: Option<Ballot>,
    },
    /// A restarted agent asks for the results from round `from` on.
    Recall { incarnation: Micros, from: u64 },
    /// The answer to a `Recall`.
    History {
        to: usize,
        incarnation: Micros,
        /// How many rounds the sender has decided.
        decided: u64,
        /// False if the sender is recovering too, and so may know of no round at all.
        is_witness: bool,
        results: Vec<Ballot>,
        /// The vote that the asker cast in the open round before it died.
        held: Option<Ballot>,
    },
}
