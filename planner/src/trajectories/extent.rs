//! Where a plan goes, at every instant and not only at its knots.

use super::polynomial::roots_before;
use super::trajectory::{Curve, Motion, PIECES, Trajectory};
use crate::basics::seconds;
use crate::params::Micros;
use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3};

/// What a solver may get wrong. It is well inside `GUARD_M`.
pub(crate) const POSITION_TOLERANCE_M: f64 = 5e-6;
/// Each halving brings a piece four times closer to its chord.
const HALVINGS_MAX: u32 = 12;

pub(crate) struct Extent {
    pieces: [Curve; PIECES],
    piece_s: f64,
    /// It holds the whole plan.
    pub bounds: Aabb,
    /// From its start to its end. No point of it is further than `bulge_m` from that.
    chord: Segment,
    bulge_m: f64,
    /// When the plan comes to rest.
    pub end: Micros,
}

/// One piece, seen along a direction.
pub(crate) struct Progress {
    pub furthest: f64,
    pub fastest: f64,
    /// From the plan's start.
    pub end_s: f64,
}

impl Extent {
    pub fn of(plan: &Trajectory) -> Self {
        let pieces = plan.curves();
        let piece_s = seconds(plan.piece);
        let chord = Segment::new(
            plan.position,
            pieces[PIECES - 1].after(piece_s).from.position,
        );
        let mut bounds = Aabb::spanning(plan.position, plan.position);
        let mut bulge_m = 0.0f64;
        // A piece lies in the hull of its Bézier control points.
        for piece in &pieces {
            let end = piece.after(piece_s).from;
            for point in [
                piece.from.position + piece.from.velocity * (piece_s / 3.0),
                end.position - end.velocity * (piece_s / 3.0),
                end.position,
            ] {
                bounds = bounds.including(point);
                bulge_m = bulge_m.max(chord.distance_to_point(point));
            }
        }
        Self {
            chord,
            bulge_m,
            pieces,
            piece_s,
            bounds,
            end: plan.end(),
        }
    }

    pub fn origin(&self) -> Vec3 {
        self.pieces[0].from.position
    }

    /// Whether it never gets more than `tolerance` past the plane.
    pub fn is_inside(&self, plane: &HalfSpace, tolerance: f64) -> bool {
        let most = plane.offset + tolerance + POSITION_TOLERANCE_M;
        let slack = plane.slack(self.chord.from).min(plane.slack(self.chord.to));
        slack >= self.bulge_m * plane.normal.norm()
            || self
                .pieces
                .iter()
                .all(|piece| highest_along(piece, self.piece_s, plane.normal) <= most)
    }

    pub fn along(&self, direction: Vec3) -> impl Iterator<Item = Progress> {
        self.pieces.iter().zip(1..).map(move |(piece, count)| {
            let velocity = Curve {
                from: Motion {
                    position: piece.from.velocity,
                    velocity: piece.from.acceleration,
                    acceleration: piece.jerk,
                },
                jerk: Vec3::zeros(),
            };
            Progress {
                furthest: highest_along(piece, self.piece_s, direction),
                fastest: highest_along(&velocity, self.piece_s, direction),
                end_s: self.piece_s * f64::from(count),
            }
        })
    }

    /// Whether it keeps this distance from the obstacle.
    pub fn is_clear_of(&self, obstacle: &Aabb, clearance: f64) -> bool {
        let clearance = clearance - POSITION_TOLERANCE_M;
        self.bounds.distance_to_box(obstacle) >= clearance
            || self
                .pieces
                .iter()
                .all(|piece| is_clear_of(piece, self.piece_s, obstacle, clearance, HALVINGS_MAX))
    }
}

/// The greatest `direction · x` on a piece.
fn highest_along(piece: &Curve, duration_s: f64, direction: Vec3) -> f64 {
    let start = direction.dot(&piece.from.position);
    let speed = direction.dot(&piece.from.velocity);
    let push = direction.dot(&piece.from.acceleration);
    let jerk = direction.dot(&piece.jerk);
    let height = |t: f64| start + (speed + (push / 2.0 + jerk / 6.0 * t) * t) * t;
    let turns = roots_before(duration_s, [speed, push, jerk / 2.0]);
    turns
        .map(height)
        .fold(start.max(height(duration_s)), f64::max)
}

/// Looks for a plane that separates the two, and else for one per half of the piece.
fn is_clear_of(
    piece: &Curve,
    duration_s: f64,
    obstacle: &Aabb,
    clearance: f64,
    halvings: u32,
) -> bool {
    let chord = Segment::new(piece.from.position, piece.after(duration_s).from.position);
    let nearest = chord.closest_to_box(obstacle);
    if let Some(toward) = (obstacle.nearest(nearest) - nearest).try_normalize(1e-9)
        && obstacle.lowest_along(toward) - highest_along(piece, duration_s, toward) >= clearance
    {
        return true;
    }
    let half_s = duration_s / 2.0;
    halvings > 0
        && [*piece, piece.after(half_s)]
            .iter()
            .all(|half| is_clear_of(half, half_s, obstacle, clearance, halvings - 1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;

    #[test]
    fn it_agrees_with_dense_samples() {
        let mut random = Random::keyed(&[1]);
        let mut vector = |size: f64| Vec3::from_fn(|_, _| random.between(-size, size));
        for make in [Trajectory::from_accelerations, Trajectory::from_ramps].repeat(300) {
            let from = Motion {
                velocity: vector(1.0),
                ..Motion::default()
            };
            let plan = make(0, 100_000, &from, [(); 5].map(|()| vector(8.0)));
            let samples: Vec<_> = (0..=1000)
                .map(|step| plan.at(step * 500).position)
                .collect();
            let extent = Extent::of(&plan);

            let normal = vector(1.0).normalize();
            let offset = samples
                .iter()
                .map(|at| normal.dot(at))
                .fold(f64::MIN, f64::max);
            let plane = HalfSpace {
                normal,
                offset: offset - 1e-4,
            };
            assert!(extent.is_inside(&plane, 2e-4) && !extent.is_inside(&plane, 0.0));

            let obstacle = Aabb::centred(vector(0.6), vector(0.3).abs());
            let gap = samples
                .iter()
                .map(|&at| obstacle.distance_to_point(at))
                .fold(f64::MAX, f64::min);
            assert!(gap < 0.01 || extent.is_clear_of(&obstacle, gap - 1e-4));
            assert!(!extent.is_clear_of(&obstacle, gap + 1e-4));
        }
    }
}
