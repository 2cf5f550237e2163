//! Simulated vehicles. Each flies its agent's plans on its agent's clock.

use planner::internal::seconds;
use planner::{Micros, Motion, Vec3};
use proto::{Command, Correction, Follower, Setup, Truth};
use scenario::Model;

use crate::{TICK, quadrotor};

const CONTROL_PERIOD: Micros = 2_000;

struct Vehicle {
    follower: Follower,
    body: Motion,
    clock: Box<dyn Fn(Micros) -> Micros + Send>,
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
            clock: Box::new(setup.faults.clock(agent, setup.epoch)),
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
        vehicle.follower.handle((vehicle.clock)(self.time), command)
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
                Model::Ideal => *body = follower.reference(clock(until)),
                Model::Quadrotor => {
                    (from..until)
                        .step_by(CONTROL_PERIOD as usize)
                        .for_each(|time| {
                            let command =
                                quadrotor::control(body, &follower.reference(clock(time)));
                            quadrotor::advance(body, command, seconds(CONTROL_PERIOD));
                        })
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
