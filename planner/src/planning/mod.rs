//! Makes the first plan. It comes last, since it tries its candidates with all the other parts.

mod candidates;
mod contest;
mod formation;
mod trial;

use crate::params::{Mode, Params};
use crate::refusal::Refusal;
use crate::routes::grid::Grid;
use crate::routes::itinerary::{Course, Itinerary};
use crate::routes::layout::lay_out;
use crate::routes::pace::Pace;
use crate::routes::stops;
use crate::world::mission::Mission;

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
        if params.mode == Mode::Ordered {
            let in_formation = formation::pace(&mission, &params, &paces);
            let paces = in_formation.map_or(&paces[..], std::slice::from_ref);
            return contest::hold(&mission, &params, paces);
        }
        let layout = lay_out(&mission, &params)?;
        Ok(Self {
            expected_s: layout.flight_time(&mission),
            digest: Default::default(),
            course: Course::Lockstep(layout),
            pace: paces.swap_remove(0),
            mission,
            params,
        })
    }
}
