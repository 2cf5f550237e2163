//! The flight's stages, and what leads from each to the next.
//!
//! A driver passes on all that it hears, and calls `tick` every 10 ms. It then gives `call` and
//! `descending` to the pilots, the events to the next frame, and the notices and the standing to the clients.

use std::sync::Arc;

use planner::Event;
use planner::basics::{Micros, Streak};
use proto::conduct::{Incident, Mishap, Notice, Stage, Standing, Subject};
use proto::pilots::{Call, PilotStatus};
use proto::{Load, MoreOrders, Status, TICK, Truth, Wishes};

use scenario::Model;

use crate::mission::{Ending, Mission};
use crate::preparation::{Headway, Preparation};
use crate::roll::Roll;
use crate::watch::{Sighting, Watch};

/// The flight goes on this long after the landing, so that its record ends with all at rest, even one that has been dropped.
const AFTER_LANDING: Micros = 1_000_000;
/// Only a drone that finds no room takes this long to descend.
const DESCENT_PATIENCE: Micros = 60_000_000;
/// Until late questions of the agents' exchange have been answered, beside any injected delay.
const START_DELAY: Micros = 400_000;

/// A flight that has been left for this long is unattended.
pub const UNATTENDED_AFTER: Micros = 5_000_000;

/// What the bridge sees at one tick.
#[derive(Default)]
pub struct View<'a> {
    /// Once it has seen every drone.
    pub truth: Option<&'a Truth>,
    /// What is wrong with its poses.
    pub trouble: Option<String>,
    /// What weakens a flight, though it stops none.
    pub warning: Option<String>,
    /// How long it is since word came from somebody who could give orders, or stop the motors.
    pub left_for: Micros,
}

pub struct Conductor {
    pub mission: Mission,
    has_tasks: bool,
    /// Empty without pilots.
    drones: Vec<Watch>,
    roll: Roll,
    preparation: Preparation,
    wishes: Wishes,
    stage: Stage,
    entered_at: Micros,
    origin: Option<Micros>,
    start: Option<Micros>,
    all_are_down: Streak,
    incidents: Vec<Incident>,
    events: Vec<Event>,
    /// How many were in the air when plans were given up.
    unplanned: usize,
}

impl Conductor {
    pub fn new(load: &Load, now: Micros) -> Self {
        let watch = |drone| Watch::new(drone, load, now);
        Self {
            mission: Mission::new(load.scenario.clone()),
            has_tasks: load.has_tasks(),
            drones: (0..load.drones.len()).map(watch).collect(),
            roll: Roll::new(load.scenario.agents(), now),
            preparation: Preparation::default(),
            wishes: Wishes::default(),
            stage: if load.drones.is_empty() {
                Stage::Gathering
            } else {
                Stage::Preflight
            },
            entered_at: now,
            origin: None,
            start: None,
            all_are_down: Streak::default(),
            incidents: Vec::new(),
            events: Vec::new(),
            unplanned: 0,
        }
    }

    /// Takes the mission that leads from where the drones stand.
    pub fn load(&mut self, load: &Load) {
        self.mission = Mission::new(load.scenario.clone());
        self.has_tasks = load.has_tasks();
    }

    pub fn hear_wishes(&mut self, wishes: Wishes) {
        self.wishes = wishes;
    }

    pub fn hear_agent(&mut self, now: Micros, agent: usize, status: Arc<Status>) {
        self.mission
            .hear_agent(agent, &status, self.roll.status(agent));
        self.roll.hear(now, agent, status);
    }

    pub fn hear_pilot(&mut self, now: Micros, drone: usize, status: PilotStatus) {
        self.drones[drone].hear_pilot(now, status);
    }

    /// It would fly by other rules, so no flight starts with it.
    pub fn hear_other_release(&mut self, now: Micros, agent: usize) {
        if self.origin.is_none() {
            let text =
                format!("agent {agent} runs another release; install one release everywhere");
            self.note(Incident::new(now, Mishap::FailedCheck, vec![agent], text));
        }
    }

    /// The drone's agent has sent it a plan or a heartbeat.
    pub fn hear_planner(&mut self, now: Micros, drone: usize) {
        self.drones[drone].planner_heard_at = now;
    }

