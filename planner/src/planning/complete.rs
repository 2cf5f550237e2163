//! The first plan by the complete search, leg by leg.

use std::sync::Arc;

use crate::params::Params;
use crate::refusal::Refusal;
use crate::routes::action_graph::{ActionGraph, Routing};
use crate::routes::pace::Pace;
use crate::routes::reservations::ReservationTable;
use crate::routes::roadmap::{Failure, LAST_ROUND, Problem, Traveller};
use crate::world::geometry::Vec3;
use crate::world::mission::Mission;

pub(super) fn route(mission: &Mission, params: &Params, pace: &Pace) -> Result<Routing, Refusal> {
    let mut routing = Routing {
        legs: Vec::new(),
        expected_s: 0.0,
    };
    for leg in 0..mission.legs() {
        let starts = mission.stops(leg);
        let traveller = |(agent, &start)| Traveller {
            agent,
            radius: pace.vehicles[agent].radius,
            start,
            stops: mission.stops_in_leg(agent, leg),
        };
        let problem = Problem {
            mission,
            params,
            pace,
            zones: &[],
            travellers: starts.iter().enumerate().map(traveller).collect(),
        };
        let stop = leg + 1;
        let steps = match problem.solve(LAST_ROUND, params.seed) {
            Ok(plan) if plan.cut_off.is_empty() => plan.steps,
            Ok(plan) => {
                return Err(Refusal::Unsolvable {
                    agents: plan.cut_off,
                    stop,
                });
            }
            Err(Failure::Unsolvable(agents)) => return Err(Refusal::Unsolvable { agents, stop }),
            Err(Failure::BudgetSpent) => {
                let agents = (0..starts.len()).collect();
                return Err(Refusal::BudgetSpent { agents, stop });
            }
        };
        let graph = ReservationTable::graph_of(mission, params, &starts, &steps, |_, _| false);
        let mut order: Vec<_> = (0..steps.len())
            .flat_map(|agent| (0..steps[agent].len()).map(move |step| (agent, step)))
            .collect();
        order.sort_by(|a, b| steps[a.0][a.1].time_s.total_cmp(&steps[b.0][b.1].time_s));
        routing.expected_s += makespan_s(&graph, &order, starts, pace);
        routing.legs.push(Arc::new(graph));
    }
    Ok(routing)
}

/// At full speed. In `order`, each step comes after all that it waits for.
fn makespan_s(
    graph: &ActionGraph,
    order: &[(usize, usize)],
    mut places: Vec<Vec3>,
    pace: &Pace,
) -> f64 {
    let mut done_s = vec![Vec::<f64>::new(); graph.len()];
    for &(agent, index) in order {
        let step = &graph[agent][index];
        let awaited_s = step
            .after
            .iter()
            .map(|id| done_s[id.agent as usize][id.step as usize]);
        let begin_s = awaited_s
            .chain(done_s[agent].last().copied())
            .fold(0.0, f64::max);
        done_s[agent].push(begin_s + pace.vehicles[agent].travel_time(step.to - places[agent]));
        places[agent] = step.to;
    }
    done_s.into_iter().flatten().fold(0.0, f64::max)
}
