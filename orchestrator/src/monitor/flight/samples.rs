//! Takes the samples of where the drones truly are, and has each judged.

use planner::basics::{Vec3, seconds};
use proto::supervision::Stage;
use proto::{TICK, Truth};
use record::recording::{self, Record};
use record::summary::Outcome;
use referee::Breach;
use scenario::Fault;

use super::Monitor;

/// Velocities are taken over this many samples, which averages the noise of mocap.
const VELOCITY_SPAN: usize = 3;
/// A drone that closes in faster than a hovering one sways, in m/s, flies into what it touches.
const RAMMING_SPEED: f64 = 0.1;

impl Monitor {
    pub fn truth(&mut self, truth: &Truth) {
        let Some(origin) = self.origin else { return };
        let time = truth.time - origin;
        let due = if self.positions.is_empty() {
            0
        } else {
            self.time + TICK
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
        self.time = time;
        if self.earlier_positions.len() == VELOCITY_SPAN {
            self.earlier_positions.pop_front();
        }
        let positions = truth.positions.iter().map(proto::to_metres).collect();
        let last = std::mem::replace(&mut self.positions, positions);
        self.earlier_positions
            .extend((!last.is_empty()).then_some(last));
        self.yaws.clone_from(&truth.yaws);
        if truth.movers.len() == self.scenario.mission.movers.len() {
            self.mover_positions.clone_from(&truth.movers);
        }
        let movers_um = self.mover_positions.clone();
        let has_yaws = truth.yaws.len() == truth.positions.len() && self.outbox.has_turned();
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
        let believed = self.reported.as_ref().unwrap_or(&self.positions);
        self.referee.note_arrivals(seconds(time), believed);
        if let Some(breach) = self.referee.judge(&self.positions) {
            self.note_breach(breach);
        }
        self.judge_movers();
        self.end_watch.note_positions(time, &self.positions);
        let Some(began) = self.mission_began else {
            return;
        };
        let follows_plans = match self.is_from_the_floor {
            true => self.supervision.stage <= Stage::Landing,
            false => !self.is_over,
        };
        if time >= began && follows_plans {
            self.plan_referee.add_sample(truth.time, &self.positions);
        }
        if !self.is_over {
            self.tend_orders(began);
            self.tend_steering(began);
            self.give_up_on_lost_movers(began);
            self.look_for_the_end(began);
        }
    }

    /// Nobody can keep a drone that has no radio from drifting into something. But no other may fly into it.
    fn note_breach(&mut self, breach: Breach) {
        let reason = breach.describe(&self.scenario);
        let is_adrift = |agent| {
            self.scenario.faults.has_lasted(
                Fault::RadioLoss { agent },
                emulator::LEVEL_OUT_AFTER,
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
                let toward = Vec3::from(self.positions[adrift]) - Vec3::from(self.positions[other]);
                self.velocity(other).dot(&toward) > RAMMING_SPEED * toward.norm()
            }
            _ => false,
        };
        if !adrift.is_empty() && !is_rammed {
            self.verdict.note_touch(reason, self.time);
        } else {
            self.blame(Outcome::Breach, reason);
        }
    }

    pub fn velocity(&self, agent: usize) -> Vec3 {
        let Some(earlier) = self.earlier_positions.front() else {
            return Vec3::zeros();
        };
        let span_s = seconds(TICK) * self.earlier_positions.len() as f64;
        (Vec3::from(self.positions[agent]) - Vec3::from(earlier[agent])) / span_s
    }
}
