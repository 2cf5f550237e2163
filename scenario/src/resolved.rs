//! A scenario with every setting decided.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use planner::basics::{Micros, seconds};
use planner::{Aabb, Itinerary, Mission, Params, Refusal, Solver};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::faults::Faults;
use crate::import::Import;
use crate::movers::{MoverSource, Script, check_starts, clearance};
use crate::orders::TimedOrder;
use crate::settings::{Airframe, Estimate, Model, Positioning};
use crate::vehicle;

/// Everything that defines a flight.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scenario {
    /// The file or built-in that it came from.
    pub origin: String,
    #[serde(skip)]
    pub import: Import,
    /// Empty for an agent that has none.
    pub names: Vec<String>,
    pub mission: Mission,
    /// Per agent, which of its goals the user has set. It is empty if none have been added.
    pub set_goals: Vec<Range<usize>>,
    pub params: Params,
    pub model: Model,
    pub airframe: Airframe,
    pub estimate: Estimate,
    pub positioning: Positioning,
    pub solver: Solver,
    pub faults: Faults,
    pub time_limit: Micros,
    /// In order of time. Agents learn of each only then.
    pub orders: Vec<TimedOrder>,
    /// How many seeded controllers steer some drones for a while.
    pub random_steering: usize,
    /// By agent, the heading that it turns to once it flies.
    pub yaws: BTreeMap<usize, f64>,
    /// One for each of the mission's movers.
    pub mover_sources: Vec<MoverSource>,
    /// Whether the swarm waits in the air for more orders.
    pub stays: bool,
    /// Whether a Crazyflie with a fault of its own lands while the others go on.
    pub lands_singly: bool,
}

impl Scenario {
    /// `agent 3`, or `agent 3 (name)`.
    pub fn label(&self, agent: usize) -> String {
        match self.names.get(agent).filter(|name| !name.is_empty()) {
            Some(name) => format!("agent {agent} ({name})"),
            None => format!("agent {agent}"),
        }
    }

    pub fn agents(&self) -> usize {
        self.mission.tasks.len()
    }

    /// Whether it gives orders or steers by itself.
    pub fn has_commands(&self) -> bool {
        !self.orders.is_empty() || self.random_steering > 0
    }

    /// Every mover's, which a flight without a real lab needs.
    pub fn scripts(&self) -> Result<Vec<Script>, Error> {
        let script = |(number, source): (usize, &MoverSource)| {
            let flaw = || {
                format!(
                    "mover {number} has only a rigid body, and nothing tracks that in a simulation; give it a `path` too"
                )
            };
            source
                .script
                .clone()
                .ok_or_else(|| Error::new(Path::new(&self.origin), flaw()))
        };
        self.mover_sources.iter().enumerate().map(script).collect()
    }

    /// Drops the goals and orders, so that all hover at their starts until they are sent somewhere.
    pub fn wait_at_starts(&mut self) {
        self.drop_goals();
        self.orders.clear();
        self.stays = true;
    }

    pub fn goals_set_for(&self, agent: usize) -> Range<usize> {
        let all = 0..self.mission.tasks[agent].goals.len();
        self.set_goals.get(agent).cloned().unwrap_or(all)
    }

    pub fn drop_goals(&mut self) {
        for task in &mut self.mission.tasks {
            task.goals = vec![task.start];
        }
        for own in self.mission.individuals.values_mut() {
            own.via.clear();
        }
        self.set_goals = vec![0..0; self.agents()];
        self.params.sync = true;
        self.params.laps = 1;
    }

    /// The longest that the first plan may choose.
    pub fn lease(&self) -> Micros {
        self.params.longest_lease(&self.mission)
    }

