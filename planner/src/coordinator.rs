//! The coordination state that every agent computes for the whole swarm (the paper's Algorithm 1).

use std::sync::Arc;

use basics::{micros, seconds};
use twox_hash::XxHash64;

use crate::cell::{Claim, leased_faces, paper_faces};
use crate::geometry::{Aabb, HalfSpace, Segment, Vec3};
use crate::itinerary::Itinerary;
use crate::neighbours::Neighbours;
use crate::params::{GUARD_M, Micros};
use crate::router::Router;
use crate::subgoal::Subgoals;

/// Velocities come from frames this many apart, which averages the noise.
const VELOCITY_SPAN: usize = 4;
/// A drone visits a goal by coming this close.
const VISIT_RADIUS_M: f64 = 0.06;
/// It then stays this long after it can be there, so that every replica sees the visit whatever its noise.
const VISIT_DWELL: Micros = 200_000;

/// One face of an agent's cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Face {
    pub other: usize,
    pub plane: HalfSpace,
    /// The offset at which the plane would be a diameter from the other agent's position.
    pub contact: f64,
}

/// A replica of the coordination state. Replicas that get the same steps hold the same bits.
pub struct Coordinator {
    pub(crate) itinerary: Arc<Itinerary>,
    router: Router,
    pub(crate) subgoals: Subgoals,
    neighbours: Neighbours,
    /// The last few frames, the newest first.
    frames: [(Micros, Vec<Vec3>); VELOCITY_SPAN + 1],
    reached: Vec<bool>,
    visited_at: Vec<Option<Micros>>,
    steps: u64,
    digest: u64,
}

impl Coordinator {
    /// The state before the first frame.
    pub fn new(itinerary: Arc<Itinerary>) -> Self {
        let starts = &itinerary.formations[0].points;
        Self {
            router: Router::new(&itinerary),
            subgoals: Subgoals::new(&itinerary),
            neighbours: Neighbours::new(&itinerary.mission.world.bounds(), starts.len()),
            frames: std::array::from_fn(|_| (0, starts.clone())),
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
        frame.0 = time;
        frame.1.clear();
        frame.1.extend(positions);
        let positions = &self.frames[0].1;
        assert_eq!(
            positions.len(),
            self.reached.len(),
            "a frame holds every agent"
        );
        self.steps += 1;

        let talks = self.itinerary.params.mode == crate::Mode::Communication;
        if let Some(reached) = if talks {
            agreed
        } else {
            Some(&self.reached[..])
        } {
            assert_eq!(
                reached.len(),
                positions.len(),
                "an agreed set has an entry for every agent"
            );
            self.router.advance(&self.itinerary, reached);
        }
        self.neighbours.rebuild(positions.iter().copied());
        self.subgoals.advance(
            &self.itinerary,
            positions,
            &self.router.waypoints,
            &self.neighbours,
        );

        let error = self.itinerary.params.position_error;
        let speed = self.itinerary.mission.vehicle.max_vel.min();
        let visit_radius = VISIT_RADIUS_M.max(error);
        let dwell = VISIT_DWELL + micros((visit_radius + error) / speed);
        for (agent, &position) in positions.iter().enumerate() {
            let waypoint = self.router.waypoints[agent];
            let subgoal = self.subgoals.all[agent].point;
            let visited_at = &mut self.visited_at[agent];
            self.reached[agent] = subgoal == waypoint;
            if self.router.is_visiting() {
                *visited_at =
                    visited_at.or(((position - waypoint).norm() <= visit_radius).then_some(time));
                self.reached[agent] &= visited_at.is_some_and(|since| time - since >= dwell);
            } else {
                *visited_at = None;
            }
            self.digest = digest_of(self.digest, [position, waypoint, subgoal]);
        }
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

    /// The vertex, or the start or goal beside the grid, that the agent's subgoal is heading for.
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
        let laggard = || self.reached.iter().position(|reached| !reached);
        let is_home = self.waypoint(agent)
            == self.itinerary.formations[self.itinerary.legs.len()].points[agent];
        self.router
            .waits_for(&self.itinerary, agent)
            .or_else(|| if is_home { None } else { laggard() })
    }

    pub(crate) fn time(&self) -> Micros {
        self.frames[0].0
    }

    fn claim(&self, agent: usize) -> Claim {
        let vehicle = &self.itinerary.mission.vehicle;
        let params = &self.itinerary.params;
        let now = &self.frames[0];
        let then = &self.frames[VELOCITY_SPAN.min(self.steps.max(1) as usize - 1)];
        let velocity = (now.1[agent] - then.1[agent]) / seconds(now.0 - then.0).max(1e-3);
        let ahead = velocity * params.braking_time(vehicle);
        Claim {
            segment: Segment::new(
                vehicle.squash(now.1[agent]),
                vehicle.squash(self.subgoal(agent)),
            ),
            coasting_to: vehicle.squash(now.1[agent] + ahead),
        }
    }

    /// Fills `faces` with the agent's cell, in order of the other agent's number.
    pub(crate) fn cell(&self, agent: usize, faces: &mut Vec<Face>) {
        let vehicle = &self.itinerary.mission.vehicle;
        let params = &self.itinerary.params;
        let positions = &self.frames[0].1;
        let radius = vehicle.radius + GUARD_M;
        // Under this state one agent flies for a lease and the other for two: further off, they
        // cannot meet. The paper's plans last a second.
        let flown_s = if params.paper {
            3.0
        } else {
            3.0 * seconds(params.lease_for(vehicle))
        };
        let body = Vec3::new(1.0, 1.0, vehicle.downwash) * 2.0 * (radius + params.position_error);
        let range = vehicle.max_vel * flown_s + body;
        let own = self.claim(agent);
        faces.clear();
        self.neighbours
            .for_each_near(&Aabb::centred(positions[agent], range * 2.0), |other| {
                let apart = (positions[other] - positions[agent]).abs();
                if other == agent || (0..3).any(|axis| apart[axis] > range[axis]) {
                    return;
                }
                // Both agents compute the pair in the same order, to get the same bits.
                let first = agent.min(other);
                let second = agent.max(other);
                let pair = if params.paper {
                    paper_faces(
                        &self.subgoals.claims[first],
                        &self.subgoals.claims[second],
                        radius,
                    )
                } else if first == agent {
                    leased_faces(&own, &self.claim(other), radius, params.margin())
                } else {
                    leased_faces(&self.claim(other), &own, radius, params.margin())
                };
                let mut plane = pair[usize::from(second == agent)];
                plane.normal = vehicle.squash(plane.normal);
                faces.push(Face {
                    other,
                    plane,
                    contact: plane.normal.dot(&positions[other]) - 2.0 * radius,
                });
            });
        faces.sort_unstable_by_key(|face| face.other);
    }
}

fn digest_of(seed: u64, points: [Vec3; 3]) -> u64 {
    let mut bytes = [0; 72];
    for (chunk, coordinate) in bytes.chunks_exact_mut(8).zip(points.iter().flatten()) {
        chunk.copy_from_slice(&coordinate.to_le_bytes());
    }
    XxHash64::oneshot(seed, &bytes)
}
