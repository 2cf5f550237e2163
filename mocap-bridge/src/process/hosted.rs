//! Drives one run from Zenoh and the host's clock.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};

use conductor::{Intake, Taken, UNATTENDED_AFTER};
use planner::basics::Micros;
use proto::codec::{Dropped, Reject};
use proto::conduct::{Notice, Stage};
use proto::orders::{Receipt, Request, SteeringRequest};
use proto::{
    Beacon, BridgeReply, BridgeRequest, Briefing, Control, Load, Report, TICK, Telemetry, keys,
};
use tracing::{Span, info, info_span, warn};
use transport::{Bus, Received};

use super::Topic;
use super::backlog::Backlog;
use crate::capture::{Capture, Feed};
use crate::run::Run;

const REPORT_PERIOD: Micros = 2 * TICK;
/// Orders that wait to be read. Their senders repeat those that find no room.
const UNREAD_MAX: usize = 16;

/// A long order takes time to read and to work out, and the frames must not wait for that.
enum Done {
    Read(Result<Request, Receipt>),
    WorkedOut(Taken),
}

pub(super) struct Hosted {
    pub id: u64,
    pub run: Run,
    pub ended_at: Option<Micros>,
    pub dropped: Dropped,
    bus: Bus,
    span: Span,
    backlog: Backlog,
    next_report: Micros,
    attended_at: Micros,
    /// What the log last said.
    had_trouble: bool,
    briefings: SyncSender<(usize, Briefing)>,
    checkpoints: SyncSender<(usize, BridgeReply)>,
    telemetry: SyncSender<Arc<Telemetry>>,
    unread: SyncSender<Vec<u8>>,
    intakes: SyncSender<Intake>,
    done: Receiver<Done>,
}

/// A thread for work that may wait or take long. It ends with its sender.
fn worker<M: Send + 'static>(slots: usize, work: impl Fn(M) + Send + 'static) -> SyncSender<M> {
    let (sender, queue) = sync_channel(slots);
    std::thread::spawn(move || queue.into_iter().for_each(work));
    sender
}

impl Hosted {
    pub fn new(bus: &Bus, id: u64, load: Arc<Load>, now: Micros) -> Self {
        info!(run = id, agents = load.scenario.agents(), "loaded");
        let [for_briefings, for_checkpoints, for_telemetry] = [(); 3].map(|()| bus.clone());
        let (worked_out, done) = channel();
        let read = worked_out.clone();
        Self {
            id,
            run: Run::new(load, now),
            ended_at: None,
            dropped: Dropped::default(),
            bus: bus.clone(),
            span: info_span!("bridge", run = id),
            backlog: Backlog::default(),
            next_report: now,
            attended_at: now,
            had_trouble: false,
            briefings: worker(4096, move |(agent, briefing)| {
                for_briefings.put_bulk(&keys::briefing(agent), id, &briefing)
            }),
            checkpoints: worker(16, move |(agent, checkpoint)| {
                for_checkpoints.put_bulk(&keys::reply(agent), id, &checkpoint)
            }),
            // The backlog is the queue, so that a rewind takes effect at once.
            telemetry: worker(16, move |telemetry| {
                for_telemetry.put_bulk(keys::TELEMETRY, id, &telemetry)
            }),
            unread: worker(UNREAD_MAX, move |json: Vec<u8>| {
                drop(read.send(Done::Read(proto::orders::read(&json))))
            }),
            intakes: worker(1, move |intake: Intake| {
                drop(worked_out.send(Done::WorkedOut(intake.work_out())))
            }),
            done,
        }
    }

    pub fn direct(&mut self, now: Micros, control: Control) {
        self.attended_at = now;
        match control {
            Control::Resend(from) => self.backlog.rewind(from),
            Control::End if !self.run.conductor.has_drones_in_the_air(now) => self.end(now),
            control => self.run.direct(control),
        }
    }

    fn end(&mut self, now: Micros) {
        if self.ended_at.is_none() {
            info!(parent: &self.span, "the run is over");
            self.report(now);
            self.ended_at = Some(now);
        }
    }

    pub fn hear(&mut self, message: Received<Topic>) -> Result<(), Reject> {
        let (id, time, run) = (self.id, message.time, &mut self.run);
        let (agents, pilots) = (run.load.scenario.agents(), run.load.drones.len());
        match message.topic {
            _ if self.ended_at.is_some() => {}
            Topic::Request => return self.answer(&message),
            Topic::Order => self
                .unread
                .try_send(message.bytes)
                .or(Err(Reject::Overflow))?,
            Topic::Steer => run
                .conductor
                .mission
                .hear_steering(None, SteeringRequest::read(&message.bytes)),
            Topic::Command => {
                let agent = message.sender(agents)?;
                if let Err(correction) = run.command(time, agent, &message.read(id)?) {
                    self.bus.put(&keys::vehicle_reply(agent), id, &correction);
                }
            }
            Topic::Status => run.hear_agent(
                time,
                message.sender(agents)?,
                message.read::<Report>(id)?.status,
            ),
            Topic::Pilot => run.hear_pilot(time, message.sender(pilots)?, message.read(id)?),
            Topic::OwnPose => run.hear_own_pose(time, message.sender(pilots)?, &message.read(id)?),
            Topic::Pose => {
                run.observe(&Capture::from_json(time, &message.bytes).ok_or(Reject::Malformed)?)
            }
            Topic::Control => {}
        }
        Ok(())
    }

