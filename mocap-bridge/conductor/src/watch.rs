//! What is known of one drone, and what is wrong with it.

use planner::basics::{Micros, Vec3, seconds};
use proto::hardware::{PilotStatus, Stage};
use proto::orders::Event;
use proto::supervision::{Mishap, Phase};

/// A drone that mocap has not seen for this long cannot be flown any further.
pub const POSE_PATIENCE: Micros = 750_000;
/// A shorter gap is not worth a warning.
const GAP_NOTED: Micros = 300_000;
const PILOT_PATIENCE: Micros = 1_000_000;
const PLANNER_PATIENCE: Micros = 3_000_000;
/// A drone that its plans have not brought this much lower in this long comes down without them.
const HEADWAY_M: f64 = 0.1;
const LANDING_PATIENCE: Micros = 20_000_000;
/// The firmware cuts the motors after this long without a setpoint.
const FALL_AFTER: Micros = 2_000_000;

/// The last pose of a drone that was believed.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub time: Micros,
    pub position: Vec3,
    /// Why there is no newer one, as in "has jumped".
    pub doubt: Option<&'static str>,
}

pub(crate) struct Watch {
    pub name: String,
    /// Whether its position comes over its own radio, and not from mocap.
    reports_itself: bool,
    pub pilot: PilotStatus,
    pilot_heard_at: Micros,
    pub planner_heard_at: Micros,
    pub has_arrived: bool,
    pub sighting: Option<Sighting>,
    longest_gap: Micros,
    /// What the agents were last told of its motors.
    pub told: Event,
    pub recalled_at: Option<Micros>,
    /// The lowest that it has come since.
    lowest: Option<Sighting>,
    /// Whether its motors turned at the last stage that was not its end.
    was_aloft: bool,
    /// Whether it has stopped following plans for good.
    pub is_lost: bool,
}

impl Watch {
    pub fn new(drone: usize, name: String, reports_itself: bool, now: Micros) -> Self {
        Self {
            name,
            reports_itself,
            pilot: PilotStatus::default(),
            pilot_heard_at: now,
            planner_heard_at: now,
            has_arrived: false,
            sighting: None,
            longest_gap: 0,
            told: Event::Parked(drone),
            recalled_at: None,
            lowest: None,
            was_aloft: false,
            is_lost: false,
        }
    }

    pub fn hear_pilot(&mut self, now: Micros, status: PilotStatus) {
        if !status.stage.is_final() {
            self.was_aloft = status.stage.is_airborne() || status.stage == Stage::Hopping;
        }
        self.pilot = status;
        self.pilot_heard_at = now;
    }

    pub fn see(&mut self, sighting: Sighting, counts_gaps: bool) {
        let is_lower = |lowest: Sighting| sighting.position.z < lowest.position.z - HEADWAY_M;
        if self.recalled_at.is_some() && self.lowest.is_none_or(is_lower) {
            self.lowest = Some(sighting);
        }
        if let Some(last) = self.sighting.replace(sighting).filter(|_| counts_gaps) {
            self.longest_gap = self.longest_gap.max(sighting.time - last.time);
        }
    }

    pub fn gap_warning(&self) -> Option<String> {
        (self.longest_gap > GAP_NOTED).then(|| {
            format!(
                "{} was not tracked for {:.1} s; {}",
                self.name,
                seconds(self.longest_gap),
                self.cure_for_gaps()
            )
        })
    }

    fn cure_for_gaps(&self) -> &'static str {
        match self.reports_itself {
            true => "check its radio link",
            false => "check its markers, and that the cameras see it",
        }
    }

    pub fn phase(&self, now: Micros) -> Phase {
        match self.pilot.stage {
            Stage::Stopped | Stage::Lost if self.was_aloft => Phase::Fallen,
            stage if !stage.is_airborne() => Phase::OnTheFloor,
            _ if now - self.pilot_heard_at > FALL_AFTER => Phase::Fallen,
            Stage::Holding | Stage::Landing => Phase::Landing,
            _ if self.recalled_at.is_some() => Phase::Landing,
            Stage::TakingOff => Phase::TakingOff,
            _ => Phase::Flying,
        }
    }

    /// What the agents should know of its motors.
    pub fn motors(&self, drone: usize) -> Event {
        match self.pilot.stage {
            Stage::TakingOff => Event::Armed(drone),
            stage if stage.is_airborne() => Event::Trimmed(drone),
            _ => Event::Parked(drone),
        }
    }

    pub fn has_lost_its_pilot(&self, now: Micros) -> bool {
        now - self.pilot_heard_at > PILOT_PATIENCE
    }

    pub fn has_lost_its_planner(&self, now: Micros) -> bool {
        now - self.planner_heard_at > PLANNER_PATIENCE
    }

    pub fn is_unseen(&self, now: Micros) -> bool {
        self.sighting
            .is_none_or(|seen| now - seen.time > POSE_PATIENCE)
    }

    /// Whether its pilot has taken it out of the mission, or is gone.
    pub fn has_left_its_plans(&self, now: Micros) -> bool {
        let stage = self.pilot.stage;
        stage.is_final()
            || matches!(stage, Stage::Holding | Stage::Landing)
            || self.has_lost_its_pilot(now)
    }

    pub fn is_overdue(&self, now: Micros) -> bool {
        self.phase(now) == Phase::Landing
            && self
                .lowest
                .map(|lowest| lowest.time)
                .or(self.recalled_at)
                .is_some_and(|time| now - time > LANDING_PATIENCE)
    }

    /// Its pilot's trouble comes before the silence that may follow from it.
    pub fn mishaps(&self, now: Micros) -> impl Iterator<Item = (Mishap, String)> + use<> {
        self.trouble(now).into_iter().chain(self.silence(now))
    }

    fn trouble(&self, now: Micros) -> Option<(Mishap, String)> {
        let name = &self.name;
        let reported = self.pilot.additions.mishap.unwrap_or(Mishap::FailedCheck);
        let has_a_gap = self
            .sighting
            .is_some_and(|seen| now - seen.time > GAP_NOTED);
        let is_blind = self.pilot.trouble.is_some() && reported == Mishap::NotTracked;
        // Of a drone that reports itself, the pilot knows best.
        if !self.reports_itself && (self.is_unseen(now) || (is_blind && has_a_gap)) {
            let doubt = self.sighting.and_then(|seen| seen.doubt);
            let text = format!(
                "mocap has lost {name}: it {}; {}",
                doubt.unwrap_or("is no longer streamed"),
                self.cure_for_gaps()
            );
            Some((Mishap::NotTracked, text))
        } else {
            let trouble = self.pilot.trouble.as_ref()?;
            Some((reported, format!("{name}: {trouble}")))
        }
    }

    fn silence(&self, now: Micros) -> Option<(Mishap, String)> {
        let name = &self.name;
        if self.pilot.stage.is_final() {
            None
        } else if self.has_lost_its_pilot(now) {
            let fate = match self.pilot.stage.is_airborne() {
                true => ". If it has died, the drone falls",
                false => "",
            };
            Some((
                Mishap::PilotSilent,
                format!("the pilot of {name} has gone silent{fate}"),
            ))
        } else {
            let text = || format!("{name}: its planner is dead");
            self.has_lost_its_planner(now)
                .then(|| (Mishap::PlannerSilent, text()))
        }
    }
}
