//! Watches one flight, simulated or real: referees it, compares digests, decides when it is over,
//! and feeds the outputs.

use std::sync::Arc;

use anyhow::Result;
use basics::{Micros, micros, seconds};
use edge::Wire;
use proto::{Counters, Frame, Phase, Plan, Report, Status, TICK, Truth};
use scenario::Scenario;

use crate::diagnosis;
use crate::histogram::Histogram;
use crate::outputs::Outputs;
use crate::recording::{self, Record};
use crate::referee::{Referee, Xyz, distance, metres};
use crate::summary::{FORMAT_VERSION, Outcome, Summary};

/// A flight has stalled when nobody has moved this far for this long.
const MOTION_M: f64 = 0.05;
const STILL_MAX: Micros = 10_000_000;
/// It has also stalled when drones move but no waypoint has changed for this long.
const AIMLESS_MAX: Micros = 60_000_000;
/// It ends this long after the last motion, so that all are seen at rest.
const SETTLING: Micros = 400_000;
const SILENT_AFTER: Micros = 2_000_000;

/// How far a flight has come, for display.
pub enum Progress {
    Waiting(String),
    Flying {
        time_s: f64,
        home: usize,
        agents: usize,
        closest_m: Option<f64>,
    },
    /// A line that should stay on the screen.
    Note(String),
}

struct Verdict {
    outcome: Outcome,
    reason: String,
    time: Micros,
}

pub(crate) struct Monitor {
    pub scenario: Arc<Scenario>,
    outputs: Option<Outputs>,
    referee: Referee,
    /// The bridge's time at `t = 0`.
    pub origin: Option<Micros>,
    /// When the frames began. With real drones that is after the take-off.
    pub mission_began: Option<Micros>,
    pub time: Micros,
    positions: Vec<Xyz>,
    statuses: Vec<Option<Status>>,
    heard_at: Vec<Micros>,
    reports: Vec<usize>,
    /// Per step, the first digest reported and who reported it.
    digests: Vec<Option<(u64, usize)>>,
    rounds_recorded: u64,
    resting_places: Vec<Xyz>,
    moved_at: Micros,
    progress: (u64, Micros),
    arrived_at: Option<f64>,
    verdict: Option<Verdict>,
    is_over: bool,
    step_times: Histogram,
    plan_times: Histogram,
    /// Of agents' earlier lives, and of the bridge.
    pub other_counters: Counters,
    peer_traffic: (u64, u64),
    pub warnings: Vec<String>,
    pub watchdog_trips: Option<u64>,
}

impl Monitor {
    pub fn new(scenario: Arc<Scenario>, outputs: Option<Outputs>, from_the_floor: bool) -> Self {
        let agents = scenario.agents();
        Self {
            outputs,
            referee: Referee::new(&scenario, from_the_floor),
            origin: None,
            mission_began: (!from_the_floor).then_some(0),
            time: 0,
            positions: Vec::new(),
            statuses: vec![None; agents],
            heard_at: vec![0; agents],
            reports: vec![0; agents],
            digests: Vec::new(),
            rounds_recorded: 0,
            resting_places: Vec::new(),
            moved_at: 0,
            progress: (0, 0),
            arrived_at: None,
            verdict: None,
            is_over: false,
            step_times: Histogram::default(),
            plan_times: Histogram::default(),
            other_counters: Counters::default(),
            peer_traffic: (0, 0),
            warnings: scenario.warnings(),
            watchdog_trips: None,
            scenario,
        }
    }

    fn record(&mut self, record: impl FnOnce() -> Record) {
        if let Some(outputs) = &mut self.outputs {
            outputs.write(self.time, &record());
        }
    }

    pub fn event(&mut self, text: String) {
        self.record(|| Record::Event(recording::Event { text }));
    }

    pub fn frame(&mut self, frame: &Frame) {
        self.record(|| Record::Frame(frame.into()));
    }

    pub fn plan(&mut self, agent: usize, plan: &Plan) {
        let origin = self.origin.unwrap_or(0);
        self.record(|| {
            Record::Plan(recording::Plan::new(
                agent,
                &Wire::from_wire(&plan.trajectory),
                origin,
            ))
        });
    }

