//! One Crazyflie of a fleet.

use std::collections::BTreeMap;

use planner::basics::Vec3;
use serde::{Deserialize, Serialize};

use super::radio::Radio;
use crate::error::Parsed;

const ESTIMATOR: &str = "stabilizer.estimator";
const KALMAN: f64 = 2.0;
const CONTROLLER: &str = "stabilizer.controller";

/// Those that follow a setpoint's velocity and heading, by their numbers in the firmware.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Controller {
    Mellinger = 2,
    Lee = 5,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Drone {
    pub name: String,
    pub uri: String,
    /// The name or number of its rigid body.
    pub body: String,
    pub initial_position: Vec3,
    pub voltage_warning: f64,
    pub voltage_critical: f64,
    /// Firmware parameters by `group.name`.
    pub params: BTreeMap<String, f64>,
    /// From its centre to its single marker, which is tracked if mocap streams no body for it.
    pub marker: Option<Vec3>,
}

impl Drone {
    /// A drone with Crazyswarm2's battery limits.
    pub fn new(name: String, uri: String, initial_position: Vec3) -> Self {
        Self {
            body: name.clone(),
            name,
            uri,
            initial_position,
            voltage_warning: 3.8,
            voltage_critical: 3.7,
            params: BTreeMap::new(),
            marker: None,
        }
    }

    /// `None` for a software drone.
    pub fn radio(&self) -> Option<Radio> {
        Radio::parse(&self.uri)
    }

    /// The number of its Crazyradio, unless any will do. A software drone has one only in a rehearsal.
    pub fn dongle(&self) -> Option<usize> {
        match self.uri.split_once("?dongle=") {
            Some((_, number)) => number.parse().ok(),
            None => self.radio()?.dongle,
        }
    }

    /// That of its parameters, or why it cannot fly with them.
    pub fn controller(&self) -> Parsed<Controller> {
        let cure = "give --controller mellinger, which replaces it for our flight";
        if self
            .params
            .get(ESTIMATOR)
            .is_some_and(|&estimator| estimator != KALMAN)
        {
            return Err(format!(
                "its {ESTIMATOR} is not 2 (Kalman), and would ignore mocap; {cure}"
            ));
        }
        match self.params.get(CONTROLLER).copied() {
            None | Some(2.0) => Ok(Controller::Mellinger),
            Some(5.0) => Ok(Controller::Lee),
            Some(other) => Err(format!(
                "its {CONTROLLER} is {other}, which would ignore a setpoint's velocity or heading; {cure}"
            )),
        }
    }

    pub fn use_controller(&mut self, controller: Controller) {
        self.params.insert(ESTIMATOR.into(), KALMAN);
        self.params
            .insert(CONTROLLER.into(), (controller as u8).into());
    }

    pub(super) fn check(&self, earlier: &[Self]) -> Parsed<()> {
        let port = self.uri.strip_prefix("udp://127.0.0.1:");
        if self.radio().is_none() && port.is_none_or(|port| port.parse::<u16>().is_err()) {
            return Err(format!(
                "its uri {:?} must look like radio://0/80/2M/E7E7E7E701, with * for any dongle",
                self.uri
            ));
        }
        if self.name.chars().count() > 64 || self.name.contains(char::is_control) {
            return Err("its name must be one line of at most 64 characters".into());
        }
        let mut numbers = self
            .initial_position
            .iter()
            .chain([&self.voltage_warning, &self.voltage_critical]);
        if !(numbers.all(|x| x.abs() < 1e3) && self.params.values().all(|x| x.is_finite())) {
            return Err("its position, voltages and parameters must be finite numbers".into());
        }
        let on_air = |drone: &Self| drone.radio().map(|radio| (radio.channel, radio.address));
        let own = on_air(self);
        let is_twin = |other: &&Self| {
            other.uri == self.uri
                || other.body == self.body
                || (own.is_some() && on_air(other) == own)
        };
        if let Some(other) = earlier.iter().find(is_twin) {
            return Err(format!(
                "it shares its radio address or rigid body with {:?}; give it its own",
                other.name
            ));
        }
        self.controller().map(drop)
    }
}

/// Spreads the drones that take any dongle evenly over those that no other drone names, or else over
/// all. Drones of one rate and channel stay together as far as they can.
pub fn assign_dongles(drones: &mut [Drone], plugged_in: usize) {
    let all = 0..plugged_in.max(1);
    let mut dongles: Vec<_> = all
        .clone()
        .filter(|&dongle| drones.iter().all(|drone| drone.dongle() != Some(dongle)))
        .collect();
    if dongles.is_empty() {
        dongles.extend(all);
    }
    let mut unassigned: Vec<_> = drones
        .iter_mut()
        .filter(|drone| drone.uri.starts_with("radio://*/"))
        .collect();
    unassigned.sort_by_key(|drone| drone.radio().map(|radio| (radio.rate, radio.channel)));
    let count = unassigned.len();
    for (place, drone) in unassigned.into_iter().enumerate() {
        drone.uri = drone
            .uri
            .replacen('*', &dongles[place * dongles.len() / count].to_string(), 1);
    }
}
