//! What one agent is to do, as its task and the events so far have it.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::params::Micros;
use crate::routes::free::Trip;
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::Vec3;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Errand {
    /// Its goal is the one with this index in its list, counted on through the laps.
    Listed(usize),
    Ordered,
    Landing,
    Landed,
    /// Its vehicle has left the mission.
    Lost,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Duty {
    pub errand: Errand,
    pub goal: Vec3,
    /// The points before that goal which its subgoal has yet to leave.
    pub via: VecDeque<Vec3>,
    /// Whether more goals follow.
    pub has_more: bool,
    pub is_held: bool,
    pub is_absent: bool,
    /// Whether its route may wait for a paused agent.
    pub may_be_late: bool,
    /// Whether it has long been absent, or no way to its goal leads past the paused agents. Nobody
    /// then waits for it at a goal.
    pub is_cut_off: bool,
    /// Where the drone has stood, and since when.
    pub stands: (Vec3, Micros),
    /// Whether it has long stood behind an obstacle, which it drifted to on old data, and finds no way
    /// round that to its subgoal.
    pub is_trapped: bool,
    /// Whether a parked mover is on its subgoal or its next few steps.
    pub is_barred: bool,
    /// Among movers: where its subgoal has stood, and since when the drone has failed to get there.
    pub strays: (Vec3, Micros),
    /// Whether that has lasted. A dodge can leave a drone behind one that it is to go before.
    pub is_astray: bool,
    /// Since when it is trapped, barred or astray, or its subgoal has stood still before a paused agent.
    pub blocked_since: Option<Micros>,
    /// How many it has caused.
    pub overhauls: u8,
    pub search: Search,
}

/// How the search for a route has gone since it was last given a fresh start.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Search {
    pub failures: u32,
    pub first_failed_at: Option<Micros>,
    pub retry_at: Micros,
}

impl Duty {
    pub fn first(itinerary: &Itinerary, agent: usize) -> Self {
        let mut duty = Self {
            errand: Errand::Listed(0),
            goal: Vec3::zeros(),
            via: VecDeque::new(),
            has_more: false,
            is_held: false,
            is_absent: false,
            may_be_late: false,
            is_cut_off: false,
            stands: (Vec3::zeros(), 0),
            is_trapped: false,
            is_barred: false,
            strays: (Vec3::zeros(), 0),
            is_astray: false,
            blocked_since: None,
            overhauls: 0,
            search: Search::default(),
        };
        duty.take_listed(itinerary, agent, 0);
        duty
    }

    pub fn take_listed(&mut self, itinerary: &Itinerary, agent: usize, index: usize) {
        let Itinerary {
            mission, params, ..
        } = itinerary;
        let task = &mission.tasks[agent];
        let per_lap = if params.sync {
            mission.legs()
        } else {
            task.goals.len()
        };
        self.take(Errand::Listed(index), task.stop(index % per_lap + 1));
        self.via.extend(mission.via(agent, index % per_lap));
        self.has_more = index + 1 < per_lap * params.laps as usize;
    }

    pub fn take(&mut self, errand: Errand, goal: Vec3) {
        self.errand = errand;
        self.goal = goal;
        self.via.clear();
        self.has_more = false;
        self.is_cut_off = false;
        self.overhauls = 0;
        self.search = Search::default();
    }

    pub fn trip_from(&self, from: Vec3) -> Trip {
        Trip {
            from,
            via: self.via.iter().copied().collect(),
            to: self.goal,
        }
    }

    /// A paused agent gets no waypoint, and nobody counts on its moving.
    pub fn is_paused(&self) -> bool {
        self.is_held || self.is_absent || matches!(self.errand, Errand::Landed | Errand::Lost)
    }

    pub fn takes_orders(&self) -> bool {
        matches!(self.errand, Errand::Listed(_) | Errand::Ordered)
    }

    /// The index of its goal, if others must not get ahead of it under `sync`.
    pub fn leg(&self) -> Option<usize> {
        match self.errand {
            Errand::Listed(index) if !self.is_cut_off => Some(index),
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
