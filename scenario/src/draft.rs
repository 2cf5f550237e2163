//! Lays the flags over what a file or generator gave.

use std::collections::BTreeMap;
use std::path::Path;

use planner::basics::{Micros, Random, Vec3};
use planner::{Aabb, Individual, Mission, Mover, Task, World};

use crate::error::Parsed;
use crate::faults::Faults;
use crate::import::Import;
use crate::movers::{self, MoverSource};
use crate::orders::{self, TimedOrder};
use crate::resolved::Scenario;
use crate::settings::{Estimate, Model, Overrides, Positioning, Sensing};
use crate::{assignment, vehicle};

const NAME_MAX: usize = 64;
const TIME_LIMIT: Micros = 1_800_000_000;

/// What a reader or generator makes, before the flags are laid over it.
pub(crate) struct Draft {
    pub bounds: Aabb,
    pub obstacles: Vec<Aabb>,
    pub agents: Vec<(String, Task)>,
    /// By the agent's number, as the file has them.
    pub individuals: BTreeMap<usize, Individual>,
    pub yaws: BTreeMap<usize, f64>,
    /// Per agent, the goals of which it is to get one. It is empty if the tasks have them.
    pub choices: Vec<Vec<Vec3>>,
    pub orders: Vec<TimedOrder>,
    pub movers: Vec<(Mover, MoverSource)>,
    pub settings: Overrides,
    pub import: Import,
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
            individuals: BTreeMap::new(),
            yaws: BTreeMap::new(),
            choices: Vec::new(),
            orders: Vec::new(),
            movers: Vec::new(),
            settings: Overrides::default(),
            import: Import::default(),
        }
    }

    pub fn resolve(
        mut self,
        origin: &Path,
        flags: &Overrides,
        default_model: Model,
    ) -> Parsed<Scenario> {
        self.keep_agents(flags.agents)?;
        let (names, tasks): (Vec<_>, Vec<_>) = self.agents.into_iter().unzip();
        check_names(&names)?;
        let model = Model::chosen(flags, &self.settings, default_model);
        let vehicle_settings = flags.vehicle.or(self.settings.vehicle.clone());
        let planner_settings = flags.planner.or(self.settings.planner);
        let fault_settings = flags.faults.or(self.settings.faults);

        let mut params = planner_settings.resolve();
        let positioning = vehicle_settings.positioning.unwrap_or_default();
        if positioning == Positioning::Lighthouse && model != Model::Crazyflie {
            return Err(
                "only Crazyflies carry a Lighthouse deck; leave the vehicle's model out".into(),
            );
        }
        let estimate = vehicle_settings.estimate.unwrap_or_default();
        if positioning == Positioning::Lighthouse && estimate == Estimate::Exact {
            return Err(
                "Lighthouse's errors are those of the filter; leave the exact estimate out".into(),
            );
        }

        let drawn_movers = flags.random_movers.unwrap_or(0);
        let faults = fault_settings.resolve(
            params.seed,
            tasks.len(),
            self.movers.len().saturating_add(drawn_movers),
        )?;
        faults.check_for(positioning)?;
        let tracking_error = model.tracking_error(vehicle_settings.tracking_error)?;
        let mut radius = positioning.radius(!self.obstacles.is_empty());
        if model == Model::External {
            let (width, error) = (
                model.profile().body_width,
                tracking_error + faults.noise_bound(),
            );
            radius = radius.max(vehicle::covering_radius(width, error, 2.0 * tracking_error));
        }
        let vehicle = vehicle::resolve(flags, &self.settings.vehicle, model, radius, params.paper);
        let mut mission = Mission::new(World::new(self.bounds, self.obstacles), vehicle, tasks);
        mission.individuals =
            vehicle::resolve_individuals(self.individuals, flags, &vehicle, model);
        params.smooth = model != Model::Ideal;
        params.independent_sensing = fault_settings.sensing == Some(Sensing::Independent);
        params.position_error = planner_settings
            .position_error
            .unwrap_or(default_position_error(
                tracking_error,
                positioning,
                &mission,
                &faults,
            ));
        if let Some(height) = params.plane
            && height.is_finite()
        {
            flatten(&mut mission, height);
        }
        let assigns = planner_settings.assign == Some(true);
        // The planner explains a mission that is not valid.
        if (assigns || !self.choices.is_empty()) && mission.validate().is_ok() {
            match self.choices.is_empty() {
                true => assignment::share_goals(&mut mission, &params)?,
                false => assignment::choose_goals(&mut mission, &params, &self.choices)?,
            }
        }
        if let Some((agent, _)) = self.yaws.iter().find(|(_, yaw)| !yaw.is_finite()) {
            return Err(format!(
                "the yaw of agent {agent} must be a number of radians"
            ));
        }
        let solver = planner_settings.solver.unwrap_or_default();
        if !solver.is_available() {
            return Err(
                "this build has no OSQP; install cmake and build with `--features osqp`".into(),
            );
        }
        let seed = params.seed;
        if drawn_movers > 0 {
            // Agents get the planner's seed, and could draw the movers' ways from the user's.
            params.seed = Random::keyed(&[seed, 0x5EED]).below(1 << 31) as u64;
        }
        Ok(Scenario {
            origin: origin.display().to_string(),
            import: self.import,
            orders: orders::resolve(self.orders, flags, &mission, seed)?,
            mover_sources: movers::resolve(self.movers, drawn_movers, &mut mission, seed)?,
            random_steering: flags.random_steering.unwrap_or(0).into(),
            yaws: self.yaws,
            stays: false,
            lands_singly: false,
            set_goals: Vec::new(),
            names,
            mission,
            params,
            model,
            airframe: vehicle_settings.airframe.unwrap_or_default(),
            estimate,
            positioning,
            solver,
            faults,
            time_limit: planner_settings
                .time_limit
                .map_or(TIME_LIMIT, |limit| limit.0),
        })
    }

    /// Keeps the first `count`, or all.
    fn keep_agents(&mut self, count: Option<usize>) -> Parsed<()> {
        let listed = self.agents.len();
        if count.is_some_and(|count| !(1..=listed).contains(&count)) {
            return Err(format!(
                "has {listed} agents, so --agents must be from 1 to that"
            ));
        }
        let count = count.unwrap_or(listed);
        if !(1..=Mission::AGENTS_MAX).contains(&count) {
            return Err(format!(
                "has {count} agents; a mission takes 1 to {}",
                Mission::AGENTS_MAX
            ));
        }
        self.agents.truncate(count);
        self.individuals.retain(|&agent, _| agent < count);
        self.yaws.retain(|&agent, _| agent < count);
        Ok(())
    }
}

fn default_position_error(
    tracking_error: f64,
    positioning: Positioning,
    mission: &Mission,
    faults: &Faults,
) -> f64 {
    let tracking = match positioning {
        Positioning::Mocap => tracking_error,
        // An estimate that is further off counts as a gap, so small jumps should fit in.
        Positioning::Lighthouse => 2.0 * tracking_error,
    };
    let most = mission.vehicles().map(|vehicle| vehicle.radius / 2.0);
    most.fold(faults.noise_bound() + tracking, f64::min)
}

fn flatten(mission: &mut Mission, height: f64) {
    for own in mission.individuals.values_mut() {
        for point in own.via.iter_mut().flatten() {
            point.z = height;
        }
    }
    for task in &mut mission.tasks {
        task.start.z = height;
        for goal in &mut task.goals {
            goal.z = height;
        }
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
