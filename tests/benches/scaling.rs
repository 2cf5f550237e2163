//! How `sim` grows with the swarm, the obstacles and the length of the flight, on one core and with
//! all outputs written. Each line is a ratio to a baseline from the same run.

use std::f64::consts::TAU;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use orchestrator::{Folder, Outcome, Summary, sim};
use planner::basics::Vec3;
use planner::{Aabb, World};
use scenario::{Model, Overrides, Scenario};

struct Cost {
    first_plan_s: f64,
    flight_s: f64,
    /// The peak of resident memory. Linux only.
    peak_mib: f64,
    summary: Summary,
}

fn built_in(name: &str, agents: usize) -> Result<Scenario> {
    Ok(scenario::load(
        name.as_ref(),
        &Overrides {
            agents: Some(agents),
            ..Overrides::default()
        },
        Model::Ideal,
    )?)
}

fn measure(scenario: Scenario) -> Result<Cost> {
    let folder = tempfile::tempdir()?;
    let folder = Folder::at(folder.path(), false)?;
    // Resets the kernel's record of the peak.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let began = Instant::now();
    let itinerary = Arc::new(scenario.plan()?);
    let first_plan_s = began.elapsed().as_secs_f64();
    let summary = sim::fly(
        Arc::new(scenario),
        itinerary,
        sim::Options {
            folder: Some(&folder),
            ..Default::default()
        },
    )?
    .summary;
    let flight_s = began.elapsed().as_secs_f64() - first_plan_s;
    ensure!(summary.outcome == Outcome::Arrived, "{:?}", summary.reason);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak_kib = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .trim_end_matches("kB")
            .trim()
            .parse()
            .ok()
    });
    Ok(Cost {
        first_plan_s,
        flight_s,
        peak_mib: peak_kib.unwrap_or(f64::NAN) / 1024.0,
        summary,
    })
}

fn compare(what: &str, cost: &Cost, baseline: &Cost) {
    let time = (cost.first_plan_s + cost.flight_s) / (baseline.first_plan_s + baseline.flight_s);
    let memory = cost.peak_mib / baseline.peak_mib;
    let length = cost.summary.duration_s / baseline.summary.duration_s;
    println!(
        "{what}: {time:.1} x the time and {memory:.1} x the memory, for {length:.1} x the flight"
    );
}

/// Drones of 1.25 m that brake for 2.5 s, from a grid into an upright ring. Their cells have many faces.
fn sky_show(agents: usize) -> String {
    let side = agents.isqrt();
    let agent = |k: usize| {
        let [x, y] = [k % side, k / side].map(|index| 3.0 * index as f64);
        let (sin, cos) = (TAU * (7 * k % agents) as f64 / agents as f64).sin_cos();
        let radius = agents as f64 / 2.0;
        format!(
            "{{ start = [{x}, {y}, 5], goal = [{}, 0, {}] }}",
            radius * cos,
            10.0 + radius * (1.0 + sin)
        )
    };
    format!(
        "version = 1
        world = {{ min = [-50, -50, 0], max = [50, 50, 100] }}
        vehicle = {{ radius = 1.25, max_vel = [5, 5, 2], max_acc = 2 }}
        agents = [{}]",
        (0..agents).map(agent).collect::<Vec<_>>().join(", ")
    )
}

/// Ten drones, and a person who stands in the one door of a wall 100 m long.
fn hall() -> String {
    let agent = |k: i32| format!("{{ start = [-6, {k}, 1], goal = [6, {k}, 1] }}");
    let half_wall = |y: f64| format!("{{ centre = [0, {y}, 5], size = [0.4, 49.2, 12] }}");
    format!(
        "version = 1
        world = {{ min = [-50, -50, 0], max = [50, 50, 10], obstacles = [{}, {}] }}
        movers = [{{ radius = 0.3, height = 12, speed = 1, path = [[0, 0.3, 0]] }}]
        agents = [{}]",
        half_wall(25.4),
        half_wall(-25.4),
        (-5..5).map(agent).collect::<Vec<_>>().join(", ")
    )
}

fn written(text: &str) -> Result<Scenario> {
    let file = tempfile::Builder::new().suffix(".toml").tempfile()?;
    std::fs::write(&file, text)?;
    Ok(scenario::load(
        file.path(),
        &Overrides::default(),
        Model::Ideal,
    )?)
}

