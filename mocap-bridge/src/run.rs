//! The bridge's state during one run.

use std::sync::Arc;

use basics::{Micros, Standstill};
use edge::{Setup, Wire};
use proto::hardware::Order;
use proto::{Command, Control, Frames, TICK, Task, Telemetry, Truth, keys};
use tracing::{Span, info, info_span};
use transport::Bus;

use crate::backlog::Backlog;
use crate::capture::Capture;
use crate::framer::Framer;
use crate::live::Live;
use crate::simulation::{Simulation, Simulator};

/// Without word from the orchestrator for this long, the bridge decides when the run is over.
const ORCHESTRATOR_SILENCE: Micros = 5_000_000;
/// A simulated flight is then over when nobody has moved `MOTION_M` for this long.
const IDLE_MAX: Micros = 10_000_000;
const MOTION_M: f64 = 0.05;

pub(crate) enum PoseSource {
    Simulated(Box<dyn Simulation>),
    Live { live: Box<Live>, next_tick: Micros },
}

pub(crate) struct Run {
    pub id: u64,
    span: Span,
    pub setup: Arc<Setup>,
    /// The set-up as it came, but for what the movers will do, to pass on.
    pub wire_setup: Arc<proto::Setup>,
    pub tasks: Vec<Task>,
    pub framer: Framer,
    pub source: PoseSource,
    /// What has happened since the newest in the backlog.
    pub telemetry: Telemetry,
    pub backlog: Backlog,
    pub ended_at: Option<Micros>,
    directed_at: Micros,
    standstill: Standstill,
    has_arrived: Vec<bool>,
}

impl Run {
    pub fn new(
        id: u64,
        mut wire_setup: Arc<proto::Setup>,
        tasks: Vec<Task>,
        simulator: Simulator,
        now: Micros,
    ) -> Self {
        let setup = Arc::new(Setup::from_wire(&wire_setup));
        let additions = &mut Arc::make_mut(&mut wire_setup).additions;
        let mover_sources = std::mem::take(&mut additions.mover_sources);
        additions.mover_losses.clear();
        let source = if setup.drones.is_empty() {
            PoseSource::Simulated(simulator(&setup, &tasks))
        } else {
            PoseSource::Live {
                live: Box::new(Live::new(&setup)),
                next_tick: now,
            }
        };
        Self {
            id,
            span: info_span!("bridge", run = id),
            framer: Framer::new(setup.clone(), Wire::from_wire(&mover_sources)),
            has_arrived: vec![false; setup.agents],
            setup,
            wire_setup,
            tasks,
            source,
            telemetry: Telemetry::default(),
            backlog: Backlog::default(),
            ended_at: None,
            directed_at: now,
            standstill: Standstill::new(MOTION_M, now),
        }
    }

    pub fn direct(&mut self, now: Micros, control: Control) {
        let _span = self.span.clone().entered();
        self.directed_at = now;
        match (control, &mut self.source) {
            (Control::Load { tasks, .. }, _) if self.tasks.is_empty() => self.tasks = tasks,
            (Control::Start { after }, source) if self.framer.start.is_none() => {
                let after = after.clamp(0, 3_600_000_000) / TICK * TICK;
                let start = match source {
                    PoseSource::Simulated(vehicles) => {
                        vehicles.begin(now + after);
                        now + after
                    }
                    PoseSource::Live { next_tick, .. } => *next_tick + after,
                };
                info!(start, "the frames begin");
                self.framer.start = Some(start);
                self.standstill.restart(start);
            }
            (Control::Order(order), PoseSource::Live { live, .. }) => live.give(order),
            (Control::Resend { from }, _) => self.backlog.rewind(from),
            (Control::End, PoseSource::Live { live, .. }) if live.is_airborne(now) => {
                live.give(Order::Land)
            }
            (Control::End, _) if self.ended_at.is_none() => {
                info!("the run is over");
                self.ended_at = Some(now);
            }
            _ => {}
        }
    }

