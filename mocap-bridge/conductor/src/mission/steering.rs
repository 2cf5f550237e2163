//! Turns steering and tracks into commands for the next frame.

use std::collections::BTreeSet;

use planner::basics::{Micros, wrapped};
use planner::{Event, Steering};
use proto::conduct::Notice;
use proto::orders::{Receipt, SteeringRequest};

use super::Mission;
use super::goals::Goals;
use crate::order_queue::OrderQueue;
use crate::steering::{self, Play, Wish};

/// A drone this near to its heading has reached it.
const FACING_RAD: f64 = 0.05;
/// Longer than half a turn takes.
const TURN_MAX: Micros = 3_000_000;

fn is_paused(play: &Play, orders: &OrderQueue) -> bool {
    play.agents().all(|agent| orders.held.contains(&agent))
}

impl Mission {
    /// Takes a user's steering, or why it could not be read. It holds now, or else at that time of the bridge's.
    pub fn hear_steering(
        &mut self,
        time: Option<Micros>,
        request: Result<SteeringRequest, String>,
    ) {
        let time = time.map_or(self.trail.time, |time| time.saturating_sub(self.origin));
        let request = self.check_open().and(request);
        match request.and_then(|request| steering::wishes(request, self.goals.len())) {
            Ok(wishes) => self.steer(time, wishes),
            Err(reason) => {
                let refusal = Receipt::refusal(None, format!("the steering is refused: {reason}"));
                self.orders.notices.push(Notice::Receipt(refusal));
            }
        }
    }

    /// It takes the place of the drones' goals and tracks.
    fn steer(&mut self, time: Micros, mut wishes: Vec<Wish>) {
        // A command that overtook an order would undo it, and one on the way up would cut that short.
        let awaiting = self.orders.awaiting_agents();
        let is_busy = |agent: usize| awaiting.contains(&agent) || self.goals[agent].is_taking_off();
        wishes.retain(|wish| !(wish.moves() && is_busy(wish.agent)));
        let is_taken = |wish: &&Wish| {
            wish.moves()
                && !self.goals[wish.agent].is_landing()
                && !self.orders.held.contains(&wish.agent)
        };
        let steered: BTreeSet<_> = wishes
            .iter()
            .filter(is_taken)
            .map(|wish| wish.agent)
            .collect();
        for &agent in &steered {
            self.goals[agent] = Goals::steered();
            self.all_home_since = None;
            self.steered_until = time + Steering::LIFE;
        }
        self.orders.replace(false, |agent| steered.contains(&agent));
        self.stop_tracks(|agent| steered.contains(&agent));
        for wish in &wishes {
            self.outbox.add(self.origin + time, wish);
        }
    }

    pub(super) fn stop_tracks(&mut self, is_stopped: impl Fn(usize) -> bool) {
        for play in &mut self.plays {
            play.tracks.retain(|&(agent, _)| !is_stopped(agent));
        }
        self.plays.retain(|play| !play.tracks.is_empty());
    }

    /// Whether drones are right to fly on without a goal, or to stand still short of one.
    pub(super) fn is_steering(&self) -> bool {
        self.trail.time < self.steered_until
            || !self.controllers.are_over()
            || !self.plays.iter().all(|play| is_paused(play, &self.orders))
    }

    /// Whether it has yet to reach its heading. A single marker shows none, so that has a limit.
    pub(super) fn is_turning(&self, agent: usize) -> bool {
        let is_off =
            |heading| wrapped(heading - proto::yaw_of(&self.trail.yaws, agent)).abs() > FACING_RAD;
        self.trail.time < self.turned_at + TURN_MAX
            && !self.goals[agent].is_down
            && self.outbox.heading(agent).is_some_and(is_off)
    }

    pub(super) fn tend_steering(&mut self) {
        let wishes = self.controllers.wishes(self.flown(), &self.trail.positions);
        if !wishes.is_empty() {
            self.steer(self.trail.time, wishes);
        }
        if self.plays.is_empty() {
            return;
        }
        let awaiting = self.orders.awaiting_agents();
        for play in &mut self.plays {
            play.advance(self.trail.time, is_paused(play, &self.orders));
            for wish in play.wishes().filter(|wish| !awaiting.contains(&wish.agent)) {
                self.outbox.add(self.origin + self.trail.time, &wish);
            }
            play.drop_ended();
        }
        self.plays.retain(|play| !play.tracks.is_empty());
    }

    /// For the next frame.
    pub(crate) fn take_steering(&mut self) -> Vec<Event> {
        let events = self.outbox.take();
        if events.iter().any(|event| matches!(event, Event::Turn(..))) {
            self.turned_at = self.trail.time;
        }
        events
    }
}
