use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};

use super::problem::{TERMS_MAX, VARIABLES_MAX};
use super::*;
use crate::basics::Random;

/// Small integers give repeated, parallel and dependent rows, and many rows through one point.
fn random_problem(seed: u64) -> Qp {
    let mut random = Random::keyed(&[seed]);
    let mut qp = Qp::default();
    qp.reset(1 + random.below(VARIABLES_MAX));
    let size = qp.size;
    let is_degenerate = random.chance(0.5);
    let may_be_infeasible = random.chance(0.4);
    let draw = |random: &mut Random| {
        if is_degenerate {
            random.below(3) as f64 - 1.0
        } else {
            random.between(-1.0, 1.0)
        }
    };
    let mut inside = Solution::default();
    for (k, inside) in inside.iter_mut().enumerate().take(size) {
        let vector: Vec<_> = (0..size).map(|_| draw(&mut random)).collect();
        for i in 0..size {
            (0..size).for_each(|j| qp.hessian[i][j] += vector[i] * vector[j]);
        }
        qp.hessian[k][k] += 0.05;
        qp.gradient[k] = 10.0 * draw(&mut random);
        *inside = draw(&mut random);
    }
    for _ in 0..1 + random.below(60) {
        let mut columns: Vec<_> = (0..size).collect();
        random.shuffle(&mut columns);
        let mut row = Row::new(f64::NEG_INFINITY, 0.0);
        for &column in columns.iter().take(1 + random.below(TERMS_MAX)) {
            row.push(column, draw(&mut random));
        }
        let shift = if may_be_infeasible && random.chance(0.2) {
            -1.0
        } else {
            draw(&mut random).abs()
        };
        row.upper = row.dot(&inside) + shift;
        if random.chance(0.3) {
            row.lower = row.upper.min(row.dot(&inside)) - draw(&mut random).abs();
        }
        qp.rows.push(row);
    }
    qp
}

fn cost(qp: &Qp, x: &[f64]) -> f64 {
    let term = |i: usize| {
        x[i] * (qp.gradient[i]
            + (0..qp.size)
                .map(|j| qp.hessian[i][j] * x[j] / 2.0)
                .sum::<f64>())
    };
    (0..qp.size).map(term).sum()
}

fn clarabel(qp: &Qp) -> (SolverStatus, f64) {
    let mut rows = Vec::new();
    let mut bounds = Vec::new();
    for row in &qp.rows {
        for (sign, bound) in [(1.0, row.upper), (-1.0, -row.lower)]
            .into_iter()
            .filter(|side| side.1.is_finite())
        {
            let mut dense = vec![0.0; qp.size];
            for (column, value) in row.terms() {
                dense[column] = sign * value;
            }
            rows.push(dense);
            bounds.push(bound);
        }
    }
    let hessian =
        CscMatrix::from(qp.hessian[..qp.size].iter().map(|row| &row[..qp.size])).to_triu();
    let settings = DefaultSettings {
        verbose: false,
        ..DefaultSettings::default()
    };
    let gradient = &qp.gradient[..qp.size];
    let cones = [NonnegativeConeT(bounds.len())];
    let mut solver = DefaultSolver::new(
        &hessian,
        gradient,
        &CscMatrix::from(&rows),
        &bounds,
        &cones,
        settings,
    )
    .unwrap();
    solver.solve();
    (solver.solution.status, cost(qp, &solver.solution.x))
}

#[test]
fn solutions_meet_the_optimality_conditions() {
    let mut solver = ActiveSet::default();
    for seed in 0..20_000 {
        let qp = random_problem(seed);
        let x = match solver.solve(&qp) {
            SolveStatus::Solved(x) => x,
            SolveStatus::Infeasible => continue,
            SolveStatus::GaveUp => panic!("gave up on seed {seed}"),
        };
        assert!(
            qp.rows
                .iter()
                .all(|row| (row.lower - 1e-8..=row.upper + 1e-8).contains(&row.dot(&x))),
            "seed {seed}"
        );
        let mut residual = qp.gradient;
        for (entry, row) in residual.iter_mut().zip(&qp.hessian) {
            *entry += (0..qp.size).map(|j| row[j] * x[j]).sum::<f64>();
        }
        let scale = solver
            .multipliers()
            .fold(1.0, |most, (_, multiplier)| multiplier.abs().max(most));
        for (index, multiplier) in solver.multipliers().filter(|entry| entry.1.abs() > 1e-9) {
            let row = &qp.rows[index];
            let bound = if multiplier > 0.0 {
                row.lower
            } else {
                row.upper
            };
            assert!(
                (row.dot(&x) - bound).abs() < 1e-7,
                "seed {seed}: a slack row has a multiplier"
            );
            for (column, value) in row.terms() {
                residual[column] -= multiplier * value;
            }
        }
        assert!(
            residual.iter().all(|value| value.abs() < 1e-7 * scale),
            "seed {seed}: {residual:?}"
        );
    }
}

#[test]
fn an_interior_point_solver_gives_the_same_answers() {
    let mut solved = 0;
    let mut infeasible = 0;
    for seed in 0..600 {
        let qp = random_problem(seed);
        match (ActiveSet::default().solve(&qp), clarabel(&qp)) {
            (SolveStatus::Solved(x), (SolverStatus::Solved, theirs)) => {
                assert!(
                    (cost(&qp, &x) - theirs).abs() < 1e-5 * (1.0 + theirs.abs()),
                    "seed {seed}"
                );
                solved += 1;
            }
            (SolveStatus::Infeasible, (SolverStatus::PrimalInfeasible, _)) => infeasible += 1,
            (ours, (SolverStatus::Solved | SolverStatus::PrimalInfeasible, _)) => {
                panic!("seed {seed}: {ours:?}")
            }
            _ => {}
        }
    }
    assert!(
        solved > 300 && infeasible > 100 && solved + infeasible > 590,
        "{solved} {infeasible}"
    );
}

#[test]
fn a_broken_cost_is_reported() {
    let mut qp = random_problem(1);
    qp.hessian[0][0] = f64::NAN;
    assert_eq!(ActiveSet::default().solve(&qp), SolveStatus::GaveUp);
}

#[cfg(feature = "osqp")]
#[test]
fn osqp_finds_the_same_minimum() {
    let mut compared = 0;
    for qp in (0..200).map(random_problem) {
        if let (SolveStatus::Solved(a), SolveStatus::Solved(b)) =
            (ActiveSet::default().solve(&qp), Osqp::default().solve(&qp))
        {
            assert!((cost(&qp, &a) - cost(&qp, &b)).abs() < 1e-2 * (1.0 + cost(&qp, &a).abs()));
            compared += 1;
        }
    }
    assert!(compared > 100);
}
