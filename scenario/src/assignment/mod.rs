//! Decides which drone goes to which place, where any may.

mod matching;

use planner::basics::Vec3;
use planner::{Mission, Params, Surveyor};

use self::matching::Cost;
use crate::error::Parsed;

/// The work grows with the cube of the swarm.
const ASSIGNED_MAX: usize = 2000;
const UNFLYABLE: Cost = Cost {
    time_s: f32::INFINITY,
    length_m: f32::INFINITY,
};

/// For each agent, given with its position, the index of its place. The longest flight round the
/// obstacles is the least that it can be. An agent has none if no place is left that it `may_take` and can reach.
pub fn assign(
    mission: &Mission,
    params: &Params,
    agents: &[(usize, Vec3)],
    places: &[Vec3],
    may_take: impl Fn(usize, usize) -> bool,
) -> Result<Vec<Option<usize>>, String> {
    if agents.len().max(places.len()) > ASSIGNED_MAX {
        return Err(format!(
            "assigns more than {ASSIGNED_MAX} agents or places; give each its own goal"
        ));
    }
    let params = params.in_flight();
    let mut surveyor = Surveyor::new(mission, &params);
    let speeds: Vec<_> = mission.vehicles().map(|vehicle| vehicle.max_vel).collect();
    let cost_of = |agent: usize, way: &[Vec3]| {
        let lines = || way.windows(2).map(|ends| ends[1] - ends[0]);
        let time_s = |line: Vec3| line.component_div(&speeds[agent]).amax();
        Cost {
            time_s: lines().map(time_s).sum::<f64>() as f32,
            length_m: lines().map(|line| line.norm()).sum::<f64>() as f32,
        }
    };
    // Every row is paired if it can be, so the fewer are the rows.
    let places_are_rows = places.len() < agents.len();
    let sorted = |a: usize, b: usize| if places_are_rows { [b, a] } else { [a, b] };
    let estimate = |row, column| match sorted(row, column) {
        [index, place] if may_take(index, place) => {
            cost_of(agents[index].0, &[agents[index].1, places[place]])
        }
        _ => UNFLYABLE,
    };
    let true_cost = |row, column| {
        let [index, place] = sorted(row, column);
        let (agent, from) = agents[index];
        let way = surveyor.way(agent, from, places[place]);
        way.map_or(UNFLYABLE, |way| cost_of(agent, &way))
    };
    let owners = matching::pair(sorted(agents.len(), places.len()), estimate, true_cost);
    let mut taken = vec![None; agents.len()];
    for (column, row) in owners.into_iter().enumerate() {
        if let Some([index, place]) = row.map(|row| sorted(row, column)) {
            taken[index] = Some(place);
        }
    }
    Ok(taken)
}

/// Deals out each leg's goals anew. A leg in which one is out of reach stays as it is, for the planner to explain.
pub(crate) fn share_goals(mission: &mut Mission, params: &Params) -> Parsed<()> {
    let legs = mission.tasks[0].goals.len();
    if mission.tasks.iter().any(|task| task.goals.len() != legs)
        || mission.individuals.values().any(|own| !own.via.is_empty())
    {
        return Err(
            "`assign` needs the same number of goals for each agent, and no via points".into(),
        );
    }
    let mut agents = starts(mission);
    for leg in 0..legs {
        let places: Vec<_> = mission.tasks.iter().map(|task| task.goals[leg]).collect();
        let taken = assign(mission, params, &agents, &places, |_, _| true)?;
        let is_complete = !taken.contains(&None);
        for (agent, place) in taken.into_iter().enumerate() {
            agents[agent].1 = places[place.filter(|_| is_complete).unwrap_or(agent)];
            mission.tasks[agent].goals[leg] = agents[agent].1;
        }
    }
    Ok(())
}

fn starts(mission: &Mission) -> Vec<(usize, Vec3)> {
    let starts = mission.tasks.iter().map(|task| task.start);
    starts.enumerate().collect()
}

/// Gives each agent one of its `choices`. One for which none is left stays at its start.
pub(crate) fn choose_goals(
    mission: &mut Mission,
    params: &Params,
    choices: &[Vec<Vec3>],
) -> Parsed<()> {
    let agents = starts(mission);
    let choices = &choices[..agents.len()];
    let order = |a: &Vec3, b: &Vec3| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y));
    let mut places = choices.concat();
    places.sort_by(order);
    places.dedup();
    let numbered = |own: &Vec<Vec3>| {
        let find = |goal| places.binary_search_by(|place| order(place, goal)).ok();
        own.iter().filter_map(find).collect()
    };
    let allowed: Vec<std::collections::BTreeSet<_>> = choices.iter().map(numbered).collect();
    let may_take = |agent: usize, place| allowed[agent].contains(&place);
    let taken = assign(mission, params, &agents, &places, may_take)?;
    for (agent, task) in mission.tasks.iter_mut().enumerate() {
        // If none takes its choice, that is out of reach, and the planner says why.
        let is_left = |place: &&usize| !taken.contains(&Some(**place));
        let place = taken[agent].or(allowed[agent].iter().find(is_left).copied());
        task.goals = vec![place.map_or(task.start, |place| places[place])];
    }
    Ok(())
}
