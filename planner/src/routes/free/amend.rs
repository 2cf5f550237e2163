//! Gives some agents new routes between those that the others keep.
//!
//! Each change succeeds as a whole or leaves all as it was, so every agent always has a route.

use std::collections::VecDeque;

use basics::seconds;

use super::lone::{LoneWays, Trip};
use super::router::Router;
use super::way::Way;
use crate::routes::leg::{Leg, StepId, TimedLeg, TimedStep};
use crate::routes::pace::Pace;
use crate::world::geometry::Vec3;

/// Steps that wait for a paused agent get times from here on, later than any flight to a goal.
pub(crate) const LATE_S: f64 = 1e6;
/// In leases.
const HEADWAY: f64 = 0.35;
/// The most agents that one change gives new routes.
const GROUP_MAX: usize = 8;

#[derive(Clone, Default)]
struct Entry {
    /// `None` while the agent is being routed.
    steps: Option<Vec<TimedStep>>,
    is_new: bool,
}

pub(crate) struct Amendment<'a, 'w> {
    router: Router<'a, 'w>,
    starts: Vec<Vec3>,
    entries: Vec<Entry>,
    /// Per agent, more places that it holds while it is paused.
    claims: Vec<Vec<Vec3>>,
}

impl<'a, 'w> Amendment<'a, 'w> {
    /// `forecast` has the steps that are left, from `starts`.
    pub fn new(
        lone: &'a mut LoneWays<'w>,
        pace: &'a Pace,
        starts: Vec<Vec3>,
        forecast: TimedLeg,
        claims: Vec<Vec<Vec3>>,
        seed: u64,
    ) -> Self {
        let stays = starts
            .iter()
            .map(|&start| Way::through(start, std::iter::empty()));
        let headway_s = HEADWAY * seconds(pace.lease);
        let mut amendment = Self {
            router: Router::new(lone, stays.collect(), pace, headway_s, [seed, 0]),
            entries: vec![Entry::default(); starts.len()],
            starts,
            claims,
        };
        for (agent, steps) in forecast.into_iter().enumerate() {
            amendment.set(
                agent,
                Entry {
                    steps: Some(steps),
                    is_new: false,
                },
            );
        }
        amendment
    }

    /// A new route of this agent's could not begin until late.
    pub fn pause(&mut self, agent: usize) {
        self.router.windows_s[agent].start = LATE_S;
    }

    /// Whether its route waits for a paused agent.
    pub fn is_late(&self, agent: usize) -> bool {
        self.steps(agent)
            .last()
            .is_some_and(|step| step.time_s >= LATE_S)
    }

    pub fn is_new(&self, agent: usize) -> bool {
        self.entries[agent].is_new
    }

    /// Where each route ends.
    pub fn ends(&self) -> Vec<Vec3> {
        let end = |agent| {
            self.steps(agent)
                .last()
                .map_or(self.starts[agent], |step| step.to)
        };
        (0..self.starts.len()).map(end).collect()
    }

    /// In about the time of timing one step.
    pub fn work(&self) -> u64 {
        self.router.scheduler.work
    }

    fn steps(&self, agent: usize) -> &[TimedStep] {
        self.entries[agent].steps.as_deref().unwrap_or_default()
    }

    fn set(&mut self, agent: usize, entry: Entry) -> Entry {
        let table = &mut self.router.table;
        table.remove(agent);
        for &place in &self.claims[agent] {
            table.hold(agent, place, LATE_S);
        }
        match &entry.steps {
            Some(steps) => table.add(agent, self.starts[agent], steps),
            None => self.router.keep_start(agent),
        }
        std::mem::replace(&mut self.entries[agent], entry)
    }

    /// Routes the subject so that it is not late, and with it those that leave it no way. `aim` is
    /// asked once for each of them, the subject first.
    pub fn reroute(
        &mut self,
        subject: usize,
        budget: u64,
        aim: impl FnMut(usize) -> Option<Trip>,
    ) -> bool {
        let mut before = Vec::new();
        let has_succeeded = self
            .route_group(subject, budget, aim, &mut before)
            .is_some();
        if !has_succeeded {
            for (agent, entry) in before {
                self.set(agent, entry);
            }
        }
        has_succeeded
    }

    fn route_group(
        &mut self,
        subject: usize,
        budget: u64,
        mut aim: impl FnMut(usize) -> Option<Trip>,
        before: &mut Vec<(usize, Entry)>,
    ) -> Option<()> {
        let work_max = self.work() + budget;
        let mut queue = VecDeque::new();
        let mut in_the_way = vec![subject];
        loop {
            for agent in in_the_way.drain(..) {
                if before.iter().all(|(member, _)| *member != agent) {
                    let may_be_late = agent != subject && self.is_late(agent);
                    let window_s = &mut self.router.windows_s[agent];
                    window_s.end = if may_be_late || window_s.start > 0.0 {
                        f64::INFINITY
                    } else {
                        LATE_S
                    };
                    (before.len() < GROUP_MAX && self.router.send(agent, &aim(agent)?))
                        .then_some(())?;
                    before.push((agent, self.entries[agent].clone()));
                }
                if self.set(agent, Entry::default()).steps.is_some() {
                    let place = 1 + self.router.random.below(queue.len().clamp(1, 4));
                    queue.insert(place.min(queue.len()), agent);
                }
            }
            let Some(&agent) = queue.front() else {
                return Some(());
            };
            if self.work() > work_max {
                return None;
            }
            let schedule = self.router.best_route(agent, None).schedule;
            if schedule.steps.is_some() {
                self.set(
                    agent,
                    Entry {
                        steps: schedule.steps,
                        is_new: true,
                    },
                );
                queue.pop_front();
            } else {
                in_the_way.extend(schedule.hold_ups.iter().map(|hold_up| hold_up.by));
            }
        }
    }

    /// `kept` is what the forecast was made from. Among the routes that stay, its order stays too.
    pub fn finish(self, kept: Leg) -> Leg {
        let is_kept = |id: StepId| !self.entries[id.agent as usize].is_new;
        if self.entries.iter().all(|entry| !entry.is_new) {
            return kept;
        }
        let routes = (0..kept.len()).map(|agent| (self.starts[agent], self.steps(agent)));
        let mut leg = self
            .router
            .table
            .order(routes, |a, b| is_kept(a) && is_kept(b));
        // With a leader gone, a move onto a vertex follows the visitor before that one.
        let leader_before =
            |id: &StepId| kept[id.agent as usize][id.step.checked_sub(1)? as usize].follows;
        for agent in (0..kept.len()).filter(|&agent| !self.entries[agent].is_new) {
            for (step, old) in leg[agent].iter_mut().zip(&kept[agent]) {
                step.after
                    .extend(old.after.iter().filter(|&&id| is_kept(id)));
                let mut leaders = std::iter::successors(old.follows, leader_before);
                step.follows = leaders
                    .find(|&id| is_kept(id))
                    .filter(|id| id.agent as usize != agent);
            }
        }
        leg
    }
}
