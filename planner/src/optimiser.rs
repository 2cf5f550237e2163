//! Chooses the planes that a plan must obey and where it should go, and has it solved.

use std::sync::Arc;

use basics::seconds;
use serde::{Deserialize, Serialize};

use crate::corridor::{Carver, Seed};
use crate::geometry::{Aabb, HalfSpace, Segment, Vec3};
use crate::itinerary::Itinerary;
use crate::params::{GUARD_M, Micros};
use crate::program::{Cost, FREE, Program};
use crate::qp::{ActiveSet, Outcome};
use crate::trajectory::{PIECES, Trajectory};
use crate::window::{State, Window};

const HORIZON_LEAST: Micros = 40_000;
const PAPER_PIECE: Micros = 200_000;
/// Plans prefer to stay this far inside each plane.
const BUFFER_M: f64 = 0.01;
/// A subgoal hidden by less than this is reached by sliding along the obstacle.
const SLIDE_M: f64 = 0.02;
/// A hard stop takes half of speed times braking time; a little more allows for the pieces' length.
const STOP_SHARE: f64 = 0.6;
/// The points that pull a plan run this much faster than the limit, so that it flies at the limit.
const PULL_AHEAD: f64 = 1.2;
/// The weights of acceleration and of its change, in s⁴, against 1 for position.
const SHARP_WEIGHTS: (f64, f64) = (3e-5, 0.0);
const SMOOTH_WEIGHTS: (f64, f64) = (2e-4, 4e-4);

/// Which QP solver to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Solver {
    /// Our dense dual active-set solver.
    #[default]
    ActiveSet,
    /// OSQP. It needs the cargo feature `osqp`.
    Osqp,
}

impl Solver {
    /// Whether this build has it.
    pub fn is_available(self) -> bool {
        self != Self::Osqp || cfg!(feature = "osqp")
    }
}

/// Why there is no new plan. The previous one stays, and is still safe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanFailure {
    /// Too little is left of the newest state's lease.
    #[error("the newest frame is too old to plan from")]
    LeaseSpent,
    /// No trajectory satisfies the constraints.
    #[error("the constraints are infeasible")]
    Infeasible,
    /// The solver gave up, or is not in this build.
    #[error("the solver gave up")]
    Solver,
    /// The solver's answer failed the plan check.
    #[error("the solver's answer failed the plan check")]
    Check,
}

/// What to plan from.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request {
    /// The plan that the vehicle flies until `start`.
    pub previous: Trajectory,
    /// When the new plan takes over, on the vehicle's clock.
    pub start: Micros,
    /// A bound on how far the vehicle's clock is behind the frames'. It comes off the lease.
    pub clock_lag: Micros,
}

impl Request {
    /// A request from a vehicle whose clock is exact.
    pub fn new(previous: Trajectory, start: Micros) -> Self {
        Self {
            previous,
            start,
            clock_lag: 0,
        }
    }
}

/// Plans one agent's trajectories. It allocates only while its buffers grow.
pub struct Optimiser {
    itinerary: Arc<Itinerary>,
    solver: Solver,
    active_set: ActiveSet,
    program: Program,
    carver: Carver,
    corridor: Vec<HalfSpace>,
    /// Per face of the newest cell, the tightest plane that stands in for older ones.
    stand_ins: Vec<f64>,
}

impl Optimiser {
    /// An optimiser for any agent of the mission.
    pub fn new(itinerary: Arc<Itinerary>, solver: Solver) -> Self {
        let vehicle = itinerary.mission.vehicle;
        let params = &itinerary.params;
        let program = Program {
            vehicle,
            axes: params.axes(),
            knots_only: params.paper,
            ..Program::default()
        };
        let active_set = ActiveSet::default();
        let carver = Carver::default();
        Self {
            itinerary,
            solver,
            active_set,
            program,
            carver,
            corridor: Vec::new(),
            stand_ins: Vec::new(),
        }
    }

