//! The bridge during one run. It does no I/O, so that the simulator drives the same code.
//!
//! A driver passes on all that it hears. At `next_tick` it calls `measure`, and then `publish`.

use std::sync::Arc;

use conductor::{Conductor, View};
use models::Vehicles;
use planner::basics::{Micros, Vec3};
use proto::conduct::Stage;
use proto::pilots::{OwnPose, PilotStatus, Poses};
use proto::{
    BridgeReply, BridgeRequest, Briefing, Command, Control, Correction, ExternalSetpoint, Frames,
    Load, Phase, Setup, Status, TICK, Telemetry, Truth,
};

use scenario::Model;

use crate::capture::{Capture, Feed};
use crate::external::External;
use crate::framer::Framer;
use crate::live::Live;

enum PoseSource {
    Modelled(Vehicles),
    Live(Box<Live>),
    External(Box<External>),
}

pub struct Run {
    pub conductor: Conductor,
    pub load: Arc<Load>,
    /// What agents and pilots are told.
    pub setup: Arc<Setup>,
    framer: Framer,
    source: PoseSource,
    next_tick: Micros,
    /// For a frame that is due: the positions, and the drones whose are their last.
    measured: Option<(Truth, Vec<usize>)>,
    /// What has happened since it was last taken.
    telemetry: Telemetry,
}

impl Run {
    pub fn new(load: Arc<Load>, now: Micros) -> Self {
        let setup = Arc::new(Setup::new(&load));
        Self {
            conductor: Conductor::new(&load, now),
            source: match load.drones.is_empty() {
                true if load.scenario.model == Model::External => {
                    PoseSource::External(External::new(&load).into())
                }
                true => PoseSource::Modelled(Vehicles::new(&load)),
                false => PoseSource::Live(Live::new(&setup).into()),
            },
            framer: Framer::new(&load),
            setup,
            next_tick: now / TICK * TICK + TICK,
            measured: None,
            telemetry: Telemetry::default(),
            load,
        }
    }

    /// Resending and the end of a run are the driver's business.
    pub fn direct(&mut self, control: Control) {
        match control {
            Control::Load(load)
                if !self.load.has_tasks() && load.drones.len() == self.load.drones.len() =>
            {
                self.conductor.load(&load);
                self.setup = Setup::new(&load).into();
                self.load = load;
            }
            Control::Attend(wishes) => self.conductor.hear_wishes(wishes),
            Control::Order(request) => self.conductor.mission.hear_order(Ok(request)),
            Control::Steer(time, request) => self
                .conductor
                .mission
                .hear_steering(Some(time), Ok(request)),
            _ => {}
        }
    }

    pub fn briefing(&self, now: Micros, agent: usize) -> Briefing {
        let scenario = &self.load.scenario;
        Briefing {
            setup: self.setup.clone(),
            task: self
                .load
                .has_tasks()
                .then(|| scenario.mission.tasks[agent].clone()),
            faults: scenario.faults.of_computer(agent),
            is_under_way: self.conductor.origin().is_some(),
            is_aloft: self.conductor.is_aloft(now, agent),
        }
    }

    pub fn answer(
        &mut self,
        now: Micros,
        agent: usize,
        request: BridgeRequest,
    ) -> Option<BridgeReply> {
        self.framer.answer(now, agent, request)
    }

    pub fn hear_agent(&mut self, now: Micros, agent: usize, status: Arc<Status>) {
        let may_be_the_last = status.phase == Phase::Ready && self.framer.start.is_none();
        self.conductor.hear_agent(now, agent, status);
        // Models keep no time of their own, so they need not wait for a tick.
        let is_modelled = matches!(self.source, PoseSource::Modelled(_));
        if may_be_the_last && is_modelled && self.conductor.are_agents_ready() {
            self.conduct(now, &View::default());
        }
    }

    /// Takes a command to a model. Of one to a pilot, it only keeps the record.
    pub fn command(
        &mut self,
        now: Micros,
        agent: usize,
        command: &Command,
    ) -> Result<(), Box<Correction>> {
        match &mut self.source {
            PoseSource::Modelled(vehicles) => vehicles.handle(agent, command)?,
            PoseSource::External(external) => external.twins.handle(agent, command)?,
            PoseSource::Live(_) => self.conductor.hear_planner(now, agent),
        }
        if let Command::Fly(plan) = command {
            self.telemetry.plans.push((agent, *plan));
        }
        Ok(())
    }

    pub fn hear_pilot(&mut self, now: Micros, drone: usize, status: PilotStatus) {
        self.telemetry.lag = self.telemetry.lag.max(status.lag);
        self.conductor.hear_pilot(now, drone, status);
    }

    pub fn hear_own_pose(&mut self, now: Micros, drone: usize, pose: &OwnPose) {
        if let PoseSource::Live(live) = &mut self.source {
            live.hear_own_pose(now, drone, pose);
        }
    }

