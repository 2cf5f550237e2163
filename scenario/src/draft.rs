//! From a name or file, and flags, to a resolved scenario.

use std::path::{Path, PathBuf};

use basics::{Micros, Vec3};
use planner::{Aabb, Itinerary, Mission, Params, Refusal, Solver, Task, Vehicle, World};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Parsed};
use crate::faults::Faults;
use crate::settings::{Model, Overrides, Preset, Sensing};
use crate::{builtin, formats};

const NAME_MAX: usize = 64;
const TIME_LIMIT: Micros = 1_800_000_000;
/// What we state as the tracking error of a simulated quadrotor or a Crazyflie.
const TRACKING_ERROR_M: f64 = 0.03;

/// Everything that defines a flight. A recording stores it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scenario {
    /// The file or built-in that it came from.
    pub origin: String,
    /// The other files that were read.
    #[serde(skip)]
    pub worlds: Vec<PathBuf>,
    /// Empty for an agent that has none.
    pub names: Vec<String>,
    pub mission: Mission,
    pub params: Params,
    pub model: Model,
    pub solver: Solver,
    pub faults: Faults,
    pub time_limit: Micros,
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

    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let world = &self.mission.world;
        let faults = &self.faults;
        let bounds = world.bounds();
        let radius = self.mission.vehicle.radius;
        let is_near =
            |b: &Aabb| (b.min - bounds.max).max().max((bounds.min - b.max).max()) < radius;
        let checks = [
            (
                !world.obstacles().is_empty() && !world.obstacles().iter().any(is_near),
                "no obstacle is within the bounds; are they in metres?",
            ),
            (
                faults.noise_bound() > self.params.position_error,
                "the noise can exceed the stated position error, so no guarantee holds",
            ),
            (
                2 * faults.link.delay > self.params.lease_for(&self.mission.vehicle),
                "the delay takes most or all of the lease, so drones will crawl or hover; raise --lease",
            ),
        ];
        checks
            .into_iter()
            .filter(|check| check.0)
            .map(|check| check.1.to_owned())
            .collect()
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
        Itinerary::plan(self.mission.clone(), self.params.clone()).map_err(|refusal| {
            let mut message = refusal.describe(&|agent| self.label(agent));
            let downwash = self.mission.vehicle.downwash;
            if matches!(refusal, Refusal::Shared { .. }) && downwash > 1.0 {
                message += &format!(
                    ". Because of downwash, one above the other needs {downwash} times that distance"
                );
            }
            Error::new(Path::new(&self.origin), message)
        })
    }
}

/// What a reader or generator makes, before the flags are laid over it.
pub(crate) struct Draft {
    pub bounds: Aabb,
    pub obstacles: Vec<Aabb>,
    pub agents: Vec<(String, Task)>,
    pub settings: Overrides,
    pub worlds: Vec<PathBuf>,
}

impl Draft {
    pub fn new(
        bounds: Aabb,
        obstacles: Vec<Aabb>,
        trips: impl IntoIterator<Item = (Vec3, Vec3)>,
    ) -> Self {
        let agents = trips.into_iter().map(|(start, goal)| {
            (
                String::new(),
                Task {
                    start,
                    goals: vec![goal],
                },
            )
        });
        Self {
            bounds,
            obstacles,
            agents: agents.collect(),
            settings: Overrides::default(),
            worlds: Vec::new(),
        }
    }

