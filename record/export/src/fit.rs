//! Least-squares polynomials of degree 7 through one track. They join up to the jerk, and begin and
//! end at rest, on the track's own ends.

use nalgebra::{Cholesky, DMatrix, Dyn};
use planner::basics::{Vec3, seconds};
use proto::TICK;

/// What the firmware's 4,096 bytes hold.
pub(crate) const PIECES_MAX: usize = 31;
const TERMS: usize = 8;
/// The unknowns of a knot: position, velocity, acceleration and jerk.
const ORDERS: usize = 4;
const PIECE_SAMPLES_LEAST: usize = 10;
const END_WEIGHT: f64 = 1e9;

/// As the firmware stores it: single precision, with the powers ascending and time from 0.
pub(crate) struct Piece {
    pub duration_s: f32,
    pub axes: [[f32; TERMS]; 3],
    pub yaw: [f32; TERMS],
}

pub(crate) struct Curve(pub Vec<Piece>);

impl Curve {
    pub fn duration_s(&self) -> f64 {
        self.0.iter().map(|piece| f64::from(piece.duration_s)).sum()
    }

    pub fn at(&self, time_s: f64) -> Vec3 {
        self.derivative(0, time_s)
    }

    pub fn derivative(&self, order: usize, time_s: f64) -> Vec3 {
        let (piece, time_s) = self.piece_at(time_s);
        piece.axes.map(|terms| value(terms, order, time_s)).into()
    }

    /// That derivative of the heading.
    pub fn yaw(&self, order: usize, time_s: f64) -> f64 {
        let (piece, time_s) = self.piece_at(time_s);
        value(piece.yaw, order, time_s)
    }

    /// Fits the headings, one for each tick, on the same pieces.
    pub fn turn(&mut self, yaws: &[f64]) {
        /// In s per radian.
        const SMOOTHING_S: f64 = 0.1;
        let ticks = |piece: &Piece| (f64::from(piece.duration_s) / seconds(TICK)).round() as usize;
        let mut knots = vec![0];
        for piece in &self.0 {
            knots.push(knots[knots.len() - 1] + ticks(piece));
        }
        let targets: Vec<_> = yaws.iter().map(|&yaw| Vec3::x() * yaw).collect();
        let fitted = Fitter::on(knots, SMOOTHING_S).fit(&targets);
        for (piece, fitted) in self.0.iter_mut().zip(fitted.0) {
            piece.yaw = fitted.axes[0];
        }
    }

    /// With the time since that began.
    fn piece_at(&self, mut time_s: f64) -> (&Piece, f64) {
        let mut pieces = self.0.as_slice();
        while let [piece, _, ..] = pieces
            && time_s > f64::from(piece.duration_s)
        {
            time_s -= f64::from(piece.duration_s);
            pieces = &pieces[1..];
        }
        (&pieces[0], time_s)
    }

    /// The same way, in this many times as long.
    pub fn slowed(&self, factor: f64) -> Self {
        let stretched = |terms: [f32; TERMS]| {
            std::array::from_fn(|power| {
                (f64::from(terms[power]) / factor.powi(power as i32)) as f32
            })
        };
        let piece = |piece: &Piece| Piece {
            duration_s: (f64::from(piece.duration_s) * factor) as f32,
            axes: piece.axes.map(stretched),
            yaw: stretched(piece.yaw),
        };
        Self(self.0.iter().map(piece).collect())
    }
}

/// All of a fit that does not depend on the targets.
pub(crate) struct Fitter {
    /// Numbers of samples.
    knots: Vec<usize>,
    /// Per piece, from the unknowns of its two knots to its terms.
    bases: Vec<DMatrix<f64>>,
    /// Per sample, its piece and the weights of that piece's unknowns.
    rows: Vec<(usize, [f64; TERMS])>,
    normal: Cholesky<f64, Dyn>,
}

impl Fitter {
    /// The track needs at least two pieces' samples. Wiggles quicker than `smoothing_s` per radian
    /// cost more in snap than they gain.
    pub fn new(track: &[Vec3], smoothing_s: f64) -> Self {
        Self::on(place_knots(track), smoothing_s)
    }

    fn on(knots: Vec<usize>, smoothing_s: f64) -> Self {
        let time_s = |samples: usize| samples as f64 * seconds(TICK);
        let bases: Vec<_> = knots
            .windows(2)
            .map(|ends| hermite_basis(time_s(ends[1] - ends[0])))
            .collect();
        let unknowns = ORDERS * knots.len();
        let mut normal = DMatrix::zeros(unknowns, unknowns);
        let mut rows = Vec::new();
        for sample in 0..=knots[knots.len() - 1] {
            let piece = knots[1..].partition_point(|&knot| knot < sample);
            let weights = |order: usize| -> [f64; TERMS] {
                let powers = derivative_of_powers(order, time_s(sample - knots[piece]));
                std::array::from_fn(|unknown| {
                    (0..TERMS)
                        .map(|term| powers[term] * bases[piece][(term, unknown)])
                        .sum()
                })
            };
            let (position, snap) = (
                weights(0),
                weights(4).map(|weight| weight * smoothing_s.powi(4)),
            );
            for a in 0..TERMS {
                for b in 0..TERMS {
                    normal[(ORDERS * piece + a, ORDERS * piece + b)] +=
                        position[a] * position[b] + snap[a] * snap[b];
                }
            }
            rows.push((piece, position));
        }
        for at_an_end in (0..ORDERS).chain(unknowns - ORDERS..unknowns) {
            normal[(at_an_end, at_an_end)] += END_WEIGHT;
        }
        let normal = normal
            .cholesky()
            .expect("each piece has more samples than terms");
        Self {
            knots,
            bases,
            rows,
            normal,
        }
    }

