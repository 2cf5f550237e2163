//! Seeded versions of the paper's worlds, and messier ones. They grow with the number of agents.

mod errands;
mod rooms;
mod traffic;
mod warren;

use std::path::Path;

use planner::basics::{Random, Vec3};
use planner::{Aabb, Itinerary, Mission, Mode, Refusal, Surveyor, Task};

use self::errands::errands;
use self::rooms::rooms;
use self::warren::warren;
use crate::draft::Draft;
use crate::error::Parsed;
use crate::resolved::Scenario;
use crate::settings::{Model, Overrides, Positioning};

pub const BUILT_INS: [&str; 11] = [
    "empty", "forest", "maze", "lab", "clutter", "rooms", "warren", "errands", "door", "dead-end",
    "depot",
];

const CELL_M: f64 = 0.5;
const CEILING_M: f64 = 2.5;
const HEIGHT_M: f64 = 1.0;

pub(crate) fn generate(name: &str, flags: &Overrides) -> Parsed<Draft> {
    let (usual, most) = match name {
        "empty" => (10, Mission::AGENTS_MAX),
        "forest" => (10, 200),
        "maze" => (10, 40),
        "errands" => (20, 40),
        "warren" => (6, 8),
        "door" => (20, 60),
        "dead-end" => (8, 12),
        "depot" => (10, 30),
        "clutter" | "rooms" => (6, 16),
        _ => (8, 16),
    };
    let agents = flags.agents.unwrap_or(usual);
    if !(1..=most).contains(&agents) {
        return Err(format!(
            "--agents is {agents}; this built-in takes 1 to {most}"
        ));
    }
    let mut random = Random::keyed(&[flags.planner.seed.unwrap_or(1), 0xB17]);
    let mut draft = match name {
        "empty" => empty(agents, flags, &mut random),
        "forest" => forest(agents, flags, &mut random),
        "maze" => maze(agents, &mut random),
        "clutter" => clutter(agents, flags, &mut random)?,
        "rooms" => rooms(agents, &mut random),
        "warren" => warren(agents, &mut random),
        "errands" => errands(agents, flags, &mut random),
        "door" => traffic::door(agents, &mut random),
        "dead-end" => traffic::dead_end(agents, &mut random),
        "depot" => traffic::depot(agents, &mut random),
        _ => lab(agents),
    };
    if flags.world.file.is_some() {
        draft.obstacles.clear();
    }
    Ok(draft)
}

fn pillar(x: f64, y: f64, width: f64) -> Aabb {
    Aabb::centred(
        Vec3::new(x, y, CEILING_M / 2.0),
        Vec3::new(width, width, CEILING_M),
    )
}

fn room(x: [f64; 2], y: [f64; 2]) -> Aabb {
    Aabb {
        min: Vec3::new(x[0], y[0], 0.0),
        max: Vec3::new(x[1], y[1], CEILING_M),
    }
}

/// The paper's 3 x 3 x 1 m room up to 20 agents; above, the density of 1,000 on 63 x 63 x 3 vertices.
fn empty(agents: usize, flags: &Overrides, random: &mut Random) -> Draft {
    let side = if agents <= 20 {
        7
    } else {
        (63.0 * (agents as f64 / 1000.0).sqrt()).round() as usize
    };
    let usual = flags.vehicle.model.unwrap_or_default().profile().downwash;
    let layer_m = CELL_M * flags.vehicle.downwash.unwrap_or(usual);
    // Lighthouse's wider margin needs twice the spacing, and leaves no room for a second layer.
    let is_wide = flags.vehicle.positioning == Some(Positioning::Lighthouse);
    let layers = if flags.planner.plane.is_some() || is_wide {
        1
    } else {
        3
    };
    let cell_m = if is_wide { 2.0 * CELL_M } else { CELL_M };
    let across = |index: usize| (index as f64 - (side / 2) as f64) * cell_m;
    let vertex = |k: usize| {
        Vec3::new(
            across(k % side),
            across(k / side % side),
            0.5 + (k / side / side) as f64 * layer_m,
        )
    };
    let mut vertices: Vec<_> = (0..side * side * layers).map(vertex).collect();
    let [starts, goals] = [(); 2].map(|()| {
        random.shuffle(&mut vertices);
        vertices[..agents].to_vec()
    });
    Draft::new(
        Aabb::spanning(vertex(0), vertex(side * side * 3 - 1)),
        vec![],
        starts.into_iter().zip(goals),
    )
}

