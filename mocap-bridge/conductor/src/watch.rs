//! What is known of one drone, and what is wrong with it.

use planner::Event;
use planner::basics::{Micros, Vec3, seconds};
use proto::conduct::{Incident, Mishap, Note, Notice, Subject};
use proto::pilots::{PilotStatus, Stage};
use proto::{Load, Trouble};
use scenario::Positioning;

/// A drone that mocap has not seen for this long cannot be flown any further.
const POSE_PATIENCE: Micros = 750_000;
/// A shorter gap is not worth a warning.
const GAP_NOTED: Micros = 300_000;
const PILOT_PATIENCE: Micros = 1_000_000;
const PLANNER_PATIENCE: Micros = 3_000_000;
/// A drone that its plans have not brought this much lower in this long comes down without them.
const HEADWAY_M: f64 = 0.1;
const LANDING_PATIENCE: Micros = 20_000_000;

/// The last pose of a drone that was believed.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub time: Micros,
    pub position: Vec3,
    /// Why there is no newer one, as in "has jumped".
    pub doubt: Option<&'static str>,
}

pub(crate) struct Watch {
    pub number: usize,
    pub name: String,
    voltage_warning: f64,
    /// Without setpoints.
    falls_after: Micros,
    /// Whether its position comes over its own radio, and not from mocap.
    reports_itself: bool,
    pub pilot: PilotStatus,
    pilot_heard_at: Micros,
    pub planner_heard_at: Micros,
    sighting: Option<Sighting>,
    longest_gap: Micros,
    /// What the agents were last told of its motors.
    told: Event,
    pub recalled_at: Option<Micros>,
    /// The lowest that it has come since.
    lowest: Option<Sighting>,
    /// Whether its motors turned at the last stage that was not its end.
    was_aloft: bool,
    /// Whether it has stopped following plans for good.
    pub is_lost: bool,
}

