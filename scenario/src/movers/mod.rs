//! Movers, and where the bridge gets their positions. Agents never hear of the latter.

mod drawn;
mod script;

use planner::basics::Vec3;
use planner::{Mission, Mover};
use serde::{Deserialize, Serialize};

pub use self::script::{Course, Script};
use crate::error::Parsed;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MoverSource {
    /// The name or number of its rigid body. `fly` tracks that, and plays no script for it.
    pub body: Option<String>,
    pub script: Option<Script>,
}

/// Adds `drawn` random ones, gives all to the mission, and returns their sources.
pub(crate) fn resolve(
    mut movers: Vec<(Mover, MoverSource)>,
    drawn: usize,
    mission: &mut Mission,
    seed: u64,
) -> Parsed<Vec<MoverSource>> {
    if movers.len().saturating_add(drawn) > Mission::MOVERS_MAX {
        return Err(format!(
            "has more than {} movers; give fewer",
            Mission::MOVERS_MAX
        ));
    }
    movers.extend((0..drawn).map(|number| drawn::draw(&mission.world.bounds(), seed, number)));
    for (number, (_, source)) in movers.iter().enumerate() {
        let is_twin =
            |earlier: &(Mover, MoverSource)| source.body.is_some() && earlier.1.body == source.body;
        let flaw = match movers[..number].iter().position(is_twin) {
            Some(first) => Err(format!(
                "has the `body` of mover {first}; give each its own"
            )),
            None => source.script.as_ref().map_or(Ok(()), Script::check),
        };
        flaw.map_err(|flaw| format!("mover {number} (counting from 0) {flaw}"))?;
    }
    let (movers, sources) = movers.into_iter().unzip();
    mission.movers = movers;
    Ok(sources)
}

/// A flight that began with a touch could only fail.
pub(crate) fn check_starts(mission: &Mission, sources: &[MoverSource]) -> Parsed<()> {
    for (number, (mover, source)) in mission.movers.iter().zip(sources).enumerate() {
        let Some(script) = &source.script else {
            continue;
        };
        let is_touched = |&agent: &usize| {
            clearance(mover, script.position(0.0), mission.tasks[agent].start)
                < mission.vehicle_of(agent).radius
        };
        if let Some(agent) = (0..mission.tasks.len()).find(is_touched) {
            return Err(format!(
                "mover {number} (counting from 0) begins within the radius of agent {agent}; move one of them"
            ));
        }
    }
    Ok(())
}

/// A displacement as it counts toward a mover: a cylinder's column has no height.
pub fn levelled(mover: &Mover, mut apart: Vec3) -> Vec3 {
    apart.z = if mover.height.is_some() {
        0.0
    } else {
        apart.z / mover.downwash
    };
    apart
}

/// From a point to a mover's surface. The referee uses it, so it is not the planner's.
pub fn clearance(mover: &Mover, position: Vec3, point: Vec3) -> f64 {
    levelled(mover, point - position).norm() - mover.radius
}