    /// The part of the stated position error that noise leaves for tracking, in m.
    pub fn tracking_error(&self) -> f64 {
        (self.params.position_error - self.faults.noise_bound()).max(0.0)
    }

    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let world = &self.mission.world;
        let faults = &self.faults;
        let bounds = world.bounds();
        let radius = self.mission.vehicle.radius;
        let is_near =
            |b: &Aabb| (b.min - bounds.max).max().max((bounds.min - b.max).max()) < radius;
        let mut warnings = Vec::new();
        if !world.obstacles().is_empty() && !world.obstacles().iter().any(is_near) {
            warnings.push("no obstacle is within the bounds; are they in metres?");
        }
        if faults.noise_bound() > self.params.position_error {
            warnings.push("the noise can exceed the stated position error, so no guarantee holds");
        }

        let vehicle = &self.mission.vehicle;
        if vehicle.max_jerk.is_some()
            && self
                .params
                .lease
                .is_some_and(|lease| seconds(lease) < vehicle.braking_time())
        {
            warnings.push("the lease is shorter than the braking time, so under a jerk limit drones will crawl or stall; raise --lease or leave it out");
        }
        warnings
            .into_iter()
            .map(String::from)
            .chain(self.import.warnings.iter().cloned())
            .chain(self.limits_warning())
            .chain(self.downwash_warning())
            .chain(self.mover_on_a_goal())
            .collect()
    }

    fn mover_on_a_goal(&self) -> Option<String> {
        let mut movers = self
            .mission
            .movers
            .iter()
            .zip(&self.mover_sources)
            .enumerate();
        movers.find_map(|(number, (mover, source))| {
            let place = source.script.as_ref()?.last_place()?;
            let mut agents = self.mission.tasks.iter().zip(self.mission.vehicles());
            let agent = agents.position(|(task, vehicle)| {
                task.goals.iter().any(|&goal| clearance(mover, place, goal) < vehicle.radius)
            })?;
            Some(format!(
                "mover {number} stops on a goal of {}, which will wait for it to leave; move the goal or the end of the mover's path",
                self.label(agent)
            ))
        })
    }

    /// Set if the vehicle may not be able to follow its plans.
    pub fn limits_warning(&self) -> Option<String> {
        vehicle::beyond(self.model.profile(), &self.mission.vehicle)
    }

    /// Set if Crazyflies may fly closer above each other than they can bear.
    pub fn downwash_warning(&self) -> Option<String> {
        let least = self.model.profile().downwash;
        let may_stack = self.params.plane.is_none() && self.agents() > 1;
        (may_stack && self.mission.vehicle.downwash < least).then(|| {
            format!(
                "the downwash factor is under {least}, so a drone may sink in the air of one above it; add --downwash {least}"
            )
        })
    }

    /// Like [`Self::plan`], without the time spent on making the plan good.
    pub fn check_solvable(&self) -> Result<(), Error> {
        let mut quick = self.clone();
        // Above 1, the effort also extends the search for any plan at all.
        if (0.0..=1.0).contains(&quick.params.effort) {
            quick.params.effort = 0.0;
        }
        quick.plan().map(drop)
    }

    /// The first plan, or why the mission cannot be flown.
    pub fn plan(&self) -> Result<Itinerary, Error> {
        let plan = || {
            if self.stays || self.lands_singly || self.has_commands() {
                self.params.check_events(self.agents())?;
            }
            Itinerary::plan(self.mission.clone(), self.params.clone())
        };
        let itinerary = plan().map_err(|refusal: Refusal| {
            let mut message = refusal.describe(&|agent| self.label(agent));
            let downwash = self.mission.vehicle.downwash;
            if matches!(refusal, Refusal::Shared { .. }) && downwash > 1.0 {
                message += &format!(
                    ". Because of downwash, one above the other needs {downwash} times that distance"
                );
            }
            Error::new(Path::new(&self.origin), message)
        })?;
        check_starts(&self.mission, &self.mover_sources)
            .map_err(|flaw| Error::new(Path::new(&self.origin), flaw))?;
        Ok(itinerary)
    }
}
