//! Every agent's route while a search changes them. Only the order of the steps is flown, so their times can be
//! worked out afresh from that order. This is the cost model.

use std::rc::Rc;

use super::{Atlas, Traveller};
use crate::basics::{Ranking, seconds};
use crate::routes::action_graph::TimedStep;
use crate::routes::mapf::NOBODY;
use crate::routes::pace::Pace;
use crate::routes::reservations::{ALWAYS, Contact, ReservationTable};
use crate::routes::ways::Track;
use crate::routes::zone::{self, Zone};
use crate::world::geometry::{Segment, lines};

// Fitted to trial flights.
/// The time between two steps that are within reach of each other, without and with a jerk limit.
const HEADWAY_PER_LEASE: [f64; 2] = [0.25, 0.35];
const RESTART_PER_BRAKING: f64 = 0.3;
const WAITS_PER_WORK: usize = 10;

/// A step that has to wait, and the agent that it waits for, unless that is a zone.
pub(super) type HoldUp = (usize, Option<usize>);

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
    pub reservations: ReservationTable,
    pub headway_s: f64,
    pub work: u64,
    pace: &'a Pace,
    asked: &'a [Traveller],
    zones: &'a [Zone],
    bookings: Vec<Booking>,
    booked: u64,
    /// The bookings that have been replaced, the oldest first.
    log: Vec<(usize, Booking)>,
}

impl Route {
    pub fn new(track: Rc<Track>, times_s: Vec<f64>, arrival_s: f64) -> Self {
        Self {
            track,
            times_s,
            arrival_s,
            hold_ups: Vec::new(),
        }
    }

    pub fn steps(&self) -> Vec<TimedStep> {
        let steps = self.track.points[1..].iter().zip(&self.times_s);
        Vec::from_iter(steps.map(|(&to, &time_s)| TimedStep { to, time_s }))
    }
}

impl Booking {
    fn pencilled(route: Route) -> Self {
        Self {
            route,
            number: None,
            conflicts: Vec::new(),
        }
    }
}

impl<'a> Timetable<'a> {
    pub fn new(
        atlas: &Atlas<'a>,
        pace: &'a Pace,
        asked: &'a [Traveller],
        routes: &[Route],
    ) -> Self {
        let is_ramped = pace.vehicles[0].max_jerk.is_some();
        let mut table = Self {
            reservations: ReservationTable::new(atlas.solo.mission, atlas.solo.params),
            headway_s: HEADWAY_PER_LEASE[usize::from(is_ramped)] * seconds(pace.lease),
            work: 0,
            pace,
            asked,
            zones: atlas.zones,
            bookings: routes.iter().cloned().map(Booking::pencilled).collect(),
            booked: 0,
            log: Vec::new(),
        };
        for (agent, route) in routes.iter().enumerate() {
            table.book(agent, route.clone());
        }
        table.retime();
        table
    }

    pub fn route(&self, agent: usize) -> &Route {
        &self.bookings[agent].route
    }

    pub fn routes(&self) -> impl Iterator<Item = &Route> + Clone {
        self.bookings.iter().map(|booking| &booking.route)
    }

    pub fn last_arrival_s(&self) -> f64 {
        self.routes().map(|route| route.arrival_s).largest()
    }

    pub fn is_booked(&self, agent: usize) -> bool {
        self.bookings[agent].number.is_some()
    }

    pub fn ready_s(&self, agent: usize) -> f64 {
        self.asked[agent].ready_s
    }

    /// What it costs to get going again after a wait.
    pub fn restart_s(&self, agent: usize, waited_s: f64) -> f64 {
        let most_s = || RESTART_PER_BRAKING * self.pace.vehicles[agent].braking_time();
        if waited_s > 0.0 {
            most_s().min(waited_s / 2.0)
        } else {
            0.0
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
        for (own, line) in lines(&route.track.points).enumerate() {
            let first = conflicts.len();
            let note = |met: Contact| {
                let (other, goes_first) = (met.agent, route.times_s[own] < met.span_s[0]);
                let Some((booking, theirs)) = self.bookings[other].number.zip(met.step) else {
                    return;
                };
                // Of one agent's steps, the nearest in time on either side imply the rest.
                let mut known = conflicts[first..].iter_mut();
                match known.find(|known| (known.other, known.goes_first) == (other, goes_first)) {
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
            };
            self.work += self
                .reservations
                .for_each_contact(agent, line, ALWAYS, note);
        }
        self.booked += 1;
        let mut booking = Booking::pencilled(route);
        (booking.number, booking.conflicts) = (Some(self.booked), conflicts);
        let old = self.enter(agent, booking);
        self.log.push((agent, old));
    }

    pub fn pencil_in(&mut self, agent: usize, route: Route) {
        let old = self.enter(agent, Booking::pencilled(route));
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
        let (mut routes, mut firsts, mut steps) = (Vec::new(), Vec::new(), Vec::new());
        for (agent, route) in self.routes().enumerate() {
            let (track, times_s) = (route.track.clone(), &route.times_s);
            firsts.push(steps.len());
            steps.extend((0..times_s.len()).map(|step| (times_s[step], agent, step)));
            routes.push(Route::new(track, times_s.clone(), self.ready_s(agent)));
        }
        // Each step has a chain of those that it waits for.
        let (mut newest, mut waits) = (vec![NOBODY; steps.len()], Vec::new());
        let stands = |met: &&Conflict| self.bookings[met.other].number == Some(met.booking);
        for (agent, booking) in self.bookings.iter().enumerate() {
            for met in booking.conflicts.iter().filter(stands) {
                let pair = [(agent, met.own), (met.other, met.theirs)];
                let (later, step) = pair[usize::from(met.goes_first)];
                let older = std::mem::replace(&mut newest[firsts[later] + step], waits.len());
                waits.push((pair[usize::from(!met.goes_first)], older));
            }
        }
        self.work += (steps.len() / 2 + waits.len() / WAITS_PER_WORK + firsts.len()) as u64;
        for (_, agent, step) in steps.into_iter().ranked_by(|step| step.0) {
            let (mut begin_s, mut by) = (routes[agent].arrival_s, None);
            let mut next = newest[firsts[agent] + step];
            while let Some(&((other, theirs), older)) = waits.get(next) {
                if routes[other].times_s[theirs] + self.headway_s > begin_s {
                    (begin_s, by) = (routes[other].times_s[theirs] + self.headway_s, Some(other));
                }
                next = older;
            }
            let route = &mut routes[agent];
            let waited_s = f64::from(step > 0) * (begin_s - route.arrival_s);
            let flight_s = route.track.left_s[step] - route.track.left_s[step + 1];
            let duration_s = self.asked[agent].slowness * flight_s;
            route.times_s[step] = begin_s;
            route.arrival_s = begin_s + duration_s + self.restart_s(agent, waited_s);
            route.hold_ups.extend(by.map(|_| (step, by)));
        }
        routes
    }

    /// Takes what `retimed` has given.
    pub fn settle(&mut self, routes: Vec<Route>) {
        self.log.clear();
        for (agent, route) in routes.into_iter().enumerate() {
            let times_s = &route.times_s;
            self.reservations.set_times(agent, times_s, f64::INFINITY);
            self.bookings[agent].route = route;
        }
    }

    pub fn retime(&mut self) {
        let routes = self.retimed();
        self.settle(routes);
    }
}
