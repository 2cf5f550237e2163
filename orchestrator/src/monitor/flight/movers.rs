//! Tells the referee and the record where the movers are.

use planner::basics::{Micros, Vec3, seconds};
use proto::Frame;
use record::summary::Outcome;
use referee::LOWEST_FLIGHT_M;

use super::Monitor;

const LOST_PATIENCE: Micros = 10_000_000;

impl Monitor {
    pub(super) fn hear_sightings(&mut self, frame: &Frame) {
        self.plan_referee.add_frame(frame);
        for note in self.mover_referee.hear_frame(frame.time, &frame.movers) {
            self.note(note);
        }
    }

    /// Ends a flight that has long held for a mover that mocap has lost, even if orders are expected. It began at `began`.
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

    /// For a stall's reason: the mover that is nearest to a drone that is not home, or to where that is going.
    pub(super) fn nearest_mover_in_the_way(&self) -> Option<String> {
        let late = (0..self.positions.len()).filter(|&agent| !self.is_home(agent));
        let points: Vec<_> = late
            .flat_map(|agent| {
                self.referee
                    .destinations(agent, self.positions[agent])
                    .into_iter()
                    .chain([self.positions[agent]])
            })
            .collect();
        let places = self.mover_positions.iter().map(wire::to_position);
        let gaps = self
            .scenario
            .mission
            .movers
            .iter()
            .zip(places)
            .enumerate()
            .map(|(number, (mover, place))| {
                let gaps = points
                    .iter()
                    .map(|&point| scenario::clearance(mover, place, point.into()));
                (gaps.fold(f64::MAX, f64::min), number, place)
            });
        let (_, number, place) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(format!(
            "; mover {number} at ({:.2}, {:.2}) may be in the way",
            place.x, place.y
        ))
    }

    /// Call with each sample of the drones. A drone on the floor is for the mover to step round.
    pub(super) fn judge_movers(&mut self) {
        if self.mover_positions.is_empty() {
            return;
        }
        let places: Vec<Vec3> = self.mover_positions.iter().map(wire::to_position).collect();
        self.end_watch.note_movers(self.time, &places);
        let flies = |&agent: &usize| {
            let is_on_the_floor =
                self.is_from_the_floor && self.positions[agent][2] < LOWEST_FLIGHT_M;
            !is_on_the_floor && !self.referee.is_down(agent)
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
