//! The flight's stages, and what leads from each to the next.
//!
//! A driver passes on all that it hears, calls `tick` every 10 ms, and then gives `order` and
//! `descending` to the pilots, the events to the frames, and `report` to the clients.

use std::sync::Arc;

use planner::basics::{Micros, Standstill, Streak, seconds};
use proto::hardware::{self, Order, PilotStatus};
use proto::orders::Event;
use proto::supervision::{Cause, Incident, Mishap, Phase, Stage, Supervision};
use wire::Setup;

use crate::watch::{Sighting, Watch};

/// How long all hover on their last goals before they land.
const DWELL: Micros = 1_000_000;
/// The swarm has stalled when nobody has moved this far for this long.
const MOTION_M: f64 = 0.1;
const STANDSTILL_MAX: Micros = 25_000_000;

/// What the supervisor's driver knows.
pub struct Circumstances {
    /// When the frames begin.
    pub start: Option<Micros>,
    /// Whether somebody is there who could give orders.
    pub is_attended: bool,
}

pub struct Supervisor {
    setup: Arc<Setup>,
    drones: Vec<Watch>,
    /// How far the user lets the flight go.
    request: Order,
    stage: Stage,
    all_have_arrived: Streak,
    standstill: Standstill,
    incidents: Vec<Incident>,
    events: Vec<Event>,
    /// How many were in the air when plans were given up.
    unplanned: usize,
}

impl Supervisor {
    pub fn new(setup: Arc<Setup>, now: Micros) -> Self {
        let drones = setup.drones.iter().enumerate();
        Self {
            drones: drones
                .map(|(index, drone)| {
                    Watch::new(index, drone.name.clone(), setup.has_lighthouse(), now)
                })
                .collect(),
            setup,
            request: Order::Check,
            stage: Stage::Preparing,
            all_have_arrived: Streak::default(),
            standstill: Standstill::new(MOTION_M, now),
            incidents: Vec::new(),
            events: Vec::new(),
            unplanned: 0,
        }
    }

    /// A request lets the flight go that far, or with `Land` ends it. An earlier one changes nothing.
    pub fn hear_request(&mut self, request: Order) {
        self.request = self.request.max(request);
    }

    pub fn hear_pilot(&mut self, now: Micros, drone: usize, status: PilotStatus) {
        self.drones[drone].hear_pilot(now, status);
    }

    pub fn hear_planner(&mut self, now: Micros, drone: usize, has_arrived: bool) {
        self.drones[drone].has_arrived = has_arrived;
        self.drones[drone].planner_heard_at = now;
    }

    pub fn see(&mut self, drone: usize, sighting: Sighting) {
        let counts_gaps = self.motors_may_turn();
        self.drones[drone].see(sighting, counts_gaps);
    }

    /// Mocap has given each of two drones the other's rigid body.
    pub fn hear_swap(&mut self, now: Micros, drones: [usize; 2]) {
        let [first, second] = drones.map(|drone| &self.drones[drone].name);
        let text = format!(
            "mocap swapped the rigid bodies of {first} and {second}; give them patterns of markers that differ more"
        );
        self.note(now, Mishap::SwappedBodies, drones.into(), text);
    }

    pub fn motors_may_turn(&self) -> bool {
        self.request > Order::Check
    }

    pub fn stage(&self) -> Stage {
        self.stage
    }

    pub fn has_drones_in_the_air(&self, now: Micros) -> bool {
        self.drones
            .iter()
            .any(|drone| is_in_the_air(drone.phase(now)))
    }

    pub fn tick(&mut self, now: Micros, circumstances: &Circumstances) {
        let frames_run = circumstances.start.is_some_and(|start| now >= start);
        if !frames_run {
            self.standstill.restart(now);
            for drone in &mut self.drones {
                drone.planner_heard_at = now;
            }
        }
        if self.motors_may_turn() && self.stage < Stage::Over {
            self.look_for_mishaps(now, circumstances);
            let next = self.next_stage(now, frames_run, circumstances.is_attended);
            if next > self.stage {
                self.enter(now, next);
            }
            self.tell_the_agents(now);
        }
    }

    /// For the pilots.
    pub fn order(&self) -> Order {
        let has_yet_to_hop = |drone: &Watch| drone.pilot.stage != hardware::Stage::Hopped;
        match self.stage {
            Stage::Preparing => match self.drones.iter().position(has_yet_to_hop) {
                Some(drone) => self.request.min(Order::Hop(drone)),
                None => self.request.min(Order::Hop(self.drones.len() - 1)),
            },
            Stage::Mission | Stage::Landing => Order::TakeOff,
            Stage::Descent | Stage::Over => Order::Land,
        }
    }

    /// The drones that are to come down without plans before all are.
    pub fn descending(&self) -> Vec<usize> {
        let drones = 0..self.drones.len();
        drones
            .filter(|&drone| self.drones[drone].is_lost && self.stage < Stage::Descent)
            .collect()
    }

