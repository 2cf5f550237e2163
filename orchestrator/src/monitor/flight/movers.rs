//! Tells the referee and the record where the movers are.

use basics::{Micros, Vec3, seconds};
use planner::Mover;
use proto::Frame;

use super::Monitor;
use crate::referee::LOWEST_FLIGHT_M;
use crate::summary::Outcome;

const LOST_PATIENCE: Micros = 10_000_000;

impl Monitor {
    pub(super) fn hear_sightings(&mut self, frame: &Frame) {
        self.plan_referee.add_frame(frame);
        for note in self.mover_referee.hear_frame(frame.time, &frame.movers) {
            self.note(note);
        }
    }

    /// One that all hold for, because mocap has lost it.
    pub fn lost_mover(&self) -> Option<usize> {
        self.mover_referee.first_unseen_for(Mover::LOST_AFTER)
    }

    /// Ends a flight that has long held for one, even if orders are expected. It began at `began`.
    pub(super) fn give_up_on_lost_movers(&mut self, began: Micros) {
        if let Some(mover) = self.mover_referee.first_unseen_for(LOST_PATIENCE)
            && !self.scenario.faults.will_ease(self.time - began)
        {
            self.fail(
                Outcome::Aborted,
                format!(
                    "mocap has lost mover {mover} for {} s; keep it in view",
                    seconds(LOST_PATIENCE)
                ),
            );
        }
    }

    /// Call with each sample of the drones. A drone on the floor is for the mover to step round.
    pub(super) fn judge_movers(&mut self) {
        if self.mover_positions.is_empty() {
            return;
        }
        let places: Vec<Vec3> = self.mover_positions.iter().map(edge::to_position).collect();
        self.end_watch.note_movers(self.time, &places);
        let is_low = |agent: usize| self.positions[agent][2] < LOWEST_FLIGHT_M;
        let flies = |&agent: &usize| {
            !((self.is_from_the_floor || self.referee.is_down(agent)) && is_low(agent))
        };
        let drones = (0..self.positions.len())
            .filter(flies)
            .map(|agent| (agent, self.positions[agent]));
        if let Some((agent, mover)) = self.mover_referee.judge(drones, &places) {
            let reason = format!("mover {mover} touched {}", self.scenario.label(agent));
            self.event(reason.clone());
            self.verdict.note_touch(reason, self.time);
        }
    }
}
