//! Pairs rows with columns so that the longest time is least, and then the sum of squared lengths.
//!
//! It is the Hungarian method, which takes costs that only rise. So a pair's true cost is asked for
//! only when its estimate would be chosen, and the slowest pairs are forbidden until no pairing is left.

/// Of one pair. An estimate is no more than the truth, and what cannot be flown is infinite.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub time_s: f32,
    pub length_m: f32,
}

struct Matching<F> {
    columns: usize,
    /// By row and column, each with whether it is true.
    costs: Vec<(Cost, bool)>,
    true_cost: F,
    /// No pair may take this long.
    limit_s: f32,
    row_potentials: Vec<f64>,
    column_potentials: Vec<f64>,
    /// Per column.
    owners: Vec<Option<usize>>,
}

/// Per column, its row. A row has none only if all that it could take are needed by earlier rows.
pub(super) fn pair(
    [rows, columns]: [usize; 2],
    estimate: impl Fn(usize, usize) -> Cost,
    true_cost: impl FnMut(usize, usize) -> Cost,
) -> Vec<Option<usize>> {
    let entry = |index| (estimate(index / columns, index % columns), false);
    let mut matching = Matching {
        columns,
        costs: (0..rows * columns).map(entry).collect(),
        true_cost,
        limit_s: f32::INFINITY,
        row_potentials: vec![0.0; rows],
        column_potentials: vec![0.0; columns],
        owners: vec![None; columns],
    };
    for row in 0..rows {
        matching.add(row);
    }
    // A thousand drones give up a thousandth of the time for far fewer rounds.
    let step = 1.0 - 1e-6 * rows as f32;
    loop {
        let best = matching.owners.clone();
        let pairs = || (0..columns).filter_map(|column| Some((best[column]?, column)));
        let time_s =
            |(row, column): (usize, usize)| matching.costs[row * columns + column].0.time_s;
        let limit_s = pairs().map(time_s).fold(0.0, f32::max) * step;
        let slowest: Vec<_> = pairs().filter(|&pair| time_s(pair) >= limit_s).collect();
        matching.limit_s = limit_s;
        for &(_, column) in &slowest {
            matching.owners[column] = None;
        }
        if slowest.is_empty() || !slowest.iter().all(|&(row, _)| matching.add(row)) {
            return best;
        }
    }
}

impl<F: FnMut(usize, usize) -> Cost> Matching<F> {
    /// The pair's cost less its potentials.
    fn slack(&self, row: usize, column: usize) -> f64 {
        let (cost, _) = self.costs[row * self.columns + column];
        if cost.time_s >= self.limit_s {
            return f64::INFINITY;
        }
        f64::from(cost.length_m).powi(2) - self.row_potentials[row] - self.column_potentials[column]
    }

    /// Gives a row a column, along the cheapest chain of swaps. Returns whether there is one.
    fn add(&mut self, row: usize) -> bool {
        // The rows that have been reached, each with the column that it would give up.
        let mut reached = vec![(row, None)];
        // Per column, its least slack, and the index of the reached row that has it.
        let mut nearest: Vec<_> = (0..self.columns)
            .map(|column| (self.slack(row, column), 0))
            .collect();
        let mut open: Vec<_> = (0..self.columns).collect();
        loop {
            let by_slack =
                |&a: &usize, &b: &usize| nearest[open[a]].0.total_cmp(&nearest[open[b]].0);
            let least = (0..open.len()).min_by(by_slack);
            let Some(least) = least.filter(|&least| nearest[open[least]].0.is_finite()) else {
                return false;
            };
            let column = open[least];
            let (slack, from) = nearest[column];
            let entry = &mut self.costs[reached[from].0 * self.columns + column];
            if !entry.1 {
                *entry = ((self.true_cost)(reached[from].0, column), true);
                let slacks = reached.iter().map(|&(row, _)| self.slack(row, column));
                let least = slacks.zip(0..).min_by(|a, b| a.0.total_cmp(&b.0));
                nearest[column] = least.expect("the first row is reached");
                continue;
            }
            open.swap_remove(least);
            for &(row, held) in &reached {
                self.row_potentials[row] += slack;
                held.inspect(|&held: &usize| self.column_potentials[held] -= slack);
            }
            let Some(owner) = self.owners[column] else {
                let mut taken = Some(column);
                while let Some(column) = taken {
                    let (row, held) = reached[nearest[column].1];
                    (self.owners[column], taken) = (Some(row), held);
                }
                return true;
            };
            for &other in &open {
                nearest[other].0 -= slack;
                if self.slack(owner, other) < nearest[other].0 {
                    nearest[other] = (self.slack(owner, other), reached.len());
                }
            }
            reached.push((owner, Some(column)));
        }
    }
}

#[cfg(test)]
mod tests {
    use planner::basics::Random;

    use super::*;

    /// By trying every pairing.
    fn least_longest(times: &[Vec<f32>], taken: &mut Vec<usize>) -> f32 {
        let Some(row) = times.get(taken.len()) else {
            return 0.0;
        };
        let mut least = f32::INFINITY;
        for (column, &time) in row.iter().enumerate() {
            if !taken.contains(&column) {
                taken.push(column);
                least = least.min(time.max(least_longest(times, taken)));
                taken.pop();
            }
        }
        least
    }

    #[test]
    fn the_longest_time_is_the_least_of_any_pairing_however_low_the_estimates_are() {
        for seed in 0..300 {
            let mut random = Random::keyed(&[seed]);
            let (rows, columns) = (5, 5 + random.below(2));
            let mut table = |most| -> Vec<Vec<f32>> {
                let mut row = || {
                    (0..columns)
                        .map(|_| random.between(0.0, most) as f32)
                        .collect()
                };
                (0..rows).map(|_| row()).collect()
            };
            let (times, shares) = (table(10.0), table(1.0));
            let cost = |time_s| Cost {
                time_s,
                length_m: time_s,
            };
            let owners = pair(
                [rows, columns],
                |row, column| cost(times[row][column] * shares[row][column]),
                |row, column| cost(times[row][column]),
            );
            let chosen = (0..columns).filter_map(|column| Some(times[owners[column]?][column]));
            assert_eq!(chosen.clone().count(), rows);
            let least = least_longest(&times, &mut Vec::new());
            assert!(chosen.fold(0.0, f32::max) <= least * 1.00001, "seed {seed}");
        }
    }
}
