//! What a summary tells of a flight, though it fails none.

use planner::basics::Micros;
use referee::{PlanReferee, Referee};
use scenario::Scenario;

use super::agents::Agents;

/// Frames that are this old are never to blame, however short the lease.
const HARMLESS_AGE: Micros = 50_000;
/// A lease that is suggested is a multiple of this, with as much to spare.
const LEASE_STEP: Micros = 50_000;

pub(super) fn unfired_faults(scenario: &Scenario, flown: Micros) -> impl Iterator<Item = String> {
    let unfired = scenario
        .faults
        .schedule
        .iter()
        .filter(move |timed| timed.at > flown);
    unfired.map(|timed| format!("the flight was over before this fault: {}", timed.fault))
}

pub(super) fn straying(
    scenario: &Scenario,
    referee: &Referee,
    plans: &PlanReferee,
) -> Option<String> {
    let stray = plans.excess_stray()?;
    Some(format!(
        "{} strayed {:.3} m from its plan, and the stated bound is {:.3} m, so the proof does not \
         cover this flight; lower --max-vel or --max-acc, or raise --position-error",
        scenario.label(stray.agent),
        stray.metres,
        referee.limits.tracking_error
    ))
}

/// It looks at the age that most frames had.
pub(super) fn late_data(agents: &Agents, lease: Micros, budget: Micros) -> Option<String> {
    let age = agents.data_ages.percentile(60.0)? as Micros;

    if age <= budget.max(HARMLESS_AGE) {
        return None;
    }
    let wanted = ((lease + age - budget) / LEASE_STEP + 2) * LEASE_STEP;
    Some(format!(
        "late data slowed the flight: frames were about {} ms old, and the lease leaves {} ms for \
         that; try --lease {}ms",
        age / 1000,
        budget.max(0) / 1000,
        wanted / 1000
    ))
}
