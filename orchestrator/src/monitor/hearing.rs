//! Takes what the bridge, the emulator and the pilots tell.

use emulator::RoomReport;
use planner::Event;
use proto::conduct::{Incident, Mishap, Note, Notice, Stage, Subject};
use proto::pilots::SentSetpoint;
use proto::{Frame, Report, Telemetry};
use record::recording::Record;
use record::summary::Outcome;
use referee::Breach;
use scenario::FaultChange;
use simulator::Listener;

use super::Monitor;
use super::verdict::Failure;

impl Listener for Monitor {
    fn telemetry(&mut self, telemetry: &Telemetry) {
        let agents = self.scenario.agents();
        if telemetry.standing.drones.len() == agents {
            self.standing.clone_from(&telemetry.standing);
            self.start = self.start.or(self.standing.start);
            for (agent, drone) in self.standing.drones.iter().enumerate() {
                self.referee.note_landing(agent, drone.is_landing);
            }
        }
        if !self.has_pilots {
            self.origin = self.start;
        }
        for (agent, plan) in telemetry.plans.iter().filter(|(agent, _)| *agent < agents) {
            self.plan(*agent, plan);
        }
        for frame in &telemetry.frames {
            self.frame(frame);
        }
        for (agent, setpoint) in &telemetry.setpoints {
            self.setpoint(*agent, setpoint);
        }
        for truth in &telemetry.truths {
            if !self.has_emulator {
                self.truth(truth);
            }
            self.plans_are_known_until(truth.time);
        }
        if let Some(truth) = telemetry.truths.last().filter(|_| self.origin.is_none()) {
            self.last_seen = Some(truth.clone());
        }
        for notice in &telemetry.notices {
            self.hear_notice(notice.clone());
        }
        if let Some(agent) = telemetry.tumbled {
            self.blame(
                Outcome::Breach,
                Breach::Tumble { agent }.describe(&self.scenario),
            );
            self.interrupt("a drone has tumbled".into());
        }
    }

    fn room(&mut self, report: &RoomReport) {
        self.watchdog_trips = Some(report.watchdog_trips);
        self.truth(&report.truth);
    }

    fn report(&mut self, agent: usize, report: &Report) {
        self.hear_agent(agent, report);
    }

    fn setpoint(&mut self, drone: usize, setpoint: &SentSetpoint) {
        if let Some(outputs) = &mut self.outputs
            && let Some(origin) = self.origin
            && setpoint.time >= origin
        {
            outputs.write_setpoint(setpoint.time - origin, drone, setpoint);
        }
    }

    fn peer_message(&mut self, bytes: usize) {
        self.peer_messages += 1;
        self.peer_bytes += bytes as u64;
    }

    /// The viewer pairs an end with its start by these words.
    fn fault(&mut self, FaultChange { fault, begins, .. }: FaultChange) {
        self.event(&match begins {
            true => Subject::Fault.note(fault.to_string()),
            false => Subject::FaultOver.note(format!("over: {fault}")),
        });
    }

    /// The pilots then come down by themselves.
    fn bridge_lost(&mut self, reason: String) {
        self.lost_at.get_or_insert(self.trail.time);
        self.miss_the_bridge(reason);
    }
}

impl Monitor {
    /// The conductor has died with it, and cannot tell of that itself.
    pub fn miss_the_bridge(&mut self, reason: String) {
        let time = self.origin.unwrap_or(0) + self.trail.time;
        self.standing.stage = Stage::Descent;
        self.standing.takes_orders = false;
        self.hear_incident(Incident {
            stage: Stage::Mission,
            ..Incident::new(time, Mishap::NotTracked, Vec::new(), reason)
        });
    }

    fn frame(&mut self, frame: &Frame) {
        self.record(|| Record::Frame(frame.into()));
        self.plan_referee.add_frame(frame);
        for text in self.mover_referee.hear_frame(frame.time, &frame.movers) {
            self.note(Subject::Failure.note(text));
        }
        for event in &frame.events {
            self.has_turned |= matches!(event, Event::Turn(..));
            let (agent, subject, what) = match *event {
                Event::Absent(agent) => (
                    agent,
                    Subject::Failure,
                    "has dropped out, and the others fly round it",
                ),
                Event::Back(agent) => (agent, Subject::Other, "is back"),
                Event::Slowed(agent, 2..) => (
                    agent,
                    Subject::Failure,
                    "only crawls, since its frames are late; the others go first",
                ),
                Event::Lost(agent) if agent < self.scenario.agents() => {
                    self.plan_referee.is_excused[agent] = true;
                    (
                        agent,
                        Subject::Failure,
                        "follows no more plans, and the others keep out from under it",
                    )
                }
                _ => continue,
            };
            self.note(subject.note(format!("{} {what}", self.scenario.label(agent))));
        }
    }

    fn hear_notice(&mut self, notice: Notice) {
        match notice {
            Notice::Stage(stage) => self.hear_stage(stage),
            Notice::Incident(incident) => self.hear_incident(incident),
            Notice::Receipt(receipt) => self.receipts.push(receipt),
            Notice::Note(note) => self.note(note),
            Notice::Warning(warning) => self.warn(warning),
        }
    }

    /// Before the motors turn, the user sees it at once too.
    pub fn warn(&mut self, warning: Note) {
        if self.origin.is_none() {
            self.notes
                .push(Subject::Other.note(format!("warning: {}", warning.text)));
        }
        self.warnings.push(warning);
    }

    fn hear_stage(&mut self, stage: Stage) {
        let name = match stage {
            Stage::Hops => "test hops",
            Stage::Mission if self.has_pilots => "take-off",
            Stage::Landing => "landing",
            Stage::Descent => "end of plans",
            _ => return,
        };
        self.event(&Subject::Stage.note(name));
    }

    fn hear_incident(&mut self, incident: Incident) {
        let outcome = match (incident.cause.kind, incident.stage) {
            // The referee has noted its own.
            (Mishap::Breach | Mishap::Diverged, _) => return,
            (Mishap::NoProgress, _) => Outcome::Stalled,
            (Mishap::TimeLimit, _) => Outcome::TimedOut,
            (Mishap::Interrupted, stage) if stage != Stage::Ready => Outcome::Aborted,
            (_, stage) if stage < Stage::Mission => Outcome::Refused,
            _ => Outcome::Aborted,
        };
        let consequence = if incident.lands_alone {
            ". It lands, and the others fly on"
        } else {
            ""
        };
        let note = Subject::Failure.note(format!("{}{consequence}", incident.text));
        // Without a landing to wait for, the verdict says it soon enough.
        match self.may_be_aloft() {
            true => self.note(note),
            false => self.event(&note),
        }
        if self.verdict.would_change(outcome) {
            self.verdict.replace(Failure {
                outcome,
                reason: incident.text.clone(),
                time: self
                    .origin
                    .map_or(0, |origin| (incident.time - origin).max(0)),
            });
        }
        self.incidents.push(incident);
    }
}
