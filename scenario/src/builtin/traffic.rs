//! A lab's ordinary traffic, in one plane: a door, a dead end and a depot.

use planner::basics::{Random, Vec3};
use planner::{Aabb, Task};

use super::{CEILING_M, HEIGHT_M, room};
use crate::draft::Draft;

/// Between drones that stand in rows, and how many a row has.
const PITCH_M: f64 = 0.65;
const ROW: usize = 5;

/// Two walls from `x[0]` to `x[1]`, with a gap that is one drone wide between them. It also returns the middle of that.
fn gap(x: [f64; 2], random: &mut Random) -> (Vec<Aabb>, f64) {
    let (middle, half) = (random.between(-0.5, 0.5), random.between(0.23, 0.3));
    let wall = |side: f64| {
        Aabb::spanning(
            Vec3::new(x[0], middle + side * half, -0.5),
            Vec3::new(x[1], side * 4.0, CEILING_M + 0.5),
        )
    };
    (vec![wall(-1.0), wall(1.0)], middle)
}

/// Rows that begin at `x`, and go on away from the middle of the room.
fn rows(count: usize, x: f64) -> Vec<Vec3> {
    let place = |k: usize| {
        Vec3::new(
            x + x.signum() * PITCH_M * (k / ROW) as f64,
            PITCH_M * ((k % ROW) as f64 - 2.0),
            HEIGHT_M,
        )
    };
    (0..count).map(place).collect()
}

fn shuffled(mut places: Vec<Vec3>, random: &mut Random) -> Vec<Vec3> {
    random.shuffle(&mut places);
    places
}

fn flat(mut draft: Draft) -> Draft {
    draft.settings.planner.plane = Some(HEIGHT_M);
    draft
}

/// Two crowds change rooms.
pub(super) fn door(agents: usize, random: &mut Random) -> Draft {
    let (walls, _) = gap([-0.1, 0.1], random);
    let (eastward, westward) = (agents.div_ceil(2), agents / 2);
    let starts = [rows(eastward, -1.4), rows(westward, 1.4)].concat();
    let goals = [
        shuffled(rows(eastward, 1.4), random),
        shuffled(rows(westward, -1.4), random),
    ]
    .concat();
    let half = 2.0 + PITCH_M * eastward.div_ceil(ROW) as f64;
    flat(Draft::new(
        room([-half, half], [-2.6, 2.6]),
        walls,
        starts.into_iter().zip(goals),
    ))
}

/// Drones change their order in a corridor that has one way out.
pub(super) fn dead_end(agents: usize, random: &mut Random) -> Draft {
    let pitch = random.between(0.45, 0.6);
    let depth = pitch * (agents + 1) as f64;
    let (walls, y) = gap([0.0, depth + 1.0], random);
    let starts: Vec<_> = (0..agents)
        .map(|k| Vec3::new(depth - pitch * k as f64, y, HEIGHT_M))
        .collect();
    let goals = shuffled(starts.clone(), random);
    flat(Draft::new(
        room([-3.0, depth], [-2.5, 2.5]),
        walls,
        starts.into_iter().zip(goals),
    ))
}

/// Each drone visits one place at its own pace, and comes home.
pub(super) fn depot(agents: usize, random: &mut Random) -> Draft {
    let depot = Vec3::new(
        random.between(2.5, 3.5),
        random.between(-1.5, 1.5),
        HEIGHT_M,
    );
    let back = 3.0 + PITCH_M * agents.div_ceil(ROW) as f64;
    let mut draft = flat(Draft::new(room([-back, 4.5], [-2.6, 2.6]), Vec::new(), []));
    let task = |start| {
        (
            String::new(),
            Task {
                start,
                goals: vec![depot, start],
            },
        )
    };
    draft.agents = rows(agents, -2.5).into_iter().map(task).collect();
    draft.settings.planner.sync = Some(false);
    draft
}
