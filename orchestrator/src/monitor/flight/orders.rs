//! Tells the referee and the record what orders and drop-outs have changed.

use planner::basics::{Micros, seconds};
use proto::Status;
use proto::orders::{Action, Event, Order, Request};
use proto::supervision::Phase;
use record::summary::Outcome;

use super::Monitor;
use crate::order_queue::{OrderQueue, Prepared, Situation, describe};
use crate::steering::Play;

/// Of the orders that are refused or late, a summary names this many.
const ORDERS_NAMED_MAX: usize = 20;

impl Monitor {
    /// Takes a user's order, as JSON.
    pub fn read_order(&mut self, json: &[u8]) {
        self.give(|orders, situation| orders.read(json, situation));
    }

    pub fn take_order(&mut self, request: Request) {
        self.give(|orders, situation| orders.take_request(request, situation));
    }

    fn give(&mut self, order: impl FnOnce(&mut OrderQueue, Result<Situation, String>)) {
        let is_down = |agent| self.referee.is_down(agent);
        let situation = self.check_open().map(|()| Situation {
            is_down: &is_down,
            time: self.time,
            positions: &self.positions,
            yaws: &self.yaws,
        });
        order(&mut self.orders, situation);
    }

    /// Says why the flight takes no orders or steering now.
    pub(super) fn check_open(&self) -> Result<(), String> {
        let events = self.scenario.params.check_events(self.scenario.agents());
        events.map_err(|refusal| refusal.to_string())?;
        if self.is_over {
            Err("the flight is over".into())
        } else if !self.takes_orders() {
            Err("the mission has not begun; send it again later".into())
        } else {
            Ok(())
        }
    }

    pub fn takes_orders(&self) -> bool {
        self.has_frames && !self.is_over && !self.positions.is_empty()
    }

    /// The user has asked to stop. That is the usual end of a flight that stays.
    pub fn interrupt(&mut self, reason: String) {
        if self.scenario.stays {
            self.conclude(&reason);
        } else {
            self.fail(Outcome::Aborted, reason);
        }
    }

    /// What the user should see of orders and drop-outs since the last call.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }

    pub(super) fn note(&mut self, text: String) {
        self.event(text.clone());
        self.notes.push(text);
    }

    pub(super) fn hear_event(&mut self, event: &Event) {
        let (agent, what) = match *event {
            Event::Absent(agent) => (agent, "has dropped out, and the others fly round it"),
            Event::Back(agent) => (agent, "is back"),
            Event::Lost(agent) if agent < self.scenario.agents() => {
                self.plan_referee.is_excused[agent] = true;
                self.drop_out(agent);
                (
                    agent,
                    "follows no more plans, and the others keep out from under it",
                )
            }
            _ => return,
        };
        self.note(format!("{} {what}", self.scenario.label(agent)));
    }

    /// The mission goes on without it.
    pub(super) fn drop_out(&mut self, agent: usize) {
        if let Some(has_dropped_out) = self
            .has_dropped_out
            .get_mut(agent)
            .filter(|_| !self.is_over)
        {
            *has_dropped_out = true;
            self.referee.excuse(agent);
        }
    }

    pub(super) fn hear_verdicts(&mut self, agent: usize, status: &Status) {
        for verdict in &status.additions.verdicts {
            match (self.orders.hear(verdict), &verdict.refusal) {
                (Some(accepted), None) => self.carry_out(accepted),
                (Some(refused), Some(reason)) => {
                    self.warn_of(&refused.order, &format!("was refused: {reason}"))
                }
                (None, _) => {}
            }
        }
        // Of a Crazyflie with a pilot, the supervisor tells when its motors are off.
        if status.additions.has_landed && self.referee.is_landing(agent) && !self.is_from_the_floor
        {
            self.referee.excuse(agent);
        }
    }

    fn carry_out(&mut self, accepted: Prepared) {
        let order = &accepted.order;
        if let Some(warning) = &accepted.warning {
            self.warn_of(order, warning);
        }
        let agents = order.agents.as_deref().unwrap_or_default();
        if !matches!(order.action, Action::Hold | Action::Resume) {
            self.stop_tracks(|agent| agents.contains(&agent));
        }
        for (&agent, &yaw) in agents.iter().zip(&accepted.yaws) {
            self.outbox.turn(agent, yaw);
            self.turned_at = self.time;
        }
        self.redirect(order);
        self.plays.extend(accepted.play);
    }

    fn warn_of(&mut self, order: &Order, what: &str) {
        if self.warnings.len() < ORDERS_NAMED_MAX {
            self.warnings
                .push(format!("the order \"{}\" {what}", describe(order)));
        }
    }

    fn redirect(&mut self, order: &Order) {
        let time_s = seconds(self.time);
        let now = self.mission_time();
        for (index, &agent) in order.agents.iter().flatten().enumerate() {
            match order.action {
                Action::Goto | Action::Follow => {
                    self.referee
                        .redirect(time_s, agent, Some(order.goals[index]))
                }
                Action::Land => {
                    self.referee.redirect(time_s, agent, None);
                    self.ordered_down[agent].push(now..Micros::MAX);
                }
                Action::Takeoff => {
                    self.referee.take_off(time_s, agent, order.goals[index][2]);
                    for span in &mut self.ordered_down[agent] {
                        span.end = span.end.min(now);
                    }
                }
                Action::Hold | Action::Resume => {}
            }
        }
    }

    /// Call after each sample of the mission, which began at `began`.
    pub(super) fn tend_orders(&mut self, began: Micros) {
        let is_down = |agent| self.referee.is_down(agent);
        let situation = Situation {
            is_down: &is_down,
            time: self.time,
            positions: &self.positions,
            yaws: &self.yaws,
        };
        let refused = self.orders.give_scheduled(self.time - began, situation);
        let believed = self.reported.as_ref().unwrap_or(&self.positions);
        let is_home = |agent| {
            let is_playing = |play: &Play| play.agents().any(|own| own == agent);
            self.referee.is_home(agent, believed[agent])
                && !self.plays.iter().any(is_playing)
                && self.supervision.phases.get(agent) != Some(&Phase::TakingOff)
        };
        self.orders.note_arrivals(situation, is_home);
        for (order, reason) in refused {
            self.warn_of(&order, &format!("was refused: {reason}"));
        }
        for note in std::mem::take(&mut self.orders.notes) {
            self.note(note);
        }
    }

    /// Whether the swarm is right to stand still, since orders may come.
    pub(super) fn expects_orders(&self) -> bool {
        let all_are_down = || (0..self.scenario.agents()).all(|agent| self.referee.is_down(agent));
        self.orders.has_scheduled()
            || self.is_steering()
            || (self.scenario.stays
                && !self.has_had_its_last_order
                && (self.expects_take_offs || !all_are_down()))
    }
}