    pub fn peer_message(&mut self, bytes: usize) {
        self.peer_traffic = (self.peer_traffic.0 + 1, self.peer_traffic.1 + bytes as u64);
    }

    /// Keeps the first failure. The flight goes on.
    pub fn blame(&mut self, outcome: Outcome, reason: String) {
        let is_worse =
            |first: &Verdict| outcome == Outcome::Breach && first.outcome != Outcome::Breach;
        if self.verdict.as_ref().is_none_or(is_worse) {
            self.event(reason.clone());
            let before = self
                .verdict
                .take()
                .map_or(String::new(), |first| format!(", after: {}", first.reason));
            let time = if outcome == Outcome::Stalled {
                self.moved_at
            } else {
                self.time
            };
            self.verdict = Some(Verdict {
                outcome,
                reason: reason + &before,
                time,
            });
        }
    }

    pub fn fail(&mut self, outcome: Outcome, reason: String) {
        self.blame(outcome, reason);
        self.is_over = true;
    }

    /// From here on it still referees and records, but no longer waits for arrival or a stall.
    pub fn stop_watching(&mut self, why: &str) {
        self.event(why.to_owned());
        self.is_over = true;
    }

    /// No more positions will come. The flight has failed for this reason, unless all have arrived.
    pub fn conclude(&mut self, reason: &str) {
        match self.referee.arrived_at {
            _ if self.is_over => {}
            None => self.fail(Outcome::Aborted, reason.into()),
            arrived_at => (self.arrived_at, self.is_over) = (arrived_at, true),
        }
    }

