//! The ways that agents begin with. A refinement of a few at a time never finds a pattern that needs them all.
//!
//! Where two ways cross, the second drone waits until the first one's old cells have expired. *Lanes* that are apart
//! from the first frame on cost no such wait. Each is one long line from the start to a bend past the middle of the
//! way. It turns back to the goal only later, since the cells from before the crossing still bind at that bend.

use super::router::Means;
use super::swarm::Swarm;
use crate::world::geometry::{Segment, Vec3};

/// As shares of the way: where a lane has drawn aside, and for how long it then stays there.
const BEND: f64 = 0.65;
const LEVEL: f64 = 0.25;
/// How far a bend may lie beside the way, and above or below it, in passing distances.
const OFFSETS_MAX: [f64; 2] = [2.5, 4.0];
/// Lanes would like to be this many passing distances apart, since drones stray from them.
const SPACING: f64 = 1.4;
/// What a bend costs per passing distance, against 1 for two lanes that meet.
const OFFSET_WEIGHT: f64 = 0.002;
/// At first a move may cost up to this.
const TEMPERATURE: f64 = 0.2;
const DRAWS_PER_AGENT: usize = 2000;
/// So many distances between lanes take about one unit of the budget.
const DISTANCES_PER_WORK: usize = 5;

/// All but `Afresh` give up where their ways will not do.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Outset {
    /// Every agent keeps close to its lone way, and mostly waits.
    #[default]
    Straight,
    Afresh,
    /// Each on the graph, whose ways keep to the middles.
    Graph,
    /// Ways that cross pass above or beside each other, and stay as they are.
    Lanes,
}

#[derive(Clone, Copy)]
struct Lane {
    /// Of the bend, to the right and upward, in passing distances.
    offset: [f64; 2],
    bends: [Vec3; 2],
    /// From the start to the first bend, squashed.
    line: Segment,
}

impl Swarm<'_, '_> {
    /// Gives the seekers their ways. Returns what they may change of them.
    pub fn set_out(&mut self, seekers: &[usize]) -> Means {
        let lanes = match self.style.outset {
            Outset::Afresh => return Means::Any,
            Outset::Graph => return Means::Graph,
            Outset::Straight => Vec::new(),
            Outset::Lanes => self.lanes(),
        };
        for &agent in seekers {
            let bends = lanes.get(agent).map_or(&[][..], |lane| &lane.bends);
            self.had[agent] = match self.bent(agent, bends) {
                Some(way) => self.track(agent, way),
                None => self.lone(agent),
            };
        }
        Means::Fixed
    }

    /// By simulated annealing.
    fn lanes(&mut self) -> Vec<Lane> {
        let agents = self.trips.len();
        let is_straight = |&agent: &usize| self.bent(agent, &[]).is_some();
        let movable: Vec<_> = (0..agents).filter(is_straight).collect();
        let mut lanes = Vec::from_iter((0..agents).map(|agent| self.lane(agent, [0.0; 2])));
        let affordable = self.style.refinement as usize * DISTANCES_PER_WORK / agents;
        let draws = affordable.min(DRAWS_PER_AGENT * movable.len());
        for (draw, &agent) in (0..draws).zip(movable.iter().cycle()) {
            let temperature = TEMPERATURE * (1.0 - draw as f64 / draws as f64);
            let allowance = temperature * self.random.between(0.0, 1.0).powi(2);
            let stride = self.random.between(0.0, 1.4).powi(2);
            let mut offset = lanes[agent].offset;
            for (offset, most) in offset.iter_mut().zip(OFFSETS_MAX) {
                *offset = (*offset + stride * self.random.between(-most, most)).clamp(-most, most);
            }
            let lane = self.lane(agent, offset);
            let [new, old] = [&lane, &lanes[agent]].map(|lane| self.crowding(&lanes, agent, lane));
            if new <= old + allowance && self.bent(agent, &lane.bends).is_some() {
                lanes[agent] = lane;
            }
        }
        self.spend(draws * agents / DISTANCES_PER_WORK);
        lanes
    }

    /// A way that has corners counts with its first line.
    fn lane(&self, agent: usize, offset: [f64; 2]) -> Lane {
        let (corners, vehicle) = (&self.stocks[agent][0].way.0, &self.pace.vehicles[agent]);
        let first = Segment::new(corners[0], corners[1]);
        let right = first.along().cross(&Vec3::z()).try_normalize(1e-9);
        let aside =
            right.unwrap_or(Vec3::x()) * offset[0] + Vec3::z() * vehicle.downwash * offset[1];
        let bend = first.at(BEND) + aside * 2.0 * self.table.reservations.room(agent);
        let bends =
            [bend, bend + first.along() * LEVEL].map(|at| self.atlas.solo.bounds.nearest(at));
        let line = vehicle.squash_line(Segment::new(first.from, bends[0]));
        Lane {
            offset,
            bends,
            line,
        }
    }

    fn crowding(&self, lanes: &[Lane], agent: usize, lane: &Lane) -> f64 {
        let room = |agent| self.table.reservations.room(agent);
        let lack = |other: usize| {
            let apart_m = lane.line.distance_to_segment(&lanes[other].line);
            (1.0 - apart_m / (SPACING * (room(agent) + room(other)))).max(0.0)
        };
        let others = self.agents().filter(|&other| other != agent);
        others.map(|other| lack(other).powi(2)).sum::<f64>()
            + OFFSET_WEIGHT * (lane.offset[0].abs() + lane.offset[1].abs())
    }
}
