//! Takes all that is heard of one flight, simulated or real, to the referee and the record.

mod agents;
mod conclusion;
mod digests;
mod hearing;
mod histogram;
mod reports;
mod samples;
#[cfg(test)]
mod tests;
mod verdict;
mod warnings;

use std::collections::BTreeSet;
use std::sync::Arc;

use planner::basics::{Micros, seconds};
use proto::codec::Dropped;
use proto::conduct::{Incident, Mishap, Note, Stage, Standing, Subject};
use proto::orders::Receipt;
use proto::{Load, Setup, Trail, Truth, Wishes};
use record::outputs::Outputs;
use record::recording::{self, Record};
use record::summary::Outcome;
use referee::{MoverReferee, PlanReferee, Referee};
use scenario::Scenario;

use self::agents::Agents;
pub use self::conclusion::Flown;
use self::digests::Digests;
use self::verdict::{Failure, Verdict};
use crate::progress::Progress;

/// A pilot that has lost the bridge is down within this time, unless it cannot find room.
const BLIND_LANDING: Micros = 12_000_000;
/// After their last plans, models get this long to come to rest.
const SETTLING: Micros = 2_000_000;

pub(crate) struct Monitor {
    pub scenario: Arc<Scenario>,
    /// What the conductor is to hear.
    pub wishes: Wishes,
    /// The conductor's newest.
    pub standing: Standing,
    /// The true positions, from the bridge's time `origin` on.
    pub trail: Trail,
    pub origin: Option<Micros>,
    /// The bridge's newest, also before that.
    pub last_seen: Option<Truth>,
    /// For the user and the script, who empty them.
    pub notes: Vec<Note>,
    pub receipts: Vec<Receipt>,
    pub warnings: Vec<Note>,
    pub agents: Agents,
    /// By other processes than the agents.
    pub dropped: Dropped,
    outputs: Option<Outputs>,
    referee: Referee,
    plan_referee: PlanReferee,
    mover_referee: MoverReferee,
    digests: Digests,
    verdict: Verdict,
    incidents: Vec<Incident>,
    has_pilots: bool,
    /// Whether an emulator tells where the drones truly are.
    has_emulator: bool,
    /// When the frames began, on the bridge's clock.
    start: Option<Micros>,
    /// When the bridge was lost, in the flight's time.
    lost_at: Option<Micros>,
    /// Whether any drone has been told a heading.
    has_turned: bool,
    /// A drone without a radio, and another that it has touched.
    touched_pairs: BTreeSet<[usize; 2]>,
    latency_budget: Micros,
    rounds_recorded: u64,
    peer_messages: u64,
    peer_bytes: u64,
    watchdog_trips: Option<u64>,
}

impl Monitor {
    pub fn new(load: &Load, outputs: Option<Outputs>, has_emulator: bool) -> Self {
        let (scenario, has_pilots) = (load.scenario.clone(), !load.drones.is_empty());
        Self {
            wishes: Wishes::default(),
            standing: Standing::default(),
            trail: Trail::default(),
            origin: None,
            last_seen: None,
            notes: Vec::new(),
            receipts: Vec::new(),
            warnings: scenario
                .warnings()
                .into_iter()
                .map(|text| Subject::Other.note(text))
                .collect(),
            agents: Agents::new(scenario.agents()),
            dropped: Dropped::default(),
            outputs,
            referee: Referee::new(&scenario, has_pilots),
            plan_referee: PlanReferee::new(&scenario, load.epoch),
            mover_referee: MoverReferee::new(&scenario),
            digests: Digests::default(),
            verdict: Verdict::default(),
            incidents: Vec::new(),
            has_pilots,
            has_emulator,
            start: None,
            lost_at: None,
            has_turned: false,
            touched_pairs: BTreeSet::new(),
            latency_budget: Setup::new(load).latency_budget,
            rounds_recorded: 0,
            peer_messages: 0,
            peer_bytes: 0,
            watchdog_trips: None,
            scenario,
        }
    }

    /// Since the first frame.
    fn mission_time(&self) -> Micros {
        let began = self
            .start
            .zip(self.origin)
            .map(|(start, origin)| start - origin);
        began.map_or(0, |began| self.trail.time - began)
    }

    fn record(&mut self, record: impl FnOnce() -> Record) {
        if let Some(outputs) = &mut self.outputs {
            outputs.write(self.trail.time, &record());
            self.notes
                .extend(outputs.take_warning().map(|text| Subject::Other.note(text)));
        }
    }

    /// For the record alone.
    pub fn event(&mut self, note: &Note) {
        tracing::debug!(time_s = seconds(self.trail.time), "{}", note.text);
        self.record(|| Record::Event(recording::Event::new(note)));
    }

    /// For the user too.
    pub fn note(&mut self, note: Note) {
        self.event(&note);
        self.notes.push(note);
    }

    /// Asks the conductor to end the mission.
    pub fn halt(&mut self, kind: Mishap, reason: String) {
        if self.wishes.halts.iter().all(|(known, _)| *known != kind) {
            self.wishes.halts.push((kind, reason));
        }
    }

    pub fn interrupt(&mut self, reason: String) {
        self.halt(Mishap::Interrupted, reason);
    }

    /// Notes a failure that the referee has found.
    pub fn blame(&mut self, outcome: Outcome, reason: String) {
        let kind = if outcome == Outcome::Diverged {
            Mishap::Diverged
        } else {
            Mishap::Breach
        };
        self.halt(kind, reason.clone());
        if self.verdict.would_change(outcome) {
            self.event(&Subject::Failure.note(reason.clone()));
            let time = self.trail.time;
            self.verdict.replace(Failure {
                outcome,
                reason,
                time,
            });
        }
    }

    /// How long the drones go on after the bridge is lost.
    pub fn coasting_time(&self) -> Micros {
        match self.origin {
            None => 0,
            Some(_) if self.has_pilots => BLIND_LANDING,
            Some(_) => self.scenario.lease() + SETTLING,
        }
    }

    pub fn is_over(&self) -> bool {
        self.standing.stage == Stage::Over
            || self
                .lost_at
                .is_some_and(|time| self.trail.time - time >= self.coasting_time())
    }

    /// Whether a pilot was last known to have its drone in the air.
    pub fn may_be_aloft(&self) -> bool {
        self.standing.drones.iter().any(|drone| drone.is_aloft)
    }

    pub fn progress(&self) -> Progress {
        match &self.standing.waits_for {
            Some(what) => Progress::Waiting(what.clone()),
            None if self.standing.drones.is_empty() => {
                Progress::Waiting("waiting for the bridge to take the run".into())
            }
            None if self.standing.stage > Stage::Mission => Progress::Waiting("landing".into()),
            None => Progress::Flying {
                time_s: seconds(self.trail.time),
                home: self
                    .standing
                    .drones
                    .iter()
                    .filter(|drone| drone.is_home)
                    .count(),
                agents: self.scenario.agents(),
                closest_m: self.referee.min_separation,
            },
        }
    }
}