    /// For the next frame.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// The first that brings all down.
    pub fn alarm(&self) -> Option<&Incident> {
        self.incidents.iter().find(|incident| !incident.lands_alone)
    }

    pub fn report(&self, now: Micros) -> Supervision {
        let mut warnings: Vec<_> = self.drones.iter().filter_map(Watch::gap_warning).collect();
        if self.unplanned > 0 {
            warnings.push(format!(
                "{} of {} drones came down without plans, which the proof does not cover",
                self.unplanned,
                self.drones.len()
            ));
        }
        Supervision {
            stage: self.stage,
            phases: self.drones.iter().map(|drone| drone.phase(now)).collect(),
            incidents: self.incidents.clone(),
            warnings,
        }
    }

    fn look_for_mishaps(&mut self, now: Micros, circumstances: &Circumstances) {
        for drone in 0..self.drones.len() {
            for (kind, text) in self.drones[drone].mishaps(now) {
                self.note(now, kind, vec![drone], text);
            }
        }
        if self.stage != Stage::Mission {
            return;
        }
        let flown = circumstances.start.map_or(0, |start| now - start);
        if let Some(limit) = self.setup.time_limit.filter(|&limit| flown > limit) {
            let text = format!("the time limit of {} s has passed", seconds(limit));
            self.note(now, Mishap::TimeLimit, Vec::new(), text);
        }
        let sightings = self.drones.iter().filter_map(|drone| drone.sighting);
        self.standstill
            .observe(now, sightings.map(|seen| seen.position));
        if self.awaits_orders(circumstances.is_attended) {
            self.standstill.restart(now);
        } else if now - self.standstill.since() > STANDSTILL_MAX {
            let text = "the swarm has made no progress".into();
            self.note(now, Mishap::NoProgress, Vec::new(), text);
        }
    }

    fn awaits_orders(&self, is_attended: bool) -> bool {
        self.setup.stays && is_attended
    }

    /// Each cause is noted once.
    fn note(&mut self, time: Micros, kind: Mishap, drones: Vec<usize>, text: String) {
        let cause = Cause { kind, drones };
        if self.incidents.iter().all(|known| known.cause != cause) {
            self.incidents.push(Incident {
                lands_alone: self.setup.lands_singly
                    && kind.is_one_drones_own()
                    && self.stage == Stage::Mission,
                time,
                cause,
                text,
            });
        }
    }

    fn next_stage(&mut self, now: Micros, frames_run: bool, is_attended: bool) -> Stage {
        let drones = || self.drones.iter();
        let all_have_arrived = drones().all(|drone| drone.has_arrived || drone.is_lost);
        let is_done = all_have_arrived && !self.awaits_orders(is_attended);
        let must_land = self.all_have_arrived.lasts(now, is_done, DWELL)
            || self.request == Order::Land
            || self.alarm().is_some();
        // Where routes are fixed, the only planned way down begins at the last goals.
        let can_plan = frames_run
            && !drones().any(|drone| drone.is_unseen(now))
            && (self.setup.takes_events() || all_have_arrived || self.stage == Stage::Landing);
        let lands_by_plans = |drone: &Watch| {
            is_in_the_air(drone.phase(now)) && !drone.is_lost && !drone.has_lost_its_planner(now)
        };
        let has_hopped = |drone: &Watch| drone.pilot.stage == hardware::Stage::Hopped;
        let has_ended = |drone: &Watch| {
            drone.pilot.stage.is_final()
                || (drone.has_lost_its_pilot(now) && !is_in_the_air(drone.phase(now)))
        };
        match self.stage {
            Stage::Descent if drones().all(has_ended) => Stage::Over,
            _ if must_land && !can_plan => Stage::Descent,
            Stage::Landing if !can_plan || !drones().any(lands_by_plans) => Stage::Descent,
            _ if must_land => Stage::Landing,
            _ if self.request == Order::TakeOff && drones().all(has_hopped) => Stage::Mission,
            stage => stage,
        }
    }

    fn enter(&mut self, now: Micros, stage: Stage) {
        self.stage = stage;
        if stage == Stage::Descent {
            let descends = |drone: &&Watch| is_in_the_air(drone.phase(now)) && !drone.is_lost;
            self.unplanned += self.drones.iter().filter(descends).count();
        }
    }

    fn tell_the_agents(&mut self, now: Micros) {
        if !matches!(self.stage, Stage::Mission | Stage::Landing) {
            return;
        }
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
                self.unplanned += usize::from(is_in_the_air(drone.phase(now)));
                self.events.push(Event::Lost(index));
            }
            if is_recalled && drone.recalled_at.is_none() {
                drone.recalled_at = Some(now);
                self.events.push(Event::Recalled(index));
            }
            let motors = drone.motors(index);
            if motors != std::mem::replace(&mut drone.told, motors.clone()) {
                self.events.push(motors);
            }
        }
    }
}

fn is_in_the_air(phase: Phase) -> bool {
    matches!(phase, Phase::TakingOff | Phase::Flying | Phase::Landing)
}
