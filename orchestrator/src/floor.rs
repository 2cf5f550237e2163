//! Makes a mission one that Crazyflies fly from floor to floor.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use emulator::Mistake;
use planner::Floor;
use planner::basics::Vec3;
use referee::LOWEST_FLIGHT_M;
use scenario::{Drone, Fleet, Model, Overrides, Scenario};

pub(crate) const DRONES_PER_MADE_UP_DONGLE: usize = 4;
/// Setpoints carry millimetres in 16 bits.
const SETPOINT_RANGE_M: f64 = 32.0;

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum OnFault {
    #[default]
    LandAll,
    LandOne,
}

/// The flags of `sim` for flights from the floor.
#[derive(Default, clap::Args)]
pub struct SimFlags {
    /// Fly software Crazyflies from floor to floor, with the pilots and the conductor of `fly`
    #[arg(long)]
    pub from_floor: bool,
    /// From the floor: what a low battery, a dead planner or a tracking error of one drone leads to
    #[arg(long, value_name = "RESPONSE", default_value = "land-all")]
    pub on_fault: OnFault,
    /// From the floor: the drones have the names and the initial positions of this crazyflies.yaml
    #[arg(long, value_name = "FILE")]
    pub fleet: Option<PathBuf>,
    /// From the floor: track every drone by one unlabelled marker
    #[arg(long)]
    pub single_markers: bool,
    /// From the floor: set the lab up wrongly, to see the preflight or the hops catch it
    #[arg(long)]
    pub mistake: Option<Mistake>,
}

pub fn load_for_crazyflies(path: &Path, flags: &Overrides) -> Result<Scenario> {
    anyhow::ensure!(
        flags.vehicle.model != Some(Model::External),
        "an external vehicle begins in the air; use `run --vehicle external`"
    );
    let mut flags = flags.clone();
    flags.vehicle.model = Some(Model::Crazyflie);
    Ok(scenario::load(path, &flags, Model::Crazyflie)?)
}

/// For `sim`. Of a fleet, only the names and the places count.
pub fn for_the_simulator(
    mut scenario: Scenario,
    fleet: Option<Fleet>,
    on_fault: OnFault,
    waits: bool,
) -> Result<Scenario> {
    scenario.lands_singly = on_fault == OnFault::LandOne;
    keep_airborne(&mut scenario)?;
    let drones = assign_drones(&mut scenario, fleet)?;
    let stands: Vec<_> = drones.iter().map(|drone| drone.initial_position).collect();
    floor_to_floor(scenario, &drones, &stands, waits)
}

/// The k-th drone flies the k-th task, and lends its name to an agent that has none.
pub(crate) fn assign_drones(scenario: &mut Scenario, fleet: Option<Fleet>) -> Result<Vec<Drone>> {
    let mut drones = match fleet {
        Some(fleet) => fleet.drones,
        None => made_up_fleet(scenario)?,
    };
    let agents = scenario.agents();
    ensure!(
        drones.len() >= agents,
        "the mission has {agents} agents and the fleet {}; enable more drones, or give --agents",
        drones.len()
    );
    drones.truncate(agents);
    for (mover, source) in scenario.mover_sources.iter().enumerate() {
        if let Some(drone) = drones
            .iter()
            .find(|drone| source.body.as_ref() == Some(&drone.body))
        {
            anyhow::bail!(
                "{}: mover {mover} has the rigid body of the drone {}; give it its own",
                scenario.origin,
                drone.name
            );
        }
    }
    name_after(&drones, scenario);
    Ok(drones)
}

/// An agent that has no name takes its drone's.
fn name_after(drones: &[Drone], scenario: &mut Scenario) {
    for (name, drone) in scenario.names.iter_mut().zip(drones) {
        if name.is_empty() {
            name.clone_from(&drone.name);
        }
    }
}

