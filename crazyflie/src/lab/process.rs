//! Runs the lab in real time, on standard input and output.

use std::io::{Write, stdin, stdout};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, channel, sync_channel};
use std::time::Duration;

use anyhow::{Context, Result};
use basics::Micros;
use physics::crazyflie::STEP;
use proto::TICK;
use scenario::Fault;
use serde_json::json;

use super::layout::LabReport;
use super::room::Room;

/// Without its parent, the lab closes when nobody has spoken to a drone for this long.
const ORPHAN_PATIENCE: Micros = 2_000_000;

pub fn serve() -> Result<()> {
    let mut line = String::new();
    stdin().read_line(&mut line)?;
    let layout = serde_json::from_str(&line)
        .context("the first line of standard input must describe the lab")?;
    let mut room = Room::new(layout)?;
    writeln!(stdout(), "{}", json!(room.addresses()?))?;

    // Threads of their own, so that a parent that is slow or dead cannot stop the physics.
    let faults = read_faults();
    let reports = write_reports();
    let mut time = transport::now() / TICK * TICK;
    loop {
        time += STEP;
        std::thread::sleep(Duration::from_micros(
            (time - transport::now()).max(0) as u64
        ));
        match faults.try_recv() {
            Ok((fault, true)) => room.faults.push(fault),
            Ok((fault, false)) => room.faults.retain(|other| *other != fault),
            Err(TryRecvError::Disconnected) if time - room.heard_at() > ORPHAN_PATIENCE => {
                return Ok(());
            }
            Err(_) => {}
        }
        room.step(time);
        if time % TICK == 0 {
            let _ = reports.try_send(room.capture(time));
        }
    }
}

/// Each fault comes with whether it begins.
fn read_faults() -> Receiver<(Fault, bool)> {
    let (sender, faults) = channel();
    std::thread::spawn(move || {
        for line in stdin().lines().map_while(Result::ok) {
            if let Ok(change) = serde_json::from_str(&line) {
                let _ = sender.send(change);
            }
        }
    });
    faults
}

fn write_reports() -> SyncSender<LabReport> {
    let (sender, reports) = sync_channel(10_000);
    std::thread::spawn(move || {
        for report in reports {
            if writeln!(stdout(), "{}", json!(report)).is_err() {
                return;
            }
        }
    });
    sender
}
