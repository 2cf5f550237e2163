//! Takes the samples of where the drones truly are, and has each judged.

use planner::basics::{Vec3, seconds};
use proto::conduct::{Mishap, Stage, Subject};
use proto::{TICK, Truth, Xyz};
use record::recording::{self, Record};
use record::summary::Outcome;
use referee::{Breach, LOWEST_FLIGHT_M};
use scenario::Fault;

use super::Monitor;

/// A drone that closes in faster than a hovering one sways, in m/s, flies into what it touches.
const RAMMING_SPEED: f64 = 0.1;

impl Monitor {
    pub(super) fn truth(&mut self, truth: &Truth) {
        // The samples of an emulator keep their own beat, so the first of them sets the origin.
        if self
            .standing
            .origin
            .is_some_and(|origin| truth.time >= origin)
        {
            self.origin.get_or_insert(truth.time);
        }
        let Some(origin) = self.origin else { return };
        let time = truth.time - origin;
        let due = if self.trail.positions.is_empty() {
            0
        } else {
            self.trail.time + TICK
        };
        if time < due || truth.positions.len() != self.scenario.agents() {
            return;
        }
        if time > due {
            let gap = format!("from {:.2} to {:.2} s", seconds(due), seconds(time));
            self.blame(
                Outcome::Aborted,
                format!(
                    "the positions {gap} never came, so the referee cannot vouch for the flight"
                ),
            );
        }
        self.trail.observe(time, truth);
        let movers_um = self.trail.movers.clone();
        let has_yaws = truth.yaws.len() == truth.positions.len() && self.has_turned;
        self.record(|| {
            Record::Truth(recording::Truth {
                positions_um: truth.positions.clone(),
                movers_um,
                yaws_mrad: if has_yaws {
                    truth.yaws.clone()
                } else {
                    Vec::new()
                },
            })
        });
        if let Some(breach) = self.referee.judge(&self.trail.positions) {
            self.note_breach(breach);
        }
        self.judge_movers();
        let follows_plans =
            self.standing.stage != Stage::Descent && !(self.has_pilots && self.is_over());
        if self.start.is_some_and(|start| truth.time >= start) && follows_plans {
            self.plan_referee
                .add_sample(truth.time, &self.trail.positions);
        }
    }

    /// Nobody can keep a drone that has no radio from drifting into something. But no other may fly into it.
    fn note_breach(&mut self, breach: Breach) {
        let reason = breach.describe(&self.scenario);
        let is_adrift = |agent| {
            self.scenario.faults.has_lasted(
                Fault::RadioLoss { agent },
                self.scenario.model.profile().drifts_after,
                self.mission_time(),
            )
        };
        let (adrift, others): (Vec<_>, Vec<_>) = breach
            .bodies()
            .into_iter()
            .partition(|&agent| is_adrift(agent));
        let is_rammed = match (&adrift[..], &others[..]) {
            // Bodies pass through each other here, so only their first touch says who came to whom.
            (&[adrift], &[other]) if self.touched_pairs.insert([adrift, other]) => {
                let toward = Vec3::from(self.trail.positions[adrift])
                    - Vec3::from(self.trail.positions[other]);
                self.trail.velocity(other).dot(&toward) > RAMMING_SPEED * toward.norm()
            }
            _ => false,
        };
        if !adrift.is_empty() && !is_rammed {
            self.note_touch(reason);
        } else {
            self.blame(Outcome::Breach, reason);
        }
    }

    /// A drone on the floor is for the mover to step round.
    fn judge_movers(&mut self) {
        let places: Vec<Vec3> = self.trail.movers.iter().map(proto::to_position).collect();
        let flies = |&(agent, position): &(usize, Xyz)| {
            let is_down = self
                .standing
                .drones
                .get(agent)
                .is_some_and(|drone| drone.is_down);
            !(is_down || (self.has_pilots && position[2] < LOWEST_FLIGHT_M))
        };
        let drones = self
            .trail
            .positions
            .iter()
            .copied()
            .enumerate()
            .filter(flies);
        if let Some((agent, mover)) = self.mover_referee.judge(drones, &places) {
            let reason = format!("mover {mover} touched {}", self.scenario.label(agent));
            self.event(&Subject::Failure.note(reason.clone()));
            self.note_touch(reason);
        }
    }

    fn note_touch(&mut self, reason: String) {
        self.halt(Mishap::Breach, reason.clone());
        self.verdict.note_touch(reason, self.trail.time);
    }
}
