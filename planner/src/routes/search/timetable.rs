//! Every agent's route while a search changes them. Only the order of the steps is flown, so their times can be
//! worked out afresh from that order. This is the cost model.

use std::rc::Rc;

use super::Traveller;
use crate::basics::seconds;
use crate::routes::action_graph::TimedStep;
use crate::routes::mapf::NOBODY;
use crate::routes::pace::Pace;
use crate::routes::reservations::{ALWAYS, ReservationTable};
use crate::routes::ways::Track;
use crate::routes::zone::{self, Zone};
use crate::world::geometry::Segment;

// Fitted to trial flights.
/// The time between two steps that are within reach of each other, without and with a jerk limit.
const HEADWAY_PER_LEASE: [f64; 2] = [0.35, 0.45];
const RESTART_PER_BRAKING: f64 = 0.3;
const WAITS_PER_WORK: usize = 10;

#[derive(Clone, Copy)]
pub(super) struct HoldUp {
    pub step: usize,
    /// `NOBODY` for a zone.
    pub by: usize,
}

#[derive(Clone)]
pub(super) struct Route {
    pub track: Rc<Track>,
    /// When each step begins.
    pub times_s: Vec<f64>,
    pub arrival_s: f64,
    pub hold_ups: Vec<HoldUp>,
}

/// Two steps that are within reach of each other. The one that was booked later has it.
struct Conflict {
    own: usize,
    other: usize,
    /// The number of the other's booking, and its step.
    booking: u64,
    theirs: usize,
    goes_first: bool,
}

struct Booking {
    route: Route,
    /// A route that is only pencilled in has none. It vanishes at its arrival, and nobody is ordered against it.
    number: Option<u64>,
    conflicts: Vec<Conflict>,
}

pub(super) struct Timetable<'a> {
    pub reservations: ReservationTable<'a>,
    pub headway_s: f64,
    pub work: u64,
    pace: &'a Pace,
    travellers: &'a [Traveller],
    zones: &'a [Zone],
    bookings: Vec<Booking>,
    booked: u64,
    /// The bookings that have been replaced, the oldest first.
    log: Vec<(usize, Booking)>,
}

impl Route {
    pub fn steps(&self) -> Vec<TimedStep> {
        let steps = self.track.points[1..].iter().zip(&self.times_s);
        steps
            .map(|(&to, &time_s)| TimedStep { to, time_s })
            .collect()
    }
}

impl<'a> Timetable<'a> {
    pub fn new(
        reservations: ReservationTable<'a>,
        pace: &'a Pace,
        travellers: &'a [Traveller],
        zones: &'a [Zone],
        routes: Vec<Route>,
    ) -> Self {
        let is_ramped = pace.vehicles[0].max_jerk.is_some();
        let unbooked = |route: &Route| Booking {
            route: route.clone(),
            number: None,
            conflicts: Vec::new(),
        };
        let mut table = Self {
            reservations,
            headway_s: HEADWAY_PER_LEASE[usize::from(is_ramped)] * seconds(pace.lease),
            work: 0,
            pace,
            travellers,
            zones,
            bookings: routes.iter().map(unbooked).collect(),
            booked: 0,
            log: Vec::new(),
        };
        routes
            .into_iter()
            .enumerate()
            .for_each(|(agent, route)| table.book(agent, route));
        table
    }

    pub fn route(&self, agent: usize) -> &Route {
        &self.bookings[agent].route
    }

    pub fn routes(&self) -> impl Iterator<Item = &Route> + Clone {
        self.bookings.iter().map(|booking| &booking.route)
    }

    pub fn is_booked(&self, agent: usize) -> bool {
        self.bookings[agent].number.is_some()
    }

    pub fn ready_s(&self, agent: usize) -> f64 {
        self.travellers[agent].ready_s
    }

    /// What it costs to get going again after a wait.
    pub fn restart_s(&self, agent: usize, waited_s: f64) -> f64 {
        match waited_s > 0.0 {
            true => {
                (RESTART_PER_BRAKING * self.pace.vehicles[agent].braking_time()).min(waited_s / 2.0)
            }
            false => 0.0,
        }
    }

    pub fn is_barred(&self, agent: usize, line: &Segment) -> bool {
        zone::bar(self.zones, agent, self.pace.vehicles[agent].radius, line)
    }

    /// Of asking that.
    pub fn zone_work(&self) -> u64 {
        self.zones.len() as u64 / 8
    }

