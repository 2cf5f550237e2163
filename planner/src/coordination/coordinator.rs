//! The coordination state that every agent computes for the whole swarm (the paper's Algorithm 1).

use std::sync::Arc;

use basics::{micros, seconds};
use twox_hash::XxHash64;

use crate::coordination::cell::{Cell, Claim, Face};
use crate::coordination::leased::LeasedRules;
use crate::coordination::neighbours::Neighbours;
use crate::coordination::router::Router;
use crate::coordination::rules::Rules;
use crate::coordination::subgoal::Subgoals;
use crate::lease::Lease;
use crate::paper;
use crate::params::{GUARD_M, Micros, Mode};
use crate::routes::grid::SNAP_M;
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::{Aabb, Segment, Vec3};

/// Velocities come from frames this many apart, which averages the noise.
const VELOCITY_SPAN: usize = 4;
/// A drone visits a goal by coming this close.
const VISIT_RADIUS_M: f64 = 0.06;
/// It then stays this long after it can be there, so that every replica sees the visit whatever its noise.
const VISIT_DWELL: Micros = 200_000;
/// In mode `ordered`, subgoals take this many strides in the first state. Its cells bind for a whole
/// lease, so they should already leave room for where the drones are going.
const FIRST_PASSES: usize = 24;

/// Every agent's position at one time.
struct Frame {
    time: Micros,
    positions: Vec<Vec3>,
}

/// A replica of the coordination state. Replicas that get the same steps hold the same bits.
pub struct Coordinator {
    itinerary: Arc<Itinerary>,
    pub(crate) lease: Lease,
    router: Router,
    rules: Box<dyn Rules>,
    subgoals: Subgoals,
    neighbours: Neighbours,
    neighbour_range: Vec3,
    /// The last few frames, the newest first.
    frames: [Frame; VELOCITY_SPAN + 1],
    reached: Vec<bool>,
    visited_at: Vec<Option<Micros>>,
    steps: u64,
    digest: u64,
}

impl Coordinator {
    /// The state before the first frame.
    pub fn new(itinerary: Arc<Itinerary>) -> Self {
        let starts = itinerary.starts();
        let rules = paper::coordination::rules(&itinerary)
            .unwrap_or_else(|| Box::new(LeasedRules::new(itinerary.clone())));
        Self {
            router: Router::new(&itinerary),
            subgoals: Subgoals::new(&itinerary, rules.as_ref()),
            neighbour_range: rules.neighbour_range(),
            lease: Lease::new(&itinerary.pace, &itinerary.params),
            rules,
            neighbours: Neighbours::new(&itinerary.mission.world.bounds(), starts.len()),
            frames: std::array::from_fn(|_| Frame {
                time: 0,
                positions: starts.clone(),
            }),
            reached: vec![true; starts.len()],
            visited_at: vec![None; starts.len()],
            steps: 0,
            digest: 0,
            itinerary,
        }
    }

    /// Applies the next frame: every agent's position, measured at `time`. Skip none.
    ///
    /// In mode `c`, waypoints advance only at steps that are given `agreed`: the agents that all
    /// replicas list in [`reached`](Self::reached). The other modes ignore it.
    ///
    /// # Panics
    /// If there is not one position, and one entry of `agreed`, per agent.
    pub fn step(
        &mut self,
        time: Micros,
        positions: impl IntoIterator<Item = Vec3>,
        agreed: Option<&[bool]>,
    ) {
        self.frames.rotate_right(1);
        let frame = &mut self.frames[0];
        frame.time = time;
        frame.positions.clear();
        frame.positions.extend(positions);
        let positions = &self.frames[0].positions;
        assert_eq!(
            positions.len(),
            self.reached.len(),
            "a frame holds every agent"
        );
        self.steps += 1;
        self.neighbours.rebuild(positions.iter().copied());

        let is_first = self.steps == 1 && self.itinerary.params.mode == Mode::Ordered;
        let passes = if is_first { FIRST_PASSES } else { 1 };
        for _ in 0..passes {
            self.advance(agreed);
        }
        for (agent, &position) in self.frames[0].positions.iter().enumerate() {
            self.digest = digest_of(
                self.digest,
                [position, self.waypoint(agent), self.subgoal(agent)],
            );
        }
    }

    /// Hands out at most one waypoint per agent, and moves each subgoal by at most one stride.
    fn advance(&mut self, agreed: Option<&[bool]>) {
        let positions = &self.frames[0].positions;
        if self.itinerary.params.mode != Mode::Communication {
            self.router.advance(&self.itinerary, &self.reached);
        } else if let Some(agreed) = agreed {
            assert_eq!(
                agreed.len(),
                positions.len(),
                "an agreed set has an entry for every agent"
            );
            self.router.advance(&self.itinerary, agreed);
        }
        for (agent, via) in self.router.via_left.drain(..) {
            self.subgoals.gates[agent].add(via);
        }
        self.subgoals.advance(
            self.rules.as_mut(),
            positions,
            &self.router.waypoints,
            &self.neighbours,
        );
        self.note_arrivals();
    }