    pub fn fit(&self, targets: &[Vec3]) -> Curve {
        // Counted from the start, so that a coordinate that stays put is exact.
        let origin = targets[0];
        let mut sums = DMatrix::zeros(ORDERS * self.knots.len(), 3);
        for ((piece, weights), target) in self.rows.iter().zip(targets) {
            for (unknown, weight) in weights.iter().enumerate() {
                for axis in 0..3 {
                    sums[(ORDERS * piece + unknown, axis)] +=
                        weight * (target[axis] - origin[axis]);
                }
            }
        }
        let end = targets[targets.len() - 1] - origin;
        for axis in 0..3 {
            sums[(ORDERS * (self.knots.len() - 1), axis)] += END_WEIGHT * end[axis];
        }
        let solution = self.normal.solve(&sums);
        let piece = |(index, basis): (usize, &DMatrix<f64>)| {
            let term = |axis: usize, term: usize| {
                let sum: f64 = (0..TERMS)
                    .map(|unknown| {
                        basis[(term, unknown)] * solution[(ORDERS * index + unknown, axis)]
                    })
                    .sum();
                (if term == 0 { sum + origin[axis] } else { sum }) as f32
            };
            Piece {
                duration_s: ((self.knots[index + 1] - self.knots[index]) as f64 * seconds(TICK))
                    as f32,
                axes: [0, 1, 2].map(|axis| std::array::from_fn(|power| term(axis, power))),
                yaw: [0.0; TERMS],
            }
        };
        Curve(self.bases.iter().enumerate().map(piece).collect())
    }
}

fn value(terms: [f32; TERMS], order: usize, time_s: f64) -> f64 {
    let add = |sum: f64, power: usize| {
        sum * time_s + f64::from(terms[power]) * factor_of_derivative(order, power)
    };
    (order..TERMS).rev().fold(0.0, add)
}

/// What that many derivatives multiply a power by. It must be at least their number.
fn factor_of_derivative(order: usize, power: usize) -> f64 {
    (power - order + 1..=power).product::<usize>() as f64
}

/// That derivative of 1, t, t² and so on.
fn derivative_of_powers(order: usize, time: f64) -> [f64; TERMS] {
    std::array::from_fn(|power| match power.checked_sub(order) {
        Some(left) => factor_of_derivative(order, power) * time.powi(left as i32),
        None => 0.0,
    })
}

fn hermite_basis(duration_s: f64) -> DMatrix<f64> {
    // Inverted for a piece of unit length, where the terms are of one size, and then stretched.
    let at_the_ends = DMatrix::from_fn(TERMS, TERMS, |unknown, term| {
        derivative_of_powers(unknown % ORDERS, (unknown / ORDERS) as f64)[term]
    });
    let unit = at_the_ends
        .try_inverse()
        .expect("Hermite interpolation is unique");
    DMatrix::from_fn(TERMS, TERMS, |term, unknown| {
        unit[(term, unknown)] * duration_s.powi((unknown % ORDERS) as i32 - term as i32)
    })
}

/// Closer together where the track has more jerk.
fn place_knots(track: &[Vec3]) -> Vec<usize> {
    const STRIDE: usize = 6;
    let last = track.len() - 1;
    let mut total = 0.0;
    let need_until = |sample: usize| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| {
            track[(sample + k * STRIDE)
                .saturating_sub(3 * STRIDE / 2)
                .min(last)]
        });
        let jerk = (d - a + 3.0 * (b - c)).norm() / (STRIDE as f64 * seconds(TICK)).powi(3);
        total += (jerk + 0.5).cbrt();
        total
    };
    let needs: Vec<_> = (0..=last).map(need_until).collect();
    let pieces = (last / (2 * PIECE_SAMPLES_LEAST)).clamp(2, PIECES_MAX);
    let mut knots = vec![0];
    for piece in 1..pieces {
        let wanted = needs.partition_point(|&need| need < total * piece as f64 / pieces as f64);
        knots.push(wanted.clamp(
            knots[piece - 1] + PIECE_SAMPLES_LEAST,
            last - PIECE_SAMPLES_LEAST * (pieces - piece),
        ));
    }
    knots.push(last);
    knots
}
