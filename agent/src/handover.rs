//! The agent's end of the plan protocol: what its vehicle flies, and how far ahead to plan.

use basics::Micros;
use edge::{Plan, Wire};
use planner::Trajectory;
use proto::{Command, Correction};

const HEARTBEAT: Micros = 250_000;

pub(crate) struct Handover {
    /// `None` until the vehicle has said.
    pub newest: Option<Plan>,
    /// Plans with lower ids were sent before the last correction.
    first_valid_id: u64,
    next_id: u64,
    /// A plan starts this long after its solve does, to be there in time.
    pub lead: Micros,
    lead_range: (Micros, Micros),
    next_heartbeat: Micros,
}

impl Handover {
    /// Ids count up from the incarnation, so a restarted agent reuses none.
    pub fn new(incarnation: Micros, lead_least: Micros, lease: Micros) -> Self {
        let next_id = incarnation.max(1) as u64;
        let lead_range = (lead_least, lead_least.max(lease / 2));
        Self {
            newest: None,
            first_valid_id: 0,
            next_id,
            lead: lead_least,
            lead_range,
            next_heartbeat: Micros::MIN,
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
            self.newest = Some(Plan::from_wire(&correction.newest));
            self.first_valid_id = self.next_id;
            if correction.late_by > 0 {
                self.was_late(correction.late_by);
            }
        }
        is_news
    }

    pub fn was_late(&mut self, by: Micros) {
        self.lead = (self.lead + self.lead / 4)
            .saturating_add(by)
            .min(self.lead_range.1);
    }

    pub fn relax(&mut self) {
        self.lead = (self.lead - self.lead / 50).max(self.lead_range.0);
    }

    pub fn send(&mut self, parent: u64, trajectory: Trajectory) -> Command {
        let plan = Plan {
            id: self.next_id,
            parent,
            trajectory,
        };
        self.newest = Some(plan);
        self.next_id = self.next_id.saturating_add(1);
        self.relax();
        Command::Fly(plan.to_wire())
    }

    pub fn deadline(&self) -> Micros {
        self.next_heartbeat
    }

    pub fn poll(&mut self, now: Micros, has_arrived: bool) -> Option<Command> {
        (now >= self.next_heartbeat).then(|| {
            self.next_heartbeat = now
                + if self.newest.is_some() {
                    HEARTBEAT
                } else {
                    HEARTBEAT / 5
                };
            Command::Heartbeat {
                newest: self.newest.map(|plan| plan.id),
                has_arrived,
            }
        })
    }
}
