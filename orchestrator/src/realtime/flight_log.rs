//! Feeds the monitor from the bridge's telemetry and, in a rehearsal, from the software lab.

use emulator::LabReport;
use models::Vehicles;
use planner::basics::Micros;
use proto::orders::Event;
use proto::{Command, TICK, Telemetry, Truth};

use super::intruders::Intruders;
use crate::monitor::Monitor;

/// Where the true positions come from.
pub(super) enum TruthSource {
    /// The bridge's simulated vehicles. These get the same plans, to finish the record if it dies.
    Simulation {
        shadow: Vehicles,
    },
    Mocap,
    SoftwareLab,
}

pub(super) struct FlightLog {
    pub monitor: Monitor,
    pub source: TruthSource,
    pub intruders: Intruders,
}

impl FlightLog {
    pub fn hear_telemetry(&mut self, telemetry: &Telemetry, motors_may_turn: bool) {
        if let Some(start) = telemetry.start {
            self.note_start(start);
        }
        if let Some(supervision) = &telemetry.supervision {
            self.monitor.hear_supervisor(supervision);
        }
        let agents = self.monitor.agents.statuses.len();
        for &(agent, plan) in telemetry.plans.iter().filter(|(agent, _)| *agent < agents) {
            self.monitor.plan(agent, &plan);
            if let TruthSource::Simulation { shadow } = &mut self.source {
                // The bridge's vehicle has taken it, so the shadow has no correction to make.
                let _ = shadow.handle(agent, &Command::Fly(plan));
            }
        }
        for frame in &telemetry.frames {
            self.monitor.frame(frame);
            for event in &frame.events {
                if let (Event::Turn(turn), TruthSource::Simulation { shadow }) =
                    (event, &mut self.source)
                    && turn.agent < agents
                {
                    shadow.turn(turn.agent, Some(f64::from(turn.yaw) / 1e6));
                }
            }
        }
        for truth in &telemetry.truths {
            match &mut self.source {
                TruthSource::Simulation { shadow } => {
                    shadow.tick();
                    self.monitor.inspect(shadow);
                    self.monitor.truth(truth);
                }
                TruthSource::Mocap => self.hear_drones(truth, motors_may_turn),
                TruthSource::SoftwareLab => {}
            }
            self.monitor.plans_are_known_until(truth.time);
        }
    }

    pub fn hear_lab(&mut self, report: &LabReport, motors_may_turn: bool) {
        self.monitor.tallies.watchdog_trips = Some(report.watchdog_trips);
        let truth = Truth {
            movers: report.movers.clone(),
            yaws: report.yaws.clone(),
            ..report.truth.clone()
        };
        self.hear_drones(&truth, motors_may_turn);
    }

    fn note_start(&mut self, start: Micros) {
        if let TruthSource::Simulation { shadow } = &mut self.source
            && self.monitor.origin.is_none()
        {
            self.monitor.origin = Some(start);
            shadow.begin(start);
        }
        if let Some(origin) = self.monitor.origin {
            self.monitor.mission_began.get_or_insert(start - origin);
        }
    }

    /// With Crazyflies, time begins when the first motors are about to turn.
    fn hear_drones(&mut self, truth: &Truth, motors_may_turn: bool) {
        self.intruders.observe(truth);
        if motors_may_turn {
            self.monitor.origin.get_or_insert(truth.time);
        }
        self.monitor.truth(truth);
    }

    /// The simulated vehicles died with the bridge. Real ones would finish their plans, so ours do too.
    pub fn coast(&mut self, duration: Micros) {
        let TruthSource::Simulation { shadow } = &mut self.source else {
            return;
        };
        self.monitor.event(
            "from here on, positions are simulated by the orchestrator from the last plans".into(),
        );
        for _ in 0..duration / TICK {
            let truth = shadow.tick();
            self.monitor.inspect(shadow);
            self.monitor.truth(&truth);
        }
    }
}
