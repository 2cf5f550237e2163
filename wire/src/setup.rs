//! What all who take part in a run know beforehand.

use std::collections::BTreeMap;
use std::sync::Arc;

use planner::basics::{Micros, Vec3, micros};
use planner::{
    Aabb, Floor, Individual, Mission, Mode, Mover, Params, Solver, Task, Vehicle, World,
};
use proto::codec::Reject;
use proto::{SetupAdditions, codec};
use scenario::{Airframe, BaseStations, Drone, Estimate, Faults, Model, Positioning, Scenario};
use serde::{Deserialize, Serialize};

use crate::conversion::Wire;
use crate::faults::{mover_loss, to_timed_fault};
use crate::newer;

/// Raise it whenever the same mission and frames can give another coordination state.
pub const PLANNING_REVISION: u32 = 9;

/// It holds nobody's start or goal, and no mover's script.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setup {
    pub agents: usize,
    /// When the run was set up.
    pub epoch: Micros,
    /// It is large, and protocol 1 has all of it.
    #[serde(skip, default = "no_world")]
    pub world: Arc<World>,
    pub vehicle: Vehicle,
    pub individuals: BTreeMap<usize, Individual>,
    pub movers: Vec<Mover>,
    pub params: Params,
    pub model: Model,
    pub airframe: Airframe,
    pub estimate: Estimate,
    pub positioning: Positioning,
    /// For each pilot to write to its drone.
    pub base_stations: Option<BaseStations>,
    pub solver: Solver,
    pub faults: Faults,
    /// Empty when the vehicles are simulated.
    pub drones: Vec<Drone>,
    /// Whether orders may come after all have arrived. The orchestrator then ends the flight.
    pub stays: bool,
    pub lands_singly: bool,
    pub floor: Option<Floor>,
    /// From the first frame. The bridge keeps it for flights that need not end by themselves.
    pub time_limit: Option<Micros>,
}

fn no_world() -> Arc<World> {
    World::new(Aabb::spanning(Vec3::zeros(), Vec3::zeros()), Vec::new()).into()
}

impl Setup {
    pub fn new(scenario: &Scenario, epoch: Micros) -> Self {
        Self {
            agents: scenario.agents(),
            epoch,
            world: scenario.mission.world.clone(),
            vehicle: scenario.mission.vehicle,
            individuals: scenario.mission.individuals.clone(),
            movers: scenario.mission.movers.clone(),
            params: scenario.params.clone(),
            model: scenario.model,
            airframe: scenario.airframe,
            estimate: scenario.estimate,
            positioning: scenario.positioning,
            base_stations: None,
            solver: scenario.solver,
            faults: scenario.faults.clone(),
            drones: Vec::new(),
            stays: scenario.stays || scenario.has_commands(),
            lands_singly: scenario.lands_singly,
            floor: scenario.mission.floor,
            time_limit: (!scenario.params.sync).then_some(scenario.time_limit),
        }
    }

    pub fn with_drones(scenario: &Scenario, drones: Vec<Drone>, epoch: Micros) -> Self {
        Self {
            drones,
            time_limit: Some(scenario.time_limit),
            ..Self::new(scenario, epoch)
        }
    }

    /// What agents and pilots are told.
    pub fn without_faults(&self) -> Self {
        Self {
            faults: Faults::default(),
            ..self.clone()
        }
    }

    /// The revision that every process of the run needs. Older agents take their faults from the briefing.
    pub fn revision(&self) -> u32 {
        match self.faults.are_none() {
            true => self.to_wire().additions.revision(),
            false => proto::REVISION,
        }
    }

    pub fn has_lighthouse(&self) -> bool {
        self.positioning == Positioning::Lighthouse
    }

    pub fn takes_events(&self) -> bool {
        self.params.takes_events(self.agents)
    }

    fn laps(&self) -> Option<u32> {
        (!self.params.sync).then_some(self.params.laps)
    }

    pub fn vehicle_of(&self, agent: usize) -> Vehicle {
        self.individuals
            .get(&agent)
            .map_or(self.vehicle, |own| own.vehicle(&self.vehicle))
    }

