//! Extends a mission to begin above where the drones stand, and to end where they can land.

use anyhow::{Context, Result, ensure};
use basics::Vec3;
use scenario::{Drone, Scenario};

use crate::referee::LOWEST_FLIGHT_M;

pub(super) const DRONES_PER_MADE_UP_DONGLE: usize = 4;
/// Setpoints carry millimetres in 16 bits.
const SETPOINT_RANGE_M: f64 = 32.0;

fn has_free_column(scenario: &Scenario, agent: usize, top: Vec3) -> bool {
    scenario.mission.world.is_clear_between(
        top,
        Vec3::new(top.x, top.y, LOWEST_FLIGHT_M),
        scenario.mission.vehicle_of(agent).radius,
    )
}

/// For each point in turn, the nearest at its height with a free column that no other has.
fn spread(scenario: &Scenario, points: &[Vec3]) -> Result<Vec<Vec3>> {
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
                        (theirs - spot).xy().norm() >= 1.2 * (radii[0] + radii[1])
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
pub(super) fn made_up_fleet(scenario: &Scenario) -> Result<Vec<Drone>> {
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
    Ok(spread(scenario, &nudged)?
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

/// All climb straight up to one height. The first leg then takes them to the mission's starts, and
/// a last one to free floor if their goals have none.
pub(super) fn floor_to_floor(
    mut scenario: Scenario,
    drones: &[Drone],
    stands: &[Vec3],
) -> Result<Scenario> {
    let tasks = &scenario.mission.tasks;
    let height = tasks
        .iter()
        .map(|task| task.start.z)
        .fold(f64::MAX, f64::min);
    let hovers: Vec<_> = stands
        .iter()
        .map(|stand| Vec3::new(stand.x, stand.y, height))
        .collect();
    for (agent, free) in spread(&scenario, &hovers)?.into_iter().enumerate() {
        let (drone, hover) = (&drones[agent], &hovers[agent]);
        let bounds = scenario.mission.world.bounds();
        let cause = if !(bounds.min <= *hover && *hover <= bounds.max) {
            "outside the scenario's bounds"
        } else if has_free_column(&scenario, agent, *hover) {
            "too near another drone"
        } else {
            "too near an obstacle, or under one"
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
    let spots = spread(&scenario, &ends)?;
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
    scenario.check_solvable()?;
    Ok(scenario)
}
