//! What one agent is to do, as its task and the events so far have it.

use std::collections::VecDeque;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::basics::{ARRIVAL_RADIUS_M, Micros};
use crate::routes::itinerary::Itinerary;
use crate::routes::trip::Trip;
use crate::routes::zone::Owner;
use crate::world::geometry::Vec3;

/// The others wait this long at their goals for an agent that is absent or has no working route.
const PATIENCE: Micros = 5_000_000;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Errand {
    /// Its goal is the one with this index in its list, counted on through the laps.
    Listed(usize),
    Ordered,
    /// It follows its steering, and routes know nothing of it.
    Steered,
    /// It is steered to this place, and takes a route to get there.
    Detour(Vec3),
    /// It is steered, but is the search's to move until this agent has passed.
    GivingWay(usize),
    /// Its goal is a gate. Any other would do too.
    Landing,
    LandingOnPad,
    /// It has been at its gate, and its subgoal stays there.
    Landed,
    /// Its vehicle has left the mission.
    Lost,
}

/// Why a search has found no working route to a goal.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Obstruction {
    /// The goal or a via point lies in this one's zone.
    Covered(Owner),
    /// Another agent visits the goal first.
    Taken,
    /// Its route waits for a drone that is held.
    Held,
    /// The zones leave no way to it.
    NoWay,
    /// The agents cannot get past each other.
    Jam,
    BudgetSpent,
}

impl Obstruction {
    pub fn blocker(self) -> Option<usize> {
        match self {
            Self::Covered(Owner::Agent(agent)) => Some(agent),
            _ => None,
        }
    }

    /// Whether new goals or routes of the others may end it. The other kinds last until a zone changes.
    pub fn may_pass(&self) -> bool {
        !matches!(self, Self::Covered(_) | Self::NoWay)
    }
}

impl fmt::Display for Obstruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Covered(Owner::Mover(mover)) => write!(f, "mover {mover} stands on it"),
            Self::Covered(Owner::Agent(agent)) => write!(f, "agent {agent} has stopped on it"),
            Self::Taken => f.write_str("another drone visits it first"),
            Self::Held => f.write_str("it waits for a drone that is held"),
            Self::NoWay => f.write_str("no way leads past the drones or movers that have stopped"),
            Self::Jam => f.write_str("the drones have no room to pass each other"),
            Self::BudgetSpent => f.write_str("the search has found no route within its budget"),
        }
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Duty {
    pub errand: Errand,
    pub goal: Vec3,
    /// The points before that goal which its subgoal has yet to leave.
    pub via: VecDeque<Vec3>,
    /// The goal of its last order, unless steering has replaced that.
    pub ordered_goal: Option<Vec3>,
    /// Whether more goals follow.
    pub has_more: bool,
    /// Whether its route goes on to those without waiting for the others.
    pub flies_on: bool,
    pub is_held: bool,
    pub is_absent: bool,
    /// How many times longer than the others its drone takes.
    pub slowness: f64,
    /// Of the next search for its route. `None` if it has a working one, or no search could find one.
    pub round: Option<u32>,
    pub obstruction: Option<Obstruction>,
    /// How long it has been absent or without a working route.
    unrouted_for: Micros,
}

impl Duty {
    pub fn first(itinerary: &Itinerary, agent: usize) -> Self {
        let mut duty = Self {
            errand: Errand::Listed(0),
            goal: Vec3::zeros(),
            via: VecDeque::new(),
            ordered_goal: None,
            has_more: false,
            flies_on: false,
            is_held: false,
            is_absent: false,
            slowness: 1.0,
            round: None,
            obstruction: None,
            unrouted_for: 0,
        };
        duty.take_listed(itinerary, agent, 0);
        if itinerary.mission.floor.is_some_and(|floor| floor.waits) {
            duty.take(Errand::Landed, itinerary.mission.tasks[agent].start);
        }
        duty
    }

    pub fn take_listed(&mut self, itinerary: &Itinerary, agent: usize, index: usize) {
        let (mission, params) = (&itinerary.mission, &itinerary.params);
        let task = &mission.tasks[agent];
        let per_lap = if params.sync {
            mission.legs()
        } else {
            task.goals.len()
        };
        self.take(Errand::Listed(index), task.stop(index % per_lap + 1));
        self.via.extend(mission.via(agent, index % per_lap));
        self.has_more = index + 1 < per_lap * params.laps as usize;
        self.flies_on = self.has_more && !params.sync;
    }

    pub fn take(&mut self, errand: Errand, goal: Vec3) {
        self.errand = errand;
        self.goal = goal;
        self.via.clear();
        (self.has_more, self.flies_on) = (false, false);
        self.unrouted_for = 0;
        self.seek_afresh();
    }

    pub fn seek_afresh(&mut self) {
        self.round = Some(0);
        self.obstruction = None;
    }

    pub fn settle(&mut self) {
        self.round = None;
        self.obstruction = None;
    }

    pub fn count_frame(&mut self, period: Micros) {
        let is_routed = self.round.is_none() && self.obstruction.is_none();
        let is_waited_for = !self.is_absent && (is_routed || self.is_held);
        self.unrouted_for = Micros::from(!is_waited_for) * (self.unrouted_for + period);
    }

    /// Whether the others have stopped waiting for it at their goals.
    pub fn is_cut_off(&self) -> bool {
        self.unrouted_for >= PATIENCE
    }

    /// Whether a zone has long covered a goal on its way, which it is near enough to have visited.
    pub fn is_as_near_as_may_be(&self, position: Vec3) -> bool {
        let is_covered = matches!(self.obstruction, Some(Obstruction::Covered(_)));
        let is_near = self.via.is_empty() && (position - self.goal).norm() <= ARRIVAL_RADIUS_M;
        self.has_more && self.is_cut_off() && is_covered && is_near
    }

    /// Its via points and its goal.
    pub fn stops(&self) -> impl Iterator<Item = Vec3> {
        self.via.iter().copied().chain([self.goal])
    }

    /// Whether these points lead through its via points to its goal, and end there unless it flies on.
    pub fn is_served_by(&self, points: impl Iterator<Item = Vec3>) -> bool {
        let mut trip = Trip::direct(self.goal, self.goal);
        trip.via.extend(&self.via);
        trip.via.extend(self.flies_on.then_some(self.goal));
        let left = trip.after(points);
        left.is_over() || (self.flies_on && left.via.is_empty())
    }

    /// A paused agent gets no waypoint, and nobody counts on its moving.
    pub fn is_paused(&self) -> bool {
        self.is_held
            || self.is_absent
            || matches!(self.errand, Errand::Landed | Errand::Lost | Errand::Steered)
    }

    pub fn has_a_helm(&self) -> bool {
        matches!(
            self.errand,
            Errand::Steered | Errand::Detour(_) | Errand::GivingWay(_)
        )
    }

    pub fn is_landing(&self) -> bool {
        matches!(self.errand, Errand::Landing | Errand::LandingOnPad)
    }

    pub fn takes_orders(&self) -> bool {
        matches!(self.errand, Errand::Listed(_) | Errand::Ordered) || self.has_a_helm()
    }

    /// The index of its goal, if others must not get ahead of it under `sync`.
    pub fn leg(&self) -> Option<usize> {
        match self.errand {
            Errand::Listed(index) if !self.is_cut_off() => Some(index),
            _ => None,
        }
    }

    /// Where it is to stay in the end.
    pub fn last_goal(&self, itinerary: &Itinerary, agent: usize) -> Vec3 {
        let task = &itinerary.mission.tasks[agent];
        if self.has_more {
            task.stop(task.goals.len())
        } else {
            self.goal
        }
    }
}