    /// The mission, once the tasks are known.
    pub fn mission(&self, tasks: Vec<Task>) -> Mission {
        let mut mission = Mission::new(self.world.clone(), self.vehicle, tasks);
        mission.individuals.clone_from(&self.individuals);
        mission.movers.clone_from(&self.movers);
        mission.floor = self.floor;
        mission
    }

    /// The longest that the first plan may choose.
    pub fn lease(&self) -> Micros {
        let leases = self
            .vehicles()
            .map(|vehicle| self.params.lease_for(&vehicle));
        leases.max().unwrap_or(0)
    }

    /// Each that flies, in no order.
    fn vehicles(&self) -> impl Iterator<Item = Vehicle> {
        let owns = self
            .individuals
            .values()
            .map(|own| own.vehicle(&self.vehicle));
        owns.chain((self.individuals.len() < self.agents).then_some(self.vehicle))
    }

    /// How old a frame may be for a plan to have time to brake from full speed. It is the same with
    /// any lease that is chosen.
    pub fn latency_budget(&self) -> Micros {
        let braking_times = self.vehicles().map(|vehicle| vehicle.braking_time());
        self.lease() - micros(braking_times.fold(0.0, f64::max)) - self.params.replan_period
    }

    fn individuals_to_wire(&self) -> BTreeMap<usize, proto::Individual> {
        self.individuals
            .iter()
            .map(|(&agent, own)| (agent, own.to_wire()))
            .collect()
    }

    fn markers(&self) -> BTreeMap<usize, proto::Xyz> {
        let drones = self.drones.iter().enumerate();
        drones
            .filter_map(|(index, drone)| Some((index, drone.marker?.into())))
            .collect()
    }

    /// Agents fly together only if they agree on this and on [`Self::params_digest`].
    pub fn map_digest(&self) -> u64 {
        codec::digest(&self.world.to_wire())
    }

    pub fn params_digest(&self) -> u64 {
        let digest = codec::digest(&(self.agents, self.vehicle.to_wire(), self.params.to_wire()));
        let max_jerk = self.vehicle.max_jerk.map(|limit| limit.to_wire());
        // Release 0.1 computes the same states only for these missions, so only then may it join.
        if self.params.mode != Mode::Ordered && max_jerk.is_none() && self.floor.is_none() {
            return digest;
        }
        let rest = (
            &self.params,
            self.floor,
            self.individuals_to_wire(),
            self.movers.to_wire(),
        );
        codec::digest(&(digest, PLANNING_REVISION, max_jerk, rest))
    }
}

impl Setup {
    pub fn to_wire(&self) -> proto::Setup {
        let mut form = self.to_released();
        form.additions.newer = newer::lost(self, &Self::from_released(&form));
        form
    }

    pub fn read(form: &proto::Setup) -> Result<Self, Reject> {
        let released = Self::from_released(form);
        if form.additions.newer.is_empty() {
            return Ok(released);
        }
        let whole = newer::restored(&released, &form.additions.newer).ok_or(Reject::Malformed)?;
        Ok(Self {
            world: released.world,
            ..whole
        })
    }

