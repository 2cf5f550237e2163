//! What is to be flown, and how.

use planner::{Aabb, Individual, Mode, Params, Solver, Task, Vehicle, World};
use scenario::{Airframe, Drone, Model};

use crate::conversion::Wire;

impl Wire for Aabb {
    type Form = proto::Aabb;

    fn to_wire(&self) -> Self::Form {
        proto::Aabb {
            min: self.min.to_wire(),
            max: self.max.to_wire(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            min: Wire::from_wire(&form.min),
            max: Wire::from_wire(&form.max),
        }
    }
}

impl Wire for World {
    type Form = proto::World;

    fn to_wire(&self) -> Self::Form {
        proto::World {
            bounds: self.bounds().to_wire(),
            obstacles: self.obstacles().iter().map(Aabb::to_wire).collect(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self::new(
            Wire::from_wire(&form.bounds),
            Wire::from_wire(&form.obstacles),
        )
    }
}

impl Wire for Task {
    type Form = proto::Task;

    fn to_wire(&self) -> Self::Form {
        proto::Task {
            start: self.start.to_wire(),
            goals: self.goals.to_wire(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            start: Wire::from_wire(&form.start),
            goals: Wire::from_wire(&form.goals),
        }
    }
}

impl Wire for Vehicle {
    type Form = proto::Vehicle;

    fn to_wire(&self) -> Self::Form {
        proto::Vehicle {
            radius: self.radius,
            downwash: self.downwash,
            max_vel: self.max_vel.to_wire(),
            max_acc: self.max_acc.to_wire(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        let mut vehicle = Self::default();
        vehicle.radius = form.radius;
        vehicle.downwash = form.downwash;
        vehicle.max_vel = Wire::from_wire(&form.max_vel);
        vehicle.max_acc = Wire::from_wire(&form.max_acc);
        vehicle
    }
}

impl Wire for Individual {
    type Form = proto::Individual;

    fn to_wire(&self) -> Self::Form {
        proto::Individual {
            radius: self.radius,
            max_vel: self.max_vel.map(Into::into),
            max_acc: self.max_acc.map(Into::into),
            via: self.via.to_wire(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        let mut individual = Self::default();
        individual.radius = form.radius;
        individual.max_vel = form.max_vel.map(Into::into);
        individual.max_acc = form.max_acc.map(Into::into);
        individual.via = Wire::from_wire(&form.via);
        individual
    }
}

impl Wire for Mode {
    type Form = proto::Mode;

    fn to_wire(&self) -> Self::Form {
        match self {
            Self::NoCommunication => proto::Mode::NoCommunication,
            Self::Communication => proto::Mode::Communication,
            Self::Ordered => proto::Mode::Ordered,
            _ => unreachable!("{self:?} has no form on the wire"),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        match form {
            proto::Mode::NoCommunication => Self::NoCommunication,
            proto::Mode::Communication => Self::Communication,
            proto::Mode::Ordered => Self::Ordered,
        }
    }
}

impl Wire for Params {
    type Form = proto::Params;

    fn to_wire(&self) -> Self::Form {
        proto::Params {
            mode: self.mode.to_wire(),
            paper: self.paper,
            plane: self.plane,
            grid_size: self.grid_size,
            state_period: self.state_period,
            replan_period: self.replan_period,
            lease: self.lease,
            position_error: self.position_error,
            smooth: self.smooth,
            independent_sensing: self.independent_sensing,
            effort: self.effort,
            seed: self.seed,
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        let mut params = Self::default();
        params.mode = Wire::from_wire(&form.mode);
        params.paper = form.paper;
        params.plane = form.plane;
        params.grid_size = form.grid_size;
        params.state_period = form.state_period;
        params.replan_period = form.replan_period;
        params.lease = form.lease;
        params.position_error = form.position_error;
        params.smooth = form.smooth;
        params.independent_sensing = form.independent_sensing;
        params.effort = form.effort;
        params.seed = form.seed;
        params
    }
}

impl Wire for Solver {
    type Form = proto::Solver;

    fn to_wire(&self) -> Self::Form {
        match self {
            Self::ActiveSet => proto::Solver::ActiveSet,
            Self::Osqp => proto::Solver::Osqp,
            _ => unreachable!("{self:?} has no form on the wire"),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        match form {
            proto::Solver::ActiveSet => Self::ActiveSet,
            proto::Solver::Osqp => Self::Osqp,
        }
    }
}

impl Wire for Model {
    type Form = proto::Model;

    fn to_wire(&self) -> Self::Form {
        match self {
            Self::Ideal => proto::Model::Ideal,
            // The set-up's additions tell these two apart.
            Self::Quadrotor | Self::Crazyflie => proto::Model::Quadrotor,
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        match form {
            proto::Model::Ideal => Self::Ideal,
            proto::Model::Quadrotor => Self::Quadrotor,
        }
    }
}

impl Wire for Airframe {
    type Form = proto::Airframe;

    fn to_wire(&self) -> Self::Form {
        match self {
            Self::Stock => proto::Airframe::Stock,
            Self::Upgrade => proto::Airframe::Upgrade,
            Self::Brushless => proto::Airframe::Brushless,
            Self::Mixed => proto::Airframe::Mixed,
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        match form {
            proto::Airframe::Stock => Self::Stock,
            proto::Airframe::Upgrade => Self::Upgrade,
            proto::Airframe::Brushless => Self::Brushless,
            proto::Airframe::Mixed => Self::Mixed,
        }
    }
}

impl Wire for Drone {
    type Form = proto::Drone;

    fn to_wire(&self) -> Self::Form {
        proto::Drone {
            name: self.name.clone(),
            uri: self.uri.clone(),
            body: self.body.clone(),
            initial_position: self.initial_position.to_wire(),
            voltage_warning: self.voltage_warning,
            voltage_critical: self.voltage_critical,
            params: self.params.clone(),
            wants_markers: self.marker.is_some(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            name: form.name.clone(),
            uri: form.uri.clone(),
            body: form.body.clone(),
            initial_position: Wire::from_wire(&form.initial_position),
            voltage_warning: form.voltage_warning,
            voltage_critical: form.voltage_critical,
            params: form.params.clone(),
            // It is among the set-up's additions.
            marker: None,
        }
    }
}
