//! What all who take part in a run know beforehand.

use std::sync::Arc;

use basics::Micros;
use planner::{Params, Solver, Vehicle, World};
use proto::{SetupAdditions, codec};
use scenario::{Airframe, Drone, Faults, Model, Scenario};

use crate::wire::Wire;

/// Raise it whenever the same mission and frames can give another coordination state.
pub const PLANNING_REVISION: u32 = 1;

/// It holds nobody's start or goal.
#[derive(Clone, Debug)]
pub struct Setup {
    pub agents: usize,
    /// When the run was set up.
    pub epoch: Micros,
    pub world: Arc<World>,
    pub vehicle: Vehicle,
    pub params: Params,
    pub model: Model,
    pub airframe: Airframe,
    pub solver: Solver,
    pub faults: Faults,
    /// Empty when the vehicles are simulated.
    pub drones: Vec<Drone>,
}

impl Setup {
    pub fn new(scenario: &Scenario, epoch: Micros) -> Self {
        Self {
            agents: scenario.agents(),
            epoch,
            world: scenario.mission.world.clone(),
            vehicle: scenario.mission.vehicle,
            params: scenario.params.clone(),
            model: scenario.model,
            airframe: scenario.airframe,
            solver: scenario.solver,
            faults: scenario.faults.clone(),
            drones: Vec::new(),
        }
    }

    pub fn lease(&self) -> Micros {
        self.params.lease_for(&self.vehicle)
    }

    /// Agents fly together only if they agree on this and on [`Self::params_digest`].
    pub fn map_digest(&self) -> u64 {
        codec::digest(&self.world.to_wire())
    }

    pub fn params_digest(&self) -> u64 {
        let digest = codec::digest(&(self.agents, self.vehicle.to_wire(), self.params.to_wire()));
        match self.vehicle.max_jerk {
            Some(max_jerk) => codec::digest(&(digest, max_jerk.to_wire())),
            None => digest,
        }
    }
}

impl Wire for Setup {
    type Form = proto::Setup;

    fn to_wire(&self) -> Self::Form {
        proto::Setup {
            agents: self.agents,
            epoch: self.epoch,
            world: self.world.to_wire(),
            vehicle: self.vehicle.to_wire(),
            params: self.params.to_wire(),
            model: self.model.to_wire(),
            solver: self.solver.to_wire(),
            faults: self.faults.to_wire(),
            drones: self.drones.to_wire(),
            additions: SetupAdditions {
                uplink_loss: self.faults.uplink_loss,
                max_jerk: self.vehicle.max_jerk.map(Into::into),
                airframe: (self.model == Model::Crazyflie).then(|| self.airframe.to_wire()),
            },
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        let mut vehicle = Vehicle::from_wire(&form.vehicle);
        vehicle.max_jerk = form.additions.max_jerk.map(Into::into);
        let airframe = form.additions.airframe.as_ref().map(Airframe::from_wire);
        Self {
            agents: form.agents,
            epoch: form.epoch,
            world: Arc::new(World::from_wire(&form.world)),
            vehicle,
            params: Wire::from_wire(&form.params),
            model: match airframe {
                Some(_) => Model::Crazyflie,
                None => Wire::from_wire(&form.model),
            },
            airframe: airframe.unwrap_or_default(),
            solver: Wire::from_wire(&form.solver),
            faults: Faults {
                uplink_loss: form.additions.uplink_loss,
                ..Wire::from_wire(&form.faults)
            },
            drones: Wire::from_wire(&form.drones),
        }
    }
}

#[cfg(test)]
mod tests {
    use proto::{Briefing, Message};
    use scenario::Overrides;

    use super::*;

    fn setup() -> Setup {
        let path = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../tests/fixtures/scenario-v1.toml"
        );
        let scenario = scenario::load(path.as_ref(), &Overrides::default(), Model::Ideal).unwrap();
        let mut setup = Setup::new(&scenario, 11);
        setup.drones.push(Drone::new(
            "cf1".into(),
            "radio://0".into(),
            basics::Vec3::x(),
        ));
        setup
    }

    #[test]
    fn a_setup_comes_back_whole() {
        let mut setup = setup();
        setup.faults.uplink_loss = Some(0.25);
        setup.vehicle.max_jerk = Some(basics::Vec3::repeat(20.0));
        setup.model = Model::Crazyflie;
        setup.airframe = Airframe::Mixed;
        let sent = Briefing {
            setup: Arc::new(setup.to_wire()),
            task: None,
        };
        let (_, mut received) = codec::decode::<Briefing>(&codec::encode(1, &sent)).unwrap();
        assert!(received.attach(br#"{"from_the_future": 1}"#).is_err());
        received.attach(&sent.attachment().unwrap()).unwrap();
        let back = Setup::from_wire(&received.setup);
        assert_eq!(format!("{back:?}"), format!("{setup:?}"));
    }

    #[test]
    fn the_digests_are_those_of_the_first_release() {
        assert_eq!(setup().map_digest(), 0x365e06c1d1b4746b);
        assert_eq!(setup().params_digest(), 0x912c9a66c36ad316);
    }
}