fn has_free_column(scenario: &Scenario, agent: usize, top: Vec3) -> bool {
    let mission = &scenario.mission;
    let radius = mission.vehicle_of(agent).radius;
    let floor = mission.floor.map_or(0.0, |floor| floor.height);
    let lowest = Vec3::new(top.x, top.y, LOWEST_FLIGHT_M);
    mission.world.is_clear_between(top, lowest, radius)
        && mission.world.clearance_below(top, floor, radius) >= radius
}

/// For each point in turn, the nearest at its height with a free column that no other has.
/// Two may seem nearer than that by `error_m`, if they were measured.
fn spread(scenario: &Scenario, points: &[Vec3], error_m: f64) -> Result<Vec<Vec3>> {
    let bounds = scenario.mission.world.bounds();
    let step = scenario.params.grid_size;
    let mut offsets: Vec<_> = (-12..=12)
        .flat_map(|x| (-12..=12).map(move |y| Vec3::new(x.into(), y.into(), 0.0) * step))
        .collect();
    offsets.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    let mut spots: Vec<Option<Vec3>> = vec![None; points.len()];
    // Those that can stay where they are choose first.
    for offsets in [&offsets[..1], &offsets] {
        for (agent, point) in points.iter().enumerate() {
            let is_free = |spot: &Vec3| {
                let is_alone = spots.iter().enumerate().all(|(other, theirs)| {
                    let radii =
                        [agent, other].map(|agent| scenario.mission.vehicle_of(agent).radius);
                    theirs.is_none_or(|theirs| {
                        (theirs - spot).xy().norm() + error_m >= 1.2 * (radii[0] + radii[1])
                    })
                });
                is_alone
                    && bounds.min <= *spot
                    && *spot <= bounds.max
                    && has_free_column(scenario, agent, *spot)
            };
            spots[agent] =
                spots[agent].or_else(|| offsets.iter().map(|offset| point + offset).find(is_free));
        }
    }
    let lacking = |agent| {
        format!(
            "{} has no free floor below or near it; clear some, or move it",
            scenario.label(agent)
        )
    };
    spots
        .into_iter()
        .enumerate()
        .map(|(agent, spot)| spot.with_context(|| lacking(agent)))
        .collect()
}

/// For a rehearsal without a fleet file. Each drone stands a little off the floor below its start.
pub(crate) fn made_up_fleet(scenario: &Scenario) -> Result<Vec<Drone>> {
    let starts: Vec<_> = scenario
        .mission
        .tasks
        .iter()
        .map(|task| task.start)
        .collect();
    let drone = |(index, spot): (usize, Vec3)| {
        let dongle = index / DRONES_PER_MADE_UP_DONGLE;
        let uri = format!(
            "radio://{dongle}/{}/2M/E7E7E7{:04X}",
            10 * dongle % 120,
            index + 1
        );
        Drone::new(
            format!("cf{}", index + 1),
            uri,
            Vec3::new(spot.x, spot.y, 0.0),
        )
    };
    let centre = (scenario.mission.world.bounds().min + scenario.mission.world.bounds().max) / 2.0;
    let nudged: Vec<_> = starts
        .iter()
        .map(|start| {
            start + Vec3::new(centre.x - start.x, centre.y - start.y, 0.0).cap_magnitude(0.06)
        })
        .collect();
    Ok(spread(scenario, &nudged, 0.0)?
        .into_iter()
        .enumerate()
        .map(drone)
        .collect())
}

/// Keeps the flight off the floor and within what setpoints can say.
pub fn keep_airborne(scenario: &mut Scenario) -> Result<()> {
    let mut bounds = scenario.mission.world.bounds();
    ensure!(
        bounds.min.amax().max(bounds.max.amax()) <= SETPOINT_RANGE_M,
        "{}: a Crazyflie's setpoints reach only {SETPOINT_RANGE_M} m from the origin; shrink the bounds",
        scenario.origin
    );
    let is_low = |task: &planner::Task| {
        task.goals
            .iter()
            .chain([&task.start])
            .any(|stop| stop.z < LOWEST_FLIGHT_M)
    };
    if let Some(agent) = scenario.mission.tasks.iter().position(is_low) {
        let origin = &scenario.origin;
        let agent = scenario.label(agent);
        anyhow::bail!(
            "{origin}: raise the start and goals of {agent} to {LOWEST_FLIGHT_M} m or more; take-off and landing are added for you"
        );
    }
    bounds.min.z = bounds.min.z.max(LOWEST_FLIGHT_M);
    scenario.mission.world =
        planner::World::new(bounds, scenario.mission.world.obstacles().to_vec()).into();
    Ok(scenario.check_solvable()?)
}

