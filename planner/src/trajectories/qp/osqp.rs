//! OSQP as a second back end.

use osqp::{CscMatrix, Problem, Settings, Status};

use super::problem::{Qp, Solution, SolveStatus};

/// OSQP's settings. The default is the quickest in the benchmark whose plans pass the check.
#[derive(Clone, Copy, Debug)]
pub struct Osqp {
    /// The absolute and relative tolerance.
    pub tolerance: f64,
    /// Whether to finish by solving for the guessed active set.
    pub polish: bool,
}

impl Default for Osqp {
    fn default() -> Self {
        Self {
            tolerance: 1e-6,
            polish: false,
        }
    }
}

impl Osqp {
    /// Solves the problem.
    pub fn solve(&self, qp: &Qp) -> SolveStatus {
        self.set_up(qp).map_or(SolveStatus::GaveUp, |mut problem| {
            Self::iterate(&mut problem)
        })
    }

    /// Copies, scales and factorises the problem. The rows change at every replan, so this does too.
    pub fn set_up(&self, qp: &Qp) -> Option<Problem> {
        let mut columns = vec![Vec::new(); qp.size];
        for (index, row) in qp.rows.iter().enumerate() {
            for (column, value) in row.terms() {
                columns[column].push((index, value));
            }
        }
        let upper_triangle = (0..qp.size).map(|column| {
            qp.hessian[column]
                .into_iter()
                .enumerate()
                .take(column + 1)
                .filter(|entry| entry.1 != 0.0)
                .collect()
        });
        let (lower, upper): (Vec<_>, Vec<_>) =
            qp.rows.iter().map(|row| (row.lower, row.upper)).unzip();
        let settings = Settings::default()
            .verbose(false)
            .eps_abs(self.tolerance)
            .eps_rel(self.tolerance)
            .polish(self.polish)
            .check_termination(Some(10))
            // Left alone, OSQP picks this from the wall clock, and runs would not repeat.
            .adaptive_rho_interval(Some(20));
        let hessian = sparse(qp.size, upper_triangle.collect());
        let rows = sparse(qp.rows.len(), columns);
        Problem::new(
            hessian,
            &qp.gradient[..qp.size],
            rows,
            &lower,
            &upper,
            &settings,
        )
        .ok()
    }

    /// Solves a problem that is set up.
    pub fn iterate(problem: &mut Problem) -> SolveStatus {
        match problem.solve() {
            Status::Solved(found) | Status::SolvedInaccurate(found) => {
                let mut solution = Solution::default();
                solution[..found.x().len()].copy_from_slice(found.x());
                SolveStatus::Solved(solution)
            }
            Status::PrimalInfeasible(_) | Status::PrimalInfeasibleInaccurate(_) => {
                SolveStatus::Infeasible
            }
            _ => SolveStatus::GaveUp,
        }
    }
}

fn sparse(rows: usize, columns: Vec<Vec<(usize, f64)>>) -> CscMatrix<'static> {
    let mut starts = vec![0];
    for column in columns.iter() {
        starts.push(starts[starts.len() - 1] + column.len());
    }
    let (indices, data): (Vec<_>, Vec<_>) = columns.iter().flatten().copied().unzip();
    CscMatrix {
        nrows: rows,
        ncols: columns.len(),
        indptr: starts.into(),
        indices: indices.into(),
        data: data.into(),
    }
}
