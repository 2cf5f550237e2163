//! The bridge process: serves one run after another over Zenoh.

use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};

use anyhow::Result;
use planner::basics::Micros;
use proto::codec::{Dropped, NO_RUN, Reject};
use proto::movers::MOVERS_MAX;
use proto::{Beacon, BridgeRequest, Briefing, Checkpoint, Control, Impairments, Telemetry, keys};
use scenario::MoverSource;
use transport::{Bus, Parent, Received};
use wire::Wire;

use crate::capture::Capture;
use crate::capture::Feed;
use crate::run::{PoseSource, Run};
use crate::simulation::Simulator;
use crate::source::Source;

const BEACON_PERIOD: Micros = 200_000;
/// A user's controller reads its positions from the telemetry. This sends one for every second tick.
const TELEMETRY_PERIOD: Micros = 15_000;
/// A bridge started for one run stays this long after it, so that all hear that it is over.
const FAREWELL: Micros = 300_000;

#[derive(Clone, Copy)]
enum Topic {
    Control,
    Relay,
    Commands,
    Request,
    Checkpoint,
    Command,
    Pilot,
    OwnPose,
    Pose,
}

struct Bridge {
    bus: Bus,
    briefings: SyncSender<(u64, usize, Impairments, Briefing)>,
    checkpoints: SyncSender<(u64, usize, Arc<Checkpoint>)>,
    simulator: Simulator,
    run: Option<Run>,
    stranger: Option<(usize, u16)>,
    dropped: Dropped,
}

/// Runs until the process is ended or, if a parent started it, until its flight is over.
pub async fn serve(
    bus: Bus,
    source: Option<Source>,
    simulator: Simulator,
    parent: &Parent,
) -> Result<()> {
    let mut inbox = bus.inbox(&[
        (keys::CONTROL, Topic::Control),
        (keys::RELAY, Topic::Relay),
        (keys::COMMANDS, Topic::Commands),
        (&keys::checkpoint_request(keys::ANY), Topic::Checkpoint),
        (&keys::request(keys::ANY), Topic::Request),
        (&keys::command(keys::ANY), Topic::Command),
        (&keys::vehicle_status(keys::ANY), Topic::Pilot),
        (&keys::own_pose(keys::ANY), Topic::OwnPose),
        (keys::EXTERNAL_POSE, Topic::Pose),
    ])?;
    let feed = source.map(Source::connect).transpose()?;
    // The backlog is the queue, so that a rewind takes effect at once.
    let telemetry = bulk_sender(&bus, 16, |bus, (run, telemetry): (u64, Arc<Telemetry>)| {
        bus.put_bulk(keys::TELEMETRY, run, &*telemetry)
    });
    let mut bridge = Bridge {
        briefings: bulk_sender(&bus, 4096, |bus, (run, agent, impairments, briefing)| {
            bus.put_bulk(&keys::impairments(agent), run, &impairments);
            bus.put_bulk(&keys::briefing(agent), run, &briefing)
        }),
        checkpoints: bulk_sender(
            &bus,
            16,
            |bus, (run, agent, checkpoint): (u64, usize, Arc<Checkpoint>)| {
                bus.put_bulk(&keys::checkpoint(agent), run, &*checkpoint)
            },
        ),
        bus,
        simulator,
        run: None,
        stranger: None,
        dropped: Dropped::default(),
    };
    let mut next_beacon = 0;
    let mut next_telemetry = 0;
    loop {
        let next_tick = bridge.run.as_ref().and_then(Run::next_tick);
        let first = inbox
            .next(next_tick.unwrap_or(Micros::MAX).min(next_beacon))
            .await;
        // Plans first: one that is here is in time for every tick that has not been flown yet.
        for message in inbox.batch(first) {
            match bridge.accept(&message, &mut next_beacon) {
                Err(Reject::Version(version)) => {
                    bridge.stranger = message.agent.map(|agent| (agent, version))
                }
                result => result.unwrap_or_else(|reject| bridge.dropped.count(reject)),
            }
        }
        let now = transport::now();
        while let Some(capture) = feed.as_deref().and_then(|feed| feed.next_capture()) {
            if let Some(run) = &mut bridge.run {
                run.observe(&capture);
            }
        }
        if let Some(run) = &mut bridge.run {
            run.advance(&bridge.bus, now);
            run.carry_on_alone(now, parent.is_gone());
            if now >= next_telemetry && !run.telemetry.truths.is_empty() {
                next_telemetry = now + TELEMETRY_PERIOD;
                let telemetry = run.take_telemetry(now);
                run.backlog.push(telemetry);
            }
            run.backlog
                .send(|message| telemetry.try_send((run.id, message)).is_ok());
        }
        if now >= next_beacon {
            if !parent.exists() && bridge.run.as_ref().is_none_or(|run| run.ended_at.is_some()) {
                transport::follow_system_clock();
                next_telemetry = 0;
            }
            next_beacon = transport::now() + BEACON_PERIOD;
            bridge.send_beacon(now, feed.as_deref(), inbox.dropped());
        }
        let has_ended = |run: &Run| run.ended_at.is_some_and(|time| now - time > FAREWELL);
        if parent.exists() && bridge.run.as_ref().map_or(parent.is_gone(), has_ended) {
            return Ok(());
        }
    }
}