/// Each drone rises straight to the lowest height that is flown. Unless they `wait` on the floor, a
/// first leg then takes them to the mission's starts.
pub(crate) fn floor_to_floor(
    mut scenario: Scenario,
    drones: &[Drone],
    stands: &[Vec3],
    waits: bool,
) -> Result<Scenario> {
    let mut floor = Floor::default();
    floor.height = stands.iter().map(|stand| stand.z).sum::<f64>() / stands.len() as f64;
    floor.waits = waits;
    scenario.mission.floor = Some(floor);
    let tasks = &scenario.mission.tasks;
    let lowest_z = scenario.mission.world.bounds().min.z;
    let height = scenario.params.plane.unwrap_or(lowest_z);
    let hovers: Vec<_> = stands
        .iter()
        .map(|stand| Vec3::new(stand.x, stand.y, height))
        .collect();
    let error_m = scenario.positioning.usual_error();
    for (agent, free) in spread(&scenario, &hovers, error_m)?.into_iter().enumerate() {
        let (drone, hover) = (&drones[agent], &hovers[agent]);
        let bounds = scenario.mission.world.bounds();
        let cause = if !(bounds.min <= *hover && *hover <= bounds.max) {
            "outside the scenario's bounds"
        } else if has_free_column(&scenario, agent, *hover) {
            "too near another drone"
        } else {
            "too near an obstacle"
        };
        ensure!(
            *hover == free,
            "{} at ({:.2}, {:.2}) cannot take off: it is {cause}; move it to ({:.2}, {:.2})",
            drone.name,
            hover.x,
            hover.y,
            free.x,
            free.y
        );
    }
    let legs = tasks.iter().map(|task| task.goals.len()).max().unwrap_or(0);
    let ends: Vec<_> = tasks.iter().map(|task| task.stop(legs)).collect();
    // Where routes are fixed, no search can find a place to land. So a last leg leads to one.
    let spots = match scenario.params.takes_events(ends.len()) {
        true => ends.clone(),
        false => spread(&scenario, &ends, 0.0)?,
    };
    let set = (0..ends.len()).map(|agent| scenario.goals_set_for(agent));
    scenario.set_goals = set.map(|set| set.start + 1..set.end + 1).collect();
    for (agent, task) in scenario.mission.tasks.iter_mut().enumerate() {
        task.goals = (0..=legs)
            .map(|stop| task.stop(stop))
            .chain((spots != ends).then_some(spots[agent]))
            .collect();
        task.start = hovers[agent];
    }
    for own in scenario.mission.individuals.values_mut() {
        own.via.insert(0, Vec::new());
    }
    if waits {
        scenario.drop_goals();
    }
    scenario.check_solvable()?;
    Ok(scenario)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drones_that_stand_at_the_least_distance_may_seem_nearer_by_lighthouses_error() {
        let mut flags = Overrides {
            agents: Some(2),
            ..Overrides::default()
        };
        flags.vehicle.positioning = Some(scenario::Positioning::Lighthouse);
        let take_off = |apart_m: f64| {
            let scenario = scenario::load("empty".as_ref(), &flags, Model::Crazyflie).unwrap();
            let drones = made_up_fleet(&scenario).unwrap();
            let stands = [Vec3::zeros(), Vec3::x() * apart_m];
            floor_to_floor(scenario, &drones, &stands, false).map(drop)
        };
        take_off(0.84 - 0.06).unwrap();
        let refusal = take_off(0.84 - 0.08).unwrap_err().to_string();
        assert!(refusal.contains("too near another drone"), "{refusal}");
    }
}
