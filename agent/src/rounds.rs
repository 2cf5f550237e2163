//! Mode `c`: agreeing on `e_s`, and on the frame at which it takes effect.
//!
//! In each round every agent votes its `e_i` and proposes a frame. The result is the intersection,
//! at the latest proposal. Nobody steps past its own proposal before it knows the result, so all
//! apply it to the same state. Nobody can be more than one round ahead.

use planner::basics::Micros;
use proto::codec::Reject;
use proto::{AgentSet, Ballot, Peer};

/// A proposal is this many frames past the newest received.
const LEAD_FRAMES: u64 = 2;
const REPEAT: Micros = 40_000;
const RECALL_REPEAT: Micros = 100_000;
const RESULTS_PER_MESSAGE: usize = 500;

pub(crate) enum Gate<'a> {
    Wait,
    Step(Option<&'a AgentSet>),
}

/// A restarted agent must not vote twice in one round, so it first asks all what it said.
struct Recovery {
    answered: Vec<bool>,
    decided: u64,
    held: Option<Ballot>,
    has_witness: bool,
    /// Until then it only listens.
    not_before: Micros,
}

pub(crate) struct Rounds {
    agent: usize,
    results: Vec<Ballot>,
    applied: usize,
    /// The votes of the open round.
    votes: Vec<Option<Ballot>>,
    cast: usize,
    incarnations: Vec<Micros>,
    recovery: Option<Recovery>,
    next_send: Micros,
}

impl Rounds {
    pub fn new(agent: usize, agents: usize, incarnation: Micros) -> Self {
        let mut incarnations = vec![Micros::MIN; agents];
        incarnations[agent] = incarnation;
        let votes = vec![None; agents];
        Self {
            agent,
            results: vec![],
            applied: 0,
            votes,
            cast: 0,
            incarnations,
            recovery: None,
            next_send: Micros::MIN,
        }
    }

    /// Its last life may have completed a round with a vote that reached nobody, and flown on a
    /// state that will now never be. So the round stays open until `not_before`, when that plan has
    /// run out and every frame still within its lease shows the vehicle at rest.
    pub fn recover(&mut self, not_before: Micros) {
        let answered = (0..self.votes.len())
            .map(|other| other == self.agent)
            .collect();
        self.recovery = Some(Recovery {
            answered,
            decided: 0,
            held: None,
            has_witness: self.votes.len() == 1,
            not_before,
        });
    }

    /// The results that are known to be shared, and the frame of the one after them if there is one.
    pub fn confirmed(&self) -> (&[Ballot], Option<u64>) {
        let is_echoed =
            self.votes.len() == 1 || self.cast > usize::from(self.votes[self.agent].is_some());
        match self.results.split_last() {
            Some((last, earlier)) if !is_echoed => (earlier, Some(last.frame)),
            _ => (&self.results, None),
        }
    }

    fn open_round(&self) -> u64 {
        self.results.len() as u64
    }

    /// Takes a message of mode `c`, and returns the answer if it needs one.
    pub fn hear(&mut self, from: usize, message: &Peer) -> Result<Option<Peer>, Reject> {
        match *message {
            Peer::Vote { incarnation, .. } | Peer::Recall { incarnation, .. }
                if incarnation < self.incarnations[from] =>
            {
                return Err(Reject::Replayed);
            }
            Peer::Vote {
                ref ballot,
                ref previous,
                ..
            } => {
                if let Some(result) = previous {
                    self.adopt(result);
                }
                if ballot.round != self.open_round() || self.votes[from].is_some() {
                    return Err(Reject::Replayed);
                }
                self.count(from, ballot.clone());
            }
            Peer::Recall {
                incarnation,
                from: first,
            } => {
                // From here on, a vote of its last life that is still on the way does not count.
                self.incarnations[from] = incarnation;
                let results = self
                    .results
                    .iter()
                    .skip(first as usize)
                    .take(RESULTS_PER_MESSAGE)
                    .cloned()
                    .collect();
                let decided = self.open_round();
                let held = self.votes[from].clone();
                let is_witness = self.recovery.is_none();
                return Ok(Some(Peer::History {
                    to: from,
                    incarnation,
                    decided,
                    is_witness,
                    results,
                    held,
                }));
            }
            Peer::History {
                to,
                incarnation,
                decided,
                is_witness,
                ref results,
                ref held,
            } => {
                let is_ours = to == self.agent && incarnation == self.incarnations[to];
                if is_ours && let Some(recovery) = &mut self.recovery {
                    recovery.answered[from] = true;
                    recovery.decided = recovery.decided.max(decided);
                    if let Some(vote) = held
                        && recovery
                            .held
                            .as_ref()
                            .is_none_or(|known| vote.round >= known.round)
                    {
                        recovery.held = Some(vote.clone());
                    }
                    recovery.has_witness |= is_witness;
                    for result in results {
                        self.adopt(result);
                    }
                }
            }
            Peer::Hello { .. } => {}
        }
        Ok(None)
    }

    fn finish_recovery(&mut self, now: Micros) {
        let open = self.open_round();
        let finished = self.recovery.take_if(|recovery| {
            recovery.has_witness
                && now >= recovery.not_before
                && open >= recovery.decided
                && !recovery.answered.contains(&false)
        });
        if let Some(vote) = finished
            .and_then(|recovery| recovery.held)
            .filter(|vote| vote.round == open)
        {
            self.count(self.agent, vote);
        }
    }

