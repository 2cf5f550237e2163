//! Flies an itinerary with ideal vehicles and no faults, to see how long it takes.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::basics::{ARRIVAL_RADIUS_M, seconds};
use crate::coordination::coordinator::Coordinator;
use crate::params::{Micros, Params};
use crate::routes::itinerary::Itinerary;
use crate::routes::pace::Pace;
use crate::trajectories::optimiser::{Optimiser, Solver};
use crate::trajectories::request::Request;
use crate::trajectories::trajectory::Trajectory;
use crate::trajectories::window::Window;
use crate::world::geometry::Vec3;

/// Of one trial, times the effort.
const AGENT_FRAMES_MAX: f64 = 40_000.0;
/// An agent at rest this close to its subgoal needs no new plan.
const SETTLED_M: f64 = 1e-3;
/// The work of a trial grows with the square of the frames in a lease. Past this many, it takes fewer.
const FRAMES_PER_LEASE: Micros = 32;
/// In a search's units: an agent's frame, a solve without and with a jerk limit, and so many faces of its window.
const FRAME_WORK: u64 = 10;
const SOLVE_WORK: [u64; 2] = [30, 90];
const FACES_PER_WORK: usize = 8;

pub(super) struct Trial {
    /// Each agent's, in s. `None` if not all have arrived in time.
    pub arrivals: Option<Vec<f64>>,
    /// The furthest that an agent was from its place among the others, as they started.
    pub spread_m: f64,
    pub work: u64,
}

struct Flier {
    window: Window,
    /// The newest, and those that are flown before it.
    plan: Trajectory,
    earlier: VecDeque<Trajectory>,
    position: Vec3,
    start: Vec3,
    goal: Vec3,
    arrival_s: f64,
}

impl Flier {
    /// Returns whether it is at its last goal.
    fn fly_until(&mut self, now: Micros) -> bool {
        let next_start = |flier: &Self| flier.earlier.get(1).unwrap_or(&flier.plan).start();
        while !self.earlier.is_empty() && next_start(self) <= now {
            self.earlier.pop_front();
        }
        let position = self.earlier.front().unwrap_or(&self.plan).at(now).position;
        self.position = position;
        let is_home = (position - self.goal).norm() <= ARRIVAL_RADIUS_M;
        if !is_home {
            self.arrival_s = seconds(now);
        }
        is_home
    }

    /// Returns the work.
    fn replan(&mut self, start: Micros, optimiser: &mut Optimiser) -> u64 {
        let target = self.window.target().unwrap_or(self.start);
        let is_there = |place: Vec3| (place - target).norm() < SETTLED_M;
        if is_there(self.position) && is_there(self.plan.rest()) {
            return 0;
        }
        if let Ok(plan) = optimiser.plan(&self.window, &Request::new(self.plan, start))
            && plan != self.plan
        {
            self.earlier
                .push_back(std::mem::replace(&mut self.plan, plan));
        }
        let faces = self.window.cells.len() * self.window.cell().count();
        SOLVE_WORK[usize::from(self.plan.is_ramped())] + (faces / FACES_PER_WORK) as u64
    }
}

fn spread_m(fliers: &[Flier]) -> f64 {
    let ways = fliers.iter().map(|flier| flier.position - flier.start);
    let mean = ways.clone().sum::<Vec3>() / fliers.len() as f64;
    ways.map(|way| (way - mean).norm()).fold(0.0, f64::max)
}

/// The time between a trial's frames.
fn frame_period(params: &Params, lease: Micros) -> Micros {
    params.state_period * (lease / params.state_period / FRAMES_PER_LEASE).clamp(1, 5)
}

/// Whether the effort allows trials of a flight that takes this long.
pub(super) fn is_affordable(params: &Params, pace: &Pace, time_s: f64) -> bool {
    let frames = time_s / seconds(params.state_period);
    frames * (pace.vehicles.len() as f64) < AGENT_FRAMES_MAX * params.effort
}

/// A plan takes over `latency` after its frame.
pub(super) fn fly(itinerary: &Arc<Itinerary>, latency: Micros, limit_s: f64) -> Trial {
    let mut coordinator = Coordinator::new(itinerary.clone());
    // Every build has this solver, so all agents get the same bits.
    let mut optimiser = Optimiser::new(itinerary.clone(), Solver::ActiveSet);
    let fliers = itinerary.mission.tasks.iter().map(|task| Flier {
        window: Window::default(),
        plan: Trajectory::hover(task.start, 0),
        earlier: VecDeque::new(),
        position: task.start,
        start: task.start,
        goal: task.stop(task.goals.len()),
        arrival_s: 0.0,
    });
    let mut fliers: Vec<_> = fliers.collect();
    let params = &itinerary.params;
    let period = frame_period(params, itinerary.lease());
    let frames_per_plan = (params.replan_period / params.state_period).max(1) as usize;
    let mut trial = Trial {
        arrivals: None,
        spread_m: 0.0,
        work: 0,
    };
    for frame in 0..(limit_s / seconds(period)) as usize {
        let now = frame as Micros * period;
        let home = fliers
            .iter_mut()
            .map(|flier| usize::from(flier.fly_until(now)))
            .sum::<usize>();
        if home == fliers.len() && coordinator.is_finished() {
            trial.arrivals = Some(fliers.iter().map(|flier| flier.arrival_s).collect());
            break;
        }
        trial.spread_m = trial.spread_m.max(spread_m(&fliers));
        trial.work += FRAME_WORK * fliers.len() as u64;
        coordinator.step(now, fliers.iter().map(|flier| flier.position), None);
        for (agent, flier) in fliers.iter_mut().enumerate() {
            flier.window.record(&coordinator, agent);
            if (frame + agent).is_multiple_of(frames_per_plan) {
                trial.work += flier.replan(now + latency, &mut optimiser);
            }
        }
    }
    trial
}
