//! Corridors one drone wide, at uneven spacings that no lattice shares.

use planner::Aabb;
use planner::basics::{Random, Vec3};

use super::{CEILING_M, HEIGHT_M, room};
use crate::draft::Draft;

const SIDE: usize = 5;
const WIDTH_M: f64 = 0.5;
/// Walls that are left out beside those of a spanning tree.
const LOOPS: usize = 2;
const SHUFFLING_MOVES: usize = 2000;

/// The goals are where random moves lead, so every mission can be flown.
pub(super) fn warren(agents: usize, random: &mut Random) -> Draft {
    let [xs, ys] = [(); 2].map(|()| {
        let next = |x: &f64| Some(x + WIDTH_M + random.between(0.08, 0.3));
        std::iter::successors(Some(-1.4), next)
            .take(SIDE)
            .collect::<Vec<f64>>()
    });
    let place = |cell: usize| Vec3::new(xs[cell % SIDE], ys[cell / SIDE], HEIGHT_M);
    let (open, closed) = passages(random);
    let wall = |&[a, b]: &[usize; 2]| {
        let (from, to) = (place(a), place(b));
        let along = (to - from).normalize();
        let across =
            Vec3::new(along.y, along.x, 0.0) * (WIDTH_M / 2.0 + 0.08) + Vec3::z() * CEILING_M;
        Aabb::spanning(
            from + along * (WIDTH_M / 2.0) - across,
            to - along * (WIDTH_M / 2.0) + across,
        )
    };
    let mut cells: Vec<_> = (0..SIDE * SIDE).collect();
    random.shuffle(&mut cells);
    let starts = &cells[..agents];
    let mut goals = starts.to_vec();
    for _ in 0..SHUFFLING_MOVES {
        let [a, b] = open[random.below(open.len())];
        if !(goals.contains(&a) && goals.contains(&b))
            && let Some(goal) = goals.iter_mut().find(|goal| [a, b].contains(goal))
        {
            *goal = a + b - *goal;
        }
    }
    let bounds = |along: &[f64]| [along[0] - 0.1, along[SIDE - 1] + 0.1];
    let trips = starts
        .iter()
        .zip(goals)
        .map(|(&start, goal)| (place(start), place(goal)));
    let mut draft = Draft::new(
        room(bounds(&xs), bounds(&ys)),
        closed.iter().map(wall).collect(),
        trips,
    );
    draft.settings.planner.plane = Some(HEIGHT_M);
    draft
}

/// The pairs of neighbouring cells that are joined, and those that have a wall between them.
fn passages(random: &mut Random) -> (Vec<[usize; 2]>, Vec<[usize; 2]>) {
    let cells = 0..SIDE * SIDE;
    let along_x = cells
        .clone()
        .filter(|cell| cell % SIDE + 1 < SIDE)
        .map(|cell| [cell, cell + 1]);
    let along_y = (0..SIDE * (SIDE - 1)).map(|cell| [cell, cell + SIDE]);
    let mut pairs: Vec<_> = along_x.chain(along_y).collect();
    random.shuffle(&mut pairs);
    let mut regions: Vec<_> = cells.collect();
    let (mut open, mut closed): (Vec<_>, Vec<_>) = pairs.into_iter().partition(|&[a, b]| {
        let (kept, merged) = (regions[a], regions[b]);
        regions
            .iter_mut()
            .filter(|region| **region == merged)
            .for_each(|region| *region = kept);
        kept != merged
    });
    open.extend(closed.drain(..LOOPS));
    (open, closed)
}