    /// A checked plan that is safe to fly to its end, whatever happens to later ones.
    pub fn plan(&mut self, window: &Window, request: &Request) -> Result<Trajectory, PlanFailure> {
        let newest = window.states.back().ok_or(PlanFailure::LeaseSpent)?;
        self.program.start = request.start;
        self.program.from = request.previous.at(request.start);
        self.program.planes.clear();
        let cost = if self.itinerary.params.paper {
            self.pose_paper(window, newest)
        } else {
            self.pose_leased(window, newest, request)?
        };
        self.program.formulate(&cost);
        let outcome = match self.solver {
            Solver::ActiveSet => self.active_set.solve(&self.program.qp),
            #[cfg(feature = "osqp")]
            Solver::Osqp => crate::qp::osqp::Osqp::default().solve(&self.program.qp),
            #[cfg(not(feature = "osqp"))]
            Solver::Osqp => Outcome::GaveUp,
        };
        match outcome {
            Outcome::Solved(solution) => self
                .program
                .checked_plan(&solution)
                .ok_or(PlanFailure::Check),
            Outcome::Infeasible => Err(PlanFailure::Infeasible),
            Outcome::GaveUp => Err(PlanFailure::Solver),
        }
    }

    /// The obstacle planes of the last attempt.
    pub fn corridor(&self) -> &[HalfSpace] {
        &self.corridor
    }

    /// The last problem, for the solver benchmark.
    #[doc(hidden)]
    pub fn program(&self) -> &Program {
        &self.program
    }

    fn pose_paper(&mut self, window: &Window, newest: &State) -> Cost {
        let params = &self.itinerary.params;
        let oldest =
            (self.program.start - params.replan_period - params.state_period).min(newest.time);
        for state in window.states.iter().filter(|state| state.time >= oldest) {
            self.program.planes.extend(
                state
                    .faces
                    .iter()
                    .map(|face| face.plane)
                    .chain(state.corridor.faces()),
            );
        }
        self.corridor.clear();
        self.corridor.extend(newest.corridor.faces());
        self.program.piece = PAPER_PIECE;
        let pulls = std::array::from_fn(|index| (f64::from(index == FREE - 1), window.subgoal));
        Cost {
            pulls,
            effort: 0.01,
            jerk: 0.0,
        }
    }

    fn pose_leased(
        &mut self,
        window: &Window,
        newest: &State,
        request: &Request,
    ) -> Result<Cost, PlanFailure> {
        let mission = &self.itinerary.mission;
        let params = &self.itinerary.params;
        let vehicle = mission.vehicle;
        let lease = params.lease_for(&mission.vehicle);
        // A clock that is far behind must not stretch a plan: the neighbour cut-off counts on that.
        let horizon = (newest.time + lease - request.clock_lag - request.start).min(lease);
        if horizon < HORIZON_LEAST {
            return Err(PlanFailure::LeaseSpent);
        }
        self.program.piece = horizon / PIECES as Micros;
        let position = self.program.from.position;
        let velocity = self.program.from.velocity;
        let braking_s = velocity.component_div(&vehicle.max_acc).amax();
        let stop = position + velocity * braking_s * STOP_SHARE;
        let subgoal = self.visible_subgoal(window, position);
        let way = Segment::new(position, subgoal);
        let way_s = vehicle.travel_time(subgoal - position).max(1e-9);
        let along = |time_s: f64| way.at((time_s / way_s).min(1.0));
        let seed = Seed {
            position,
            stop,
            target: along(seconds(horizon)),
        };

        let region = Aabb::centred(
            position,
            (vehicle.max_vel * seconds(horizon)).add_scalar(0.001) * 2.0,
        );
        self.carver.carve(
            &mission.world,
            &region,
            vehicle.radius + GUARD_M,
            &seed,
            &mut self.corridor,
        );
        let bounds = mission.world.bounds().grown(GUARD_M / 2.0);
        self.corridor.extend(
            bounds
                .faces()
                .filter(|face| region.lowest_along(-face.normal) < -face.offset),
        );

        // An agent that measurement error has left just past a plane may stay, but not go deeper.
        // After a whole window at rest that holds at any depth, or it could never move again.
        let has_rested = request.previous.end() + request.clock_lag < newest.time - lease;
        let eased = |plane: HalfSpace, error: f64| {
            let depth = -plane.slack(position).min(plane.slack(stop));
            let allowed = if has_rested {
                f64::MAX
            } else {
                error + GUARD_M / 2.0
            };
            HalfSpace {
                offset: plane.offset + depth.clamp(0.0, allowed),
                ..plane
            }
        };
        self.program
            .planes
            .extend(self.corridor.iter().map(|&plane| eased(plane, 0.0)));
        let error = params.position_error;
        self.add_cells(window, newest, &seed, &region, |plane| eased(plane, error));

        let piece_s = seconds(self.program.piece);
        let pulls = std::array::from_fn(|index| {
            let wanted = along((index as f64 + 1.5) * piece_s * PULL_AHEAD);
            (1.0, self.buffered(wanted, newest, subgoal))
        });
        let (effort, jerk) = if self.itinerary.params.smooth {
            SMOOTH_WEIGHTS
        } else {
            SHARP_WEIGHTS
        };
        Ok(Cost {
            pulls,
            effort,
            jerk,
        })
    }

