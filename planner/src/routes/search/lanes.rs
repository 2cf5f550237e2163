//! Spreads straight ways that cross into lanes that pass above and beside each other.
//!
//! Where two ways cross, the second drone waits until the first one's old cells have expired. Lanes
//! that are apart from the first frame on cost no such wait. Each is one long line from the start
//! to a bend past the middle of the way, since a drone flies straight at its subgoal.

use super::swarm::Swarm;
use crate::routes::grid::flight_bounds;
use crate::world::geometry::{Segment, Vec3};

/// Where a lane bends back toward the goal, as a share of the way.
const BEND: f64 = 0.65;
/// How far a bend may lie beside the way, and above or below it, in passing distances.
const SIDEWAYS_MAX: f64 = 2.5;
const UPWARD_MAX: f64 = 4.0;
/// Lanes would like to be this many passing distances apart, since drones stray from them.
const SPACING: f64 = 1.4;
/// What a bend costs per passing distance, against 1 for two lanes that meet.
const OFFSET_WEIGHT: f64 = 0.002;
/// At first a move may cost up to this.
const TEMPERATURE: f64 = 0.2;
const DRAWS_PER_AGENT: usize = 2000;
/// So many distances between lanes take about one unit of the budget.
const DISTANCES_PER_WORK: usize = 5;

#[derive(Clone, Copy)]
struct Lane {
    /// Of the bend, to the right and upward, in passing distances.
    offset: [f64; 2],
    bend: Vec3,
    /// From the start to the bend, squashed.
    line: Segment,
}

/// Every agent's bend, by simulated annealing.
pub(super) fn draw(swarm: &mut Swarm, budget: u64) -> Vec<Vec<Vec3>> {
    let agents = swarm.pace.vehicles.len();
    let movable: Vec<_> = (0..agents)
        .filter(|&agent| swarm.bent(agent, &[]).is_some())
        .collect();
    let mut lanes: Vec<_> = (0..agents)
        .map(|agent| lane_at(swarm, agent, [0.0; 2]))
        .collect();
    let draws =
        (DRAWS_PER_AGENT * movable.len()).min(budget as usize * DISTANCES_PER_WORK / agents);
    for draw in 0..draws {
        let agent = movable[draw % movable.len()];
        let random = &mut swarm.random;
        let allowance =
            TEMPERATURE * (1.0 - draw as f64 / draws as f64) * random.between(0.0, 1.0).powi(2);
        let stride = random.between(0.0, 1.4).powi(2);
        let mut moved = |offset: f64, most: f64| {
            (offset + stride * random.between(-most, most)).clamp(-most, most)
        };
        let [right, up] = lanes[agent].offset;
        let offset = [moved(right, SIDEWAYS_MAX), moved(up, UPWARD_MAX)];
        let lane = lane_at(swarm, agent, offset);
        let cost = |lane| cost(swarm, &lanes, agent, lane);
        if cost(&lane) <= cost(&lanes[agent]) + allowance
            && swarm.bent(agent, &[lane.bend]).is_some()
        {
            lanes[agent] = lane;
        }
    }
    swarm.intervals.work += (draws * agents / DISTANCES_PER_WORK) as u64;
    lanes.iter().map(|lane| vec![lane.bend]).collect()
}

/// A way that has corners counts with its first line.
fn lane_at(swarm: &Swarm, agent: usize, offset: [f64; 2]) -> Lane {
    let corners = &swarm.stocks[agent][0].way.0;
    let first = Segment::new(corners[0].at, corners[1].at);
    let along = first.to - first.from;
    let right = Vec3::new(along.y, -along.x, 0.0)
        .try_normalize(1e-9)
        .unwrap_or(Vec3::x());
    let up = Vec3::z() * swarm.pace.vehicles[agent].downwash;
    let aside = (right * offset[0] + up * offset[1]) * 2.0 * swarm.table.reservations.room(agent);
    let bend = flight_bounds(swarm.atlas.solo.mission, swarm.atlas.solo.params)
        .nearest(first.at(BEND) + aside);
    Lane {
        offset,
        bend,
        line: swarm.table.reservations.squashed(first.from, bend),
    }
}

fn cost(swarm: &Swarm, lanes: &[Lane], agent: usize, lane: &Lane) -> f64 {
    let crowding = |other: usize| {
        let wanted_m =
            SPACING * (swarm.table.reservations.room(agent) + swarm.table.reservations.room(other));
        let lack = 1.0 - lane.line.distance_to_segment(&lanes[other].line) / wanted_m;
        lack.max(0.0).powi(2)
    };
    let others = (0..lanes.len()).filter(|&other| other != agent);
    others.map(crowding).sum::<f64>()
        + OFFSET_WEIGHT * (lane.offset[0].abs() + lane.offset[1].abs())
}
