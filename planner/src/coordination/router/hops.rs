//! Modes `n` and `c`: the straight hops between the stops and the grid.

use crate::routes::layout::Layout;
use crate::world::geometry::Vec3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Enter,
    Leave,
}

/// Starts each hop whose turn has come, and counts it in `moves`. Returns whether all have started.
pub(super) fn start_due(
    layout: &Layout,
    leg: usize,
    direction: Direction,
    reached: &[bool],
    waypoints: &mut [Vec3],
    moves: &mut u64,
) -> bool {
    let is_entering = direction == Direction::Enter;
    let formation = &layout.formations[if is_entering { leg } else { leg + 1 }];
    let end = |agent: usize| match direction {
        Direction::Enter => layout.grid.position(formation.anchors[agent]),
        Direction::Leave => formation.points[agent],
    };
    let mut may_start = reached.to_vec();
    for &(a, b) in &formation.hop_order {
        let (first, second) = if is_entering { (a, b) } else { (b, a) };
        may_start[second] &= reached[first] && waypoints[first] == end(first);
    }
    let mut all_started = true;
    for (agent, waypoint) in waypoints.iter_mut().enumerate() {
        if *waypoint == end(agent) {
            continue;
        }
        all_started &= may_start[agent];
        if may_start[agent] {
            *waypoint = end(agent);
            *moves += 1;
        }
    }
    all_started
}
