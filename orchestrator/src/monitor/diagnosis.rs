//! Says why a swarm has not started, or has stopped.

use std::collections::BTreeSet;

use planner::basics::{Micros, seconds};
use proto::{Phase, Status};
use scenario::{Fault, Scenario};

const NAMED_MAX: usize = 8;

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

/// Who is not ready, and what each is waiting for.
pub(crate) fn unready(scenario: &Scenario, statuses: &[Option<Status>]) -> String {
    let absent: Vec<_> = (0..statuses.len())
        .filter(|&agent| statuses[agent].is_none())
        .map(|a| scenario.label(a))
        .collect();
    if !absent.is_empty() {
        return format!("missing: {}", listed(absent, ", "));
    }
    if statuses
        .iter()
        .flatten()
        .all(|status| matches!(status.phase, Phase::Planning | Phase::Ready))
    {
        let ready = statuses
            .iter()
            .flatten()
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
            Phase::Exchanging(missing) => format!("has not heard from agent {}", missing.first()?),
            Phase::Planning => "is planning".into(),
            Phase::CheckingClock => "has no answer from the bridge to its clock check".into(),
            Phase::Refused(reason) => format!("refuses: {reason}"),
        };
        Some(format!("{} {state}", scenario.label(agent)))
    };
    listed(
        statuses
            .iter()
            .flatten()
            .enumerate()
            .filter_map(describe)
            .collect(),
        "; ",
    )
}

/// The faults in force, then what holds up each agent that is not home. `silent` agents have
/// stopped reporting.
pub(crate) fn standstill(
    scenario: &Scenario,
    time: Micros,
    statuses: &[Option<Status>],
    held: &BTreeSet<usize>,
    silent: impl Fn(usize) -> bool,
    is_home: impl Fn(usize) -> bool,
) -> String {
    let faults = scenario
        .faults
        .active(Some(time))
        .filter(|fault| *fault != Fault::KillOrchestrator);
    let mut causes: Vec<_> = faults.map(|fault| fault.to_string()).collect();
    let lease = scenario.lease();
    let mut starved = Vec::new();
    let mut waits = Vec::new();
    for (agent, status) in statuses.iter().enumerate() {
        let name = scenario.label(agent);
        let status = match status {
            Some(status) if !silent(agent) => status,
            _ => {
                causes.push(format!("{name} has stopped reporting"));
                continue;
            }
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
            _ if let Some(cause) = &status.additions.obstruction => {
                causes.push(format!("{name} cannot reach its goal: {cause}"))
            }
            (_, Some(other)) => waits.push(format!("{name} waits for {}", scenario.label(other))),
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
