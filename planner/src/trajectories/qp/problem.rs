//! What a solver takes, and what it gives.

use crate::trajectories::trajectory::PIECES;

pub(crate) const VARIABLES_MAX: usize = 3 * (PIECES - 1);
pub(super) const TERMS_MAX: usize = 9;

/// The variables; those past the problem's size are zero.
pub type Solution = [f64; VARIABLES_MAX];

/// `lower <= a · x <= upper`, with a sparse `a`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    len: u8,
    columns: [u8; TERMS_MAX],
    values: [f64; TERMS_MAX],
    pub lower: f64,
    pub upper: f64,
}

impl Row {
    pub fn new(lower: f64, upper: f64) -> Self {
        Self {
            len: 0,
            columns: [0; TERMS_MAX],
            values: [0.0; TERMS_MAX],
            lower,
            upper,
        }
    }

    pub fn push(&mut self, column: usize, value: f64) {
        self.columns[usize::from(self.len)] = column as u8;
        self.values[usize::from(self.len)] = value;
        self.len += 1;
    }

    #[cfg(any(test, feature = "osqp"))]
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.columns
            .iter()
            .zip(&self.values)
            .take(self.len.into())
            .map(|(&column, &value)| (column.into(), value))
    }

    pub fn dot(&self, x: &Solution) -> f64 {
        // Most rows have three terms at most, and unused ones are zero.
        let sum = |from: usize| {
            (from..from + 3)
                .map(|k| self.values[k] * x[usize::from(self.columns[k])])
                .sum::<f64>()
        };
        match self.len {
            0..=3 => sum(0),
            4..=6 => sum(0) + sum(3),
            _ => sum(0) + sum(3) + sum(6),
        }
    }
}

/// Minimise `x' H x / 2 + g' x` subject to the rows.
#[derive(Clone, Debug, Default)]
pub struct Qp {
    pub(crate) size: usize,
    pub(crate) hessian: [Solution; VARIABLES_MAX],
    pub(crate) gradient: Solution,
    pub(crate) rows: Vec<Row>,
}

impl Qp {
    pub(crate) fn reset(&mut self, size: usize) {
        self.size = size;
        self.hessian = Default::default();
        self.gradient = Default::default();
        self.rows.clear();
    }

    /// The number of constraints.
    #[cfg(feature = "osqp")]
    pub fn constraints(&self) -> usize {
        self.rows.len()
    }
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub enum SolveStatus {
    /// The minimiser.
    Solved(Solution),
    /// No point satisfies the rows.
    Infeasible,
    /// The iteration limit was reached, or the numbers broke down.
    GaveUp,
}
