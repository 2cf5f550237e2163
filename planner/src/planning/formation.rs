//! Finds the pace at which a formation keeps its shape.
//!
//! A drone must be able to stop short of the one ahead. In a close formation at full speed, those
//! behind therefore drop back, or climb to get by.

use std::sync::Arc;

use super::candidates::Candidates;
use super::trial;
use crate::basics::Ranking;
use crate::params::Params;
use crate::routes::itinerary::Itinerary;
use crate::routes::pace::Pace;
use crate::routes::search::Style;
use crate::world::mission::{Mission, Task};

/// A formation holds if no drone is further than this from its place in it.
const SPREAD_MAX_M: f64 = 0.1;
/// A close formation settles into its gaps within this distance, so a trial flies no further.
const TRIAL_M: f64 = 4.0;

/// The quickest of the paces that keeps the shape, if the mission's longest leg moves all agents alike.
pub(super) fn pace<'a>(mission: &Mission, params: &Params, paces: &'a [Pace]) -> Option<&'a Pace> {
    let leg = rigid_leg(mission).filter(|_| paces.len() > 1 && params.sync)?;
    let mut candidates = Candidates::new(&leg, params);
    let style = Style::default();
    paces.iter().find(|pace| {
        let is_affordable = trial::is_affordable(params, pace, candidates.least_time(pace));
        let Some(Ok(candidate)) = is_affordable.then(|| candidates.ask(pace, style, None, false))
        else {
            return false;
        };
        let limit_s = 2.0 * candidate.routing.expected_s;
        let itinerary = Itinerary::ordered(&leg, params, pace, candidate.routing, limit_s);
        let trial = trial::fly(&Arc::new(itinerary), 0, limit_s);
        trial.arrivals.is_some() && trial.spread_m <= SPREAD_MAX_M
    })
}

/// The beginning of that leg, as a mission.
fn rigid_leg(mission: &Mission) -> Option<Mission> {
    let way = |task: &Task, leg: usize| task.stop(leg + 1) - task.stop(leg);
    let first = &mission.tasks[0];
    let length = |leg: &usize| way(first, *leg).norm();
    let leg = (0..mission.legs()).most_by(length)?;
    let is_alike = |task: &Task| (way(task, leg) - way(first, leg)).norm() < SPREAD_MAX_M / 2.0;
    let is_rigid = mission.tasks.len() > 1 && mission.tasks.iter().all(is_alike);
    if !is_rigid || length(&leg) < SPREAD_MAX_M || mission.has_via() {
        return None;
    }
    let (mut part, radius) = (mission.clone(), mission.largest_radius());
    for task in &mut part.tasks {
        let (start, way) = (task.stop(leg), way(task, leg));
        if !mission.world.is_clear_between(start, start + way, radius) {
            return None;
        }
        *task = Task {
            start,
            goals: vec![start + way.cap_magnitude(TRIAL_M)],
        };
    }
    Some(part)
}