    pub fn resolve(
        mut self,
        origin: &Path,
        flags: &Overrides,
        default_model: Model,
    ) -> Parsed<Scenario> {
        if let Some(count) = flags.agents {
            if !(1..=self.agents.len()).contains(&count) {
                return Err(format!(
                    "has {} agents, so --agents must be from 1 to that",
                    self.agents.len()
                ));
            }
            self.agents.truncate(count);
        }
        if !(1..=Mission::AGENTS_MAX).contains(&self.agents.len()) {
            return Err(format!(
                "has {} agents; a mission takes 1 to {}",
                self.agents.len(),
                Mission::AGENTS_MAX
            ));
        }
        let (names, mut tasks): (Vec<_>, Vec<_>) = self.agents.into_iter().unzip();
        check_names(&names)?;
        let body = flags.vehicle.or(self.settings.vehicle);
        let planner = flags.planner.or(self.settings.planner);
        let faults = flags.faults.or(self.settings.faults);

        let mut vehicle = Vehicle::default();
        vehicle.radius = body.radius.unwrap_or(vehicle.radius);
        vehicle.downwash = body
            .downwash
            .or(flags.default_downwash)
            .unwrap_or(vehicle.downwash);
        vehicle.max_vel = body.max_vel.map_or(vehicle.max_vel, Vec3::from);
        vehicle.max_acc = body.max_acc.map_or(vehicle.max_acc, Vec3::from);
        let model = body.model.unwrap_or(default_model);

        let mut params = match planner.preset {
            Some(Preset::Paper) => Params::paper_preset(),
            None => Params::default(),
        };
        params.mode = planner.mode.unwrap_or(params.mode);
        params.plane = planner.plane;
        params.grid_size = planner.grid_size.unwrap_or(params.grid_size);
        params.replan_period = planner
            .replan
            .map_or(params.replan_period, |period| period.0);
        params.lease = planner.lease.map(|lease| lease.0);
        params.effort = planner.effort.unwrap_or(params.effort);
        params.seed = planner.seed.unwrap_or(params.seed);
        params.smooth = model == Model::Quadrotor;
        params.independent_sensing = faults.sensing == Some(Sensing::Independent);
        let faults = Faults::resolve(&faults, params.seed, tasks.len())?;
        let error = faults.noise_bound() + if params.smooth { TRACKING_ERROR_M } else { 0.0 };
        params.position_error = planner
            .position_error
            .unwrap_or(error.min(vehicle.radius / 2.0));

        if let Some(height) = params.plane.filter(|height| height.is_finite()) {
            let stops = tasks
                .iter_mut()
                .flat_map(|task| task.goals.iter_mut().chain([&mut task.start]));
            stops.for_each(|stop| stop.z = height);
        }
        let solver = planner.solver.unwrap_or_default();
        if !solver.is_available() {
            return Err(
                "this build has no OSQP; install cmake and build with `--features osqp`".into(),
            );
        }
        Ok(Scenario {
            origin: origin.display().to_string(),
            worlds: self.worlds,
            names,
            mission: Mission::new(World::new(self.bounds, self.obstacles), vehicle, tasks),
            params,
            model,
            solver,
            faults,
            time_limit: planner.time_limit.map_or(TIME_LIMIT, |limit| limit.0),
        })
    }
}

fn check_names(names: &[String]) -> Parsed<()> {
    for (agent, name) in names
        .iter()
        .enumerate()
        .filter(|(_, name)| !name.is_empty())
    {
        if name.chars().count() > NAME_MAX || name.contains(char::is_control) {
            return Err(format!(
                "the name of agent {agent} must be one line of at most {NAME_MAX} characters"
            ));
        }
        if let Some(first) = names[..agent].iter().position(|earlier| earlier == name) {
            return Err(format!(
                "agents {first} and {agent} are both named \"{name}\"; rename one"
            ));
        }
    }
    Ok(())
}

/// Reads or generates a scenario. [`Scenario::plan`] then says whether it can be flown.
pub fn load(source: &Path, flags: &Overrides, default_model: Model) -> Result<Scenario, Error> {
    let mut draft = match source
        .to_str()
        .filter(|name| builtin::BUILT_INS.contains(name))
    {
        Some(name) => {
            builtin::generate(name, flags).map_err(|message| Error::new(source, message))?
        }
        None => formats::read_mission(source, flags)?,
    };
    let beside = |file: &PathBuf| source.parent().unwrap_or(Path::new("")).join(file);
    let world = flags
        .world
        .clone()
        .or(draft.settings.world.as_ref().map(beside));
    // A MovingAI map has been read with its scenario.
    if let Some(world) = world.filter(|_| crate::text::extension(source) != "scen") {
        let unknown = flags.unknown.or(draft.settings.unknown).unwrap_or_default();
        draft
            .obstacles
            .extend(formats::read_world(&world, unknown)?);
        draft.worlds.push(world);
    }
    draft
        .resolve(source, flags, default_model)
        .map_err(|message| Error::new(source, message))
}