    /// A waypoint is reached by the subgoal, but a goal between two legs by the drone in person.
    fn note_arrivals(&mut self) {
        let Frame { time, positions } = &self.frames[0];
        let error = self.itinerary.params.position_error;

        let visit_radius = VISIT_RADIUS_M.max(error);

        for (agent, position) in positions.iter().enumerate() {
            let waypoint = self.router.waypoints[agent];
            self.reached[agent] = self.subgoals.all[agent].point == waypoint;
            let visited_at = &mut self.visited_at[agent];
            if !self.router.is_visiting() {
                *visited_at = None;
                continue;
            }
            let speed = self.itinerary.pace.vehicles[agent].max_vel.min();
            let dwell = VISIT_DWELL + micros((visit_radius + error) / speed);
            if (position - waypoint).norm() <= visit_radius {
                visited_at.get_or_insert(*time);
            }
            self.reached[agent] &= visited_at.is_some_and(|since| time - since >= dwell);
        }
    }

    /// What it was made from.
    pub fn itinerary(&self) -> &Itinerary {
        &self.itinerary
    }

    /// The number of frames applied.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// A hash of every state so far.
    pub fn digest(&self) -> u64 {
        self.digest
    }

    /// Per agent, whether its subgoal has reached its waypoint: the paper's `e_i`.
    pub fn reached(&self) -> &[bool] {
        &self.reached
    }

    /// The point of its route that the agent's subgoal is heading for.
    pub fn waypoint(&self, agent: usize) -> Vec3 {
        self.router.waypoints[agent]
    }

    /// The point that the agent is flying toward.
    pub fn subgoal(&self, agent: usize) -> Vec3 {
        self.subgoals.all[agent].point
    }

    /// How many waypoints have been handed out. It stands still when the swarm does.
    pub fn progress(&self) -> u64 {
        self.router.moves
    }

    /// Whether every subgoal is at its agent's last goal.
    pub fn is_finished(&self) -> bool {
        self.router.is_done()
    }

    /// The agent that holds this one up, if any.
    pub fn waits_for(&self, agent: usize) -> Option<usize> {
        if !self.reached[agent] {
            return self.subgoals.all[agent].blocker;
        }
        if let Some(other) = self.router.waits_for(agent, &self.reached) {
            return Some(other);
        }
        let task = &self.itinerary.mission.tasks[agent];
        if (self.waypoint(agent) - task.stop(task.goals.len())).amax() <= SNAP_M {
            return None;
        }
        self.reached.iter().position(|reached| !reached)
    }

    /// Whether the agent's subgoal is at the end of its leg.
    pub(crate) fn is_at_a_goal(&self, agent: usize) -> bool {
        let goal = self.itinerary.mission.tasks[agent].stop(self.router.leg + 1);
        (self.subgoal(agent) - goal).amax() <= SNAP_M
    }

    /// The waypoint, or the subgoal if another agent or a via point holds that up.
    pub(crate) fn onward(&self, agent: usize) -> Vec3 {
        let subgoal = &self.subgoals.all[agent];
        if subgoal.blocker.is_some() || !self.subgoals.gates[agent].is_empty() {
            subgoal.point
        } else {
            self.waypoint(agent)
        }
    }

    pub(crate) fn time(&self) -> Micros {
        self.frames[0].time
    }

    pub(crate) fn position(&self, agent: usize) -> Vec3 {
        self.frames[0].positions[agent]
    }

    fn claim(&self, agent: usize) -> Claim {
        let vehicle = &self.itinerary.pace.vehicles[agent];
        let now = &self.frames[0];
        let then = &self.frames[VELOCITY_SPAN.min(self.steps.max(1) as usize - 1)];
        let position = now.positions[agent];
        let velocity = (position - then.positions[agent]) / seconds(now.time - then.time).max(1e-3);
        let ahead = velocity * vehicle.braking_time();
        Claim {
            agent,
            segment: Segment::new(
                vehicle.squash(position),
                vehicle.squash(self.subgoal(agent)),
            ),
            coasting_to: vehicle.squash(position + ahead),
        }
    }

    /// The agent's cell, built in the memory of `faces`.
    pub(crate) fn cell(&self, agent: usize, mut faces: Vec<Face>) -> Cell {
        let positions = &self.frames[0].positions;
        let range = self.neighbour_range;
        let own = self.claim(agent);
        faces.clear();
        self.neighbours
            .for_each_near(&Aabb::centred(positions[agent], range * 2.0), |other| {
                let apart = (positions[other] - positions[agent]).abs();
                if other != agent && (0..3).all(|axis| apart[axis] <= range[axis]) {
                    faces.push(self.face(&own, other));
                }
            });
        faces.sort_unstable_by_key(|face| face.other);
        Cell {
            time: self.time(),
            faces,
            corridor: self.rules.corridor(agent),
        }
    }

    fn face(&self, own: &Claim, other: usize) -> Face {
        let vehicles = &self.itinerary.pace.vehicles;
        let vehicle = &vehicles[own.agent];
        // Each keeps half of the sum, whichever is the larger.
        let radius = (vehicle.radius + vehicles[other].radius) / 2.0 + GUARD_M;
        let theirs = self.claim(other);
        // Both agents compute the pair in the same order, to get the same bits.
        let mut plane = if own.agent < other {
            self.rules.faces(own, &theirs, radius)[0]
        } else {
            self.rules.faces(&theirs, own, radius)[1]
        };
        plane.normal = vehicle.squash(plane.normal);
        Face {
            other,
            plane,
            contact: plane.normal.dot(&self.frames[0].positions[other]) - 2.0 * radius,
        }
    }
}

fn digest_of(seed: u64, points: [Vec3; 3]) -> u64 {
    let mut bytes = [0; 72];
    for (chunk, coordinate) in bytes.chunks_exact_mut(8).zip(points.iter().flatten()) {
        chunk.copy_from_slice(&coordinate.to_le_bytes());
    }
    XxHash64::oneshot(seed, &bytes)
}
