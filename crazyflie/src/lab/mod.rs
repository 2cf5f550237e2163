//! A lab in software: Crazyflies that speak CRTP over UDP, and a NatNet server, on loopback.
//!
//! It talks to its parent in lines of JSON: a [`Layout`] in, then an [`Addresses`] out, then
//! `[fault, begins]` pairs in and [`LabReport`]s out.

mod crtp;
mod firmware;

use std::collections::{BTreeMap, VecDeque};
use std::io::{BufRead, Write};
use std::net::{SocketAddr, UdpSocket};
use std::sync::mpsc::{TryRecvError, channel, sync_channel};
use std::time::Duration;

use anyhow::{Context, Result};
use basics::{Micros, Random, Vec3};
use mocap_bridge::natnet::{Body, Server};
use proto::{TICK, Truth};
use scenario::Fault;
use serde::{Deserialize, Serialize};

use crtp::Crtp;
use firmware::Firmware;

const STEP: Micros = 2_000;
/// 1,000 packets a second per dongle.
const PACKETS_PER_STEP: usize = 2;
const MOCAP_NOISE_M: f64 = 0.0003;
/// Without its parent, the lab closes when nobody has spoken to a drone for this long.
const ORPHAN_PATIENCE: Micros = 2_000_000;

/// Something to get wrong on purpose, to see the preflight catch it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Mistake {
    /// Motive streams Y-up, and the bridge is told Z-up
    YUp,
    /// The first two drones have each other's rigid body
    SwappedBodies,
    /// The first drone has firmware from before 2026.04
    OldFirmware,
    /// The first drone's battery is flat
    FlatBattery,
}

#[derive(Serialize, Deserialize)]
pub struct Layout {
    pub drones: Vec<Stand>,
    pub mistake: Option<Mistake>,
}

/// A drone on the floor.
#[derive(Serialize, Deserialize)]
pub struct Stand {
    pub body: String,
    pub position: Vec3,
    pub dongle: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Addresses {
    pub natnet: SocketAddr,
    pub drones: Vec<SocketAddr>,
}

/// What no real lab could tell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LabReport {
    pub truth: Truth,
    /// How often the firmware's watchdogs have tripped in all.
    pub watchdog_trips: u64,
    /// How far the lab is behind its schedule.
    pub lag: Micros,
}

struct Drone {
    stand: Stand,
    socket: UdpSocket,
    client: Option<SocketAddr>,
    crtp: Crtp,
    firmware: Firmware,
}

struct Lab {
    drones: Vec<Drone>,
    /// Per dongle, the packets waiting for the air, with their drones.
    queues: BTreeMap<usize, VecDeque<(usize, Vec<u8>)>>,
    server: Server,
    mistake: Option<Mistake>,
    faults: Vec<Fault>,
    random: Random,
    heard_at: Micros,
}

/// Runs the lab on standard input and output.
pub fn serve() -> Result<()> {
    let mut line = String::new();
    std::io::stdin().read_line(&mut line)?;
    let mut lab = Lab::new(
        serde_json::from_str(&line)
            .context("the first line of standard input must describe the lab")?,
    )?;
    let drones = lab
        .drones
        .iter()
        .map(|drone| drone.socket.local_addr())
        .collect::<Result<_, _>>()?;
    writeln!(
        std::io::stdout(),
        "{}",
        serde_json::to_string(&Addresses {
            natnet: lab.server.address()?,
            drones
        })?
    )?;

    // Threads of their own, so that a parent that is slow or dead cannot stop the physics.
    let (fault_sender, faults) = channel();
    let (reports, outbox) = sync_channel::<LabReport>(10_000);
    std::thread::spawn(move || {
        let changes = std::io::stdin()
            .lock()
            .lines()
            .map_while(Result::ok)
            .filter_map(|line| serde_json::from_str(&line).ok());
        changes.for_each(|change: (Fault, bool)| fault_sender.send(change).unwrap_or_default());
    });
    std::thread::spawn(move || {
        outbox
            .iter()
            .try_for_each(|report| writeln!(std::io::stdout(), "{}", serde_json::json!(report)))
    });

    let mut time = transport::now() / TICK * TICK;
    loop {
        std::thread::sleep(Duration::from_micros(
            (time + STEP - transport::now()).max(0) as u64,
        ));
        time += STEP;
        match faults.try_recv() {
            Ok((fault, true)) => lab.faults.push(fault),
            Ok((fault, false)) => lab.faults.retain(|other| *other != fault),
            Err(TryRecvError::Disconnected) if time - lab.heard_at > ORPHAN_PATIENCE => {
                return Ok(());
            }
            Err(_) => {}
        }
        lab.step(time);
        if time % TICK == 0 {
            let _ = reports.try_send(lab.capture(time));
        }
    }
}

