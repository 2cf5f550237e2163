//! Takes orders, and changes the goals by the agents' verdicts on them.

use planner::basics::Micros;
use proto::conduct::{Notice, Subject};
use proto::orders::{Action, Receipt, Request};
use proto::pilots::Stage;
use proto::{MoreOrders, Status};
use scenario::NamedOrder;

use super::Mission;
use super::goals::Goals;
use crate::order_queue::{Intake, Prepared, Situation, Taken};

impl Mission {
    /// Takes a user's order, or the refusal of one that could not be read.
    pub fn hear_order(&mut self, request: Result<Request, Receipt>) {
        match request {
            Ok(request) => self.orders.take_request(request, self.check_open()),
            Err(refusal) => self.orders.notices.push(Notice::Receipt(refusal)),
        }
    }

    /// The next order to work out. That can take long, so the driver does it beside the ticks, and calls `taken`.
    pub fn poll_intake(&mut self) -> Option<Intake> {
        self.orders.poll_intake(|| Situation {
            time: self.trail.time,
            positions: self.trail.positions.clone(),
            yaws: self.trail.yaws.clone(),
            is_down: self.goals.iter().map(|goals| goals.is_down).collect(),
        })
    }

    pub fn taken(&mut self, taken: Taken) {
        self.orders.taken(taken);
    }

    /// Says why the flight takes no orders or steering now.
    pub(super) fn check_open(&self) -> Result<(), String> {
        let events = self.scenario.params.check_events(self.goals.len());
        events.map_err(|refusal| refusal.to_string())?;
        if self.is_over() {
            Err("the flight is over".into())
        } else if !self.takes_orders() {
            Err("the mission has not begun; send it again later".into())
        } else {
            Ok(())
        }
    }

    pub(super) fn takes_orders(&self) -> bool {
        self.flown() > 0 && !self.is_over()
    }

    pub(crate) fn hear_agent(&mut self, agent: usize, status: &Status, last: Option<&Status>) {
        if let Some(cause) = &status.obstruction
            && last.is_none_or(|last| last.obstruction != status.obstruction)
        {
            let text = format!("{} waits for its goal: {cause}", self.scenario.label(agent));
            self.orders
                .notices
                .push(Notice::Note(Subject::Other.note(text)));
        }
        for verdict in &status.verdicts {
            if let Some(accepted) = self.orders.hear(verdict.order, &verdict.refusal) {
                self.carry_out(accepted);
            }
        }
        // A pilot tells when its motors are off.
        if status.has_landed && self.scenario.mission.floor.is_none() {
            self.note_motors(agent, Stage::Down);
        }
        self.end_watch
            .note_waypoints(self.trail.time, status.progress);
    }

    pub(crate) fn note_motors(&mut self, agent: usize, stage: Stage) {
        self.is_climbing[agent] = stage == Stage::TakingOff;
        self.goals[agent].is_down |= self.goals[agent].is_landing() && !stage.is_airborne();
    }

    fn carry_out(&mut self, accepted: Prepared) {
        let order = &accepted.order;
        if !matches!(order.action, Action::Hold | Action::Resume) {
            self.stop_tracks(|agent| order.agents.contains(&agent));
            self.redirect(order);
        }
        for (&agent, &yaw) in order.agents.iter().zip(&accepted.yaws) {
            self.outbox.turn(agent, yaw);
            self.turned_at = self.trail.time;
        }
        self.plays.extend(accepted.play);
    }

    fn redirect(&mut self, order: &NamedOrder) {
        let (time, flown) = (self.trail.time, self.flown());
        for (index, &agent) in order.agents.iter().enumerate() {
            let spans = &mut self.ordered_down[agent];
            let goals = match order.action {
                Action::Takeoff => {
                    spans
                        .iter_mut()
                        .for_each(|span| span.end = span.end.min(flown));
                    Goals::take_off(order.goals[index][2], time)
                }
                Action::Land => {
                    spans.push(flown..Micros::MAX);
                    Goals::ordered(Vec::new(), time)
                }
                _ => Goals::ordered(vec![order.goals[index]], time),
            };
            if !self.is_over() && (order.action == Action::Takeoff || !self.goals[agent].is_down) {
                self.goals[agent] = goals;
                self.all_home_since = None;
            }
        }
    }

    pub(super) fn tend_orders(&mut self) {
        self.orders.give_scheduled(self.flown());
        let homes = self.homes();
        self.orders
            .note_arrivals(|agent| homes[agent] && !self.is_climbing[agent]);
    }

    /// Whether the swarm is right to stand still, since orders may come.
    pub(super) fn expects_orders(&self, more: MoreOrders) -> bool {
        let waits_on_floor = self.scenario.mission.floor.is_some_and(|floor| floor.waits);
        let may_come = match more {
            MoreOrders::UntilAllHaveLanded => {
                waits_on_floor || !self.goals.iter().all(|goals| goals.is_down)
            }
            MoreOrders::AlsoOnTheFloor => true,
            MoreOrders::No => false,
        };
        self.orders.has_scheduled() || self.is_steering() || (self.scenario.stays && may_come)
    }
}
