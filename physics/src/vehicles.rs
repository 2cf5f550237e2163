//! Simulated vehicles. Each flies its agent's plans on its agent's clock.

use basics::{Micros, Vec3, seconds};
use edge::Setup;
use planner::Motion;
use proto::{Command, Correction, TICK, Truth};
use scenario::{Model, SkewedClock};

use crate::follower::Follower;
use crate::quadrotor;

const CONTROL_PERIOD: Micros = 2_000;

struct Vehicle {
    follower: Follower,
    body: Motion,
    clock: SkewedClock,
}

pub struct Vehicles {
    model: Model,
    vehicles: Vec<Vehicle>,
    time: Micros,
}

impl Vehicles {
    pub fn new(setup: &Setup, starts: impl Iterator<Item = Vec3>) -> Self {
        let vehicle = |(agent, position)| Vehicle {
            follower: Follower::hovering(position),
            body: Motion {
                position,
                ..Motion::default()
            },
            clock: setup.faults.clock(agent, setup.epoch),
        };
        Self {
            model: setup.model,
            vehicles: starts.enumerate().map(vehicle).collect(),
            time: setup.epoch,
        }
    }

    /// Sets the time. They have hovered until then.
    pub fn begin(&mut self, start: Micros) {
        self.time = start - TICK;
    }

    pub fn handle(&mut self, agent: usize, command: &Command) -> Result<(), Box<Correction>> {
        let vehicle = &mut self.vehicles[agent];
        vehicle
            .follower
            .handle(vehicle.clock.at(self.time), command)
    }

    pub fn next_tick(&self) -> Micros {
        self.time + TICK
    }

    /// Flies until the next tick.
    pub fn tick(&mut self) -> Truth {
        let from = self.time;
        let until = self.next_tick();
        for Vehicle {
            follower,
            body,
            clock,
        } in &mut self.vehicles
        {
            match self.model {
                Model::Ideal => *body = follower.reference(clock.at(until)),
                Model::Quadrotor => {
                    for time in (from..until).step_by(CONTROL_PERIOD as usize) {
                        let command = quadrotor::control(body, &follower.reference(clock.at(time)));
                        quadrotor::advance(body, command, seconds(CONTROL_PERIOD));
                    }
                }
            }
        }
        self.time = until;
        Truth {
            time: until,
            positions: self
                .vehicles
                .iter()
                .map(|vehicle| proto::to_point(vehicle.body.position))
                .collect(),
        }
    }
}
