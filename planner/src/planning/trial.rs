//! Flies an itinerary with ideal vehicles and no faults, to see how long it takes.

use std::collections::VecDeque;
use std::sync::Arc;

use basics::seconds;

use crate::coordination::coordinator::Coordinator;
use crate::params::Micros;
use crate::routes::itinerary::Itinerary;
use crate::trajectories::optimiser::{Optimiser, Solver};
use crate::trajectories::request::Request;
use crate::trajectories::trajectory::Trajectory;
use crate::trajectories::window::Window;
use crate::world::geometry::Vec3;

const ARRIVAL_RADIUS_M: f64 = 0.1;
/// An agent at rest this close to its subgoal needs no new plan.
const SETTLED_M: f64 = 1e-3;

struct Flier {
    window: Window,
    /// The newest, and those that are flown before it.
    plan: Trajectory,
    earlier: VecDeque<Trajectory>,
    position: Vec3,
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

    fn replan(&mut self, start: Micros, optimiser: &mut Optimiser) {
        let is_there = |place: Vec3| (place - self.window.subgoal).norm() < SETTLED_M;
        if !(is_there(self.position) && is_there(self.plan.at(self.plan.end()).position)) {
            let request = Request::new(self.plan, start);
            if let Ok(plan) = optimiser.plan(&self.window, &request) {
                self.earlier
                    .push_back(std::mem::replace(&mut self.plan, plan));
            }
        }
    }
}

/// Each agent's arrival in s, or `None` if not all have arrived in time. A plan takes over `latency`
/// after its frame.
pub(super) fn fly(itinerary: &Arc<Itinerary>, latency: Micros, limit_s: f64) -> Option<Vec<f64>> {
    let mut coordinator = Coordinator::new(itinerary.clone());
    // Every build has this solver, so all agents get the same bits.
    let mut optimiser = Optimiser::new(itinerary.clone(), Solver::ActiveSet);
    let fliers = itinerary.mission.tasks.iter().map(|task| Flier {
        window: Window::default(),
        plan: Trajectory::hover(task.start, 0),
        earlier: VecDeque::new(),
        position: task.start,
        goal: task.stop(task.goals.len()),
        arrival_s: 0.0,
    });
    let mut fliers: Vec<_> = fliers.collect();
    let period = itinerary.params.state_period;
    let frames_per_plan = (itinerary.params.replan_period / period).max(1) as usize;
    for frame in 0..(limit_s / seconds(period)) as usize {
        let now = frame as Micros * period;
        let home = fliers
            .iter_mut()
            .map(|flier| usize::from(flier.fly_until(now)))
            .sum::<usize>();
        if home == fliers.len() && coordinator.is_finished() {
            return Some(fliers.into_iter().map(|flier| flier.arrival_s).collect());
        }
        coordinator.step(now, fliers.iter().map(|flier| flier.position), None);
        for (agent, flier) in fliers.iter_mut().enumerate() {
            flier.window.record(&coordinator, agent);
            if (frame + agent).is_multiple_of(frames_per_plan) {
                flier.replan(now + latency, &mut optimiser);
            }
        }
    }
    None
}
