//! The drones, their dongles, and the cameras.

use std::collections::{BTreeMap, VecDeque};
use std::f64::consts::FRAC_PI_2;

use anyhow::Result;
use basics::{Micros, Random, Vec3, seconds};

use mocap_bridge::natnet::Body;
use physics::crazyflie::{self, Airframe, STEP};
use proto::Truth;
use scenario::Fault;

use super::air::{Dongle, Link};
use super::cameras::{Cameras, Seen};
use super::crtp::Crtp;
use super::firmware::Firmware;
use super::layout::{Addresses, LabReport, Layout, Mistake, Stand, Walk};

/// Users report 1,370 from a Crazyradio 2.0 in its inline mode, and about 300 without it.
const PACKETS_PER_S: f64 = 1000.0;
const SLOW_PACKETS_PER_S: f64 = 300.0;

/// From exposure to sending, in steps. The packets do not tell of it.
const MOCAP_DELAY_STEPS: usize = 3;
const GUST_M_S2: f64 = 4.0;

struct Drone {
    /// How far its rigid body is turned against it, in rad.
    body_yaw: f64,
    link: Link,
    crtp: Crtp,
    firmware: Firmware,
    /// Its last few poses, the oldest first.
    track: VecDeque<Seen>,
}

pub(super) struct Room {
    drones: Vec<Drone>,
    dongles: BTreeMap<usize, Dongle>,
    cameras: Cameras,
    movers: Vec<Walk>,
    pub movers_start: Option<Micros>,
    pub faults: Vec<Fault>,
    opened_at: Micros,
}

impl Drone {
    fn new(
        stand: Stand,
        airframe: Airframe,
        mistake: Option<Mistake>,
        random: &mut Random,
    ) -> Result<Self> {
        let voltage = if mistake == Some(Mistake::FlatBattery) {
            3.5
        } else {
            4.15
        };
        let version = if mistake == Some(Mistake::OldFirmware) {
            10
        } else {
            12
        };
        let body_yaw_deg: f64 = if mistake == Some(Mistake::WrongHeading) {
            90.0
        } else {
            0.0
        };
        let mass = airframe.draw_mass(random);
        let body = crazyflie::Body::standing(airframe, mass, stand.position, stand.yaw);
        let mut firmware = Firmware::new(body, voltage, random.fork());
        firmware.has_flow_deck = mistake == Some(Mistake::FlowDeck);
        let body_yaw = body_yaw_deg.to_radians();
        Ok(Self {
            body_yaw,
            link: Link::new()?,
            crtp: Crtp::new(version, &mut firmware),
            track: vec![Seen::of(&firmware, body_yaw); MOCAP_DELAY_STEPS + 1].into(),
            firmware,
        })
    }

    fn step(&mut self, time: Micros, agent: usize, faults: &[Fault]) {
        self.link
            .listen(time, !faults.contains(&Fault::RadioLoss { agent }));
        self.firmware.battery_is_failing = faults.contains(&Fault::LowBattery { agent });
        let gust = if faults.contains(&Fault::Gust { agent }) {
            GUST_M_S2
        } else {
            0.0
        };
        self.firmware.step(time, Vec3::x() * gust);
        self.track.pop_front();
        self.track
            .push_back(Seen::of(&self.firmware, self.body_yaw));
        for packet in self.crtp.due_logs(time, &self.firmware) {
            self.link.reply(packet);
        }
    }

    fn answer_poll(&mut self, time: Micros) {
        if let Some(packet) = self.link.poll(time)
            && let Some(reply) = self.crtp.handle(time, &packet, &mut self.firmware)
        {
            self.link.reply(reply);
        }
    }
}

