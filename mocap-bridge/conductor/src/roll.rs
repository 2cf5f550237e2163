//! What the agents have last said of themselves, and so why a swarm has not started, or has stopped.

use std::collections::BTreeSet;
use std::sync::Arc;

use planner::basics::{Micros, seconds};
use proto::conduct::{Incident, Mishap};
use proto::{Phase, Status};
use scenario::{Fault, Scenario};

use crate::preparation::Headway;

const NAMED_MAX: usize = 8;
const SILENT_AFTER: Micros = 2_000_000;
/// The start-up fails when nothing has changed for this long and nobody is planning. That outlasts
/// the 30 s for which a broken QUIC handshake holds up others.
const START_UP_PATIENCE: Micros = 40_000_000;
const PLANNING_PATIENCE: Micros = 600_000_000;

pub(crate) struct Roll {
    statuses: Vec<Option<Arc<Status>>>,
    heard_at: Vec<Micros>,
    /// When an agent last came to another phase.
    changed_at: Micros,
    /// The first that refuses to fly, and why.
    refusal: Option<(usize, String)>,
}

impl Roll {
    pub fn new(agents: usize, now: Micros) -> Self {
        Self {
            statuses: vec![None; agents],
            heard_at: vec![now; agents],
            changed_at: now,
            refusal: None,
        }
    }

    pub fn hear(&mut self, now: Micros, agent: usize, status: Arc<Status>) {
        if self
            .status(agent)
            .is_none_or(|last| last.phase != status.phase)
        {
            self.changed_at = now;
        }
        if let Phase::Refused(reason) = &status.phase {
            self.refusal.get_or_insert_with(|| (agent, reason.clone()));
        }
        self.heard_at[agent] = now;
        self.statuses[agent] = Some(status);
    }

    pub fn status(&self, agent: usize) -> Option<&Status> {
        self.statuses[agent].as_deref()
    }

    /// `None` if it has stopped reporting.
    fn current(&self, now: Micros, agent: usize) -> Option<&Status> {
        self.status(agent)
            .filter(|_| now - self.heard_at[agent] <= SILENT_AFTER)
    }

    fn known(&self) -> impl Iterator<Item = &Status> {
        self.statuses.iter().flatten().map(Arc::as_ref)
    }

    pub fn are_all_ready(&self) -> bool {
        (0..self.statuses.len()).all(|agent| {
            self.status(agent)
                .is_some_and(|status| status.phase == Phase::Ready)
        })
    }

    /// Whether the coordination state has handed out its last waypoint.
    pub fn is_finished(&self) -> bool {
        self.known().any(|status| status.is_finished)
    }

    pub fn is_searching(&self, now: Micros) -> bool {
        (0..self.statuses.len()).any(|agent| {
            self.current(now, agent)
                .is_some_and(|status| status.is_searching)
        })
    }

    /// The drones that have stopped on others' goals.
    pub fn blockers(&self) -> Vec<usize> {
        self.known().filter_map(|status| status.blocker).collect()
    }

    pub fn refusal(&self, now: Micros, scenario: &Scenario) -> Option<Incident> {
        let (agent, reason) = self.refusal.as_ref()?;
        let text = format!("{} refuses to fly: {reason}", scenario.label(*agent));
        Some(Incident::new(now, Mishap::FailedCheck, vec![*agent], text))
    }

    pub fn gather(&self, now: Micros, waited: Micros, scenario: &Scenario) -> Headway {
        let is_planning = self.known().any(|status| status.phase == Phase::Planning);
        let patience = if is_planning {
            PLANNING_PATIENCE
        } else {
            START_UP_PATIENCE
        };
        if self.are_all_ready() {
            let first_plan = |agent| self.status(agent).and_then(|status| status.first_plan);
            let Some(odd) =
                (1..self.statuses.len()).find(|&agent| first_plan(agent) != first_plan(0))
            else {
                return Headway::Done;
            };
            let [first, second] = [0, odd].map(|agent| scenario.label(agent));
            let text = format!(
                "{first} and {second} made different first plans; install one build everywhere"
            );
            Headway::failed(now, Mishap::FailedCheck, text)
        } else if waited.min(now - self.changed_at) > patience {
            let text = format!("the flight never started: {}", self.unready(scenario));
            Headway::failed(now, Mishap::NoProgress, text)
        } else {
            Headway::Waits(self.unready(scenario))
        }
    }

