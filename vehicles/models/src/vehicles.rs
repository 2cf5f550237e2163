//! Simulated vehicles. Each flies its agent's plans on its agent's clock.

use planner::Motion;
use planner::basics::{Micros, Random, Vec3, seconds};
use proto::pilots::SentSetpoint;
use proto::{Command, Correction, Load, TICK, Truth};
use scenario::{Model, Scenario, SkewedClock};

use crate::crazyflie::{self, Airframe, Parameters, Piloted, STEP};
use crate::follower::Follower;
use crate::heading::Heading;
use crate::quadrotor;
use crate::setpoint::Setpoint;

/// A drone that falls comes to rest this far below the bounds, in m.
const FLOOR_DEPTH_M: f64 = 0.5;

enum Body {
    Ideal,
    PointMass(Motion),
    Crazyflie(Box<Piloted>),
}

struct Vehicle {
    follower: Follower,
    heading: Heading,
    told_heading: Option<f64>,
    body: Body,
    clock: SkewedClock,
}

pub struct Vehicles {
    vehicles: Vec<Vehicle>,
    time: Micros,
    ticks: usize,
    setpoints: Vec<(usize, SentSetpoint)>,
}

impl Body {
    fn hovering(scenario: &Scenario, agent: usize, position: Vec3) -> Self {
        match scenario.model {
            // An external vehicle is told what an ideal one does.
            Model::Ideal | Model::External => Self::Ideal,
            Model::Quadrotor => Self::PointMass(Motion {
                position,
                ..Motion::default()
            }),
            Model::Crazyflie => {
                let mut random = Random::keyed(&[scenario.params.seed, 0xCF2, agent as u64]);
                let airframe = Airframe::of(scenario.airframe, agent);
                let mass = airframe.draw_mass(&mut random);
                Self::Crazyflie(Box::new(Piloted::hovering_by(
                    scenario.estimate,
                    crazyflie::Body::standing(airframe, mass, position, 0.0),
                    scenario.mission.world.bounds().min.z - FLOOR_DEPTH_M,
                    &Parameters::new(),
                    random,
                )))
            }
        }
    }
}

impl Vehicle {
    /// Flies for a tick, and returns where it then is.
    fn fly(&mut self, from: Micros) -> Vec3 {
        let steps = (from..from + TICK).step_by(STEP as usize);
        match &mut self.body {
            Body::Ideal => self.follower.reference(self.clock.at(from + TICK)).position,
            Body::PointMass(body) => {
                for time in steps {
                    let reference = self.follower.reference(self.clock.at(time));
                    let command = quadrotor::control(body, &reference);
                    quadrotor::advance(body, command, seconds(STEP));
                }
                body.position
            }
            Body::Crazyflie(piloted) => {
                for _ in steps {
                    piloted.step();
                }
                piloted.drone.body.position
            }
        }
    }

    fn send_setpoint(&mut self, time: Micros) -> Option<Setpoint> {
        let Body::Crazyflie(piloted) = &mut self.body else {
            return None;
        };
        let time = self.clock.at(time);
        let motion = self.follower.reference(time);
        Some(piloted.follow(&motion, self.follower.jerk(time), self.heading))
    }

    fn rigid_body(&mut self) -> Option<&mut crazyflie::Body> {
        match &mut self.body {
            Body::Crazyflie(piloted) => Some(&mut piloted.drone.body),
            Body::Ideal | Body::PointMass(_) => None,
        }
    }

    fn yaw(&self) -> f64 {
        match &self.body {
            Body::Crazyflie(piloted) => piloted.drone.body.yaw(),
            Body::Ideal | Body::PointMass(_) => self.heading.yaw,
        }
    }
}

impl Vehicles {
    pub fn new(
        Load {
            scenario, epoch, ..
        }: &Load,
    ) -> Self {
        let starts = scenario.mission.tasks.iter().map(|task| task.start);
        let vehicle = |(agent, position)| Vehicle {
            follower: Follower::hovering(position),
            heading: Heading::default(),
            told_heading: None,
            body: Body::hovering(scenario, agent, position),
            clock: scenario.faults.clock(agent, *epoch),
        };
        Self {
            vehicles: starts.enumerate().map(vehicle).collect(),
            time: *epoch,
            ticks: 0,
            setpoints: Vec::new(),
        }
    }

    /// Sets the time. They have hovered until then.
    pub fn begin(&mut self, start: Micros) {
        self.time = start - TICK;
    }

    pub fn handle(&mut self, agent: usize, command: &Command) -> Result<(), Box<Correction>> {
        if let Command::Heartbeat { intent, .. } = command {
            self.turn(agent, intent.heading);
        }
        let vehicle = &mut self.vehicles[agent];
        vehicle
            .follower
            .handle(vehicle.clock.at(self.time), command)
    }

    /// With `None`, it keeps the heading that it was last told.
    pub fn turn(&mut self, agent: usize, heading: Option<f64>) {
        let told = &mut self.vehicles[agent].told_heading;
        *told = heading.or(*told);
    }

    pub fn next_tick(&self) -> Micros {
        self.time + TICK
    }

    /// Flies until the next tick.
    pub fn tick(&mut self) -> Truth {
        let mut positions = Vec::with_capacity(self.vehicles.len());
        self.setpoints.clear();
        crazyflie::blow(self.vehicles.iter_mut().filter_map(Vehicle::rigid_body));
        for (agent, vehicle) in self.vehicles.iter_mut().enumerate() {
            vehicle.heading.turn(vehicle.told_heading, self.time);
            // Pilots keep no step with the frames, so half of them send on each tick.
            if (self.ticks + agent).is_multiple_of(2)
                && let Some(setpoint) = vehicle.send_setpoint(self.time)
            {
                self.setpoints.push((agent, setpoint.sent_at(self.time)));
            }
            positions.push(proto::to_point(vehicle.fly(self.time)));
        }
        self.time += TICK;
        self.ticks += 1;
        Truth {
            time: self.time,
            positions,
            movers: Vec::new(),
            yaws: proto::to_yaws(self.vehicles.iter().map(Vehicle::yaw)),
        }
    }

    /// What each plan has its vehicle do at the last tick, with its heading.
    pub fn references(&mut self) -> impl Iterator<Item = (Motion, f64)> {
        self.vehicles.iter_mut().map(|vehicle| {
            let motion = vehicle.follower.reference(vehicle.clock.at(self.time));
            (motion, vehicle.heading.yaw)
        })
    }

    /// Those of the last tick, each with its agent.
    pub fn setpoints(&self) -> &[(usize, SentSetpoint)] {
        &self.setpoints
    }

    pub fn first_tumbled(&self) -> Option<usize> {
        self.vehicles.iter().position(
            |vehicle| matches!(&vehicle.body, Body::Crazyflie(piloted) if piloted.drone.body.has_tumbled),
        )
    }
}
