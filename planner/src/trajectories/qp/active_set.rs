//! The dual active-set method of Goldfarb and Idnani (1983), dense and without allocation.
//!
//! It starts at the unconstrained minimum and adds the most violated row until none is left, so
//! rows that never bind cost one dot product per iteration.

use super::problem::{Qp, Row, Solution, SolveStatus, VARIABLES_MAX};

const ITERATIONS_MAX: usize = 300;
const FEASIBILITY_TOLERANCE: f64 = 1e-9;
/// A row with less than this share of its squared length outside the active rows depends on them.
const DEPENDENCE: f64 = 1e-18;

/// The solver's working memory.
#[derive(Default)]
pub struct ActiveSet {
    size: usize,
    /// An `H`-orthonormal basis. The vectors from `count` on are orthogonal to the active rows.
    basis: [Solution; VARIABLES_MAX],
    /// Each active row in that basis: the columns of an upper triangle.
    triangle: [Solution; VARIABLES_MAX],
    multipliers: Solution,
    /// Each active row's index, with +1 for its lower bound and -1 for its upper.
    active: [(usize, f64); VARIABLES_MAX],
    count: usize,
}

impl ActiveSet {
    /// Solves the problem.
    pub fn solve(&mut self, qp: &Qp) -> SolveStatus {
        if !self.factorise(qp) {
            return SolveStatus::GaveUp;
        }
        let mut x = Solution::default();
        for vector in &self.basis[..self.size] {
            add_scaled(&mut x, vector, -dot(vector, &qp.gradient));
        }
        let mut iterations = 0..ITERATIONS_MAX;
        while let Some((index, sign)) = most_violated(&qp.rows, &x) {
            let row = &qp.rows[index];
            let mut multiplier = 0.0;
            // Step toward the row, dropping each active one whose multiplier reaches zero.
            loop {
                if iterations.next().is_none() {
                    return SolveStatus::GaveUp;
                }
                let mut parts = Solution::default();
                for (part, vector) in parts.iter_mut().zip(&self.basis[..self.size]) {
                    *part = sign * row.dot(vector);
                }
                let free: f64 = parts[self.count..].iter().map(|part| part * part).sum();
                let violation = if sign > 0.0 {
                    row.lower - row.dot(&x)
                } else {
                    row.dot(&x) - row.upper
                };
                let full =
                    (free > DEPENDENCE * dot(&parts, &parts)).then(|| violation.max(0.0) / free);
                let rates = self.multiplier_rates(&parts);
                let falling = (0..self.count).filter(|&k| rates[k] > 0.0);
                let partial = falling
                    .map(|k| (self.multipliers[k] / rates[k], k))
                    .min_by(|a, b| a.0.total_cmp(&b.0));
                let (step, dropped) = match (full, partial) {
                    (None, None) => return SolveStatus::Infeasible,
                    (Some(full), Some((partial, _))) if full <= partial => (full, None),
                    (_, Some((partial, k))) => (partial, Some(k)),
                    (Some(full), None) => (full, None),
                };
                if full.is_some() {
                    let inactive = self.count..self.size;
                    for (vector, part) in self.basis[inactive.clone()].iter().zip(&parts[inactive])
                    {
                        add_scaled(&mut x, vector, step * part);
                    }
                }
                add_scaled(&mut self.multipliers, &rates, -step);
                multiplier += step;
                match dropped {
                    Some(k) => self.drop_row(k),
                    None => break self.add_row((index, sign), parts, multiplier),
                }
            }
        }
        if x.iter().all(|value| value.is_finite()) {
            SolveStatus::Solved(x)
        } else {
            SolveStatus::GaveUp
        }
    }

    /// Each active row's index and signed multiplier: `H x + g` is their weighted sum.
    #[cfg(test)]
    pub(super) fn multipliers(&self) -> impl Iterator<Item = (usize, f64)> {
        (0..self.count).map(|k| (self.active[k].0, self.active[k].1 * self.multipliers[k]))
    }