    pub fn see(&mut self, drone: usize, sighting: Sighting) {
        self.drones[drone].see(sighting, self.origin.is_some());
    }

    /// Mocap has given each of two drones the other's rigid body.
    pub fn hear_swap(&mut self, now: Micros, drones: [usize; 2]) {
        let [first, second] = drones.map(|drone| &self.drones[drone].name);
        let text = format!(
            "mocap swapped the rigid bodies of {first} and {second}; give them patterns of markers that differ more"
        );
        self.note(Incident::new(
            now,
            Mishap::SwappedBodies,
            drones.into(),
            text,
        ));
    }

    /// One that the bridge has found.
    pub fn hear_mishap(&mut self, incident: Incident) {
        self.note(incident);
    }

    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// When the first motors turned, or else the frames began.
    pub fn origin(&self) -> Option<Micros> {
        self.origin
    }

    /// When the frames begin.
    pub fn start(&self) -> Option<Micros> {
        self.start
    }

    pub fn are_agents_ready(&self) -> bool {
        self.roll.are_all_ready()
    }

    pub fn is_aloft(&self, now: Micros, drone: usize) -> bool {
        self.drones
            .get(drone)
            .is_some_and(|drone| drone.is_aloft(now))
    }

    pub fn has_drones_in_the_air(&self, now: Micros) -> bool {
        self.drones.iter().any(|drone| drone.is_aloft(now))
    }

    pub fn tick(&mut self, now: Micros, view: &View) {
        if self.stage == Stage::Over {
            return;
        }
        if let Some(truth) = view.truth {
            self.preparation.intruders.observe(truth);
            if let Some(origin) = self.origin {
                self.mission.observe(origin, truth);
            }
        }
        self.look_for_mishaps(now);
        let next = match self.stage {
            _ if self.alarm().is_some() => self.way_down(now),
            Stage::Mission => self.fly(now, view),
            stage if stage < Stage::Mission => self.prepare(now, view),
            _ => self.way_down(now),
        };
        if next > self.stage {
            self.enter(now, next, view);
        }
        if matches!(self.stage, Stage::Mission | Stage::Landing) {
            self.tell_the_agents(now);
        }
    }

    /// For the pilots.
    pub fn call(&self) -> Call {
        match self.stage {
            Stage::Mission | Stage::Landing => Call::TakeOff,
            Stage::Descent | Stage::Over => Call::Land,
            _ => self.preparation.call,
        }
    }

    /// The drones that are to come down without plans before all are.
    pub fn descending(&self) -> Vec<usize> {
        let drones = 0..self.drones.len();
        drones.filter(|&drone| self.drones[drone].is_lost).collect()
    }

