//! Tracks that begin or end on the floor, as a show's do.
//!
//! Plans reach the floor only by a take-off or a landing. So those become orders of their own, before
//! and after, and the tracks are lifted to the lowest height that is flown.

use planner::Aabb;
use planner::basics::Vec3;
use proto::orders::Action;
use scenario::{NamedOrder, Scenario, Track};

use super::Situation;

/// A point that is no higher above the floor is on it.
const ON_THE_FLOOR_M: f64 = 0.1;
/// Flipped in an order's id, for the take-off before it.
const TAKE_OFF_BIT: u64 = 1 << 62;

#[derive(Default)]
pub(super) struct FloorEnds {
    pub take_off: Option<NamedOrder>,
    /// It has the show's id, so that the show is done only when all are down.
    pub landing: Option<NamedOrder>,
}

pub(super) fn floor_ends(
    scenario: &Scenario,
    situation: &Situation,
    order: &NamedOrder,
    tracks: &mut [Track],
) -> Result<FloorEnds, String> {
    let Some(floor) = scenario.mission.floor else {
        return Ok(FloorEnds::default());
    };
    let lowest_z = scenario.mission.world.bounds().min.z;
    let (mut rising, mut landing) = (Vec::new(), Vec::new());
    for (&agent, track) in order.agents.iter().zip(tracks) {
        if let Some(point) = track
            .positions
            .iter()
            .find(|point| point.z < floor.height - ON_THE_FLOOR_M)
        {
            let (drone, z) = (scenario.label(agent), point.z);
            return Err(format!(
                "the track of {drone} goes below the floor, to z = {z:.2}; z must point up"
            ));
        }
        let [begins, ends] = [track.positions.first(), track.positions.last()]
            .map(|point| point.is_some_and(|point| point.z <= floor.height + ON_THE_FLOOR_M));
        rising.extend((begins && situation.is_down[agent]).then_some(agent));
        landing.extend(ends.then_some(agent));
        for point in track
            .positions
            .iter_mut()
            .filter(|point| point.z < lowest_z)
        {
            point.z = lowest_z;
        }
    }
    Ok(FloorEnds {
        take_off: (!rising.is_empty()).then(|| NamedOrder {
            id: order.id ^ TAKE_OFF_BIT,
            action: Action::Takeoff,
            goals: vec![[0.0, 0.0, lowest_z]; rising.len()],
            agents: rising,
        }),
        landing: (!landing.is_empty()).then(|| NamedOrder {
            id: order.id,
            action: Action::Land,
            goals: Vec::new(),
            agents: landing,
        }),
    })
}

/// The agents judge a show only after its take-off. This refuses most of what they would, before any motor turns.
pub(super) fn check_ends(scenario: &Scenario, show: &NamedOrder) -> Result<(), String> {
    let world = &scenario.mission.world;
    let Aabb { min, max } = world.bounds();
    for (&agent, &end) in show.agents.iter().zip(&show.goals) {
        let (end, radius) = (Vec3::from(end), scenario.mission.vehicle_of(agent).radius);
        if !(min <= end && end <= max && world.is_clear_between(end, end, radius)) {
            return Err(format!(
                "the track of {} ends at ({:.2}, {:.2}), out of bounds or by an obstacle; move the show",
                scenario.label(agent),
                end.x,
                end.y
            ));
        }
    }
    Ok(())
}
