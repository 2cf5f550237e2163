//! Answers questions about the ways of single drones, for those who prepare orders.

use super::solo::SoloPaths;
use crate::params::Params;
use crate::refusal::Refusal;
use crate::routes::trip::Trip;
use crate::world::geometry::Vec3;
use crate::world::mission::Mission;

/// Finds short ways round the obstacles, as if each drone were alone. It may change in any release.
#[doc(hidden)]
pub struct Surveyor<'a>(SoloPaths<'a>);

impl<'a> Surveyor<'a> {
    /// Refusals take long to word unless the parameters are [`Params::in_flight`].
    pub fn new(mission: &'a Mission, params: &'a Params) -> Self {
        Self(SoloPaths::new(mission, params))
    }

    /// Its corners, with both ends.
    pub fn way(&mut self, agent: usize, from: Vec3, to: Vec3) -> Result<Vec<Vec3>, Refusal> {
        let trip = Trip::direct(from, to);
        Ok(self.0.check(agent, &trip, Refusal::ORDERED_STOP)?.0)
    }
}
