//! Applies frames to the agent's replica, in order, and in mode `c` only as the rounds allow.

use planner::basics::Micros;
use planner::{Coordinator, Window};
use proto::{Peer, Setup, Status};

use crate::feed::Feed;
use crate::replica::Replica;
use crate::rounds::{Gate, Rounds};

const DIGESTS_PER_STATUS_MAX: usize = 4096;
const ROUNDS_PER_STATUS_MAX: usize = 500;

pub(crate) struct Stepper<R> {
    id: usize,
    pub feed: Feed,
    /// Only in mode `c`.
    pub rounds: Option<Rounds>,
    /// `None` until the first plan is made.
    replica: Option<R>,
    pub window: Window,
    /// Per agent, whether the round that takes effect lists it.
    agreed: Vec<bool>,
    /// Of the states that have not been reported yet.
    digests: Vec<u64>,
    rounds_reported: usize,
}

impl<R: Replica> Stepper<R> {
    pub fn new(id: usize, setup: &Setup, rounds: Option<Rounds>) -> Self {
        Self {
            id,
            feed: Feed::new(setup.agents, setup.mission.movers.len()),
            rounds,
            replica: None,
            window: Window::default(),
            agreed: vec![false; setup.agents],
            digests: Vec::new(),
            rounds_reported: 0,
        }
    }

    /// Goes on from this state, unless its own is further.
    pub fn adopt(&mut self, replica: R) {
        let steps = replica.read(Coordinator::steps);
        if steps >= self.feed.next {
            self.feed.skip_to(steps);
            self.digests.clear();
            self.replica = Some(replica);
        }
    }

    pub fn read<T>(&self, reader: impl FnOnce(&Coordinator) -> T) -> Option<T> {
        Some(self.replica.as_ref()?.read(reader))
    }

    /// The agent's vote, if the open round lacks it.
    pub fn vote(&mut self, now: Micros) -> Option<Peer> {
        let rounds = self.rounds.as_mut()?;
        let mut newest = self.feed.newest?;
        if !rounds.must_vote() {
            return None;
        }
        // A lone agent has nobody to recall its rounds from, so they must not depend on timing.
        if self.agreed.len() == 1 {
            newest = self.feed.next;
        }
        Some(
            self.replica
                .as_ref()?
                .read(|state| rounds.vote(now, state.reached(), newest)),
        )
    }

    /// Applies the next frame if it may, and returns whether it did.
    pub fn step(&mut self) -> bool {
        let Some(replica) = &mut self.replica else {
            return false;
        };
        if !self.feed.has_next() || replica.read(Coordinator::awaits_search) {
            return false;
        }
        let gate = match &mut self.rounds {
            Some(rounds) => rounds.gate(self.feed.next),
            None => Gate::Step(None),
        };
        let agreed = match gate {
            Gate::Wait => return false,
            Gate::Step(None) => None,
            Gate::Step(Some(set)) => {
                for (agent, is_listed) in self.agreed.iter_mut().enumerate() {
                    *is_listed = set.contains(agent);
                }
                Some(&self.agreed[..])
            }
        };
        let Some(frame) = self.feed.pop() else {
            return false;
        };
        replica.apply(&frame, agreed);
        if self.digests.len() == DIGESTS_PER_STATUS_MAX {
            self.digests.clear();
        }
        replica.read(|state| {
            self.window.record(state, self.id);
            self.digests.push(state.digest());
        });
        true
    }

    /// Fills in what the status says of the coordination state.
    pub fn report(&mut self, status: &mut Status) {
        // A state that no other agent may ever reach is not reported.
        let mut withheld = 0;
        if let Some(rounds) = &self.rounds {
            let (results, doubtful_frame) = rounds.confirmed();
            if let Some(frame) = doubtful_frame {
                withheld = (self.feed.next.saturating_sub(frame) as usize).min(self.digests.len());
            }
            let unreported = results.iter().skip(self.rounds_reported);
            status.rounds = unreported.take(ROUNDS_PER_STATUS_MAX).cloned().collect();
            status.waits_to_hear = rounds.unheard();
            self.rounds_reported += status.rounds.len();
        }
        status.steps = self.feed.next - withheld as u64;
        status.digests = self
            .digests
            .drain(..self.digests.len() - withheld)
            .collect();
        status.cell = self.window.cell().collect();
        status.wish = self.window.wish().map(proto::to_point);
        status.is_limited = self.window.is_limited();
        self.read(|state| {
            status.lease = Some(state.itinerary().lease());
            status.progress = state.progress();
            status.is_finished = state.is_finished();
            status.waypoint = proto::to_point(state.waypoint(self.id));
            status.subgoal = proto::to_point(state.subgoal(self.id));
            status.waits_for = state.waits_for(self.id);
            status.has_landed = state.has_landed(self.id);
            status.first_plan = Some(state.itinerary().digest());
            status.is_searching = state.is_searching();
            status.obstruction = state.obstruction(self.id);
            status.blocker = state.blocker(self.id);
            status.verdicts.extend(state.verdicts().cloned());
        });
    }
}