    /// The subgoal, or an earlier one if the agent has drifted behind an obstacle.
    fn visible_subgoal(&self, window: &Window, position: Vec3) -> Vec3 {
        let mission = &self.itinerary.mission;
        let in_sight = |point: Vec3, play: f64| {
            mission.world.segment_is_clear(
                &Segment::new(position, point),
                mission.vehicle.radius - play,
            )
        };
        let play = SLIDE_M.min(mission.vehicle.radius / 2.0);
        let mut candidates = std::iter::once(&window.subgoal).chain(window.trail.iter().rev());
        candidates
            .find(|&&point| in_sight(point, play))
            .copied()
            .unwrap_or(window.subgoal)
    }

    /// Adds the cells of all states in the window.
    ///
    /// A neighbour that still flies a plan from an old state must stop within that state's lease,
    /// so it cannot get far from where the newest frame saw it. Keeping clear of that reach is as
    /// safe as obeying the old face, and lets an agent follow another much more closely.
    fn add_cells(
        &mut self,
        window: &Window,
        newest: &State,
        seed: &Seed,
        region: &Aabb,
        eased: impl Fn(HalfSpace) -> HalfSpace,
    ) {
        let vehicle = &self.itinerary.mission.vehicle;
        let lease = self.itinerary.params.lease_for(vehicle);
        let is_in_reach = |plane: &HalfSpace| region.lowest_along(-plane.normal) < -plane.offset;
        let room = |plane: &HalfSpace| plane.slack(seed.position).min(plane.slack(seed.stop));
        self.stand_ins.clear();
        self.stand_ins.resize(newest.faces.len(), f64::MAX);
        for state in window.states.range(..window.states.len() - 1) {
            let mut reach = vehicle.reach(seconds(state.time + lease - newest.time));
            reach.z *= f64::from(self.program.axes == 3);
            for face in state.faces.iter().filter(|face| is_in_reach(&face.plane)) {
                // A neighbour that has left the newest cell is out of reach under any state.
                let Ok(index) = newest
                    .faces
                    .binary_search_by_key(&face.other, |face| face.other)
                else {
                    continue;
                };
                let old = eased(face.plane);
                let now = &newest.faces[index];
                let stand_in = HalfSpace {
                    offset: now.contact - now.plane.normal.abs().dot(&reach),
                    ..now.plane
                };
                let is_roomier = room(&old) < 0.0
                    || stand_in.slack(seed.target) > old.slack(seed.target).min(0.0);
                if room(&stand_in) >= 0.0 && is_roomier {
                    self.stand_ins[index] = self.stand_ins[index].min(stand_in.offset);
                } else {
                    self.program.planes.push(old);
                }
            }
        }
        let current = newest
            .faces
            .iter()
            .zip(&self.stand_ins)
            .map(|(face, &stand_in)| HalfSpace {
                offset: eased(face.plane).offset.min(stand_in),
                ..face.plane
            });
        self.program.planes.extend(current.filter(is_in_reach));
    }

    /// Moves a wanted point off the planes. It only shifts the cost, so it can close no gap.
    fn buffered(&self, mut point: Vec3, newest: &State, subgoal: Vec3) -> Vec3 {
        for plane in newest
            .faces
            .iter()
            .map(|face| &face.plane)
            .chain(&self.corridor)
        {
            let wanted = BUFFER_M.min(plane.slack(subgoal));
            point -= plane.normal * (wanted - plane.slack(point)).clamp(0.0, BUFFER_M);
        }
        point
    }
}