    pub fn has_failed(&self) -> bool {
        self.verdict.is_some()
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    pub fn report(&mut self, agent: usize, report: Report) {
        self.step_times.add(&report.step_times_us);
        self.plan_times.add(&report.plan_times_us);
        let status = report.status;
        if let Phase::Refused(reason) = &status.phase {
            let outcome = if self.origin.is_none() {
                Outcome::Refused
            } else {
                Outcome::Aborted
            };
            self.fail(
                outcome,
                format!("{} refuses to fly: {reason}", self.scenario.label(agent)),
            );
        }
        if !self.scenario.params.independent_sensing {
            self.compare_digests(agent, &status);
        }
        for round in &status.rounds {
            if round.round == self.rounds_recorded {
                self.rounds_recorded += 1;
                let agents = self.statuses.len();
                self.record(|| Record::Round(recording::Round::new(round, agents)));
            }
        }
        if status.progress > self.progress.0 {
            self.progress = (status.progress, self.time);
        }
        // Of a large swarm, the recording keeps about 500 statuses a second.
        self.reports[agent] += 1;
        let is_kept =
            (self.reports[agent] + agent).is_multiple_of(self.statuses.len().div_ceil(50));
        if let Some(&position) = self
            .positions
            .get(agent)
            .filter(|_| is_kept && status.steps > 0)
        {
            self.record(|| Record::State(recording::State::new(agent, &status, position.into())));
        }
        let is_reborn = self.statuses[agent]
            .as_ref()
            .is_some_and(|last| last.incarnation != status.incarnation);
        self.heard_at[agent] = self.time;
        if let Some(last) = self.statuses[agent].replace(status).filter(|_| is_reborn) {
            add(&mut self.other_counters, &last.counters);
        }
    }

    fn compare_digests(&mut self, agent: usize, status: &Status) {
        const STEPS_MAX: u64 = 10_000_000;
        let Some(first) = status
            .steps
            .checked_sub(status.digests.len() as u64)
            .filter(|&first| first < STEPS_MAX)
        else {
            return;
        };
        self.digests
            .resize(self.digests.len().max(status.steps as usize), None);
        for (step, &digest) in (first as usize..).zip(&status.digests) {
            let (expected, witness) = *self.digests[step].get_or_insert((digest, agent));
            if digest != expected {
                let a = self.scenario.label(witness);
                let b = self.scenario.label(agent);
                return self.fail(
                    Outcome::Diverged,
                    format!("{a} and {b} computed different states, first at step {step}"),
                );
            }
        }
    }

    pub fn truth(&mut self, truth: &Truth) {
        let since_origin = self.origin.map(|origin| truth.time - origin);
        let due = if self.positions.is_empty() {
            0
        } else {
            self.time + TICK
        };
        let Some(time) = since_origin
            .filter(|&time| time >= due && truth.positions.len() == self.statuses.len())
        else {
            return;
        };
        if time > due {
            let from = seconds(due);
            let to = seconds(time);
            let reason = format!(
                "the positions from {from:.2} to {to:.2} s never came, so the referee cannot vouch for the flight"
            );
            self.blame(Outcome::Aborted, reason);
        }
        self.time = time;
        self.positions.clear();
        self.positions.extend(truth.positions.iter().map(metres));
        self.record(|| {
            Record::Truth(recording::Truth {
                positions_um: truth.positions.clone(),
            })
        });
        if let Some(breach) = self
            .referee
            .judge(&self.scenario, seconds(time), &self.positions)
        {
            self.blame(Outcome::Breach, breach);
        }
        let mut moves = self
            .positions
            .iter()
            .zip(&self.resting_places)
            .map(|(&now, &then)| distance(now, then));
        if self.resting_places.is_empty() || moves.any(|moved| moved > MOTION_M) {
            self.moved_at = time;
            self.resting_places = self.positions.clone();
        }
        if let Some(began) = self.mission_began.filter(|_| !self.is_over) {
            self.look_for_the_end(began);
        }
    }

    fn look_for_the_end(&mut self, began: Micros) {
        let faults = &self.scenario.faults;
        let mission_time = self.time - began;
        if faults.will_ease(mission_time) && self.referee.arrived_at.is_none() {
            self.moved_at = self.time;
            self.progress.1 = self.time;
        }
        let still = self.time - self.moved_at;
        let aimless = self.time - self.progress.1.max(began);
        let vehicle = &self.scenario.mission.vehicle;
        let edge =
            micros(self.scenario.params.grid_size * vehicle.downwash / vehicle.max_vel.min());
        let is_finished = || {
            self.statuses
                .iter()
                .flatten()
                .any(|status| status.is_finished)
        };
        if self.referee.arrived_at.is_some()
            && still >= SETTLING
            && (still >= STILL_MAX || is_finished())
        {
            self.arrived_at = self.referee.arrived_at;
            self.is_over = true;
        } else if still > STILL_MAX + 2 * faults.blackout
            || aimless > AIMLESS_MAX + 2 * faults.blackout + 4 * edge
        {
            let silent = |agent: usize| self.time - self.heard_at[agent] > SILENT_AFTER;
            let is_home = |agent: usize| self.referee.is_home(agent, self.positions[agent]);
            let why = diagnosis::standstill(
                &self.scenario,
                mission_time,
                &self.statuses,
                silent,
                is_home,
            );
            self.fail(Outcome::Stalled, format!("no progress: {why}"));
        } else if mission_time > self.scenario.time_limit {
            let limit = seconds(self.scenario.time_limit);
            self.fail(
                Outcome::TimedOut,
                format!("not all arrived within {limit} s; raise --time-limit"),
            );
        }
    }

    pub fn phases(&self) -> impl Iterator<Item = Option<&Phase>> {
        self.statuses
            .iter()
            .map(|status| status.as_ref().map(|status| &status.phase))
    }

    pub fn all_ready(&self) -> bool {
        self.phases().all(|phase| phase == Some(&Phase::Ready))
    }

    pub fn unready(&self) -> String {
        diagnosis::unready(&self.scenario, &self.statuses)
    }

    /// How long to wait between all being ready and the first frame: until every late question of
    /// the start-up exchange has been answered.
    pub fn start_delay(&self) -> Micros {
        let link = &self.scenario.faults.link;
        (400_000 + link.delay + link.jitter) / TICK * TICK
    }

    pub fn progress(&self) -> Progress {
        let home = self
            .positions
            .iter()
            .enumerate()
            .filter(|&(agent, &at)| self.referee.is_home(agent, at))
            .count();
        Progress::Flying {
            time_s: seconds(self.time),
            home,
            agents: self.statuses.len(),
            closest_m: self.referee.min_separation,
        }
    }

    pub fn counters(&self) -> Counters {
        let mut total = self.other_counters;
        self.statuses
            .iter()
            .flatten()
            .for_each(|status| add(&mut total, &status.counters));
        total
    }

    pub fn finish(mut self) -> Result<Summary> {
        let scenario = self.scenario.clone();
        if self.positions.is_empty() && self.mission_began == Some(0) {
            // Simulated vehicles that never got a plan are where they started.
            self.origin = Some(0);
            self.truth(&Truth {
                time: 0,
                positions: scenario
                    .mission
                    .tasks
                    .iter()
                    .map(|task| proto::to_point(task.start))
                    .collect(),
            });
        }
        if self.arrived_at.is_none() {
            self.blame(
                Outcome::Aborted,
                "the flight ended before all had arrived".into(),
            );
        }
        let flown = self.time - self.mission_began.unwrap_or(self.time);
        let unfired = scenario
            .faults
            .schedule
            .iter()
            .filter(|timed| timed.at > flown && self.arrived_at.is_some());
        self.warnings.extend(
            unfired.map(|timed| format!("the flight was over before this fault: {}", timed.fault)),
        );
        let counters = self.counters();
        let verdict = self.verdict.take();
        let summary = Summary {
            format_version: FORMAT_VERSION,
            outcome: verdict
                .as_ref()
                .map_or(Outcome::Arrived, |verdict| verdict.outcome),
            failure_time_s: verdict.as_ref().map(|verdict| seconds(verdict.time)),
            reason: verdict.map(|verdict| verdict.reason),
            flight_time_s: self.arrived_at,
            duration_s: seconds(self.time),
            agents: scenario.agents(),
            mode: scenario.params.mode,
            seed: scenario.params.seed,
            lease_s: seconds(scenario.lease()),
            min_separation_m: self.referee.min_separation,
            required_separation_m: self.referee.limits.separation,
            min_clearance_m: self.referee.min_clearance,
            required_clearance_m: self.referee.limits.clearance,
            peer_messages: self.peer_traffic.0,
            peer_bytes: self.peer_traffic.1,
            step_time_us: self.step_times.timing(),
            plan_time_us: self.plan_times.timing(),
            plans: counters.plans,
            failed_solves: counters.failed_solves,
            late_plans: counters.late_plans,
            dropped_messages: counters.dropped,
            watchdog_trips: self.watchdog_trips,
            warnings: self.warnings,
        };
        self.outputs
            .map_or(Ok(()), |outputs| outputs.finish(self.time, &summary))?;
        Ok(summary)
    }
}

fn add(total: &mut Counters, more: &Counters) {
    total.plans += more.plans;
    total.failed_solves += more.failed_solves;
    total.late_plans += more.late_plans;
    total.dropped.add(&more.dropped);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn monitor() -> Monitor {
        let scenario =
            scenario::load("lab".as_ref(), &Default::default(), Default::default()).unwrap();
        Monitor::new(Arc::new(scenario), None, false)
    }

    #[test]
    fn a_gap_in_the_positions_fails_the_run() {
        let mut monitor = monitor();
        monitor.origin = Some(0);
        let tasks = &monitor.scenario.mission.tasks;
        let positions: Vec<_> = tasks
            .iter()
            .map(|task| proto::to_point(task.start))
            .collect();
        for (ticks, has_failed) in [(0, false), (1, false), (1, false), (3, true)] {
            monitor.truth(&Truth {
                time: ticks * TICK,
                positions: positions.clone(),
            });
            assert_eq!(monitor.has_failed(), has_failed);
        }
        assert!(
            monitor
                .finish()
                .unwrap()
                .reason
                .unwrap()
                .contains("from 0.02 to 0.03 s never came")
        );
    }

    #[test]
    fn the_first_differing_digest_fails_the_run() {
        let mut monitor = monitor();
        let report = |steps, digests: &[u64]| Report {
            status: Status {
                steps,
                digests: digests.to_vec(),
                ..Status::default()
            },
            ..Report::default()
        };
        monitor.report(0, report(5, &[10, 11, 12, 13, 14]));
        monitor.report(3, report(2, &[10, 11]));
        assert!(!monitor.is_over());
        monitor.report(3, report(5, &[12, 99, 98]));
        let summary = monitor.finish().unwrap();
        assert_eq!(summary.outcome, Outcome::Diverged);
        assert_eq!(
            summary.reason.unwrap(),
            "agent 0 and agent 3 computed different states, first at step 3"
        );
    }
}
