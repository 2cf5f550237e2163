//! The agent's end of the plan protocol: what its vehicle flies, and how far ahead to plan.

use std::collections::VecDeque;

use planner::Trajectory;
use planner::basics::Micros;
use proto::{Command, Correction, Intent, Plan};

const HEARTBEAT: Micros = 250_000;
/// More than are sent between a plan and its correction.
const SENT_KEPT: usize = 64;

/// Only the path travels. The simulator, which encodes nothing, must not carry more.
fn without_history(trajectory: &Trajectory) -> Trajectory {
    let make = match trajectory.is_ramped() {
        true => Trajectory::from_ramps,
        false => Trajectory::from_accelerations,
    };
    let pieces = trajectory.pieces();
    let accelerations = pieces.map(|piece| piece.acceleration);
    make(
        trajectory.start(),
        trajectory.piece_duration(),
        &pieces[0],
        accelerations,
    )
}

pub(crate) struct Handover {
    /// `None` until the vehicle has said.
    pub newest: Option<Plan>,
    /// The last few, the newest first. On the wire, a plan forgets how hard those before it were on the drone.
    sent: VecDeque<Plan>,
    /// Plans with lower ids were sent before the last correction.
    first_valid_id: u64,
    next_id: u64,
    /// A plan starts this long after its solve does, to be there in time.
    pub lead: Micros,
    lead_least: Micros,
    lead_most: Micros,
    next_heartbeat: Micros,
    told: Intent,
}

impl Handover {
    /// Ids count up from the incarnation, so a restarted agent reuses none.
    pub fn new(incarnation: Micros, lead_least: Micros, lease: Micros) -> Self {
        Self {
            newest: None,
            sent: VecDeque::new(),
            first_valid_id: 0,
            next_id: incarnation.max(1) as u64,
            lead: lead_least,
            lead_least,
            lead_most: lead_least.max(lease / 2),
            next_heartbeat: Micros::MIN,
            told: Intent::default(),
        }
    }

    /// Returns whether it was news.
    pub fn hear(&mut self, correction: &Correction) -> bool {
        let is_news = match (self.newest, correction.about) {
            (None, _) => true,
            (Some(newest), Some(id)) => id >= self.first_valid_id || id == newest.id,
            (Some(_), None) => false,
        };
        if is_news {
            self.next_id = self.next_id.max(correction.newest.id.saturating_add(1));
            let is_it = |plan: &&Plan| plan.id == correction.newest.id;
            let own = self.sent.iter().find(is_it).copied();
            self.newest = Some(own.unwrap_or(correction.newest));
            self.first_valid_id = self.next_id;
            if correction.late_by > 0 {
                self.was_late(correction.late_by);
            }
        }
        is_news
    }

    /// Whether the vehicle flies a plan that was made before a restart, from a frame that may be newer than this.
    /// The proof of separation needs a drone's plans to come from frames in their order.
    pub fn may_be_ahead_of(&self, frame: Micros, clock_lag: Micros) -> bool {
        let is_inherited = |plan: &Plan| self.sent.iter().all(|own| own.id != plan.id);
        let begins_later = |plan: &Plan| plan.trajectory.start().saturating_add(clock_lag) > frame;
        self.newest
            .is_some_and(|plan| is_inherited(&plan) && begins_later(&plan))
    }

    pub fn was_late(&mut self, by: Micros) {
        self.lead = (self.lead + self.lead / 4)
            .saturating_add(by)
            .min(self.lead_most);
    }

    pub fn relax(&mut self) {
        self.lead = (self.lead - self.lead / 50).max(self.lead_least);
    }

    pub fn send(&mut self, parent: u64, trajectory: Trajectory) -> Command {
        let plan = Plan {
            id: self.next_id,
            parent,
            trajectory,
        };
        self.newest = Some(plan);
        self.sent.truncate(SENT_KEPT - 1);
        self.sent.push_front(plan);
        self.next_id = self.next_id.saturating_add(1);
        self.relax();
        Command::Fly(Plan {
            trajectory: without_history(&trajectory),
            ..plan
        })
    }

    pub fn deadline(&self) -> Micros {
        self.next_heartbeat
    }

    pub fn poll(&mut self, now: Micros, intent: Intent) -> Option<Command> {
        let is_urgent = std::mem::replace(&mut self.told, intent) != intent;
        if now < self.next_heartbeat && !is_urgent {
            return None;
        }
        // No plan can be made until the vehicle has answered one.
        let pause = if self.newest.is_some() {
            HEARTBEAT
        } else {
            HEARTBEAT / 5
        };
        self.next_heartbeat = now + pause;
        Some(Command::Heartbeat {
            newest: self.newest.map(|plan| plan.id),
            intent,
        })
    }
}

#[cfg(test)]
mod tests {
    use planner::basics::Vec3;

    use super::*;

    fn hover() -> Trajectory {
        Trajectory::hover(Vec3::zeros(), 0)
    }

    fn correction(about: Option<u64>, flying: u64, late_by: Micros) -> Correction {
        let newest = Plan {
            id: flying,
            parent: 0,
            trajectory: hover(),
        };
        Correction {
            about,
            late_by,
            newest,
        }
    }

    #[test]
    fn a_restarted_agent_plans_from_no_frame_older_than_the_plan_that_it_finds() {
        let mut handover = Handover::new(100, 10_000, 350_000);
        handover.hear(&correction(None, 7, 0));
        assert!(handover.may_be_ahead_of(-1, 0));
        assert!(handover.may_be_ahead_of(0, 5_000));
        assert!(!handover.may_be_ahead_of(0, 0));
        handover.send(7, Trajectory::hover(Vec3::zeros(), 50_000));
        assert!(!handover.may_be_ahead_of(0, 0));
    }

    fn newest_id(handover: &Handover) -> u64 {
        handover.newest.unwrap().id
    }

    #[test]
    fn one_lost_plan_is_corrected_once_however_many_were_built_on_it() {
        let mut handover = Handover::new(100, 8_000, 350_000);
        assert!(handover.hear(&correction(None, 0, 0)));
        for parent in [0, 100, 101] {
            handover.send(parent, hover());
        }
        assert!(handover.hear(&correction(Some(101), 0, 0)));
        handover.send(0, hover());
        assert!(!handover.hear(&correction(Some(102), 0, 0)));
        assert_eq!(newest_id(&handover), 103);
    }

    #[test]
    fn ids_go_on_from_those_of_an_earlier_life() {
        let mut handover = Handover::new(100, 8_000, 350_000);
        handover.hear(&correction(None, 500, 0));
        handover.send(500, hover());
        assert_eq!(newest_id(&handover), 501);
    }

    #[test]
    fn the_lead_grows_with_lateness_up_to_half_the_lease_and_shrinks_again() {
        let mut handover = Handover::new(100, 8_000, 350_000);
        handover.hear(&correction(None, 0, 5_000));
        assert_eq!(handover.lead, 15_000);
        handover.was_late(1_000_000);
        assert_eq!(handover.lead, 175_000);
        for _ in 0..200 {
            handover.send(0, hover());
        }
        assert_eq!(handover.lead, 8_000);
    }
}
