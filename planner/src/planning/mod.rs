//! Makes the first plan. It comes last, since it tries its candidates with all the other parts.

mod complete;
mod contest;
mod formation;
mod sources;
mod trial;

use crate::params::{Mode, Params};
use crate::refusal::Refusal;
use crate::routes::action_graph::Routing;
use crate::routes::free::SoloPaths;
use crate::routes::grid::Grid;
use crate::routes::itinerary::{Course, Itinerary};
use crate::routes::layout::lay_out;
use crate::routes::pace::Pace;
use crate::routes::stops;
use crate::world::mission::Mission;

/// Agents that fly their goals at their own pace take about this many times as long as alone.
const TRAFFIC: f64 = 1.15;

/// Without `sync`, routes are made in flight. Any move can be undone, so the agents can reach their last
/// goals by way of the others only if they can reach them directly.
fn check_last_goals(mission: &Mission, params: &Params, pace: &Pace) -> Result<(), Refusal> {
    let mut direct = mission.clone();
    for task in &mut direct.tasks {
        task.goals = vec![task.stop(task.goals.len())];
    }
    for individual in direct.individuals.values_mut() {
        individual.via.clear();
    }
    let params = Params {
        effort: 0.0,
        sync: true,
        laps: 1,
        ..params.clone()
    };
    match contest::hold(&direct, &params, std::slice::from_ref(pace)) {
        Err(Refusal::Unsolvable { agents, .. }) => Err(Refusal::Unsolvable {
            agents,
            stop: mission.legs(),
        }),
        _ => Ok(()),
    }
}

impl Itinerary {
    /// Checks the mission and routes it, in a bounded number of iterations.
    pub fn plan(mut mission: Mission, params: Params) -> Result<Self, Refusal> {
        mission.validate()?;
        params.validate(&mission)?;
        // Nobody knows yet where they will be, so the trial flights go without them.
        let movers = std::mem::take(&mut mission.movers);
        // They begin at the starts, where the take-off ends.
        let floor = mission.floor.take();
        let mut itinerary = Self::route_all(mission, params)?;
        itinerary.mission.floor = floor;
        itinerary.mission.movers = movers;
        Ok(itinerary)
    }

    fn route_all(mission: Mission, params: Params) -> Result<Self, Refusal> {
        Grid::check_size(&mission, &params)?;
        stops::check(&mission, &params)?;
        let mut paces = Pace::choices(&mission, &params);
        if params.mode == Mode::Ordered && params.sync {
            let in_formation = formation::pace(&mission, &params, &paces);
            let paces = in_formation.map_or(&paces[..], std::slice::from_ref);
            return contest::hold(&mission, &params, paces);
        }
        let pace = paces.swap_remove(0);
        let (expected_s, course) = if params.sync {
            let layout = lay_out(&mission, &params)?;
            (
                layout.flight_time(&mission, &params, pace.lease),
                Course::Lockstep(layout),
            )
        } else {
            let expected_s = TRAFFIC * SoloPaths::find(&mission, &params)?.flight_time(&pace);
            check_last_goals(&mission, &params, &pace)?;
            let routing = Routing {
                legs: Vec::new(),
                expected_s,
            };
            (expected_s, Course::Ordered(routing.into()))
        };
        Ok(Self {
            expected_s,
            digest: Default::default(),
            course,
            pace,
            mission,
            params,
        })
    }
}
