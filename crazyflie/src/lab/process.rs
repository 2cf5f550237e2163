//! Runs the lab in real time, on standard input and output.

use std::io::{Write, stdin, stdout};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, channel, sync_channel};
use std::time::Duration;

use anyhow::{Context, Result};
use basics::Micros;
use physics::crazyflie::STEP;
use proto::TICK;

use serde_json::json;

use super::layout::{Cue, LabReport};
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
    let cues = read_cues();
    let reports = write_reports();
    let mut time = transport::now() / TICK * TICK;
    loop {
        time += STEP;
        std::thread::sleep(Duration::from_micros(
            (time - transport::now()).max(0) as u64
        ));
        match cues.try_recv() {
            Ok(Cue::MoversStart { at }) => room.movers_start = Some(at),
            Ok(Cue::Fault(fault, true)) => room.faults.push(fault),
            Ok(Cue::Fault(fault, false)) => room.faults.retain(|other| *other != fault),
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

fn read_cues() -> Receiver<Cue> {
    let (sender, cues) = channel();
    std::thread::spawn(move || {
        for line in stdin().lines().map_while(Result::ok) {
            if let Ok(cue) = serde_json::from_str(&line) {
                let _ = sender.send(cue);
            }
        }
    });
    cues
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
