//! The zones of one frame: round each drone that cannot move, and each mover that stays in one place.

use super::Scene;
use super::duty::{Duty, Errand};

use crate::params::MARGIN_M;
use crate::routes::zone::{Owner, Zone};
use crate::world::geometry::Segment;

/// A drone can close in on a mover only while that could not reach it. So a route keeps what the
/// mover could cover in this time, and `SPARE_M`.
const STANDOFF_S: f64 = 0.15;
const SPARE_M: f64 = 0.12;
/// A drone without a radio coasts for this long before it has fallen, and may drift this far besides.
const COASTING_S: f64 = 1.5;
const DRIFT_M: f64 = 0.3;
/// One that is no higher above its ground is down.
const DOWN_M: f64 = 0.05;

/// Returns whether they have changed. Noise in a position changes none.
pub(super) fn update(zones: &mut Vec<Zone>, scene: &Scene, duties: &[Duty]) -> bool {
    let agents = duties.iter().enumerate();
    let now: Vec<_> = agents
        .filter_map(|(agent, duty)| {
            of_falling(scene, agent, duty, zones).or_else(|| of_agent(scene, agent, duty))
        })
        .chain((0..scene.tracks.len()).filter_map(|mover| of_mover(scene, mover)))
        .collect();
    let is_like = |(old, new): (&Zone, &Zone)| {
        (old.owner, old.core.to) == (new.owner, new.core.to)
            && old.radius >= new.radius
            && old.radius - new.radius <= scene.itinerary.params.play()
            && (old.core.from - new.core.from).norm() <= scene.itinerary.params.play()
    };
    let has_changed = zones.len() != now.len() || !zones.iter().zip(&now).all(is_like);
    if has_changed {
        *zones = now;
    }
    has_changed
}

/// The upright cylinder that a lost drone can get to before it is down. It is kept while the drone is in it.
fn of_falling(scene: &Scene, agent: usize, duty: &Duty, zones: &[Zone]) -> Option<Zone> {
    let (pace, params) = (&scene.itinerary.pace, &scene.itinerary.params);
    let mission = &scene.itinerary.mission;
    let floor = mission.floor.filter(|_| duty.errand == Errand::Lost)?;
    let position = scene.positions[agent];
    if position.z <= mission.world.stand_below(position, floor.height).z + DOWN_M {
        return None;
    }
    let half_way = scene.velocity(agent).xy().push(0.0) * (COASTING_S / 2.0);
    let centre = position + half_way;
    let at_rest = Zone::of_agent(pace, params, agent, Segment::point(centre));
    let holds_it = |zone: &&Zone| {
        faller_in(zone) == Some(agent) && zone.distance_to(position) <= -at_rest.radius
    };
    Some(zones.iter().find(holds_it).copied().unwrap_or(Zone {
        z_scale: 0.0,
        radius: at_rest.radius + half_way.norm() + DRIFT_M,
        ..at_rest
    }))
}

/// No other zone of a drone is a cylinder.
pub(super) fn faller_in(zone: &Zone) -> Option<usize> {
    match zone.owner {
        Owner::Agent(agent) if zone.z_scale == 0.0 => Some(agent),
        _ => None,
    }
}

/// An absent drone may have stopped anywhere on its holding. A held one flies on to its subgoal.
fn of_agent(scene: &Scene, agent: usize, duty: &Duty) -> Option<Zone> {
    if duty.errand == Errand::Steered || !duty.is_paused() {
        return None;
    }
    let (pace, params) = (&scene.itinerary.pace, &scene.itinerary.params);
    let mut zone = Zone::of_agent(
        pace,
        params,
        agent,
        Segment::point(scene.subgoals.point(agent)),
    );
    if duty.is_absent && !scene.subgoals.is_reached(agent) {
        zone.core.from = scene.positions[agent];
        let corners = scene.subgoals.all[agent].holding.points().iter();
        let bulges_m = corners.map(|&corner| zone.distance_to(corner) + zone.radius);
        // In whole margins, so that noise changes nothing.
        zone.radius += (bulges_m.fold(0.0, f64::max) / MARGIN_M).round() * MARGIN_M;
    }
    Some(zone)
}

/// `None` for one that is under way, or too far outside the bounds to matter.
fn of_mover(scene: &Scene, number: usize) -> Option<Zone> {
    let mission = &scene.itinerary.mission;
    let mover = &mission.movers[number];
    let (centre, range_m) = scene.tracks[number].as_ref()?.haunt()?;
    let standoff_m = STANDOFF_S * mover.speed + SPARE_M + scene.itinerary.params.position_error;
    let zone = Zone {
        owner: Owner::Mover(number),
        core: Segment::point(centre),
        z_scale: mover.height.map_or(1.0 / mover.downwash, |_| 0.0),
        radius: mover.radius + range_m + standoff_m,
    };
    (zone.distance_to(mission.world.bounds().nearest(centre)) < mission.largest_radius())
        .then_some(zone)
}
