//! Gives some agents new routes between those that the others keep.
//!
//! Each change succeeds as a whole or leaves all as it was, so every agent always has a route.

use std::collections::VecDeque;

use super::router::Router;
use super::solo::{SoloPaths, Trip};
use super::way::Way;
use crate::basics::seconds;
use crate::routes::action_graph::{TimedRoutes, TimedStep};
use crate::routes::pace::Pace;
use crate::routes::zone::{self, Owner, Zone};
use crate::world::geometry::{Segment, Vec3};

/// Steps that wait for a paused agent get times from here on, later than any flight to a goal.
pub(crate) const LATE_S: f64 = 1e6;
/// In leases.
const HEADWAY: f64 = 0.35;
/// The most agents that one change gives new routes.
const GROUP_MAX: usize = 8;
/// An agent's zone is held at points this share of its radius apart, and at no more than so many.
const ZONE_SPACING: f64 = 0.25;
const ZONE_POINTS_MAX: f64 = 200.0;

#[derive(Clone, Default)]
struct Entry {
    /// `None` while the agent is being routed.
    steps: Option<Vec<TimedStep>>,
    is_new: bool,
}

pub(crate) struct Repair<'a, 'w> {
    router: Router<'a, 'w>,
    starts: Vec<Vec3>,
    entries: Vec<Entry>,
    zones: &'a [Zone],
}

impl<'a, 'w> Repair<'a, 'w> {
    /// `forecast` has the steps that are left, from `starts`.
    pub fn new(
        lone: &'a mut SoloPaths<'w>,
        pace: &'a Pace,
        starts: Vec<Vec3>,
        forecast: TimedRoutes,
        zones: &'a [Zone],
        seed: u64,
    ) -> Self {
        let stays = starts
            .iter()
            .map(|&start| Way::through(start, std::iter::empty()));
        let headway_s = HEADWAY * seconds(pace.lease);
        let mut repair = Self {
            router: Router::new(lone, stays.collect(), pace, headway_s, [seed, 0]),
            entries: vec![Entry::default(); starts.len()],
            starts,
            zones,
        };
        for zone in zones {
            if let Owner::Agent(agent) = zone.owner {
                repair.router.windows_s[agent].start = LATE_S;
            }
        }
        for (agent, steps) in forecast.into_iter().enumerate() {
            repair.set(
                agent,
                Entry {
                    steps: Some(steps),
                    is_new: false,
                },
            );
        }
        repair
    }

    /// Whether its route waits for a paused agent.
    fn is_late(&self, agent: usize) -> bool {
        self.steps(agent)
            .last()
            .is_some_and(|step| step.time_s >= LATE_S)
    }

    /// One that is not late.
    pub fn has_new_route_to(&self, agent: usize, goal: Vec3) -> bool {
        self.entries[agent].is_new && self.end(agent) == goal && !self.is_late(agent)
    }

    fn end(&self, agent: usize) -> Vec3 {
        self.steps(agent)
            .last()
            .map_or(self.starts[agent], |step| step.to)
    }

    /// Where each route ends.
    pub fn ends(&self) -> Vec<Vec3> {
        (0..self.starts.len())
            .map(|agent| self.end(agent))
            .collect()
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
        if let Some(zone) = self
            .zones
            .iter()
            .find(|zone| zone.owner == Owner::Agent(agent))
        {
            let count =
                (zone.core.length() / (ZONE_SPACING * zone.radius)).min(ZONE_POINTS_MAX) as u32 + 1;
            for index in 0..=count {
                table.hold(
                    agent,
                    zone.core.at(f64::from(index) / f64::from(count)),
                    LATE_S,
                );
            }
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
            .is_some()
            && before
                .iter()
                .all(|&(agent, _)| self.is_late(agent) || self.keeps_out_of_zones(agent));
        if !has_succeeded {
            for (agent, entry) in before {
                self.set(agent, entry);
            }
        }
        has_succeeded
    }

    /// The search sees the zones only roughly.
    fn keeps_out_of_zones(&self, agent: usize) -> bool {
        let radius = self.router.pace.vehicles[agent].radius;
        let mut from = self.starts[agent];
        self.steps(agent).iter().all(|step| {
            let line = Segment::new(std::mem::replace(&mut from, step.to), step.to);
            !zone::bar(self.zones, agent, radius, &line)
        })
    }

    /// The others whose routes end too near to a place for the agent to stay there.
    fn who_ends_at(&self, place: Vec3, agent: usize) -> Vec<usize> {
        let table = &self.router.table;
        let point = table.squashed(place, place);
        let mut others = Vec::new();
        table.for_each_conflict(agent, &point, |entry, passing_m| {
            if entry.until_s.is_infinite() && (entry.line.to - point.to).norm() < passing_m {
                others.push(entry.id.agent as usize);
            }
        });
        others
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
        let mut in_the_way = VecDeque::from([subject]);
        loop {
            while let Some(agent) = in_the_way.pop_front() {
                if before.iter().all(|(member, _)| *member != agent) {
                    let may_be_late = agent != subject && self.is_late(agent);
                    let window_s = &mut self.router.windows_s[agent];
                    window_s.end = if may_be_late || window_s.start > 0.0 {
                        f64::INFINITY
                    } else {
                        LATE_S
                    };
                    let trip = aim(agent).filter(|_| before.len() < GROUP_MAX)?;
                    self.router.send(agent, &trip).then_some(())?;
                    in_the_way.extend(self.who_ends_at(trip.to, agent));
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

    /// Per agent, its steps if they are new.
    pub fn into_new_routes(self) -> Vec<Option<Vec<TimedStep>>> {
        let new_steps = |entry: Entry| entry.steps.filter(|_| entry.is_new);
        self.entries.into_iter().map(new_steps).collect()
    }
}