/// Forty trees per 100 m², and agents on a circle who cross to the opposite side.
fn forest(agents: usize, flags: &Overrides, random: &mut Random) -> Draft {
    let radius = (agents as f64 / 4.0).ceil().max(4.0);
    let half = radius + 1.0;
    let start = |agent: usize| {
        let (sin, cos) = (std::f64::consts::TAU * agent as f64 / agents as f64).sin_cos();
        Vec3::new(radius * cos, radius * sin, HEIGHT_M).map(|x| (x / CELL_M).round() * CELL_M + 0.0)
    };
    let trips: Vec<_> = (0..agents)
        .map(start)
        .map(|at| (at, Vec3::new(0.0 - at.x, 0.0 - at.y, at.z)))
        .collect();
    let mut probe = Overrides::default();
    if flags.vehicle.positioning == Some(Positioning::Lighthouse) {
        // Its radius, with a little to spare. The paper's grid is too fine for that.
        probe.vehicle.radius = Some(Positioning::Lighthouse.radius(true) + 0.03);
    } else {
        probe.planner.mode = Some(Mode::NoCommunication);
    }
    probe.planner.plane = Some(HEIGHT_M);
    probe.planner.effort = Some(0.0);
    loop {
        let mut trees = Vec::new();
        while trees.len() < (1.6 * half * half) as usize {
            let centre = Vec3::new(
                random.between(-half, half),
                random.between(-half, half),
                HEIGHT_M,
            );
            if trips
                .iter()
                .all(|trip| (trip.0 - centre).amax().min((trip.1 - centre).amax()) > 0.8)
            {
                trees.push(pillar(centre.x, centre.y, CELL_M));
            }
        }
        // Now and then the trees fence an agent in.
        let draft = || {
            Draft::new(
                room([-half, half], [-half, half]),
                trees.clone(),
                trips.clone(),
            )
        };
        let probed = draft().resolve(Path::new(""), &probe, Model::Ideal);
        if probed.is_ok_and(|scenario| leaves_each_a_way(&scenario)) {
            return draft();
        }
    }
}

/// On the paper's grid a whole plan is quick to make. Off it, a way for each is all that a forest can lack.
fn leaves_each_a_way(scenario: &Scenario) -> bool {
    if scenario.params.mode != Mode::Ordered {
        return scenario.plan().is_ok();
    }
    let params = scenario.params.in_flight();
    let mut surveyor = Surveyor::new(&scenario.mission, &params);
    // Neighbours on the circle are quicker to join than opposites.
    let tasks = scenario.mission.tasks.iter();
    let starts = tasks.clone().map(|task| task.start);
    let stops: Vec<_> = starts.chain(tasks.map(|task| task.goals[0])).collect();
    stops
        .windows(2)
        .all(|pair| surveyor.way(0, pair[0], pair[1]).is_ok())
}

/// A maze of 4 x 4 rooms with one way through, which agents cross from both sides.
fn maze(agents: usize, random: &mut Random) -> Draft {
    const SIDE: i32 = 9;
    let mut open = vec![(1, 1)];
    let mut trail = open.clone();
    while let Some(&(x, y)) = trail.last() {
        let mut onward = [(x + 2, y), (x - 2, y), (x, y + 2), (x, y - 2)];
        random.shuffle(&mut onward);
        let is_new = |cell: &(i32, i32)| {
            (0..SIDE).contains(&cell.0) && (0..SIDE).contains(&cell.1) && !open.contains(cell)
        };
        match onward.into_iter().find(is_new) {
            Some(next) => {
                open.extend([((x + next.0) / 2, (y + next.1) / 2), next]);
                trail.push(next);
            }
            None => trail.truncate(trail.len() - 1),
        }
    }
    open.extend([(0, 1), (SIDE - 1, SIDE - 2)]);
    let cells = (0..SIDE * SIDE)
        .map(|k| (k % SIDE, k / SIDE))
        .filter(|cell| !open.contains(cell));
    let walls = cells
        .map(|(x, y)| pillar(f64::from(x) * CELL_M, f64::from(y) * CELL_M, CELL_M))
        .collect();
    let trips = (0..agents).map(|agent| {
        let rank = agent / 2;
        let left = Vec3::new(
            -1.0 - (rank / 5) as f64 * CELL_M,
            3.0 - (rank % 5) as f64 * CELL_M,
            HEIGHT_M,
        );
        let right = Vec3::new(4.0 - left.x, 4.0 - left.y, HEIGHT_M);
        if agent % 2 == 0 {
            (left, right)
        } else {
            (right, left)
        }
    });
    let depth = if agents > 20 { 3.0 } else { 2.0 };
    Draft::new(room([-depth, 4.0 + depth], [-0.3, 4.3]), walls, trips)
}

