//! Our QP solver against OSQP, on the same problems recorded from flights.
//!
//! Both get the same pruned rows. OSQP is tried at several accuracies, and the ratio is taken to
//! the quickest whose plans pass the plan check about as often as ours.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use orchestrator::sim;
use planner::Optimiser;
use planner::internal::{ActiveSet, Osqp, Program, SolveStatus};
use proto::conduct::Stage;
use scenario::{Model, Overrides};
use simulator::{Listener, Simulator};

const PASS_SHARE: f64 = 0.99;

struct Programs(Vec<Program>);

impl Listener for Programs {
    fn solved(&mut self, optimiser: &Optimiser) {
        self.0.push(optimiser.program().clone());
    }
}

fn record() -> anyhow::Result<Vec<Program>> {
    let mut programs = Programs(Vec::new());
    for (world, agents, plane) in [
        ("empty", 20, None),
        ("forest", 10, None),
        ("maze", 10, None),
        ("maze", 10, Some(1.0)),
    ] {
        let mut flags = Overrides {
            agents: Some(agents),
            ..Overrides::default()
        };
        flags.planner.plane = plane;
        let scenario = scenario::load(world.as_ref(), &flags, Model::Ideal)?;
        let itinerary = Arc::new(scenario.plan()?);
        let load = sim::load(Arc::new(scenario), false);
        let mut simulator = Simulator::new(load, itinerary, Default::default())?;
        while simulator.conductor().stage() < Stage::Over {
            simulator.step(&mut programs);
        }
    }
    Ok(programs.0)
}

/// The least of three passes, in µs per problem.
fn time<T>(programs: &[Program], mut work: impl FnMut(&Program) -> T) -> f64 {
    let pass = |_| {
        let began = Instant::now();
        for program in programs.iter() {
            drop(black_box(work(program)));
        }
        began.elapsed().as_secs_f64() * 1e6 / programs.len() as f64
    };
    (0..3).map(pass).fold(f64::MAX, f64::min)
}

fn passed(programs: &[Program], mut solve: impl FnMut(&Program) -> SolveStatus) -> usize {
    programs
        .iter()
        .filter(|program| matches!(solve(program), SolveStatus::Solved(x) if program.is_met_by(&x)))
        .count()
}

fn main() -> anyhow::Result<()> {
    let programs = record()?;
    let rows = programs
        .iter()
        .map(|program| program.qp.constraints())
        .sum::<usize>()
        / programs.len();
    println!("{} problems, {rows} rows on average\n", programs.len());
    println!(
        "{:28}{:>10}{:>10}{:>8}{:>16}",
        "solver", "passed", "us each", "ratio", "without set-up"
    );

    let mut solver = ActiveSet::default();
    let our_passes = passed(&programs, |program| solver.solve(&program.qp));
    let ours = time(&programs, |program| solver.solve(&program.qp));
    println!(
        "{:28}{our_passes:>10}{ours:>10.1}{:>8.1}",
        "active set", 1.0
    );
    let mut best = f64::INFINITY;
    for (tolerance, polish) in [1e-3, 1e-4, 1e-5, 1e-6, 1e-7]
        .into_iter()
        .flat_map(|tolerance| [(tolerance, false), (tolerance, true)])
    {
        let osqp = Osqp { tolerance, polish };
        let passes = passed(&programs, |program| osqp.solve(&program.qp));
        let theirs = time(&programs, |program| osqp.solve(&program.qp));
        let set_up = time(&programs, |program| osqp.set_up(&program.qp));
        let name = format!(
            "OSQP {tolerance:.0e}{}",
            if polish { ", polished" } else { "" }
        );
        println!(
            "{name:28}{passes:>10}{theirs:>10.1}{:>8.1}{:>16.1}",
            theirs / ours,
            (theirs - set_up) / ours
        );
        if passes as f64 >= PASS_SHARE * our_passes as f64 {
            best = best.min(theirs / ours);
        }
    }
    println!(
        "\nours is {best:.1} times as fast as the quickest OSQP that passes {}% as many",
        PASS_SHARE * 100.0
    );
    Ok(())
}
