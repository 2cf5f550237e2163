//! Passes steering on to the bridge, and tells the referee and the orders what it has changed.

use std::collections::BTreeSet;

use planner::Steering;
use planner::basics::{Micros, wrapped};
use proto::orders::Commands;

use super::Monitor;
use crate::order_queue::OrderQueue;
use crate::steering::{self, Play, Wish};

/// A drone this near to its heading has reached it.
const FACING_RAD: f64 = 0.05;
/// Longer than half a turn takes.
const TURN_MAX: Micros = 3_000_000;

fn is_paused(play: &Play, orders: &OrderQueue) -> bool {
    play.agents().all(|agent| orders.held.contains(&agent))
}

impl Monitor {
    /// Takes a user's steering, as JSON. It holds at `time`, on the flight's clock.
    pub fn read_steering(&mut self, json: &[u8], time: Micros) -> Result<(), String> {
        self.check_open()?;
        let wishes = steering::read(json, self.scenario.agents())?;
        self.steer(time, wishes);
        Ok(())
    }

    /// It takes the place of the drones' goals and tracks.
    fn steer(&mut self, time: Micros, mut wishes: Vec<Wish>) {
        // A command that overtook an order would undo it, and one on the way up would cut that short.
        let awaiting = self.orders.awaiting_agents();
        let is_busy = |agent| awaiting.contains(&agent) || self.referee.is_taking_off(agent);
        wishes.retain(|wish| !(wish.moves() && is_busy(wish.agent)));
        let is_taken = |wish: &&Wish| {
            wish.moves()
                && !self.referee.is_landing(wish.agent)
                && !self.orders.held.contains(&wish.agent)
        };
        let steered: BTreeSet<_> = wishes
            .iter()
            .filter(is_taken)
            .map(|wish| wish.agent)
            .collect();
        for &agent in &steered {
            self.referee.steer(agent);
            self.steered_until = time + Steering::LIFE;
        }
        self.orders.replace(false, |agent| steered.contains(&agent));
        self.stop_tracks(|agent| steered.contains(&agent));
        for wish in &wishes {
            self.outbox.add(self.origin.unwrap_or(0) + time, wish);
        }
    }

    pub(super) fn stop_tracks(&mut self, is_stopped: impl Fn(usize) -> bool) {
        for play in &mut self.plays {
            play.tracks.retain(|&(agent, _)| !is_stopped(agent));
        }
        self.plays.retain(|play| !play.tracks.is_empty());
    }

    pub(super) fn is_playing(&self, agent: usize) -> bool {
        self.plays
            .iter()
            .any(|play| play.agents().any(|own| own == agent))
    }

    /// Whether drones are right to fly on without a goal, or to stand still short of one.
    pub(super) fn is_steering(&self) -> bool {
        self.time < self.steered_until
            || !self.controllers.are_over()
            || !self.plays.iter().all(|play| is_paused(play, &self.orders))
    }

    /// Whether it has yet to reach its heading. A single marker shows none, so that has a limit.
    pub fn is_turning(&self, agent: usize) -> bool {
        let is_off =
            |heading| wrapped(heading - proto::yaw_of(&self.yaws, agent)).abs() > FACING_RAD;
        self.time < self.turned_at + TURN_MAX
            && !self.referee.is_down(agent)
            && self.outbox.heading(agent).is_some_and(is_off)
    }

    /// Call after each sample of the mission, which began at `began`.
    pub(super) fn tend_steering(&mut self, began: Micros) {
        let wishes = self.controllers.wishes(self.time - began, &self.positions);
        if !wishes.is_empty() {
            self.steer(self.time, wishes);
        }
        if self.plays.is_empty() {
            return;
        }
        let awaiting = self.orders.awaiting_agents();
        for play in &mut self.plays {
            play.advance(self.time, is_paused(play, &self.orders));
            for wish in play.wishes().filter(|wish| !awaiting.contains(&wish.agent)) {
                self.outbox.add(self.origin.unwrap_or(0) + self.time, &wish);
            }
            play.drop_ended();
        }
        self.plays.retain(|play| !play.tracks.is_empty());
    }

    /// What the bridge has yet to hear.
    pub fn take_commands(&mut self) -> Option<Commands> {
        self.outbox.take()
    }

    /// Whether the agent last reported doing something else than it is steered to.
    pub fn is_limited(&self, agent: usize) -> bool {
        let status = self.agents.statuses[agent].as_ref();
        status.is_some_and(|status| status.additions.is_limited)
    }
}
