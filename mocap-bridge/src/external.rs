//! The bridge's part in a flight of vehicles that another program flies: it turns their plans into setpoints, and holds
//! their poses to those. A pose that is further off than the stated error counts as a gap, so the proof's assumption holds.

use std::sync::Arc;

use models::Vehicles;
use planner::basics::{Micros, Vec3, seconds};
use proto::conduct::{Incident, Mishap};
use proto::pilots::Pose;
use proto::{ExternalSetpoint, Load, Truth};
use scenario::Scenario;

use crate::capture::{Capture, MOCAP_LATENCY, UNSEEN_AFTER};
use crate::tracker::Tracker;

/// In a gap, a vehicle's plan stops within a lease. It then has this long to come back to it.
const CATCHING_UP: Micros = 1_000_000;

pub(crate) struct External {
    /// Ideal twins, which fly the plans.
    pub twins: Vehicles,
    pub tracker: Tracker,
    /// As of the last tick.
    pub setpoints: Vec<ExternalSetpoint>,
    last_tick: Micros,
    scenario: Arc<Scenario>,
    /// Per vehicle, the time of its last pose that was within the stated error.
    on_plan_at: Vec<Option<Micros>>,
}

impl External {
    pub fn new(load: &Load) -> Self {
        let agents = load.scenario.agents();
        let mut external = Self {
            twins: Vehicles::new(load),
            tracker: Tracker::new(agents),
            setpoints: Vec::new(),
            last_tick: load.epoch,
            scenario: load.scenario.clone(),
            on_plan_at: vec![None; agents],
        };
        external.tick(load.epoch, None);
        external
    }

    /// A body is called by its agent's name or number.
    pub fn observe(&mut self, capture: &Capture) {
        for body in &capture.bodies {
            let (names, name) = (
                &self.scenario.names,
                body.name.as_deref().unwrap_or_default(),
            );
            let named = names.iter().position(|own| !own.is_empty() && own == name);
            if let Some(agent) = named.or(name.parse().ok().filter(|&agent| agent < names.len())) {
                self.hear(agent, capture.time - MOCAP_LATENCY, body.position);
            }
        }
    }

    pub fn hear(&mut self, agent: usize, time: Micros, position: Vec3) {
        let setpoint = &self.setpoints[agent];
        let since_s = seconds(time - self.last_tick);
        let planned = Vec3::from(setpoint.position) + Vec3::from(setpoint.velocity) * since_s;
        let is_on_plan = (position - planned).norm() <= self.scenario.tracking_error();
        self.on_plan_at[agent] = is_on_plan.then_some(time).or(self.on_plan_at[agent]);
        let pose = Pose {
            time,
            position,
            orientation: None,
        };
        self.tracker.hear(agent, pose, is_on_plan);
    }

    /// From the flight's start on, it returns where the vehicles were last seen. Their headings are those that they are told.
    pub fn tick(&mut self, tick: Micros, start: Option<Micros>) -> Option<Truth> {
        let planned = start
            .filter(|&start| tick >= start)
            .map(|_| self.twins.tick());
        let time = start.map(|start| seconds(tick - start));
        self.last_tick = tick;
        self.setpoints.clear();
        self.setpoints.extend(
            self.twins
                .references()
                .map(|(motion, yaw)| ExternalSetpoint {
                    time,
                    position: motion.position.into(),
                    velocity: motion.velocity.into(),
                    acceleration: motion.acceleration.into(),
                    yaw,
                }),
        );
        Some(Truth {
            yaws: planned?.yaws,
            ..self.tracker.last_seen(tick)?
        })
    }

    /// What keeps a vehicle's poses from being used.
    pub fn trouble(&self, now: Micros) -> Option<String> {
        Some(self.lapse(now, UNSEEN_AFTER)?.text)
    }

    /// The same, once that ends the flight.
    pub fn mishap(&self, now: Micros) -> Option<Incident> {
        self.lapse(now, self.scenario.lease() + CATCHING_UP)
    }

    /// Of the first vehicle that has not been seen on its plan for this long.
    fn lapse(&self, now: Micros, span: Micros) -> Option<Incident> {
        let has_lapsed = |time: &Option<Micros>| time.is_none_or(|time| now - time > span);
        let agent = self.on_plan_at.iter().position(has_lapsed)?;
        let (name, wanted) = (
            self.scenario.label(agent),
            Vec3::from(self.setpoints[agent].position),
        );
        let (kind, text) = match self.tracker.poses[agent] {
            Some(pose) if now - pose.time <= UNSEEN_AFTER => {
                let (off_m, error_m) = (
                    (pose.position - wanted).norm(),
                    self.scenario.tracking_error(),
                );
                let cure = match self.on_plan_at[agent] {
                    None => "have it hover at its start",
                    Some(_) => {
                        "raise --tracking-error, or lower --max-vel, --max-acc or --max-jerk"
                    }
                };
                let text = format!(
                    "{name} is {off_m:.3} m from ({:.2}, {:.2}, {:.2}), where it should be within {error_m:.3} m; {cure}",
                    wanted.x, wanted.y, wanted.z
                );
                (Mishap::OffCourse, text)
            }
            _ => {
                let text = format!(
                    "no poses of {name} come; send them at 50 Hz or more, under its name or number"
                );
                (Mishap::NotTracked, text)
            }
        };
        Some(Incident::new(now, kind, vec![agent], text))
    }
}
