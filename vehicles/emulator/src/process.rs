//! Runs the emulator in real time, on standard input and output.

use std::io::{Write, stdin, stdout};
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, channel, sync_channel};
use std::time::Duration;

use anyhow::{Context, Result};
use mocap_bridge::natnet::Server;
use models::crazyflie::STEP;
use planner::basics::Micros;
use proto::{TICK, clock};
use serde_json::json;

use crate::layout::{Addresses, Cue, Layout, RoomReport};
use crate::radios::Radios;

/// Without its parent, the emulator closes when nobody has spoken to a drone for this long.
const ORPHAN_PATIENCE: Micros = 2_000_000;

pub fn serve() -> Result<()> {
    let mut line = String::new();
    stdin().read_line(&mut line)?;
    let layout: Layout = serde_json::from_str(&line)
        .context("the first line of standard input must describe the emulator")?;
    let mut server = Server::new(layout.multicasts)?;
    let (mut radios, mut room) = Radios::open(layout)?;
    let addresses = Addresses {
        natnet: server.address()?,
        drones: radios.addresses()?,
    };
    writeln!(stdout(), "{}", json!(addresses))?;
    let opened_at = clock::now();

    // Threads of their own, so that a parent that is slow or dead cannot stop the physics.
    let cues = read_cues();
    let reports = write_reports();
    let mut time = clock::now() / TICK * TICK;
    loop {
        time += STEP;
        std::thread::sleep(Duration::from_micros((time - clock::now()).max(0) as u64));
        match cues.try_recv() {
            Ok(Cue::MoversStart { at }) => room.movers_start = Some(at),
            Ok(Cue::Fault(fault, is_on)) => room.set_fault(fault, is_on),
            Err(TryRecvError::Disconnected)
                if time - radios.heard_at().max(opened_at) > ORPHAN_PATIENCE =>
            {
                return Ok(());
            }
            Err(_) => {}
        }
        room.step(time);
        radios.step(time, &mut room);
        if time % TICK == 0 {
            let (capture, report) = room.capture(time);
            server.stream(time, &capture.bodies, &capture.markers.unwrap_or_default());
            let lag = clock::now() - time;
            let _ = reports.try_send(RoomReport { lag, ..report });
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

fn write_reports() -> SyncSender<RoomReport> {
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
