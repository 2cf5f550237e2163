//! Makes the first plan. It comes last, since it tries its candidates with all the other parts.

mod contest;
mod sources;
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
    pub fn plan(mission: Mission, params: Params) -> Result<Self, Refusal> {
        mission.validate()?;
        params.validate(&mission)?;
        Grid::check_size(&mission, &params)?;
        stops::check(&mission, &params)?;
        let mut paces = Pace::choices(&mission, &params);
        if params.mode == Mode::Ordered {
            return contest::hold(&mission, &params, &paces);
        }
        let layout = lay_out(&mission, &params)?;
        let pace = paces.swap_remove(0);
        Ok(Self {
            expected_s: layout.flight_time(&mission, &params, pace.lease),
            course: Course::Lockstep(layout),
            pace,
            mission,
            params,
        })
    }
}
