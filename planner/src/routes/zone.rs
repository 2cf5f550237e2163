//! Space that routes keep out of for a while: round a drone that cannot move, or a mover that stands.

use serde::{Deserialize, Serialize};

use super::pace::Pace;
use super::reservations::blocks;
use super::stops::passing_room;
use crate::params::Params;
use crate::world::geometry::{Aabb, Segment, Vec3};

/// Between their corners, boxes on a circle lie within it by up to about this factor.
const NOTCHES: f64 = 1.1;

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
    zones
        .iter()
        .any(|zone| zone.owner == Owner::Agent(agent) || zone.bars(radius, step))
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
        let point = self.scaled(&Segment::new(point, point)).to;
        self.scaled(&self.core).distance_to_point(point) - self.radius
    }

    /// Whether an agent of this radius would enter it on the line, or go deeper into it.
    pub fn bars(&self, radius: f64, line: &Segment) -> bool {
        let (core, line) = (self.scaled(&self.core), self.scaled(line));
        let passing_m = self.radius + radius;
        core.bounds().grown(passing_m).overlaps(&line.bounds())
            && blocks(core.closest_to_segment(&line).0, &line, passing_m)
    }

    /// Obstacles that keep agents of this radius out of a zone whose core is a point. They have their
    /// corners on its outline, so close together that no agent gets between them.
    pub fn boxes(&self, bounds: &Aabb, agent_radius: f64) -> Vec<Aabb> {
        let (centre, radius) = (self.core.to, NOTCHES * self.radius);
        if self.z_scale == 0.0 {
            let column = |k: i32| {
                let half = Vec3::new(k.into(), (6 - k).into(), 0.0).normalize() * radius;
                let mut column = Aabb::centred(centre, 2.0 * half);
                column.min.z = bounds.min.z - 1.0;
                column.max.z = bounds.max.z + 1.0;
                column
            };
            return (0..=6).map(column).collect();
        }
        // Agents keep their own radius from an obstacle, with no downwash.
        let half_axes = Vec3::new(
            radius,
            radius,
            (radius + agent_radius) / self.z_scale - agent_radius,
        );
        let corners =
            (0..64).map(|k: i32| Vec3::new((k % 4).into(), (k / 4 % 4).into(), (k / 16).into()));
        corners
            .filter(|corner| corner.max() == 3.0)
            .map(|corner| Aabb::centred(centre, 2.0 * corner.normalize().component_mul(&half_axes)))
            .collect()
    }
}