    fn adopt(&mut self, result: &Ballot) {
        if result.round == self.open_round() {
            self.results.push(result.clone());
            self.votes.fill(None);
            self.cast = 0;
        }
    }

    fn count(&mut self, from: usize, ballot: Ballot) {
        self.votes[from] = Some(ballot.clone());
        self.cast += 1;
        if self.cast == self.votes.len() {
            let mut result = ballot;
            for vote in self.votes.iter().flatten() {
                result.frame = result.frame.max(vote.frame);
                result.reached.intersect(&vote.reached);
            }
            self.adopt(&result);
        }
    }

    /// Whether all results are applied and the open round lacks our vote.
    pub fn must_vote(&self) -> bool {
        self.applied == self.results.len()
            && self.recovery.is_none()
            && self.votes[self.agent].is_none()
    }

    /// Returns the vote to send. It may be the last that the round needed.
    pub fn vote(&mut self, now: Micros, reached: &[bool], newest_frame: u64) -> Peer {
        let frame = newest_frame.saturating_add(LEAD_FRAMES);
        let ballot = Ballot {
            round: self.open_round(),
            frame,
            reached: AgentSet::of(reached),
        };
        let message = self.message(ballot.clone());
        self.count(self.agent, ballot);
        self.next_send = now + REPEAT;
        message
    }

    fn message(&self, ballot: Ballot) -> Peer {
        Peer::Vote {
            incarnation: self.incarnations[self.agent],
            ballot,
            previous: self.results.last().cloned(),
        }
    }

    /// Whether this frame may be applied, and with which agreed set. Call it once per step taken.
    pub fn gate(&mut self, frame: u64) -> Gate<'_> {
        match (self.results.get(self.applied), &self.votes[self.agent]) {
            (Some(result), _) if result.frame <= frame => {
                self.applied += 1;
                Gate::Step(Some(&result.reached))
            }
            (Some(_), _) => Gate::Step(None),
            (None, Some(own)) if frame < own.frame => Gate::Step(None),
            (None, _) => Gate::Wait,
        }
    }

    /// Whether all agents have been restarted, so that nobody knows the earlier rounds.
    pub fn is_history_lost(&self) -> bool {
        self.recovery
            .as_ref()
            .is_some_and(|recovery| !recovery.has_witness && !recovery.answered.contains(&false))
    }

    pub fn unheard(&self) -> Option<usize> {
        match &self.recovery {
            Some(recovery) => recovery.answered.iter().position(|answered| !answered),
            None => self.votes[self.agent]
                .as_ref()
                .and(self.votes.iter().position(Option::is_none)),
        }
    }

    pub fn deadline(&self) -> Option<Micros> {
        (self.recovery.is_some() || self.votes[self.agent].is_some()).then_some(self.next_send)
    }

    pub fn poll(&mut self, now: Micros) -> Option<Peer> {
        self.finish_recovery(now);
        if now < self.deadline()? {
            return None;
        }
        if self.recovery.is_some() {
            self.next_send = now + RECALL_REPEAT;
            return Some(Peer::Recall {
                incarnation: self.incarnations[self.agent],
                from: self.open_round(),
            });
        }
        self.next_send = now + REPEAT;
        self.votes[self.agent]
            .clone()
            .map(|ballot| self.message(ballot))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_round_takes_the_intersection_at_the_latest_proposal() {
        let [mut a, mut b] = [0, 1].map(|agent| Rounds::new(agent, 2, 0));
        a.vote(0, &[true, true], 3);
        assert!(matches!(a.gate(4), Gate::Step(None)) && matches!(a.gate(5), Gate::Wait));
        a.hear(1, &b.vote(0, &[false, true], 6)).unwrap();
        assert!(matches!(a.gate(7), Gate::Step(None)));
        assert!(matches!(a.gate(8), Gate::Step(Some(set)) if *set == AgentSet::of(&[false, true])));
        // `b` missed the first vote, and learns the result from the second.
        b.hear(0, &a.vote(0, &[true, true], 8)).unwrap();
        assert_eq!(a.results, b.results);
    }

    #[test]
    fn a_restarted_agent_repeats_the_vote_of_its_last_life() {
        let [mut a, mut b, mut c] = [0, 1, 2].map(|agent| Rounds::new(agent, 3, 0));
        let last_words = a.vote(0, &[true, false, true], 9);
        b.hear(0, &last_words).unwrap();

        let mut reborn = Rounds::new(0, 3, 1);
        reborn.recover(10);
        let recall = reborn.poll(0).unwrap();
        reborn
            .hear(2, &c.hear(0, &recall).unwrap().unwrap())
            .unwrap();
        assert!(!reborn.must_vote());
        assert_eq!(c.hear(0, &last_words).unwrap_err(), Reject::Replayed);
        reborn
            .hear(1, &b.hear(0, &recall).unwrap().unwrap())
            .unwrap();
        reborn.poll(9);
        assert!(reborn.votes[0].is_none() && !reborn.must_vote());
        reborn.poll(10);
        assert_eq!(reborn.votes[0], a.votes[0]);
    }
}
