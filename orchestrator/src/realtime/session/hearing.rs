//! Takes each message to whoever needs it.

use anyhow::{Result, bail};
use planner::basics::Micros;
use proto::codec::{PROTOCOL_VERSION, Reject};
use proto::hardware::{Order, PilotStatus, Setpoints};
use proto::{Beacon, Telemetry, keys};
use record::summary::Outcome;
use transport::Received;

use super::{ONE_RELEASE, Session, Topic};
use crate::realtime::flight_log::FlightLog;
use crate::realtime::processes::Processes;

impl Session<'_> {
    pub(super) fn hear_inbox(&mut self) -> Result<()> {
        for message in self.inbox.batch(None).collect::<Vec<_>>() {
            match self.accept(&message) {
                Ok(()) => {}
                Err(Reject::Version(version)) if matches!(message.topic, Topic::Beacon) => {
                    bail!(
                        "the bridge speaks protocol version {version}, and we {PROTOCOL_VERSION}; {ONE_RELEASE}"
                    )
                }
                Err(reject) => self.dropped.count(reject),
            }
        }
        Ok(())
    }

    fn accept(&mut self, message: &Received<Topic>) -> Result<(), Reject> {
        let run = self.bridge.run;
        match message.topic {
            Topic::Beacon => {
                let (run, beacon) = message.read_any_run()?;
                self.hear_beacon(run, beacon);
            }
            Topic::Poses => self.pilots.poses = Some(message.read(run)?),
            Topic::Pilot => {
                let drone = message.sender(self.pilots.drones.len())?;
                let status: PilotStatus = message.read(run)?;
                self.hear_lag(status.lag);
                self.pilots.statuses[drone] = status;
                if let Some(log) = &mut self.log {
                    let statuses = self.pilots.statuses.iter();
                    log.monitor.voltages = statuses.map(|status| status.voltage).collect();
                }
            }
            Topic::Status => {
                if let Some(log) = &mut self.log {
                    log.monitor
                        .report(message.sender(self.setup.agents)?, message.read(run)?);
                }
            }
            Topic::Setpoints => {
                let drone = message.sender(self.pilots.drones.len())?;
                if let Some(log) = &mut self.log {
                    for setpoint in message.read::<Setpoints>(run)?.0 {
                        log.monitor.setpoint(drone, &setpoint);
                    }
                }
            }
            Topic::Peer => {
                if self.bridge.start.is_some_and(|start| message.time >= start) {
                    self.monitor()
                        .tallies
                        .count_peer_message(message.bytes.len());
                }
            }
            Topic::Order => {
                if let Some(log) = &mut self.log {
                    log.monitor.read_order(&message.bytes);
                }
            }
            Topic::Steer => {
                if let Some(FlightLog { monitor, .. }) = &mut self.log
                    && let Err(reason) = monitor.read_steering(&message.bytes, monitor.time)
                {
                    let reason = format!("the steering is refused: {reason}");
                    monitor.orders.turn_away(None, reason);
                }
            }
            Topic::Telemetry => self.hear_telemetry(&message.read(run)?),
        }
        Ok(())
    }

    fn hear_beacon(&mut self, run: u64, beacon: Beacon) {
        if let Some((agent, version)) = beacon.stranger
            && run == self.bridge.run
            && self.bridge.start.is_none()
            && let Some(log) = &mut self.log
        {
            let reason = format!(
                "agent {agent} speaks protocol version {version}, and we {PROTOCOL_VERSION}; {ONE_RELEASE}"
            );
            log.monitor.fail(Outcome::Refused, reason);
        }
        if let Some(reason) = self.bridge.hear(self.console.awake, run, beacon) {
            self.monitor().fail(Outcome::Aborted, reason.into());
        }
    }

    fn hear_telemetry(&mut self, telemetry: &Telemetry) {
        let is_due = self.bridge.telemetry.accepts(telemetry.number);
        if is_due && let Some(log) = &mut self.log {
            log.hear_telemetry(telemetry, self.bridge.order > Order::Check);
            self.hear_lag(telemetry.lag);
        }
    }

    pub(super) fn hear_lab(&mut self) {
        while let Some(report) = self.processes.as_ref().and_then(Processes::next_lab_report) {
            if let Some(log) = &mut self.log {
                log.hear_lab(&report, self.bridge.order > Order::Check);
            }
            self.hear_lag(report.lag);
        }
    }

    fn hear_lag(&mut self, lag: Micros) {
        if self.overload.note_lag(lag) {
            self.console.note(
                "the host is overloaded: drones will slow down or wait, and stay apart".into(),
            );
        }
    }

    /// Takes the orders of the script and the live view, and passes on all that there is to say of any.
    pub(super) fn tend_orders(&mut self) {
        if let Some(script) = &mut self.script {
            let wish = script.tend(self.log.as_mut().map(|log| &mut log.monitor), false);
            self.console.wish = self.console.wish.max(wish);
        }
        let Some(log) = &mut self.log else { return };
        for json in self
            .live_view
            .iter()
            .flat_map(|live| live.orders.try_iter())
        {
            log.monitor.read_order(&json);
        }
        if let Some(commands) = log.monitor.take_commands() {
            self.bridge
                .bus
                .put(keys::COMMANDS, self.bridge.run, &commands);
        }
        self.bridge
            .relay(transport::now(), log.monitor.orders.relays());
        for receipt in log.monitor.orders.answers.drain(..) {
            let json = serde_json::to_vec(&receipt).expect("plain data");
            self.bridge.bus.put_bytes(keys::RECEIPT, json);
        }
        for note in log.monitor.take_notes() {
            self.console.note(note);
        }
    }
}