impl Lab {
    fn new(plan: Layout) -> Result<Self> {
        let drone = |(index, stand): (usize, Stand)| {
            let socket = UdpSocket::bind("127.0.0.1:0")?;
            socket.set_nonblocking(true)?;
            let has = |mistake| index == 0 && plan.mistake == Some(mistake);
            let firmware = Firmware::new(
                stand.position,
                if has(Mistake::FlatBattery) { 3.5 } else { 4.15 },
            );
            Ok(Drone {
                socket,
                client: None,
                crtp: Crtp::new(if has(Mistake::OldFirmware) { 10 } else { 12 }),
                firmware,
                stand,
            })
        };
        let drones = plan
            .drones
            .into_iter()
            .enumerate()
            .map(drone)
            .collect::<Result<_>>()?;
        let server = Server::new()?;
        let random = Random::keyed(&[0x1AB]);
        Ok(Self {
            drones,
            queues: BTreeMap::new(),
            server,
            mistake: plan.mistake,
            faults: Vec::new(),
            random,
            heard_at: transport::now(),
        })
    }

    fn step(&mut self, time: Micros) {
        let mut buffer = [0; 64];
        for (agent, drone) in self.drones.iter_mut().enumerate() {
            let is_in_range = !self.faults.contains(&Fault::RadioLoss { agent });
            while let Ok((length, from)) = drone.socket.recv_from(&mut buffer) {
                drone.client = Some(from);
                self.heard_at = time;
                self.queues
                    .entry(drone.stand.dongle)
                    .or_default()
                    .extend(is_in_range.then(|| (agent, buffer[..length].to_vec())));
            }
            drone.firmware.battery_is_failing = self.faults.contains(&Fault::LowBattery { agent });
            let wind = if self.faults.contains(&Fault::Gust { agent }) {
                Vec3::x() * 4.0
            } else {
                Vec3::zeros()
            };
            drone.firmware.step(time, STEP, wind);
            let logs = drone.crtp.due_logs(time, &drone.firmware);
            logs.iter()
                .filter(|_| is_in_range)
                .for_each(|packet| drone.reply(packet));
        }
        for queue in self.queues.values_mut() {
            for (agent, packet) in std::iter::from_fn(|| queue.pop_front()).take(PACKETS_PER_STEP) {
                let drone = &mut self.drones[agent];
                drone
                    .crtp
                    .handle(time, &packet, &mut drone.firmware)
                    .inspect(|reply| drone.reply(reply));
            }
        }
    }

    /// Streams a mocap frame, and returns the truth.
    fn capture(&mut self, time: Micros) -> LabReport {
        let mut positions: Vec<_> = self
            .drones
            .iter()
            .map(|drone| drone.firmware.position())
            .collect();
        let truth = Truth {
            time,
            positions: positions.iter().copied().map(proto::to_point).collect(),
        };
        let count = positions.len();
        let swaps = self.faults.iter().filter_map(|fault| {
            if let Fault::SwapBodies { agent } = fault {
                Some(*agent)
            } else {
                None
            }
        });
        for agent in swaps.chain((self.mistake == Some(Mistake::SwappedBodies)).then_some(0)) {
            positions.swap(agent % count, (agent + 1) % count);
        }
        let body = |(agent, (drone, position)): (usize, (&Drone, Vec3))| {
            let p = position.map(|x| x + self.random.between(-MOCAP_NOISE_M, MOCAP_NOISE_M));
            Body {
                id: drone.stand.body.parse().unwrap_or(1000 + agent as i32),
                name: Some(drone.stand.body.clone()),
                position: if self.mistake == Some(Mistake::YUp) {
                    Vec3::new(p.x, p.z, -p.y)
                } else {
                    p
                },
                orientation: [0.0, 0.0, 0.0, 1.0],
                is_tracked: !self.faults.contains(&Fault::MocapLoss { agent }),
            }
        };
        self.server.stream(
            time,
            &self
                .drones
                .iter()
                .zip(positions)
                .enumerate()
                .map(body)
                .collect::<Vec<_>>(),
        );
        LabReport {
            truth,
            watchdog_trips: self
                .drones
                .iter()
                .map(|drone| drone.firmware.watchdog_trips)
                .sum(),
            lag: transport::now() - time,
        }
    }
}

impl Drone {
    fn reply(&self, packet: &[u8]) {
        self.client
            .inspect(|client| drop(self.socket.send_to(packet, client)));
    }
}
