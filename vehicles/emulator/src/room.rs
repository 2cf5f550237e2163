//! The drones and the cameras. It does no I/O.

use std::collections::VecDeque;
use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use mocap_bridge::Capture;
use mocap_bridge::natnet::Body;
use models::crazyflie::{self, Airframe, STEP};
use planner::World;
use planner::basics::{Micros, Random, Vec3, seconds};
use proto::Truth;
use scenario::{Estimate, Fault};

use crate::cameras::{Cameras, Seen};
use crate::firmware::Firmware;
use crate::layout::{Layout, Mistake, RoomReport, Stand, Walk};
use crate::lighthouse::Deck;

/// From exposure to sending, in steps. The packets do not tell of it.
const MOCAP_DELAY_STEPS: usize = 3;
const GUST_M_S2: f64 = 4.0;
/// The time that a full queue of 200 packets takes, on a dongle with four drones.
const RADIO_LAG_MAX: Micros = 800_000;
const STALE_BY: Vec3 = Vec3::new(0.08, 0.0, 0.0);
const MOVED_BY: Vec3 = Vec3::new(0.0, 0.3, 0.0);

pub(crate) struct Drone {
    /// How far its rigid body is turned against it, in rad.
    body_yaw: f64,
    /// The height of the floor.
    floor: f64,
    pub firmware: Firmware,
    /// How long what it sends waits in its queue.
    pub radio_lag: Micros,
    /// Its last few poses, the oldest first.
    track: VecDeque<Seen>,
}

pub struct Room {
    pub(crate) drones: Vec<Drone>,
    cameras: Cameras,
    world: Option<Arc<World>>,
    movers: Vec<Walk>,
    pub movers_start: Option<Micros>,
    faults: Vec<Fault>,
}

impl Drone {
    fn new(
        stand: Stand,
        airframe: Airframe,
        mistake: Option<Mistake>,
        random: &mut Random,
    ) -> Self {
        let voltage = if mistake == Some(Mistake::FlatBattery) {
            3.5
        } else {
            4.15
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
        Self {
            body_yaw,
            floor: stand.position.z,
            radio_lag: 0,
            track: vec![Seen::of(&firmware, body_yaw); MOCAP_DELAY_STEPS + 1].into(),
            firmware,
        }
    }

    fn step(&mut self, time: Micros, agent: usize, faults: &[Fault]) {
        self.firmware.battery_is_failing = faults.contains(&Fault::LowBattery { agent });
        let gust = if faults.contains(&Fault::Gust { agent }) {
            GUST_M_S2
        } else {
            0.0
        };
        if let Some(deck) = &mut self.firmware.lighthouse {
            deck.is_hidden = faults.contains(&Fault::StationLoss { agent });
            let jump = |fault: &Fault| match *fault {
                Fault::Jump { agent: own, metres } if own == agent => Some(metres),
                _ => None,
            };
            deck.jump_m = faults.iter().filter_map(jump).sum();
        }
        let is_filling = faults.contains(&Fault::RadioBacklog { agent });
        let growth = if is_filling { STEP / 2 } else { -STEP / 2 };
        self.radio_lag = (self.radio_lag + growth).clamp(0, RADIO_LAG_MAX);
        self.firmware.step(time, Vec3::x() * gust);
        self.track.pop_front();
        self.track
            .push_back(Seen::of(&self.firmware, self.body_yaw));
    }
}

/// `stations` are where the lab's geometry has them.
fn deck_of(
    drone: usize,
    stations: &[(u8, Vec3)],
    mistake: Option<Mistake>,
    random: &mut Random,
) -> Option<Deck> {
    let (moved_by, stored_error) = match (mistake, drone) {
        _ if stations.is_empty() => return None,
        (Some(Mistake::NoDeck), 0) => return None,
        (Some(Mistake::StaleGeometry), 0) => (Vec3::zeros(), STALE_BY),
        (Some(Mistake::MovedStations), _) => (MOVED_BY, -MOVED_BY),
        _ => Default::default(),
    };
    let moved = stations
        .iter()
        .map(|&(number, origin)| (number, origin + moved_by));
    Some(Deck::new(moved.collect(), stored_error, random.fork()))
}

impl Room {
    pub fn new(mut layout: Layout) -> Self {
        let mistake = layout.mistake;
        let cameras = Cameras::new(&layout);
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
        let mut random = Random::keyed(&[layout.seed, 0x1AB]);
        let drone = |(index, stand)| {
            let airframe = Airframe::of(layout.airframe, index);
            let mut drone =
                Drone::new(stand, airframe, mistake.filter(|_| index == 0), &mut random);
            drone.firmware.lighthouse = deck_of(index, &layout.base_stations, mistake, &mut random);
            drone.firmware.drone.is_exact = layout.estimate == Estimate::Exact;
            drone
        };
        Self {
            drones: layout.drones.into_iter().enumerate().map(drone).collect(),
            cameras,
            world: layout.world,
            movers: layout.movers,
            movers_start: None,
            faults: Vec::new(),
        }
    }

    /// A fault that is none of the emulator's changes nothing.
    pub fn set_fault(&mut self, fault: Fault, is_on: bool) {
        self.faults.retain(|other| *other != fault);
        self.faults.extend(is_on.then_some(fault));
    }

    pub(crate) fn is_in_radio_range(&self, agent: usize) -> bool {
        !self.faults.contains(&Fault::RadioLoss { agent })
    }

    /// Runs for one [`STEP`].
    pub fn step(&mut self, time: Micros) {
        let drones = self.drones.iter_mut();
        crazyflie::blow(drones.map(|drone| &mut drone.firmware.drone.body));
        for (agent, drone) in self.drones.iter_mut().enumerate() {
            let body = &mut drone.firmware.drone.body;
            let surface = self
                .world
                .as_ref()
                .and_then(|world| world.surface_below(body.position));
            body.floor = surface.map_or(drone.floor, |top| top.max(drone.floor));
            drone.step(time, agent, &self.faults);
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

    /// What the cameras see, and the truth.
    pub fn capture(&mut self, time: Micros) -> (Capture, RoomReport) {
        let seen = |drone: &Drone| drone.track[0];
        let capture = self.cameras.capture(
            time,
            &self.drones.iter().map(seen).collect::<Vec<_>>(),
            self.bodies_of_movers(time),
            &self.faults,
        );
        let firmwares = || self.drones.iter().map(|drone| &drone.firmware);
        let positions = firmwares()
            .map(|firmware| proto::to_point(firmware.position()))
            .collect();
        let report = RoomReport {
            truth: Truth {
                time,
                positions,
                movers: self
                    .movers
                    .iter()
                    .map(|walk| proto::to_point(self.place_of(walk, time)))
                    .collect(),
                yaws: proto::to_yaws(firmwares().map(|firmware| firmware.drone.body.yaw())),
            },
            watchdog_trips: firmwares().map(Firmware::watchdog_trips).sum(),
            streamed_to: firmwares()
                .filter(|firmware| firmware.is_streamed_to)
                .count(),
            lag: 0,
        };
        (capture, report)
    }
}