impl Watch {
    pub fn new(drone: usize, load: &Load, now: Micros) -> Self {
        Self {
            number: drone,
            name: load.drones[drone].name.clone(),
            voltage_warning: load.drones[drone].voltage_warning,
            falls_after: load.scenario.model.profile().falls_after,
            reports_itself: load.scenario.positioning == Positioning::Lighthouse,
            pilot: PilotStatus::default(),
            pilot_heard_at: now,
            planner_heard_at: now,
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

    pub fn is_heard(&self) -> bool {
        self.pilot != PilotStatus::default()
    }

    /// What its preflight has found.
    pub fn findings(&self) -> impl Iterator<Item = Notice> {
        let (name, voltage) = (&self.name, self.pilot.voltage);
        let warning = if voltage < self.voltage_warning {
            " (warning: low)"
        } else {
            ""
        };
        let passed = format!("{name}: preflight passed, {voltage:.2} V{warning}");
        let warnings = self
            .pilot
            .warnings
            .iter()
            .map(move |warning| Subject::Other.note(format!("{name}: {warning}")));
        [Notice::Note(Subject::Other.note(passed))]
            .into_iter()
            .chain(warnings.map(Notice::Warning))
    }

    pub fn gap_warning(&self) -> Option<Note> {
        (self.longest_gap > GAP_NOTED).then(|| {
            let (name, gap_s) = (&self.name, seconds(self.longest_gap));
            Subject::Gap.note(format!(
                "{name} was not tracked for {gap_s:.1} s; {}",
                self.cure_for_gaps()
            ))
        })
    }

    fn cure_for_gaps(&self) -> &'static str {
        match self.reports_itself {
            true => "check its radio link",
            false => "check its markers, and that the cameras see it",
        }
    }

    pub fn is_aloft(&self, now: Micros) -> bool {
        self.pilot.stage.is_airborne() && !self.has_fallen(now)
    }

    pub fn has_fallen(&self, now: Micros) -> bool {
        match self.pilot.stage {
            Stage::Stopped | Stage::Lost => self.was_aloft,
            stage => stage.is_airborne() && now - self.pilot_heard_at > self.falls_after,
        }
    }

    pub fn has_cut_its_motors(&self) -> bool {
        self.pilot.stage == Stage::Stopped
    }

    /// Whether nothing more will become of it.
    pub fn has_ended(&self, now: Micros) -> bool {
        self.pilot.stage.is_final() || (self.has_lost_its_pilot(now) && !self.is_aloft(now))
    }

    pub fn flies_plans(&self, now: Micros) -> bool {
        self.is_aloft(now) && !self.is_lost && !self.has_lost_its_planner(now)
    }

    /// For the agents, if they have yet to hear it.
    pub fn news_of_its_motors(&mut self) -> Option<Event> {
        let event = match self.pilot.stage {
            Stage::TakingOff => Event::Armed(self.number),
            stage if stage.is_airborne() => Event::Trimmed(self.number),
            _ => Event::Parked(self.number),
        };
        (std::mem::replace(&mut self.told, event.clone()) != event).then_some(event)
    }

    fn has_lost_its_pilot(&self, now: Micros) -> bool {
        now - self.pilot_heard_at > PILOT_PATIENCE
    }

    fn has_lost_its_planner(&self, now: Micros) -> bool {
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
        self.is_aloft(now)
            && self
                .lowest
                .map(|lowest| lowest.time)
                .or(self.recalled_at)
                .is_some_and(|time| now - time > LANDING_PATIENCE)
    }

    /// Its pilot's trouble comes before the silence that may follow from it.
    pub fn mishaps(&self, now: Micros) -> [Option<Incident>; 2] {
        let trouble = self
            .loss_by_mocap(now)
            .or_else(|| self.reported_trouble(now));
        [trouble, self.silence(now)]
    }

    fn incident(&self, now: Micros, kind: Mishap, text: String) -> Incident {
        Incident::new(now, kind, vec![self.number], text)
    }

    pub fn reported_trouble(&self, now: Micros) -> Option<Incident> {
        let trouble = self.pilot.trouble.as_ref()?;
        let (drone, text) = match *trouble {
            // It may be another of those that lifted whose body that is.
            Trouble::SwappedBodies { drone, .. } => (drone, trouble.to_string()),
            _ => (self.number, format!("{}: {trouble}", self.name)),
        };
        Some(Incident {
            trouble: Some(trouble.clone()),
            ..Incident::new(now, trouble.kind(), vec![drone], text)
        })
    }

    /// Of a drone that reports itself, the pilot knows best.
    fn loss_by_mocap(&self, now: Micros) -> Option<Incident> {
        let has_a_gap = self
            .sighting
            .is_some_and(|seen| now - seen.time > GAP_NOTED);
        let is_blind = self.pilot.trouble.as_ref().map(Trouble::kind) == Some(Mishap::NotTracked);
        (!self.reports_itself && (self.is_unseen(now) || (is_blind && has_a_gap))).then(|| {
            let doubt = self.sighting.and_then(|seen| seen.doubt);
            let doubt = doubt.unwrap_or("is no longer streamed");
            let text = format!(
                "mocap has lost {}: it {doubt}; {}",
                self.name,
                self.cure_for_gaps()
            );
            self.incident(now, Mishap::NotTracked, text)
        })
    }

    fn silence(&self, now: Micros) -> Option<Incident> {
        let name = &self.name;
        if self.pilot.stage.is_final() {
            None
        } else if self.has_lost_its_pilot(now) {
            let fate = match self.pilot.stage.is_airborne() {
                true => ". If it has died, the drone falls",
                false => "",
            };
            let text = format!("the pilot of {name} has gone silent{fate}");
            Some(self.incident(now, Mishap::PilotSilent, text))
        } else {
            let text = || format!("{name}: its planner is dead");
            self.has_lost_its_planner(now)
                .then(|| self.incident(now, Mishap::PlannerSilent, text()))
        }
    }
}
