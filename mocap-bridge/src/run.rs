//! The bridge's state during one run.

use std::sync::Arc;

use planner::basics::{Micros, Standstill};
use proto::codec::Reject;
use proto::hardware::Order;
use proto::supervision::Stage;
use proto::{Command, Control, Frames, TICK, Task, Telemetry, keys};
use tracing::{Span, info, info_span, warn};
use transport::Bus;
use wire::{Setup, Wire};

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
    /// The set-up without the faults and the movers' scripts.
    pub briefed_setup: Arc<proto::Setup>,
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
    is_attended: bool,
    /// What the log last said of a flight with Crazyflies.
    logged: (Stage, Option<String>),
}

impl Run {
    pub fn new(
        id: u64,
        form: &proto::Setup,
        tasks: Vec<Task>,
        simulator: Simulator,
        now: Micros,
    ) -> Result<Self, Reject> {
        let setup = Arc::new(Setup::read(form)?);
        let mover_sources = Wire::from_wire(&form.additions.mover_sources);
        let source = if setup.drones.is_empty() {
            PoseSource::Simulated(simulator(&setup, &tasks))
        } else {
            PoseSource::Live {
                live: Box::new(Live::new(setup.clone(), now)),
                next_tick: now,
            }
        };
        Ok(Self {
            id,
            span: info_span!("bridge", run = id),
            framer: Framer::new(setup.clone(), mover_sources),
            has_arrived: vec![false; setup.agents],
            briefed_setup: setup.without_faults().to_wire().into(),
            setup,
            tasks,
            source,
            telemetry: Telemetry::default(),
            backlog: Backlog::default(),
            ended_at: None,
            directed_at: now,
            standstill: Standstill::new(MOTION_M, now),
            is_attended: true,
            logged: Default::default(),
        })
    }

    pub fn direct(&mut self, now: Micros, control: Control) {
        let _span = self.span.clone().entered();
        self.directed_at = now;
        match (control, &mut self.source) {
            // Only the preflight shows where the drones stand, and how high the floor is.
            (Control::Load { setup, tasks }, _) if self.tasks.is_empty() => {
                if let Ok(setup) = Setup::read(&setup) {
                    self.briefed_setup = setup.without_faults().to_wire().into();
                    self.tasks = tasks;
                }
            }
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
            (Control::Order(order), PoseSource::Live { live, .. }) => {
                live.supervisor.hear_request(order)
            }
            (Control::Resend { from }, _) => self.backlog.rewind(from),
            (Control::End, PoseSource::Live { live, .. })
                if live.supervisor.has_drones_in_the_air(now) =>
            {
                live.supervisor.hear_request(Order::Land)
            }
            (Control::End, _) if self.ended_at.is_none() => {
                info!("the run is over");
                self.ended_at = Some(now);
            }
            _ => {}
        }
    }

    /// Takes a command to a simulated vehicle. Of one to a pilot, it only keeps the record.
    pub fn command(&mut self, bus: &Bus, now: Micros, agent: usize, command: Command) {
        if let PoseSource::Simulated(vehicles) = &mut self.source
            && let Err(correction) = vehicles.handle(agent, &command)
        {
            return bus.put(&keys::vehicle_reply(agent), self.id, &*correction);
        }
        match command {
            Command::Fly(plan) => self.telemetry.plans.push((agent, plan)),
            Command::Heartbeat { has_arrived, .. } => self.has_arrived[agent] = has_arrived,
        }
        if let PoseSource::Live { live, .. } = &mut self.source {
            live.supervisor
                .hear_planner(now, agent, self.has_arrived[agent]);
        }
    }

    pub fn observe(&mut self, capture: &Capture) {
        if let PoseSource::Live { live, .. } = &mut self.source {
            live.observe(capture, &mut self.framer);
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
                    let made = live.tick(now, tick, &mut self.framer, self.is_attended);
                    poses = Some(made.poses);
                    (made.last_seen, made.frames)
                }
            };
            self.telemetry
                .frames
                .extend(made.as_ref().and_then(|made| made.frames.last().cloned()));
            packet = made.or(packet);
            if let Some(truth) = truth {
                self.standstill
                    .observe(truth.time, truth.positions.iter().map(wire::to_position));
                self.telemetry.truths.push(self.framer.complete(truth));
            }
        }
        self.log_changes(now);
        // After a stall only the newest goes out, so that a late bridge does not add to the load.
        if let Some(packet) = packet {
            bus.put(keys::FRAMES, self.id, &packet);
        }
        if let Some(poses) = poses {
            bus.put(keys::POSES, self.id, &poses);
        }
    }

    fn log_changes(&mut self, now: Micros) {
        let PoseSource::Live { live, .. } = &self.source else {
            return;
        };
        let (stage, trouble) = (live.supervisor.stage(), live.trouble(now));
        match (&self.logged.1, &trouble) {
            (None, Some(trouble)) => warn!("{trouble}"),
            (Some(_), None) => info!("every drone is seen"),
            _ => {}
        }
        if stage != self.logged.0 {
            info!(?stage, "the supervisor goes on");
        }
        self.logged = (stage, trouble);
    }

    /// Whether a new run must not replace this one.
    pub fn is_busy(&self, now: Micros) -> bool {
        match &self.source {
            _ if self.ended_at.is_some() => false,
            PoseSource::Live { live, .. } if live.supervisor.has_drones_in_the_air(now) => true,
            _ => self.framer.start.is_some() || now - self.directed_at < ORCHESTRATOR_SILENCE,
        }
    }

    /// The telemetry since the last.
    pub fn take_telemetry(&mut self, now: Micros) -> Telemetry {
        let supervision = match &self.source {
            PoseSource::Live { live, .. } => Some(live.supervisor.report(now)),
            PoseSource::Simulated(_) => None,
        };
        Telemetry {
            start: self.framer.start,
            supervision,
            ..std::mem::take(&mut self.telemetry)
        }
    }

    /// Without an orchestrator, lets the flight finish and then ends the run.
    pub fn carry_on_alone(&mut self, now: Micros, orchestrator_is_dead: bool) {
        self.is_attended = !orchestrator_is_dead && now - self.directed_at < ORCHESTRATOR_SILENCE;
        if self.is_attended {
            return;
        }
        let still = now - self.standstill.since();
        let is_over = match (&self.source, self.framer.start) {
            (PoseSource::Live { live, .. }, Some(_)) => live.supervisor.stage() == Stage::Over,
            (PoseSource::Live { .. }, None) => true,
            (PoseSource::Simulated(_), Some(start)) => {
                let is_settled = !self.has_arrived.contains(&false) && still > 1_000_000;
                is_settled
                    || still > IDLE_MAX
                    || self
                        .setup
                        .time_limit
                        .is_some_and(|limit| now - start > limit)
            }
            // An orchestrator that we know to be alive may just be slow.
            (PoseSource::Simulated(_), None) => orchestrator_is_dead,
        };
        if is_over {
            let directed_at = self.directed_at;
            self.direct(now, Control::End);
            self.directed_at = directed_at;
        }
    }
}