    /// With `H = L L'`, the rows of `L⁻¹` are the first basis. False if `H` is not positive definite.
    fn factorise(&mut self, qp: &Qp) -> bool {
        self.size = qp.size;
        self.count = 0;
        for i in 0..qp.size {
            let mut vector = Solution::default();
            vector[i] = 1.0;
            let mut pivot = qp.hessian[i][i];
            for earlier in &self.basis[..i] {
                let factor = dot(earlier, &qp.hessian[i]);
                if factor != 0.0 {
                    add_scaled(&mut vector, earlier, -factor);
                    pivot -= factor * factor;
                }
            }
            if pivot.is_nan() || pivot <= 0.0 {
                return false;
            }
            let scale = 1.0 / pivot.sqrt();
            self.basis[i] = vector.map(|value| value * scale);
        }
        true
    }

    /// How fast each active multiplier falls as the new row's rises: back substitution.
    fn multiplier_rates(&self, parts: &Solution) -> Solution {
        let mut left = *parts;
        let mut rates = Solution::default();
        for k in (0..self.count).rev() {
            rates[k] = left[k] / self.triangle[k][k];
            add_scaled(&mut left, &self.triangle[k], -rates[k]);
        }
        rates
    }

    fn add_row(&mut self, row: (usize, f64), mut parts: Solution, multiplier: f64) {
        for k in self.count + 1..self.size {
            if parts[k] != 0.0 {
                let (_, _, length) = self.rotate(self.count, k, parts[self.count], parts[k]);
                parts[self.count] = length;
                parts[k] = 0.0;
            }
        }
        self.triangle[self.count] = parts;
        self.multipliers[self.count] = multiplier;
        self.active[self.count] = row;
        self.count += 1;
    }

    fn drop_row(&mut self, dropped: usize) {
        self.triangle.copy_within(dropped + 1..self.count, dropped);
        self.multipliers
            .copy_within(dropped + 1..self.count, dropped);
        self.active.copy_within(dropped + 1..self.count, dropped);
        self.count -= 1;
        for k in dropped..self.count {
            let (cos, sin, _) = self.rotate(k, k + 1, self.triangle[k][k], self.triangle[k][k + 1]);
            for column in &mut self.triangle[k..self.count] {
                (column[k], column[k + 1]) = (
                    cos * column[k] + sin * column[k + 1],
                    cos * column[k + 1] - sin * column[k],
                );
            }
        }
    }

    /// Turns two basis vectors by the Givens rotation that takes `(a, b)` to `(length, 0)`.
    fn rotate(&mut self, first: usize, second: usize, a: f64, b: f64) -> (f64, f64, f64) {
        let length = (a * a + b * b).sqrt();
        if length == 0.0 {
            return (1.0, 0.0, 0.0);
        }
        let cos = a / length;
        let sin = b / length;
        let p = self.basis[first];
        let q = self.basis[second];
        self.basis[first] = std::array::from_fn(|i| cos * p[i] + sin * q[i]);
        self.basis[second] = std::array::from_fn(|i| cos * q[i] - sin * p[i]);
        (cos, sin, length)
    }
}

fn most_violated(rows: &[Row], x: &Solution) -> Option<(usize, f64)> {
    let mut worst = FEASIBILITY_TOLERANCE;
    let mut found = None;
    for (index, row) in rows.iter().enumerate() {
        let value = row.dot(x);
        if value - row.upper > worst {
            worst = value - row.upper;
            found = Some((index, -1.0));
        } else if row.lower - value > worst {
            worst = row.lower - value;
            found = Some((index, 1.0));
        }
    }
    found
}

fn dot(a: &Solution, b: &Solution) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_scaled(sum: &mut Solution, vector: &Solution, scale: f64) {
    for (sum, value) in sum.iter_mut().zip(vector) {
        *sum += scale * value;
    }
}
