//! The drones, the air between them and their dongles, and the cameras.

use std::collections::{BTreeMap, VecDeque};
use std::net::{SocketAddr, UdpSocket};

use anyhow::Result;
use basics::{Micros, Random, Vec3};
use mocap_bridge::natnet::{Body, Server};
use proto::Truth;
use scenario::Fault;

use super::crtp::Crtp;
use super::firmware::Firmware;
use super::layout::{Addresses, LabReport, Layout, Mistake, Stand};

pub(super) const STEP: Micros = 2_000;
/// 1,000 packets a second per dongle.
const PACKETS_PER_STEP: usize = 2;
const MOCAP_NOISE_M: f64 = 0.0003;

struct Drone {
    stand: Stand,
    socket: UdpSocket,
    client: Option<SocketAddr>,
    crtp: Crtp,
    firmware: Firmware,
}

pub(super) struct Room {
    drones: Vec<Drone>,
    /// Per dongle, the packets waiting for the air, with their drones.
    queues: BTreeMap<usize, VecDeque<(usize, Vec<u8>)>>,
    server: Server,
    mistake: Option<Mistake>,
    pub faults: Vec<Fault>,
    random: Random,
    pub heard_at: Micros,
}

impl Room {
    pub fn new(layout: Layout) -> Result<Self> {
        let drone = |(index, stand): (usize, Stand)| {
            let socket = UdpSocket::bind("127.0.0.1:0")?;
            socket.set_nonblocking(true)?;
            let has = |mistake| index == 0 && layout.mistake == Some(mistake);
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
        let drones = layout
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
            mistake: layout.mistake,
            faults: Vec::new(),
            random,
            heard_at: transport::now(),
        })
    }

    pub fn addresses(&self) -> Result<Addresses> {
        let drones = self.drones.iter().map(|drone| drone.socket.local_addr());
        Ok(Addresses {
            natnet: self.server.address()?,
            drones: drones.collect::<Result<_, _>>()?,
        })
    }

    pub fn step(&mut self, time: Micros) {
        let mut buffer = [0; 64];
        for (agent, drone) in self.drones.iter_mut().enumerate() {
            let is_in_range = !self.faults.contains(&Fault::RadioLoss { agent });
            while let Ok((length, from)) = drone.socket.recv_from(&mut buffer) {
                drone.client = Some(from);
                self.heard_at = time;
                if is_in_range {
                    let queue = self.queues.entry(drone.stand.dongle).or_default();
                    queue.push_back((agent, buffer[..length].to_vec()));
                }
            }
            drone.firmware.battery_is_failing = self.faults.contains(&Fault::LowBattery { agent });
            let wind = if self.faults.contains(&Fault::Gust { agent }) {
                Vec3::x() * 4.0
            } else {
                Vec3::zeros()
            };
            drone.firmware.step(time, STEP, wind);
            let logs = drone.crtp.due_logs(time, &drone.firmware);
            if is_in_range {
                for packet in &logs {
                    drone.reply(packet);
                }
            }
        }
        for queue in self.queues.values_mut() {
            for (agent, packet) in std::iter::from_fn(|| queue.pop_front()).take(PACKETS_PER_STEP) {
                let drone = &mut self.drones[agent];
                if let Some(reply) = drone.crtp.handle(time, &packet, &mut drone.firmware) {
                    drone.reply(&reply);
                }
            }
        }
    }

    /// Streams a mocap frame, and returns the truth.
    pub fn capture(&mut self, time: Micros) -> LabReport {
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
        if let Some(client) = self.client {
            let _ = self.socket.send_to(packet, client);
        }
    }
}