impl Room {
    pub fn new(mut layout: Layout) -> Result<Self> {
        let mistake = layout.mistake;
        let cameras = Cameras::new(&layout)?;
        // Single markers have no bodies to get wrong, but a drone can be put down wrongly.
        match (mistake, &mut layout.drones[..]) {
            (Some(Mistake::WrongHeading), [first, ..]) if first.marker.is_some() => {
                first.yaw = FRAC_PI_2
            }
            (Some(Mistake::SwappedBodies), [first, second, ..]) if first.marker.is_some() => {
                std::mem::swap(&mut first.position, &mut second.position)
            }
            _ => {}
        }
        let rate = if mistake == Some(Mistake::SlowDongle) {
            SLOW_PACKETS_PER_S
        } else {
            PACKETS_PER_S
        };
        let mut random = Random::keyed(&[layout.seed, 0x1AB]);
        let mut dongles = BTreeMap::new();
        let mut drones = Vec::new();
        for (index, stand) in layout.drones.into_iter().enumerate() {
            let dongle = dongles.entry(stand.dongle).or_insert_with(|| {
                Dongle::new(stand.packets_per_s.map_or(rate, |most| most.min(rate)))
            });
            dongle.drones.push_back(index);
            let airframe = Airframe::of(layout.airframe, index);
            drones.push(Drone::new(
                stand,
                airframe,
                mistake.filter(|_| index == 0),
                &mut random,
            )?);
        }
        Ok(Self {
            drones,
            dongles,
            cameras,
            movers: layout.movers,
            movers_start: None,
            faults: Vec::new(),
            opened_at: transport::now(),
        })
    }

    pub fn addresses(&self) -> Result<Addresses> {
        let drones = self.drones.iter().map(|drone| drone.link.address());
        Ok(Addresses {
            natnet: self.cameras.server.address()?,
            drones: drones.collect::<Result<_, _>>()?,
        })
    }

    /// When anybody last spoke to a drone.
    pub fn heard_at(&self) -> Micros {
        self.drones
            .iter()
            .map(|drone| drone.link.heard_at)
            .fold(self.opened_at, Micros::max)
    }

    pub fn step(&mut self, time: Micros) {
        for (agent, drone) in self.drones.iter_mut().enumerate() {
            drone.step(time, agent, &self.faults);
        }
        for dongle in self.dongles.values_mut() {
            for agent in dongle.turns(|agent| self.drones[agent].link.is_open(time)) {
                self.drones[agent].answer_poll(time);
            }
        }
    }

    fn place_of(&self, walk: &Walk, time: Micros) -> Vec3 {
        walk.script
            .position(self.movers_start.map_or(0.0, |start| seconds(time - start)))
    }

    /// As they were when the frame was exposed.
    fn bodies_of_movers(&self, time: Micros) -> Vec<Body> {
        let exposed = time - MOCAP_DELAY_STEPS as Micros * STEP;
        let body = |(mover, walk): (usize, &Walk)| {
            let name = walk.body.clone()?;
            Some(Body {
                id: name.parse().unwrap_or(10_000 + mover as i32),
                name: Some(name),
                position: self.place_of(walk, exposed) + Vec3::z() * walk.height,
                orientation: [0.0, 0.0, 0.0, 1.0],
                is_tracked: !self.faults.contains(&Fault::MoverLoss { mover }),
            })
        };
        self.movers.iter().enumerate().filter_map(body).collect()
    }

    /// Streams a mocap frame, and returns the truth.
    pub fn capture(&mut self, time: Micros) -> LabReport {
        let seen = |drone: &Drone| drone.track[0];
        self.cameras.stream(
            time,
            &self.drones.iter().map(seen).collect::<Vec<_>>(),
            self.bodies_of_movers(time),
            &self.faults,
        );
        let firmwares = || self.drones.iter().map(|drone| &drone.firmware);
        let positions = firmwares()
            .map(|firmware| proto::to_point(firmware.position()))
            .collect();
        LabReport {
            truth: Truth {
                time,
                positions,
                movers: Vec::new(),
            },
            movers: self
                .movers
                .iter()
                .map(|walk| proto::to_point(self.place_of(walk, time)))
                .collect(),
            watchdog_trips: firmwares().map(Firmware::watchdog_trips).sum(),
            streamed_to: firmwares()
                .filter(|firmware| firmware.is_streamed_to)
                .count(),
            lag: transport::now() - time,
        }
    }
}