    fn answer(&mut self, message: &Received<Topic>) -> Result<(), Reject> {
        // A lab may have more computers than this mission has agents.
        let Ok(agent) = message.sender(self.run.load.scenario.agents()) else {
            return Ok(());
        };
        match message.read_any_run() {
            Err(Reject::OtherRelease) => self.run.conductor.hear_other_release(message.time, agent),
            Err(reject) => return Err(reject),
            Ok((_, BridgeRequest::Join)) => drop(
                self.briefings
                    .try_send((agent, self.run.briefing(message.time, agent))),
            ),
            Ok((id, _)) if id != self.id => return Err(Reject::ForeignRun),
            Ok((_, request)) => match self.run.answer(message.time, agent, request) {
                Some(large @ BridgeReply::Checkpoint(_)) => {
                    drop(self.checkpoints.try_send((agent, large)))
                }
                Some(reply) => self.bus.put(&keys::reply(agent), self.id, &reply),
                None => {}
            },
        }
        Ok(())
    }

    pub fn next_tick(&self) -> Option<Micros> {
        self.ended_at.is_none().then(|| self.run.next_tick())
    }

    /// Does every tick that is due.
    pub fn advance(&mut self, now: Micros, feed: Option<&dyn Feed>, orchestrator_is_dead: bool) {
        let _span = self.span.clone().entered();
        let left_for = if orchestrator_is_dead {
            Micros::MAX
        } else {
            now - self.attended_at
        };
        self.tend_orders();
        let (mut packet, mut last_tick) = (None, None);
        while let Some(tick) = self.next_tick().filter(|&tick| tick <= now) {
            self.run.measure(now, feed, left_for);
            packet = self.run.publish().or(packet);
            last_tick = Some(tick);
        }
        // After a stall only the newest goes out, so that a late bridge does not add to the load.
        if let Some(packet) = packet {
            self.bus.put(keys::FRAMES, self.id, &packet);
        }
        if let Some(poses) = last_tick.and_then(|_| self.run.poses(now)) {
            self.bus.put(keys::POSES, self.id, &poses);
        }
        if let Some(tick) = last_tick.filter(|&tick| tick >= self.next_report) {
            // A vehicle that is not at its start would fly there unplanned.
            let setpoints = self.run.setpoints().iter().enumerate();
            for (agent, setpoint) in setpoints.filter(|(_, setpoint)| setpoint.time.is_some()) {
                self.bus.put_json(&keys::external_setpoint(agent), setpoint);
            }
            self.next_report = tick + REPORT_PERIOD;
            self.report(now);
            self.log_trouble(now, feed);
        }
        // No motor may start without somebody there. Models do no harm, and their orchestrator may just be slow.
        let is_abandoned = self.run.conductor.stage() < Stage::Mission
            && (orchestrator_is_dead || !self.run.load.drones.is_empty());
        if left_for >= UNATTENDED_AFTER && (self.run.is_over(now) || is_abandoned) {
            self.end(now);
        }
        self.backlog
            .send(|telemetry| self.telemetry.try_send(telemetry).is_ok());
    }

    fn tend_orders(&mut self) {
        let mission = &mut self.run.conductor.mission;
        for done in self.done.try_iter() {
            match done {
                Done::Read(request) => mission.hear_order(request),
                Done::WorkedOut(taken) => mission.taken(taken),
            }
        }
        if let Some(intake) = mission.poll_intake() {
            let _ = self.intakes.send(intake);
        }
    }

    /// To the orchestrator, the users' programs and the log.
    fn report(&mut self, now: Micros) {
        let telemetry = self.run.take_telemetry(now);
        for notice in &telemetry.notices {
            match notice {
                Notice::Receipt(receipt) => self.bus.put_json(keys::RECEIPT, receipt),
                Notice::Stage(stage) => info!(?stage, "the flight goes on"),
                Notice::Note(note) => info!("{}", note.text),
                Notice::Warning(note) => warn!("{}", note.text),
                Notice::Incident(incident) => warn!("{}", incident.text),
            }
        }
        let trail = &self.run.conductor.mission.trail;
        if !trail.positions.is_empty() {
            self.bus.put_json(keys::STATE, &trail.state_at(trail.time));
        }
        self.backlog.push(telemetry);
    }

    fn log_trouble(&mut self, now: Micros, feed: Option<&dyn Feed>) {
        let trouble = self.run.trouble(now, feed);
        match (
            std::mem::replace(&mut self.had_trouble, trouble.is_some()),
            trouble,
        ) {
            (false, Some(trouble)) => warn!("{trouble}"),
            (true, None) => info!("every drone is seen"),
            _ => {}
        }
    }

    /// Whether a new run must not replace this one.
    pub fn is_busy(&self, now: Micros) -> bool {
        self.ended_at.is_none()
            && (self.run.conductor.origin().is_some() || now - self.attended_at < UNATTENDED_AFTER)
    }

    pub fn beacon(&self, now: Micros) -> Beacon {
        Beacon {
            has_tasks: self.run.load.has_tasks(),
            starts_in: self.run.conductor.start().map(|start| start - now),
            is_over: self.ended_at.is_some(),
            telemetry: self.backlog.numbers(),
            dropped: self.dropped,
        }
    }
}