    pub fn book(&mut self, agent: usize, route: Route) {
        let mut conflicts: Vec<Conflict> = Vec::new();
        for (own, &time_s) in route.times_s.iter().enumerate() {
            let (Segment { from, to }, first) = (route.track.line(own), conflicts.len());
            self.work += self.reservations.for_each_conflict(
                agent,
                &self.reservations.squashed(from, to),
                ALWAYS,
                |entry, _| {
                    let (other, goes_first) = (entry.agent, time_s < entry.span_s[0]);
                    let Some((booking, theirs)) =
                        self.bookings[other].number.zip(entry.steps.checked_sub(1))
                    else {
                        return;
                    };
                    // Of one agent's steps, the nearest in time on either side imply the rest.
                    match conflicts[first..]
                        .iter_mut()
                        .find(|known| (known.other, known.goes_first) == (other, goes_first))
                    {
                        Some(known) if goes_first => known.theirs = known.theirs.min(theirs),
                        Some(known) => known.theirs = known.theirs.max(theirs),
                        None => conflicts.push(Conflict {
                            own,
                            other,
                            booking,
                            theirs,
                            goes_first,
                        }),
                    }
                },
            );
        }
        self.booked += 1;
        let old = self.enter(
            agent,
            Booking {
                route,
                number: Some(self.booked),
                conflicts,
            },
        );
        self.log.push((agent, old));
    }

    pub fn pencil_in(&mut self, agent: usize, route: Route) {
        let old = self.enter(
            agent,
            Booking {
                route,
                number: None,
                conflicts: Vec::new(),
            },
        );
        self.log.push((agent, old));
    }

    fn enter(&mut self, agent: usize, booking: Booking) -> Booking {
        let route = &booking.route;
        self.work += route.times_s.len() as u64;
        self.reservations.set_way(agent, &route.track.points);
        let until_s = booking.number.map_or(route.arrival_s, |_| f64::INFINITY);
        self.reservations.set_times(agent, &route.times_s, until_s);
        std::mem::replace(&mut self.bookings[agent], booking)
    }

    /// For `undo`. It holds until the next `settle`.
    pub fn mark(&self) -> usize {
        self.log.len()
    }

    pub fn undo(&mut self, mark: usize) {
        let mut undone = self.log.split_off(mark);
        undone.sort_by_key(|(agent, _)| *agent);
        undone.dedup_by_key(|(agent, _)| *agent);
        for (agent, booking) in undone {
            self.enter(agent, booking);
        }
    }

    /// The same routes in the same order, with each step as early as it can be.
    pub fn retimed(&mut self) -> Vec<Route> {
        let mut firsts = Vec::new();
        let mut steps = Vec::new();
        for (agent, route) in self.routes().enumerate() {
            firsts.push(steps.len());
            steps.extend(
                route
                    .times_s
                    .iter()
                    .enumerate()
                    .map(|(step, &time_s)| (time_s, agent, step)),
            );
        }
        // Each step has a chain of those that it waits for.
        let (mut newest, mut waits) = (vec![NOBODY; steps.len()], Vec::new());
        for (agent, booking) in self.bookings.iter().enumerate() {
            for conflict in booking
                .conflicts
                .iter()
                .filter(|conflict| self.bookings[conflict.other].number == Some(conflict.booking))
            {
                let (own, theirs) = ((agent, conflict.own), (conflict.other, conflict.theirs));
                let (earlier, later) = if conflict.goes_first {
                    (own, theirs)
                } else {
                    (theirs, own)
                };
                let older = std::mem::replace(&mut newest[firsts[later.0] + later.1], waits.len());
                waits.push((earlier, older));
            }
        }
        self.work += (steps.len() / 2 + waits.len() / WAITS_PER_WORK + firsts.len()) as u64;
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        let afresh = |(agent, route): (usize, &Route)| Route {
            track: route.track.clone(),
            times_s: vec![0.0; route.times_s.len()],
            arrival_s: self.ready_s(agent),
            hold_ups: Vec::new(),
        };
        let mut routes: Vec<_> = self.routes().enumerate().map(afresh).collect();
        for (_, agent, step) in steps {
            let (mut begin_s, mut by) = (routes[agent].arrival_s, NOBODY);
            for &((other, theirs), _) in
                std::iter::successors(waits.get(newest[firsts[agent] + step]), |wait| {
                    waits.get(wait.1)
                })
            {
                if routes[other].times_s[theirs] + self.headway_s > begin_s {
                    (begin_s, by) = (routes[other].times_s[theirs] + self.headway_s, other);
                }
            }
            let route = &mut routes[agent];
            let waited_s = if step == 0 {
                0.0
            } else {
                begin_s - route.arrival_s
            };
            let duration_s = self.travellers[agent].slowness
                * (route.track.left_s[step] - route.track.left_s[step + 1]);
            route.times_s[step] = begin_s;
            route.arrival_s = begin_s + duration_s + self.restart_s(agent, waited_s);
            route
                .hold_ups
                .extend((by != NOBODY).then_some(HoldUp { step, by }));
        }
        routes
    }

    /// Takes what `retimed` has given.
    pub fn settle(&mut self, routes: Vec<Route>) {
        self.log.clear();
        for (agent, route) in routes.into_iter().enumerate() {
            self.reservations
                .set_times(agent, &route.times_s, f64::INFINITY);
            self.bookings[agent].route = route;
        }
    }
}
