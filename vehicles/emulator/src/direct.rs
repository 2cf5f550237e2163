//! A pilot's radio in virtual time. It has the real link's delay, queue and rates, and no CRTP.

use std::collections::VecDeque;

use models::USUAL_DRAG;
use models::crazyflie::{DRAG_PARAMETERS, MASS, STEP, initial_estimate, parameters_for};
use pilot::{Action, Estimate, Fix, Link, Setting, Vitals};
use planner::basics::Micros;
use proto::pilots::Pose;
use scenario::{Controller, Drone, Positioning};

use crate::air::CONNECTION_TIMEOUT;
use crate::firmware::Firmware;
use crate::room::{self, Room};

const DELAY: Micros = 4_000;
/// The most packets that wait while the drone is out of range.
const QUEUE_MAX: usize = 16;
/// How often the drone's airflow, its estimate and echo, and its state come back.
const AIRFLOW_PERIOD: Micros = 20_000;
const LOG_PERIOD: Micros = 50_000;
const STATE_PERIOD: Micros = 110_000;
const FIX_PERIOD: Micros = 20_000;
/// After a gap, the fixes share 250 polls a second with the other logs.
const FIX_SPACING: Micros = 10_000;
/// From a link's return until a radio has noticed that the logs are gone, and has made them again.
const LOGS_RESTART: Micros = 300_000;

enum Packet {
    Pose(Pose),
    Action(Action),
    Setting(Setting),
}

pub struct DirectLink {
    agent: usize,
    /// Each with when it can arrive.
    queue: VecDeque<(Micros, Packet)>,
    /// What a drone with a Lighthouse deck has logged, and has yet to send.
    fixes: VecDeque<Fix>,
    in_range_at: Micros,
    pub(crate) logs_return_at: Micros,
    pub(crate) vitals: Vitals,
}

impl Link for DirectLink {
    fn vitals(&self) -> Vitals {
        self.vitals.clone()
    }

    fn send_pose(&mut self, now: Micros, pose: Pose) {
        self.push(now, Packet::Pose(pose));
    }

    fn send(&mut self, now: Micros, action: Action) -> bool {
        self.push(now, Packet::Action(action))
    }

    fn change(&mut self, now: Micros, setting: Setting) {
        self.push(now, Packet::Setting(setting));
    }
}

impl DirectLink {
    /// Sets the drone up, as a radio does when it connects.
    pub fn connect(agent: usize, drone: &Drone, room: &mut Room) -> Self {
        let firmware = &mut room.drones[agent].firmware;
        let mut drone = drone.clone();
        drone.use_controller(Controller::Mellinger);
        let positioning = firmware
            .lighthouse
            .as_ref()
            .map_or(Positioning::Mocap, |_| Positioning::Lighthouse);
        for (name, value) in parameters_for(&drone.params, positioning) {
            firmware.set_parameter(&name, value);
        }
        Self {
            agent,
            queue: VecDeque::new(),
            fixes: VecDeque::new(),
            in_range_at: Micros::MAX,
            logs_return_at: 0,
            vitals: Vitals {
                mass: Some(firmware.drone.controller.mass),
                drag: Some(USUAL_DRAG),
                round_trip: 2 * DELAY,
                ..Vitals::default()
            },
        }
    }

    fn push(&mut self, now: Micros, packet: Packet) -> bool {
        let has_room = self.queue.len() < QUEUE_MAX;
        self.queue.extend(has_room.then_some((now + DELAY, packet)));
        has_room
    }

    /// Call it after each of the room's steps.
    pub fn step(&mut self, now: Micros, room: &mut Room) {
        if now - self.in_range_at.min(now) > CONNECTION_TIMEOUT {
            self.fixes.clear();
            self.logs_return_at = now + LOGS_RESTART;
        }
        if now >= self.logs_return_at {
            self.log_fix(now, &room.drones[self.agent]);
        }
        if !room.is_in_radio_range(self.agent) {
            return;
        }
        self.in_range_at = now;
        if now % FIX_SPACING == DELAY
            && let Some(fix) = self.fixes.pop_front_if(|fix| fix.received <= now)
        {
            self.vitals.fix = Some(Fix {
                received: now,
                ..fix
            });
        }
        let firmware = &mut room.drones[self.agent].firmware;
        match self.queue.pop_front_if(|(due, _)| *due <= now) {
            Some((_, Packet::Pose(pose))) => firmware.observe(pose.position, pose.orientation),
            Some((_, Packet::Action(action))) => act(now, action, firmware),
            Some((_, Packet::Setting(setting))) => self.apply(setting, firmware),
            None => {}
        }
        self.read(now, firmware);
    }

    fn log_fix(&mut self, now: Micros, drone: &room::Drone) {
        let estimate = &drone.firmware.drone.estimate;
        if let Some(deck) = &drone.firmware.lighthouse
            && now % FIX_PERIOD < STEP
        {
            self.fixes.push_back(Fix {
                stamp: now,
                received: now + DELAY + drone.radio_lag,
                position: estimate.position,
                velocity: estimate.velocity(),
                orientation: estimate.orientation(),
                height_variance: estimate.variances().z,
                stations: deck.active.count_ones(),
            });
        }
    }

    fn apply(&mut self, setting: Setting, firmware: &mut Firmware) {
        match setting {
            Setting::Mass(mass) => firmware.set_parameter(MASS, *self.vitals.mass.insert(mass)),
            Setting::Drag(drag) => {
                self.vitals.drag = Some(drag);
                for name in DRAG_PARAMETERS {
                    firmware.set_parameter(name, drag);
                }
            }
            Setting::ResetEstimate { position, yaw } => {
                for (name, value) in initial_estimate(position, yaw) {
                    firmware.set_parameter(name, value);
                }
                firmware.set_parameter("kalman.resetEstimation", 1.0);
            }
        }
    }

    fn read(&mut self, now: Micros, firmware: &Firmware) {
        let is_due = |period: Micros| now % period < STEP;
        let estimate = &firmware.drone.estimate;
        let has_logs = now >= self.logs_return_at;
        if is_due(AIRFLOW_PERIOD) && has_logs {
            self.vitals.airflow = Some(firmware.drone.airflow());
        }
        if is_due(LOG_PERIOD) && has_logs {
            let logged = Estimate {
                position: estimate.position,
                climb: estimate.velocity().z,
                yaw: estimate.yaw(),
            };
            self.vitals.estimate = Some(self.vitals.fix.map_or(logged, |fix| fix.estimate()));
            self.vitals.variance = estimate.variances().max();
            self.vitals.voltage = firmware.voltage();
            self.vitals.logged_at = now;
        }
        if is_due(LOG_PERIOD) {
            self.vitals.echoed_at = Some(now);
        }
        if is_due(STATE_PERIOD) {
            self.vitals.state = firmware.arming.report();
        }
    }
}

fn act(now: Micros, action: Action, firmware: &mut Firmware) {
    match action {
        Action::Nothing => {}
        Action::Arm | Action::Disarm => drop(firmware.arm(action == Action::Arm)),
        Action::Fly(setpoint) => firmware.command(now, Some(setpoint)),
        Action::MotorsOff => firmware.command(now, None),
        Action::EmergencyStop => firmware.emergency_stop(),
    }
}