    /// Who is not ready, and what each is waiting for.
    fn unready(&self, scenario: &Scenario) -> String {
        let statuses = &self.statuses;
        let absent: Vec<_> = (0..statuses.len())
            .filter(|&agent| statuses[agent].is_none())
            .map(|a| scenario.label(a))
            .collect();
        if !absent.is_empty() {
            return format!("missing: {}", listed(absent, ", "));
        }
        if self
            .known()
            .all(|status| matches!(status.phase, Phase::Planning | Phase::Ready))
        {
            let ready = self
                .known()
                .filter(|status| status.phase == Phase::Ready)
                .count();
            return format!(
                "{ready} of {} agents have made the first plan",
                statuses.len()
            );
        }
        let describe = |(agent, status): (usize, &Status)| {
            let state = match &status.phase {
                Phase::Ready => return None,
                Phase::Exchanging(missing) => {
                    format!("has not heard from agent {}", missing.first()?)
                }
                Phase::Planning => "is planning".into(),
                Phase::CheckingClock => "has no answer from the bridge to its clock check".into(),
                Phase::Refused(reason) => format!("refuses: {reason}"),
            };
            Some(format!("{} {state}", scenario.label(agent)))
        };
        listed(
            self.known().enumerate().filter_map(describe).collect(),
            "; ",
        )
    }

    /// The faults in force, then what holds up each agent that is not home.
    pub fn standstill(
        &self,
        scenario: &Scenario,
        now: Micros,
        flown: Micros,
        held: &BTreeSet<usize>,
        is_home: impl Fn(usize) -> bool,
    ) -> String {
        let faults = scenario
            .faults
            .active(Some(flown))
            .filter(|fault| *fault != Fault::KillOrchestrator);
        let mut causes: Vec<_> = faults.map(|fault| fault.to_string()).collect();
        let lease = scenario.lease();
        let mut starved = Vec::new();
        let mut waits = Vec::new();
        for agent in 0..self.statuses.len() {
            let name = scenario.label(agent);
            let Some(status) = self.current(now, agent) else {
                causes.push(format!("{name} has stopped reporting"));
                continue;
            };
            let is_stale = status.data_age.is_none_or(|age| age > lease / 2);
            match (status.waits_to_hear, status.waits_for) {
                _ if is_home(agent) => {}
                _ if held.contains(&agent) => {
                    causes.push(format!("{name} is held; resume it, or add --stay"))
                }
                (Some(other), _) if is_stale => waits.push(format!(
                    "{name} waits for the vote of {}",
                    scenario.label(other)
                )),
                _ if is_stale => starved.push((name, status.data_age)),
                _ if let Some(cause) = &status.obstruction => {
                    causes.push(format!("{name} cannot reach its goal: {cause}"))
                }
                (_, Some(other)) => {
                    waits.push(format!("{name} waits for {}", scenario.label(other)))
                }
                _ => waits.push(format!("{name} finds no way on")),
            }
        }
        if let Some((_, age)) = starved.first() {
            let state = age.map_or("no frame has reached".into(), |age| {
                format!("frames are {:.2} s old at", seconds(age))
            });
            let names = listed(starved.into_iter().map(|entry| entry.0).collect(), ", ");
            causes.push(format!(
                "{state} {names}, and the lease is {:.2} s; mend the link or raise --lease",
                seconds(lease)
            ));
        }
        [listed(causes, "; "), listed(waits, "; ")]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join("; ")
    }
}

fn listed(mut items: Vec<String>, separator: &str) -> String {
    let more = items.len().saturating_sub(NAMED_MAX);
    items.truncate(NAMED_MAX);
    items.join(separator)
        + &if more > 0 {
            format!("{separator}and {more} more")
        } else {
            String::new()
        }
}
