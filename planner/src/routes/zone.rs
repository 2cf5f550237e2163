//! Space that routes keep out of for a while: round a drone that cannot move, or a mover that stands.

use serde::{Deserialize, Serialize};

use super::pace::Pace;
use super::reservations::blocks;
use super::stops::passing_room;
use crate::params::Params;
use crate::world::geometry::{Segment, Vec3};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Owner {
    Agent(usize),
    Mover(usize),
}

/// All that lies within `radius` of a segment, with z scaled.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Zone {
    pub owner: Owner,
    pub core: Segment,
    /// One over the downwash factor, or 0 for an upright cylinder.
    pub z_scale: f64,
    pub radius: f64,
}

/// Whether the zones keep an agent of this radius from taking a step. Its own keeps it from any.
pub(crate) fn bar(zones: &[Zone], agent: usize, radius: f64, step: &Segment) -> bool {
    pause(zones, agent) || zones.iter().any(|zone| zone.bars(radius, step))
}

/// Whether one of them is the agent's own.
pub(crate) fn pause(zones: &[Zone], agent: usize) -> bool {
    zones.iter().any(|zone| zone.owner == Owner::Agent(agent))
}

/// Whether an agent of this radius can be at a place.
pub(crate) fn admit(zones: &[Zone], radius: f64, place: Vec3) -> bool {
    zones.iter().all(|zone| zone.distance_to(place) >= radius)
}

impl Zone {
    /// Round an agent that stays on this segment.
    pub fn of_agent(pace: &Pace, params: &Params, agent: usize, core: Segment) -> Self {
        let vehicle = &pace.vehicles[agent];
        Self {
            owner: Owner::Agent(agent),
            core,
            z_scale: 1.0 / vehicle.downwash,
            // A hair less than two agents keep, so that a goal beside it stays free.
            radius: passing_room(vehicle.radius, params) + passing_room(0.0, params) - 1e-7,
        }
    }

    fn scaled(&self, line: &Segment) -> Segment {
        let scaled = |point: Vec3| Vec3::new(point.x, point.y, point.z * self.z_scale);
        Segment::new(scaled(line.from), scaled(line.to))
    }

    /// From its surface to a point. It is negative inside.
    pub fn distance_to(&self, point: Vec3) -> f64 {
        let point = self.scaled(&Segment::point(point)).to;
        self.scaled(&self.core).distance_to_point(point) - self.radius
    }

    /// Whether an agent of this radius would enter it on the line, or go deeper into it.
    pub fn bars(&self, radius: f64, line: &Segment) -> bool {
        let (core, line) = (self.scaled(&self.core), self.scaled(line));
        let passing_m = self.radius + radius;
        // A line that leads away from the nearest point of the core may yet lead toward an end of it.
        let points = || [core.closest_to_segment(&line).0, core.from, core.to];
        core.bounds().grown(passing_m).overlaps(&line.bounds())
            && points()
                .into_iter()
                .any(|point| blocks(point, &line, passing_m))
    }
}