    /// For the next frame. Steering comes first, so that an order in the same frame ends it.
    pub fn take_events(&mut self) -> Vec<Event> {
        let mut events = self.mission.take_steering();
        events.append(&mut self.events);
        events.extend(self.mission.orders.relay());
        events
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.mission.orders.notices)
    }

    pub fn standing(&self, now: Micros) -> Standing {
        let mut standing = Standing {
            stage: self.stage,
            waits_for: self
                .preparation
                .waits_for
                .clone()
                .filter(|_| self.stage < Stage::Mission),
            origin: self.origin,
            start: self.start,
            ..self.mission.standing()
        };
        for (state, drone) in standing.drones.iter_mut().zip(&self.drones) {
            state.is_aloft = drone.is_aloft(now);
            state.voltage = Some(drone.pilot.voltage);
        }
        standing
    }

    fn announce(&mut self, notice: Notice) {
        self.mission.orders.notices.push(notice);
    }

    /// The first that brings all down.
    fn alarm(&self) -> Option<&Incident> {
        self.incidents.iter().find(|incident| !incident.lands_alone)
    }

    fn look_for_mishaps(&mut self, now: Micros) {
        for (kind, text) in self.wishes.halts.clone() {
            match kind {
                Mishap::Breach if self.drones.is_empty() => {}
                // That is the usual end of a flight that stays.
                Mishap::Interrupted if self.mission.is_over() || self.mission.end_if_content() => {}
                _ => self.note(Incident::new(now, kind, Vec::new(), text)),
            }
        }
        if let Some(refusal) = self.roll.refusal(now, &self.mission.scenario) {
            self.note(refusal);
        }
        let frames_run = self.frames_run(now);
        for drone in 0..self.drones.len() {
            let watch = &mut self.drones[drone];
            if !frames_run {
                watch.planner_heard_at = now;
            }
            // Until the motors turn, people may carry drones about and hide them.
            let mishaps = match self.origin {
                Some(_) => watch.mishaps(now),
                None if self.stage > Stage::Preflight => [watch.reported_trouble(now), None],
                None => [None, None],
            };
            mishaps
                .into_iter()
                .flatten()
                .for_each(|incident| self.note(incident));
        }
    }

    /// Each cause is noted once.
    fn note(&mut self, mut incident: Incident) {
        if self
            .incidents
            .iter()
            .any(|known| known.cause == incident.cause)
        {
            return;
        }
        incident.stage = self.stage;
        incident.lands_alone = self.mission.scenario.lands_singly
            && incident.cause.kind.is_one_drones_own()
            && self.stage == Stage::Mission;
        for &drone in incident
            .cause
            .drones
            .iter()
            .filter(|_| incident.lands_alone)
        {
            self.mission.drop_out(drone);
        }
        self.announce(Notice::Incident(incident.clone()));
        self.incidents.push(incident);
    }

    fn frames_run(&self, now: Micros) -> bool {
        self.start.is_some_and(|start| now >= start)
    }

    fn prepare(&mut self, now: Micros, view: &View) -> Stage {
        let (preparation, scenario) = (&mut self.preparation, &self.mission.scenario);
        let waited = now - self.entered_at;
        let (headway, next) = match self.stage {
            Stage::Preflight => (
                preparation.check(now, waited, &self.drones, view),
                Stage::Gathering,
            ),
            Stage::Gathering if !self.has_tasks => return self.stage,
            Stage::Gathering if self.drones.is_empty() => (
                self.roll
                    .gather(now, waited, scenario)
                    .unless(now, waited, view),
                Stage::Mission,
            ),
            Stage::Gathering => (self.roll.gather(now, waited, scenario), Stage::Ready),
            Stage::Ready if self.wishes.may_start => return Stage::Hops,
            Stage::Ready => return self.stage,
            _ => (
                preparation.hop(now, &self.drones, scenario, view),
                Stage::Mission,
            ),
        };
        self.preparation.waits_for = None;
        match headway {
            Headway::Done => next,
            Headway::Waits(what) => {
                self.preparation.waits_for = Some(what);
                self.stage
            }
            Headway::Failed(incident) => {
                self.note(*incident);
                self.way_down(now)
            }
        }
    }

    fn fly(&mut self, now: Micros, view: &View) -> Stage {
        let more_orders = if view.left_for < UNATTENDED_AFTER {
            self.wishes.more_orders
        } else {
            MoreOrders::No
        };
        for (agent, drone) in self.drones.iter().enumerate() {
            self.mission.note_motors(agent, drone.pilot.stage);
        }
        match self.mission.tend(more_orders, &self.roll) {
            None => return Stage::Mission,
            Some(Ending::Arrived) => {}
            Some(Ending::Failed(incident)) => self.note(*incident),
        }
        self.way_down(now)
    }

    fn way_down(&mut self, now: Micros) -> Stage {
        let drones = || self.drones.iter();
        // Where routes are fixed, the only planned way down begins at the last goals.
        let has_a_way = self.stage == Stage::Landing || self.mission.can_be_recalled(&self.roll);
        let can_plan =
            self.frames_run(now) && has_a_way && !drones().any(|drone| drone.is_unseen(now));
        let has_ended = drones().all(|drone| drone.has_ended(now));
        match self.stage {
            _ if self.coasts(now) => Stage::Descent,
            _ if self.drones.is_empty() || !self.wishes.may_start => Stage::Over,
            Stage::Mission if can_plan => Stage::Landing,
            Stage::Landing if can_plan && drones().any(|drone| drone.flies_plans(now)) => {
                Stage::Landing
            }
            Stage::Descent if self.all_are_down.lasts(now, has_ended, AFTER_LANDING) => Stage::Over,
            Stage::Descent if !has_ended && now - self.entered_at > DESCENT_PATIENCE => {
                let text = "the landing was not confirmed".into();
                self.note(Incident::new(now, Mishap::PilotSilent, Vec::new(), text));
                Stage::Over
            }
            _ => Stage::Descent,
        }
    }

    /// Whether external vehicles still need the setpoints of their last plans.
    fn coasts(&self, now: Micros) -> bool {
        let scenario = &self.mission.scenario;
        let is_stopping = self.stage == Stage::Descent
            && now - self.entered_at < scenario.lease() + AFTER_LANDING;
        scenario.model == Model::External && (self.stage == Stage::Mission || is_stopping)
    }

    fn enter(&mut self, now: Micros, stage: Stage, view: &View) {
        (self.stage, self.entered_at) = (stage, now);
        if stage > Stage::Mission {
            self.mission.close();
        }
        match stage {
            Stage::Ready => {
                let source = view
                    .warning
                    .clone()
                    .map(|text| Notice::Warning(Subject::Other.note(text)));
                let findings = self.drones.iter().flat_map(Watch::findings).chain(source);
                self.mission.orders.notices.extend(findings);
            }
            Stage::Hops => self.origin = Some(now),
            Stage::Mission => {
                let link = &self.mission.scenario.faults.link;
                let start = now + (START_DELAY + link.delay + link.jitter) / TICK * TICK;
                self.start = Some(start);
                self.mission.begin(*self.origin.get_or_insert(start), start);
            }
            Stage::Descent => {
                let descends = |drone: &&Watch| drone.is_aloft(now) && !drone.is_lost;
                self.unplanned += self.drones.iter().filter(descends).count();
            }
            Stage::Over => self.warn_of_the_drones(now),
            _ => {}
        }
        self.announce(Notice::Stage(stage));
    }

    /// What became of them, if that was not a landing by their plans.
    fn warn_of_the_drones(&mut self, now: Micros) {
        let (unplanned, count) = (self.unplanned, self.drones.len());
        let gaps = self.drones.iter().filter_map(Watch::gap_warning);
        let descents = (unplanned > 0).then(|| {
            format!("{unplanned} of {count} drones came down without plans, which the proof does not cover")
        });
        let fallen = (0..count).filter(|&drone| self.drones[drone].has_fallen(now));
        let falls = fallen.map(|drone| {
            let drone = self.mission.scenario.label(drone);
            format!("{drone} fell; check it before it flies again")
        });
        let cut = self
            .drones
            .iter()
            .filter(|drone| drone.has_cut_its_motors())
            .count();
        let cuts = (cut > 0).then(|| {
            format!("{cut} of {count} drones have confirmed that their motors are cut; restart them before the next flight")
        });
        let others = descents.into_iter().chain(falls).chain(cuts);
        let warnings: Vec<_> = gaps
            .chain(others.map(|text| Subject::Other.note(text)))
            .collect();
        warnings
            .into_iter()
            .for_each(|note| self.announce(Notice::Warning(note)));
    }

    fn tell_the_agents(&mut self, now: Micros) {
        for (index, drone) in self.drones.iter_mut().enumerate() {
            let own =
                |incident: &&Incident| incident.lands_alone && incident.cause.drones == [index];
            let mut own = self
                .incidents
                .iter()
                .filter(own)
                .map(|incident| incident.cause.kind);
            let is_recalled = self.stage == Stage::Landing || own.clone().next().is_some();
            // Unless the others fly on, a drone without a planner hovers until they are down.
            let is_lost = drone.has_left_its_plans(now)
                || drone.is_overdue(now)
                || own.any(|kind| kind == Mishap::PlannerSilent);
            if is_lost && !std::mem::replace(&mut drone.is_lost, true) {
                self.unplanned += usize::from(drone.is_aloft(now));
                self.events.push(Event::Lost(index));
                self.mission.drop_out(index);
            }
            if is_recalled && drone.recalled_at.is_none() {
                drone.recalled_at = Some(now);
                self.events.push(Event::Recalled(index));
            }
            self.events.extend(drone.news_of_its_motors());
        }
    }
}