/// The paper's experiment: 8 x 5 m, eight 1 m boxes with 0.5 m gaps, goals mirrored through the centre.
fn lab(agents: usize) -> Draft {
    let boxes = [-0.75, 0.75]
        .into_iter()
        .flat_map(|x| [-2.25, -0.75, 0.75, 2.25].map(|y| pillar(x, y, 1.0)));
    let trips = (0..agents).map(|agent| {
        let side = if agent % 2 == 0 { -1.0 } else { 1.0 };
        let start = Vec3::new(
            side * (2.5 + (agent / 8) as f64),
            side * [0.5, -0.5, 1.5, -1.5][agent / 2 % 4],
            HEIGHT_M,
        );
        (start, Vec3::new(-start.x, -start.y, HEIGHT_M))
    });
    let mut draft = Draft::new(room([-4.0, 4.0], [-2.5, 2.5]), boxes.collect(), trips);
    draft.settings.planner.plane = Some(HEIGHT_M);
    draft
}

/// Boxes of any size at any height, and starts and lists of goals anywhere between them.
fn clutter(agents: usize, flags: &Overrides, random: &mut Random) -> Parsed<Draft> {
    const ATTEMPTS: usize = 200;
    let mut probe = Overrides {
        vehicle: flags.vehicle.clone(),
        ..Overrides::default()
    };
    probe.planner.plane = flags.planner.plane;
    probe.planner.grid_size = flags.planner.grid_size;
    probe.planner.effort = Some(0.0);
    let mut refused = None;
    for _ in 0..ATTEMPTS {
        let mut point = |low: f64, high: f64| {
            Vec3::new(
                random.between(low, high),
                random.between(low, high),
                random.between(0.2, 2.2),
            )
        };
        let boxes: Vec<_> = (0..12)
            .map(|_| Aabb::centred(point(-2.5, 2.5), point(0.05, 1.2)))
            .collect();
        let mut formation = || {
            let mut places: Vec<Vec3> = Vec::new();
            while places.len() < agents {
                let at = point(-2.5, 2.5);
                let is_open = |b: &Aabb| (at - at.sup(&b.min).inf(&b.max)).xy().norm() > 0.2;
                if boxes.iter().all(is_open)
                    && places.iter().all(|other| (other - at).xy().norm() > 0.4)
                {
                    places.push(at);
                }
            }
            places
        };
        let stops = [formation(), formation(), formation()];
        let legs = 1 + random.below(2);
        let task = |agent: usize| Task {
            start: stops[0][agent],
            goals: stops[1..=legs].iter().map(|stop| stop[agent]).collect(),
        };
        let draft = || Draft {
            agents: (0..agents)
                .map(|agent| (String::new(), task(agent)))
                .collect(),
            ..Draft::new(room([-2.5, 2.5], [-2.5, 2.5]), boxes.clone(), [])
        };
        let mut scenario = draft().resolve(Path::new(""), &probe, Model::Ideal)?;
        // All modes get the same world, unless the agents are too large for the paper's grid.
        let mut on_the_grid = scenario.params.clone();
        on_the_grid.mode = Mode::NoCommunication;
        match Itinerary::plan(scenario.mission.clone(), on_the_grid.clone()) {
            Ok(_) => return Ok(draft()),
            Err(Refusal::GridTooFine { .. }) if scenario.plan().is_ok() => return Ok(draft()),
            Err(Refusal::GridTooFine { .. }) => {}
            Err(_) => scenario.params = on_the_grid,
        }
        refused = Some(scenario);
    }
    let error = refused.and_then(|scenario| scenario.plan().err());
    Err(error.map(|error| error.message).unwrap_or_default())
}