fn first_plans() -> Result<()> {
    let time_s = |scenario: Scenario| {
        let began = Instant::now();
        scenario.plan().map(|_| began.elapsed().as_secs_f64())
    };
    let baseline_s = time_s(built_in("empty", 1000)?)?;
    let mut missions = vec![
        ("sky show of 36".into(), written(&sky_show(36))?),
        ("sky show of 64".into(), written(&sky_show(64))?),
    ];
    for (name, agents) in [
        ("empty", 64),
        ("forest", 10),
        ("forest", 30),
        ("forest", 64),
        ("maze", 10),
        ("maze", 24),
    ] {
        for (model, plane) in [
            (Model::Ideal, None),
            (Model::Ideal, Some(1.0)),
            (Model::Crazyflie, None),
        ] {
            let mut flags = Overrides::default();
            (flags.agents, flags.planner.plane) = (Some(agents), plane);
            let what = format!(
                "{name}, {agents} x {model:?} in {}D",
                if plane.is_some() { 2 } else { 3 }
            );
            missions.push((what, scenario::load(name.as_ref(), &flags, model)?));
        }
    }
    for (what, scenario) in missions {
        println!(
            "first plan, {what}: {:.2} x that of 1,000 agents",
            time_s(scenario)? / baseline_s
        );
    }
    Ok(())
}

fn slowest_steps() -> Result<()> {
    let mut flags = Overrides::default();
    (flags.agents, flags.random_orders) = (Some(1000), Some(20));
    let mut ordered = scenario::load("empty".as_ref(), &flags, Model::Ideal)?;
    ordered.time_limit = 15_000_000;
    for (what, scenario) in [
        ("a hall", written(&hall())?),
        ("1,000 agents under orders", ordered),
    ] {
        let period_us = scenario.params.state_period as f64;
        let itinerary = Arc::new(scenario.plan()?);
        let summary = sim::fly(Arc::new(scenario), itinerary, sim::Options::default())?.summary;
        let slowest_us = summary.step_time_us.max.unwrap_or(f64::NAN);
        println!(
            "slowest step, {what}: {:.3} x the period",
            slowest_us / period_us
        );
    }
    Ok(())
}

fn main() -> Result<()> {
    let forest = built_in("forest", 10)?;
    let baseline = measure(forest.clone())?;
    for (name, cost) in [
        ("forest", &baseline),
        ("maze", &measure(built_in("maze", 10)?)?),
    ] {
        let speed = cost.summary.duration_s / cost.flight_s;
        println!(
            "ten agents in the {name}: first plan {:.2} s, then {speed:.0} x real time",
            cost.first_plan_s
        );
    }

    // Each tree becomes a stack of ten slabs of differing widths.
    let mut dense = forest.clone();
    let world = &forest.mission.world;
    let slab = |tree: &Aabb, k: f64| {
        let centre = (tree.min + tree.max) / 2.0;
        let size = tree.max - tree.min;
        Aabb::centred(
            Vec3::new(centre.x, centre.y, (k + 0.5) * size.z / 10.0),
            Vec3::new(size.x - k / 200.0, size.y, size.z / 10.0),
        )
    };
    let slabs = world
        .obstacles()
        .iter()
        .flat_map(|tree| (0..10).map(move |k| slab(tree, k.into())));
    dense.mission.world = World::new(world.bounds(), slabs.collect()).into();
    compare("ten times the obstacles", &measure(dense)?, &baseline);

    let mut long = forest;
    for task in long.mission.tasks.iter_mut() {
        task.goals = [task.goals[0], task.start].repeat(5);
    }
    compare("ten crossings", &measure(long)?, &baseline);

    let [hundred, thousand, most] =
        [100, 1000, 5000].map(|agents| measure(built_in("empty", agents)?));
    let [hundred, thousand, most] = [hundred?, thousand?, most?];
    for Cost {
        first_plan_s,
        peak_mib,
        summary,
        ..
    } in [&hundred, &thousand, &most]
    {
        let step = summary.step_time_us;
        let plan = summary.plan_time_us;
        let flight = summary.flight_time_s.unwrap_or(f64::NAN);
        println!(
            "{} agents: step {:.0} us (p99 {:.0}), plan {:.0} us (p99 {:.0}), first plan {first_plan_s:.1} s, {peak_mib:.0} MiB, flight {flight} s",
            summary.agents, step.mean, step.p99, plan.mean, plan.p99
        );
    }
    for (few, many) in [(&hundred, &thousand), (&thousand, &most)] {
        println!(
            "{} times the agents: {:.1} x the step",
            many.summary.agents / few.summary.agents,
            many.summary.step_time_us.mean / few.summary.step_time_us.mean
        );
    }
    first_plans()?;
    slowest_steps()
}