    /// Takes a command to a simulated vehicle. Of one to a pilot, it only keeps the record.
    pub fn command(&mut self, bus: &Bus, agent: usize, command: Command) {
        if let PoseSource::Simulated(vehicles) = &mut self.source
            && let Err(correction) = vehicles.handle(agent, &command)
        {
            return bus.put(&keys::vehicle_reply(agent), self.id, &*correction);
        }
        match command {
            Command::Fly(plan) => self.telemetry.plans.push((agent, plan)),
            Command::Heartbeat { has_arrived, .. } => self.has_arrived[agent] = has_arrived,
        }
    }

    pub fn observe(&mut self, capture: &Capture) {
        if let PoseSource::Live { live, .. } = &mut self.source {
            live.observe(capture);
            self.framer.movers.observe(capture);
        }
    }

    pub fn next_tick(&self) -> Option<Micros> {
        match &self.source {
            _ if self.ended_at.is_some() => None,
            PoseSource::Simulated(vehicles) => self.framer.start.map(|_| vehicles.next_tick()),
            PoseSource::Live { next_tick, .. } => Some(*next_tick),
        }
    }

    /// Does every tick that is due.
    pub fn advance(&mut self, bus: &Bus, now: Micros) {
        let _span = self.span.clone().entered();
        let mut packet = None::<Frames>;
        let mut poses = None;
        while let Some(tick) = self.next_tick().filter(|&tick| tick <= now) {
            self.telemetry.lag = self.telemetry.lag.max(now - tick);
            let (truth, made) = match &mut self.source {
                PoseSource::Simulated(vehicles) => {
                    let truth = vehicles.tick();
                    let made = self.framer.observe(&truth);
                    (Some(truth), made)
                }
                PoseSource::Live { live, next_tick } => {
                    *next_tick += TICK;
                    let (newest, fresh) = live.tick(now);
                    poses = Some(newest);
                    let made = match fresh {
                        Some(fresh) if self.framer.is_due(tick) => self.framer.publish(&fresh),
                        _ => None,
                    };
                    (
                        live.tracker
                            .last_seen()
                            .map(|seen| Truth { time: tick, ..seen }),
                        made,
                    )
                }
            };
            self.telemetry
                .frames
                .extend(made.as_ref().and_then(|made| made.frames.last().cloned()));
            packet = made.or(packet);
            if let Some(truth) = truth {
                self.standstill
                    .observe(truth.time, truth.positions.iter().map(edge::to_position));
                self.telemetry.truths.push(self.framer.complete(truth));
            }
        }
        // After a stall only the newest goes out, so that a late bridge does not add to the load.
        if let Some(packet) = packet {
            bus.put(keys::FRAMES, self.id, &packet);
        }
        if let Some(poses) = poses {
            bus.put(keys::POSES, self.id, &poses);
        }
    }

    /// Whether a new run must not replace this one.
    pub fn is_busy(&self, now: Micros) -> bool {
        match &self.source {
            _ if self.ended_at.is_some() => false,
            PoseSource::Live { live, .. } if live.is_airborne(now) => true,
            _ => self.framer.start.is_some() || now - self.directed_at < ORCHESTRATOR_SILENCE,
        }
    }

    /// Without an orchestrator, lets the flight finish and then ends the run.
    pub fn carry_on_alone(&mut self, now: Micros, orchestrator_is_dead: bool) {
        if !orchestrator_is_dead && now - self.directed_at < ORCHESTRATOR_SILENCE {
            return;
        }
        let is_settled =
            !self.has_arrived.contains(&false) && now - self.standstill.since() > 1_000_000;
        let has_landed =
            matches!(&self.source, PoseSource::Live { live, .. } if !live.is_airborne(now));
        // Before the start, an orchestrator that we know to be alive may just be slow.
        let never_began =
            self.framer.start.is_none() && (orchestrator_is_dead || !self.setup.drones.is_empty());
        let is_stuck = self.framer.start.is_some() && now - self.standstill.since() > IDLE_MAX;
        if never_began || is_stuck || is_settled || has_landed {
            let directed_at = self.directed_at;
            self.direct(now, Control::End);
            self.directed_at = directed_at;
        }
    }
}