    pub fn observe(&mut self, capture: &Capture) {
        match &mut self.source {
            PoseSource::Live(live) => {
                self.framer.movers.observe(capture);
                live.observe(capture, self.conductor.origin().is_some());
            }
            PoseSource::External(external) => external.observe(capture),
            PoseSource::Modelled(_) => {}
        }
    }

    /// Takes where an external vehicle is at the next tick, from a simulator that keeps step.
    pub fn place(&mut self, agent: usize, position: Vec3) {
        if let PoseSource::External(external) = &mut self.source {
            external.hear(agent, self.next_tick, position);
        }
    }

    /// For external vehicles, as of the last tick.
    pub fn setpoints(&self) -> &[ExternalSetpoint] {
        match &self.source {
            PoseSource::External(external) => &external.setpoints,
            _ => &[],
        }
    }

    pub fn next_tick(&self) -> Micros {
        self.next_tick
    }

    /// What is wrong with the poses of drones or movers. The feed may know why.
    pub fn trouble(&self, now: Micros, feed: Option<&dyn Feed>) -> Option<String> {
        let live = match &self.source {
            PoseSource::Modelled(_) => return None,
            PoseSource::External(external) => return external.trouble(now),
            PoseSource::Live(live) => live,
        };
        let of_drones = live
            .trouble(now)
            .map(|trouble| feed.and_then(|feed| feed.trouble(now)).unwrap_or(trouble));
        of_drones.or_else(|| self.framer.movers.trouble(now))
    }

    /// Does the tick that is due, up to its frame. Orders and steering that come before `publish` ride with that.
    pub fn measure(&mut self, now: Micros, feed: Option<&dyn Feed>, left_for: Micros) {
        let tick = self.next_tick;
        self.next_tick += TICK;
        self.telemetry.lag = self.telemetry.lag.max(now - tick);
        let is_due = self.framer.is_due(tick);
        let truth = match &mut self.source {
            PoseSource::Modelled(_) if self.framer.start.is_none() => None,
            PoseSource::Modelled(vehicles) => {
                let truth = vehicles.tick();
                self.telemetry.setpoints.extend(vehicles.setpoints());
                self.telemetry.tumbled = vehicles.first_tumbled();
                self.measured = is_due
                    .then(|| self.framer.measure(&truth, Vec::new()))
                    .flatten();
                Some(truth)
            }
            PoseSource::External(external) => {
                let truth = external.tick(tick, self.framer.start);
                let is_flying = self.conductor.stage() == Stage::Mission;
                if let Some(incident) = external.mishap(now).filter(|_| is_flying) {
                    self.conductor.hear_mishap(incident);
                }
                // Without frames, all come to rest at the ends of their plans.
                let fresh = external.tracker.fresh(now).filter(|_| is_due && is_flying);
                self.measured =
                    fresh.and_then(|(poses, unseen)| self.framer.measure(&poses, unseen));
                truth
            }
            PoseSource::Live(live) => {
                live.show(now, &mut self.conductor);
                self.measured = live.tracker.fresh(now).filter(|_| is_due);
                live.tracker.last_seen(tick)
            }
        };
        let truth = truth.map(|truth| self.framer.complete(truth));
        let view = View {
            truth: truth.as_ref(),
            trouble: self.trouble(now, feed),
            warning: feed.and_then(Feed::warning),
            left_for,
        };
        self.conduct(tick, &view);
        self.telemetry.truths.extend(truth);
    }

    fn conduct(&mut self, now: Micros, view: &View) {
        self.conductor.tick(now, view);
        if let (None, Some(start)) = (self.framer.start, self.conductor.start()) {
            self.framer.start = Some(start);
            match &mut self.source {
                PoseSource::Modelled(vehicles) => {
                    vehicles.begin(start);
                    self.next_tick = start;
                }
                PoseSource::External(external) => external.twins.begin(start),
                PoseSource::Live(_) => {}
            }
        }
    }

    /// The packet for the agents, if the last tick has made a frame.
    pub fn publish(&mut self) -> Option<Frames> {
        let (measured, unseen) = self.measured.take()?;
        let packet = self
            .framer
            .publish(measured, &unseen, || self.conductor.take_events())?;
        let frame = packet.frames.last()?;
        self.conductor.mission.hear_frame(frame);
        self.telemetry.frames.push(frame.clone());
        Some(packet)
    }

    /// For the pilots, after each tick.
    pub fn poses(&self, now: Micros) -> Option<Poses> {
        let PoseSource::Live(live) = &self.source else {
            return None;
        };
        Some(Poses {
            time: now,
            call: self.conductor.call(),
            poses: live.tracker.poses.clone(),
            descending: self.conductor.descending(),
        })
    }

    pub fn take_telemetry(&mut self, now: Micros) -> Telemetry {
        Telemetry {
            notices: self.conductor.take_notices(),
            standing: self.conductor.standing(now),
            ..std::mem::take(&mut self.telemetry)
        }
    }

    /// Whether nothing flies, or ever will.
    pub fn is_over(&self, now: Micros) -> bool {
        self.conductor.stage() == Stage::Over && !self.conductor.has_drones_in_the_air(now)
    }
}
