//! From the floor to the take-off: the pilots' checks, then the hops, each when no mover is in the way.

use planner::basics::{Micros, Streak};
use proto::conduct::{Incident, Mishap};
use proto::pilots::{Call, Stage, lifts_in};
use scenario::{Positioning, Scenario};

use crate::intruders::Intruders;
use crate::machine::View;
use crate::watch::Watch;

/// Mocap gets this long to show every drone, and the other pilots to add their troubles.
const TROUBLE_PATIENCE: Micros = 4_000_000;
const JOIN_PATIENCE: Micros = 40_000_000;
/// A pilot gives up by itself when its drone falls silent, and a slow dongle takes its time.
const SET_UP_PATIENCE: Micros = 180_000_000;
/// For the user to start the program that flies external vehicles.
const POSES_PATIENCE: Micros = 60_000_000;
/// For one hop, or for a mover to leave.
const HOP_PATIENCE: Micros = 20_000_000;
/// Once a mover has been in the way, it must stay clear for this long.
const CLEAR_FOR: Micros = 1_500_000;

/// No motor starts while nobody could stop it. The orchestrator speaks thrice in this time.
const LEFT_MAX: Micros = 1_000_000;

pub(crate) enum Headway {
    Done,
    /// With what for.
    Waits(String),
    Failed(Box<Incident>),
}

impl Headway {
    pub fn failed(now: Micros, kind: Mishap, text: String) -> Self {
        Self::Failed(Incident::new(now, kind, Vec::new(), text).into())
    }

    /// A flight without pilots also waits for its poses.
    pub fn unless(self, now: Micros, waited: Micros, view: &View) -> Self {
        match (self, view.trouble.clone()) {
            (Self::Done, Some(trouble)) if waited > POSES_PATIENCE => {
                Self::failed(now, Mishap::FailedCheck, trouble)
            }
            (Self::Done, Some(trouble)) => Self::Waits(trouble),
            (headway, _) => headway,
        }
    }
}

#[derive(Default)]
pub(crate) struct Preparation {
    pub call: Call,
    pub waits_for: Option<String>,
    pub intruders: Intruders,
    is_troubled: Streak,
    is_hopping: Streak,
    is_held: Streak,
    /// The last reason to hold, until all has been clear for a while.
    hindrance: Option<(Mishap, String)>,
    is_clear: Streak,
}

fn names<'a>(drones: impl Iterator<Item = &'a Watch>) -> String {
    let names: Vec<_> = drones.map(|drone| drone.name.as_str()).collect();
    names.join(", ")
}

impl Preparation {
    /// The preflight, which has taken `waited` so far.
    pub fn check(&mut self, now: Micros, waited: Micros, drones: &[Watch], view: &View) -> Headway {
        let reported: Vec<_> = drones
            .iter()
            .filter_map(|drone| drone.reported_trouble(now))
            .collect();
        let troubles = reported
            .iter()
            .map(|incident| &incident.text)
            .chain(&view.trouble);
        let troubles: Vec<_> = troubles.map(String::as_str).collect();
        let unchecked = names(
            drones
                .iter()
                .filter(|drone| drone.pilot.stage != Stage::Checked),
        );
        let patience = if drones.iter().all(Watch::is_heard) {
            SET_UP_PATIENCE
        } else {
            JOIN_PATIENCE
        };
        if self
            .is_troubled
            .lasts(now, !troubles.is_empty(), TROUBLE_PATIENCE)
        {
            let text = format!("preflight failed\n  {}", troubles.join("\n  "));
            let culprits = reported
                .iter()
                .flat_map(|incident| incident.cause.drones.clone());
            Headway::Failed(
                Incident::new(now, Mishap::FailedCheck, culprits.collect(), text).into(),
            )
        } else if unchecked.is_empty() && troubles.is_empty() && view.truth.is_some() {
            Headway::Done
        } else if waited > patience {
            let text = format!(
                "preflight failed: no word from the pilots of {unchecked}; do they run with --pilot?"
            );
            Headway::failed(now, Mishap::PilotSilent, text)
        } else {
            Headway::Waits(format!("preflight of {unchecked}"))
        }
    }

    /// Calls for each round of lifts, and then for the hop. It is done when all may take off.
    pub fn hop(
        &mut self,
        now: Micros,
        drones: &[Watch],
        scenario: &Scenario,
        view: &View,
    ) -> Headway {
        let is_busy = |drone: &&Watch| match self.call {
            Call::Lift(round) => {
                lifts_in(round, drone.number) && drone.pilot.lifted_in != Some(round)
            }
            Call::Hop => drone.pilot.stage != Stage::Hopped,
            _ => false,
        };
        let busy = names(drones.iter().filter(is_busy));
        if self.is_hopping.lasts(now, !busy.is_empty(), HOP_PATIENCE) {
            let text = format!("gave up on the test hop of {busy}, since it is not over");
            return Headway::failed(now, Mishap::FailedCheck, text);
        } else if !busy.is_empty() {
            return Headway::Waits(format!("waiting for the test hop of {busy}"));
        }
        let next = self.next_call(scenario);
        let what = if next == Call::TakeOff {
            "the take-off"
        } else {
            "the test hop"
        };
        let hindrance = self.hindrance(now, scenario, view);
        let is_hopeless = self.is_held.lasts(now, hindrance.is_some(), HOP_PATIENCE);
        match hindrance {
            Some((kind, cause)) if is_hopeless => {
                Headway::failed(now, kind, format!("gave up on {what}, since {cause}"))
            }
            Some((_, cause)) => Headway::Waits(format!("waiting for {what}: {cause}")),
            None if next == Call::TakeOff => Headway::Done,
            None => {
                self.call = next;
                Headway::Waits(format!("waiting for {what}"))
            }
        }
    }

    fn next_call(&self, scenario: &Scenario) -> Call {
        let round = match self.call {
            Call::Check => 0,
            Call::Lift(round) => round + 1,
            _ => return Call::TakeOff,
        };
        // Drones that report their own positions cannot be mixed up.
        let has_lifters = (0..scenario.agents()).any(|drone| lifts_in(round, drone));
        if has_lifters && scenario.positioning == Positioning::Mocap {
            Call::Lift(round)
        } else {
            Call::Hop
        }
    }

    /// Why a drone that cannot dodge should stay as it is.
    fn hindrance(
        &mut self,
        now: Micros,
        scenario: &Scenario,
        view: &View,
    ) -> Option<(Mishap, String)> {
        let near = self.intruders.intruder(scenario).map(|mover| {
            (
                Mishap::MoverNear,
                format!("mover {mover} is near a drone, or heading for one"),
            )
        });
        let unseen = view
            .trouble
            .clone()
            .map(|trouble| (Mishap::NotTracked, trouble));
        let left = (view.left_for > LEFT_MAX)
            .then(|| (Mishap::Interrupted, "the orchestrator is silent".into()));
        let newest = near.or(unseen).or(left);
        let is_over = self.is_clear.lasts(now, newest.is_none(), CLEAR_FOR);
        self.hindrance = newest.or(self.hindrance.take()).filter(|_| !is_over);
        self.hindrance.clone()
    }
}