    fn to_released(&self) -> proto::Setup {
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
                individuals: self.individuals_to_wire(),
                laps: self.laps(),
                stays: self.stays,
                lands_singly: self.lands_singly,
                markers: self.markers(),
                movers: self.movers.to_wire(),
                mover_sources: Vec::new(),
                mover_losses: self.faults.schedule.iter().filter_map(mover_loss).collect(),
                newer: Default::default(),
            },
        }
    }

    fn from_released(form: &proto::Setup) -> Self {
        let mut vehicle = Vehicle::from_wire(&form.vehicle);
        vehicle.max_jerk = form.additions.max_jerk.map(Into::into);
        let mut params = Params::from_wire(&form.params);
        params.sync = form.additions.laps.is_none();
        params.laps = form.additions.laps.unwrap_or(1);
        let mut drones: Vec<Drone> = Wire::from_wire(&form.drones);
        for (index, drone) in drones.iter_mut().enumerate() {
            drone.marker = form.additions.markers.get(&index).map(Wire::from_wire);
        }
        let mut faults = Faults::from_wire(&form.faults);
        faults.uplink_loss = form.additions.uplink_loss;
        faults
            .schedule
            .extend(form.additions.mover_losses.iter().map(to_timed_fault));
        let airframe = form.additions.airframe.as_ref().map(Airframe::from_wire);
        Self {
            agents: form.agents,
            epoch: form.epoch,
            world: Arc::new(World::from_wire(&form.world)),
            vehicle,
            individuals: form
                .additions
                .individuals
                .iter()
                .map(|(&agent, own)| (agent, Wire::from_wire(own)))
                .collect(),
            movers: Wire::from_wire(&form.additions.movers),
            params,
            model: match airframe {
                Some(_) => Model::Crazyflie,
                None => Wire::from_wire(&form.model),
            },
            airframe: airframe.unwrap_or_default(),
            estimate: Estimate::default(),
            positioning: Positioning::Mocap,
            base_stations: None,
            solver: Wire::from_wire(&form.solver),
            faults,
            drones,
            stays: form.additions.stays,
            lands_singly: form.additions.lands_singly,
            floor: None,
            time_limit: None,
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
            planner::basics::Vec3::x(),
        ));
        setup
    }

    #[test]
    fn a_setup_comes_back_whole() {
        let mut setup = setup();
        setup.faults.uplink_loss = Some(0.25);
        setup.vehicle.max_jerk = Some(planner::basics::Vec3::repeat(20.0));
        let own = setup.individuals.entry(1).or_default();
        own.radius = Some(0.2);
        own.via = vec![vec![planner::basics::Vec3::y()]];
        setup.model = Model::Crazyflie;
        setup.airframe = Airframe::Mixed;
        setup.params.sync = false;
        setup.params.laps = 3;
        setup.stays = true;
        setup.positioning = Positioning::Lighthouse;
        let path = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../tests/fixtures/base-stations.yaml"
        );
        setup.base_stations = Some(BaseStations::read(path.as_ref()).unwrap());
        setup.floor = Some(Floor::default());
        setup.time_limit = Some(7);
        setup.drones[0].marker = Some(planner::basics::Vec3::z());
        setup.lands_singly = true;
        setup.movers.push(Mover::new(0.3, 1.5));
        setup
            .faults
            .schedule
            .push(to_timed_fault(&proto::movers::MoverLoss {
                mover: 0,
                at: 5,
                end: Some(9),
            }));
        let sent = Briefing {
            setup: Arc::new(setup.to_wire()),
            task: None,
        };
        let (_, mut received) = codec::decode::<Briefing>(&codec::encode(1, &sent)).unwrap();
        assert!(received.attach(br#"{"from_the_future": 1}"#).is_err());
        received.attach(&sent.attachment().unwrap()).unwrap();
        let back = Setup::read(&received.setup).unwrap();
        assert_eq!(format!("{back:?}"), format!("{setup:?}"));

        let mut form = setup.to_wire();
        assert!(form.additions.newer.keys().eq([
            "positioning",
            "base_stations",
            "floor",
            "time_limit"
        ]));
        form.additions.newer["floor"]["from_the_future"] = 1.into();
        assert!(Setup::read(&form).is_err());
    }

    #[test]
    fn the_digests_are_those_of_the_first_release() {
        assert_eq!(setup().map_digest(), 0x365e06c1d1b4746b);
        let mut setup = setup();
        let as_released = |setup: &Setup| {
            codec::digest(&(
                setup.agents,
                setup.vehicle.to_wire(),
                setup.params.to_wire(),
            ))
        };
        assert_eq!(as_released(&setup), 0x912c9a66c36ad316);
        assert_ne!(
            setup.params_digest(),
            as_released(&setup),
            "it routes `ordered` differently"
        );
        setup.params.mode = Mode::Communication;
        assert_eq!(setup.params_digest(), as_released(&setup));
    }
}