/// Whether each mover can be tracked or played.
fn movers_fit(setup: &proto::Setup) -> bool {
    let sources = Vec::<MoverSource>::from_wire(&setup.additions.mover_sources);
    let is_usable = |source: &MoverSource| match &source.script {
        Some(script) => script.check().is_ok(),
        None => source.body.is_some() && !setup.drones.is_empty(),
    };
    sources.len() == setup.additions.movers.len()
        && sources.len() <= MOVERS_MAX
        && sources.iter().all(is_usable)
}

/// Messages that may wait on a slow reader are sent from a thread of their own.
fn bulk_sender<M: Send + 'static>(bus: &Bus, slots: usize, send: fn(&Bus, M)) -> SyncSender<M> {
    let bus = bus.clone();
    let (sender, queue) = sync_channel(slots);
    std::thread::spawn(move || {
        for message in queue {
            send(&bus, message);
        }
    });
    sender
}

impl Bridge {
    fn accept(
        &mut self,
        message: &Received<Topic>,
        next_beacon: &mut Micros,
    ) -> Result<(), Reject> {
        if let Topic::Control = message.topic {
            let (id, control) = message.read_any_run()?;
            if !matches!(control, Control::Order(_)) {
                *next_beacon = 0;
            }
            return self.control(id, control);
        }
        let Some(run) = self.run.as_mut().filter(|run| run.ended_at.is_none()) else {
            return Ok(());
        };
        let sender = || message.sender(run.setup.agents);
        match (message.topic, &mut run.source) {
            (Topic::Request, _) => match message.read_any_run()? {
                // A lab may have more computers than this mission has agents.
                (_, BridgeRequest::Join) => {
                    if let Ok(agent) = sender() {
                        let briefing = Briefing {
                            setup: run.briefed_setup.clone(),
                            task: run.tasks.get(agent).cloned(),
                        };
                        let faults = serde_json::json!(run.setup.faults.of_computer(agent));
                        let _ = self.briefings.try_send((
                            run.id,
                            agent,
                            Impairments(faults.to_string()),
                            briefing,
                        ));
                    }
                }
                (id, _) if id != run.id => return Err(Reject::ForeignRun),
                (_, request) => {
                    let agent = sender()?;
                    if let Some(reply) = run.framer.answer(message.time, agent, request) {
                        self.bus.put(&keys::reply(agent), run.id, &reply);
                    }
                }
            },
            (Topic::Relay, _) => run.framer.hear_order(message.read(run.id)?),
            (Topic::Commands, _) => run.framer.hear_commands(message.read(run.id)?),
            (Topic::Checkpoint, _) => {
                let agent = sender()?;
                if let Some(checkpoint) = run.framer.answer_for_checkpoint(message.read(run.id)?) {
                    let _ = self.checkpoints.try_send((run.id, agent, checkpoint));
                }
            }
            (Topic::Command, _) => {
                run.command(&self.bus, message.time, sender()?, message.read(run.id)?)
            }
            (Topic::Pilot, PoseSource::Live { live, .. }) => {
                live.supervisor
                    .hear_pilot(message.time, sender()?, message.read(run.id)?);
            }
            (Topic::OwnPose, PoseSource::Live { live, .. }) => {
                live.hear_own_pose(message.time, sender()?, &message.read(run.id)?)
            }
            (Topic::Pose, PoseSource::Live { .. }) => {
                run.observe(
                    &Capture::from_json(message.time, &message.bytes).ok_or(Reject::Malformed)?,
                );
            }
            _ => {}
        }
        Ok(())
    }

    fn control(&mut self, id: u64, control: Control) -> Result<(), Reject> {
        let now = transport::now();
        if let Control::Load { setup, tasks } = &control {
            let counts = [tasks.len(), setup.drones.len()];
            let fits =
                counts.iter().all(|count| [0, setup.agents].contains(count)) && counts != [0, 0];
            if !fits
                || !movers_fit(setup)
                || setup.agents > proto::AGENTS_MAX
                || setup.params.state_period < proto::TICK
            {
                return Err(Reject::Malformed);
            }
        }
        match (&mut self.run, control) {
            (Some(run), control) if run.id == id => run.direct(now, control),
            (run, Control::Load { setup, tasks })
                if !run.as_ref().is_some_and(|run| run.is_busy(now)) =>
            {
                tracing::info!(run = id, agents = setup.agents, "loaded");
                *run = Some(Run::new(id, &setup, tasks, self.simulator, now)?);
                self.stranger = None;
                self.dropped = Dropped::default();
            }
            _ => return Err(Reject::ForeignRun),
        }
        Ok(())
    }

    fn send_beacon(&self, now: Micros, feed: Option<&dyn Feed>, mut dropped: Dropped) {
        dropped.add(&self.dropped);
        let mut beacon = Beacon {
            time: now,
            stranger: self.stranger,
            dropped,
            ..Beacon::default()
        };
        beacon.additions.revision = proto::REVISION;
        if let Some(run) = &self.run {
            beacon.has_tasks = !run.tasks.is_empty();
            beacon.start = run.framer.start;
            beacon.is_over = run.ended_at.is_some();
            beacon.telemetry = run.backlog.numbers();
            if let PoseSource::Live { live, .. } = &run.source {
                let server_trouble = feed.and_then(|feed| feed.trouble(now));
                beacon
                    .additions
                    .warnings
                    .extend(feed.and_then(|feed| feed.warning()));
                beacon.trouble = live
                    .trouble(now)
                    .map(|trouble| server_trouble.unwrap_or(trouble))
                    .or_else(|| run.framer.movers.trouble(now));
            }
        }
        self.bus.put(
            keys::BEACON,
            self.run.as_ref().map_or(NO_RUN, |run| run.id),
            &beacon,
        );
    }
}
