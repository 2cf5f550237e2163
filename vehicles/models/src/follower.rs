//! The vehicle's end of the plan protocol, the same for a simulated vehicle and a pilot.
//!
//! A plan is taken only if it is in time and joins the plan before it. Otherwise the old one stays,
//! which is always safe, and the agent is told what is really being flown.

use std::collections::VecDeque;

use planner::basics::{Micros, Vec3};
use planner::{Motion, Trajectory};
use proto::{Command, Correction, Plan};

const QUEUE_MAX: usize = 64;
const AHEAD_MAX: Micros = 5_000_000;
const SEAM_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Follower {
    flying: Plan,
    queued: VecDeque<Plan>,
}

impl Follower {
    pub fn hovering(position: Vec3) -> Self {
        Self {
            flying: Plan {
                id: 0,
                parent: 0,
                trajectory: Trajectory::hover(position, 0),
            },
            queued: VecDeque::new(),
        }
    }

    pub fn newest(&self) -> Plan {
        *self.queued.back().unwrap_or(&self.flying)
    }

    /// `flown_until` is the latest time that has been passed to [`Self::reference`].
    pub fn handle(
        &mut self,
        flown_until: Micros,
        command: &Command,
    ) -> Result<(), Box<Correction>> {
        let newest = self.newest();
        let mut correction = Correction {
            about: None,
            late_by: 0,
            newest,
        };
        match command {
            Command::Heartbeat {
                newest: believed, ..
            } => {
                if *believed == Some(newest.id) {
                    return Ok(());
                }
                correction.about = *believed;
            }
            &Command::Fly(plan) => {
                if self.fits(flown_until, &plan) {
                    self.queued.push_back(plan);
                    return Ok(());
                }
                correction.about = Some(plan.id);
                correction.late_by = flown_until.saturating_sub(plan.trajectory.start()).max(0);
            }
        }
        Err(Box::new(correction))
    }

    fn fits(&self, flown_until: Micros, plan: &Plan) -> bool {
        let newest = self.newest();
        let start = plan.trajectory.start();
        let joins = || {
            let old = newest.trajectory.at(start);
            let new = plan.trajectory.at(start);
            let mut gap = (old.position - new.position)
                .abs()
                .sup(&(old.velocity - new.velocity).abs());
            if plan.trajectory.is_ramped() {
                gap = gap.sup(&(old.acceleration - new.acceleration).abs());
            }
            gap.max() <= SEAM_TOLERANCE
        };
        plan.parent == newest.id
            && plan.id > newest.id
            && self.queued.len() < QUEUE_MAX
            && (flown_until.max(newest.trajectory.start())..flown_until + AHEAD_MAX)
                .contains(&start)
            && plan.trajectory.is_well_formed()
            && joins()
    }

    /// Where the vehicle should be. Times must not go back.
    pub fn reference(&mut self, time: Micros) -> Motion {
        while let Some(due) = self
            .queued
            .pop_front_if(|plan| plan.trajectory.start() <= time)
        {
            self.flying = due;
        }
        self.flying.trajectory.at(time)
    }

    /// The jerk of the last [`Self::reference`], if its plan has a limit on it.
    pub fn jerk(&self, time: Micros) -> Option<Vec3> {
        let plan = &self.flying.trajectory;
        plan.is_ramped().then(|| plan.jerk_at(time))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_timely_plan_that_joins_the_last_is_taken() {
        let fly = |id, parent, x, start| {
            Command::Fly(Plan {
                id,
                parent,
                trajectory: Trajectory::hover(Vec3::x() * x, start),
            })
        };
        let mut follower = Follower::hovering(Vec3::zeros());
        assert_eq!(
            follower
                .handle(100, &fly(1, 0, 0.0, 70))
                .unwrap_err()
                .late_by,
            30
        );
        assert!(
            follower.handle(100, &fly(2, 1, 0.0, 200)).is_err(),
            "its parent was refused"
        );
        assert!(
            follower.handle(100, &fly(3, 0, 0.1, 200)).is_err(),
            "it would jump"
        );
        assert!(follower.handle(100, &fly(4, 0, f64::NAN, 200)).is_err());
        assert!(follower.handle(100, &fly(5, 0, 0.0, 200)).is_ok());
        assert_eq!(
            follower
                .handle(100, &fly(5, 0, 0.0, 200))
                .unwrap_err()
                .newest
                .id,
            5,
            "a replay"
        );
    }
}
