//! How `sim` grows with the swarm, the obstacles and the length of the flight, on one core and with
//! all outputs written. Each line is a ratio to a baseline from the same run.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use basics::Vec3;
use orchestrator::{Folder, Outcome, Summary, sim};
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
    )?;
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
    Ok(())
}
