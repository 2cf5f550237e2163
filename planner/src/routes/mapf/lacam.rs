//! LaCAM (Okumura, 2023): depth-first search over configurations.
//!
//! PIBT proposes successors. Each revisit forces the moves of more agents, so in the end every
//! successor is tried, which makes the search complete.

use std::collections::HashMap;
use std::rc::Rc;

use super::pibt::{Pibt, Priorities, Terrain};
use super::{Configuration, Setback};
use crate::basics::Random;
use crate::routes::grid::Vertex;

/// What an iteration costs beyond its agents' moves, in moves.
const ITERATION_COST: u64 = 26;
/// The chance of going back to the start from a known configuration, to leave a hopeless branch.
const RESTART_CHANCE: f64 = 0.001;

/// A link in a chain of forced moves: the `depth`-th agent in priority order goes to `vertex`.
#[derive(Clone, Copy, Default)]
struct Forced {
    parent: u32,
    depth: u32,
    vertex: Vertex,
}

struct Node {
    at: Rc<[Vertex]>,
    parent: Option<usize>,
    priorities: Priorities,
    /// The tree of forced moves in breadth-first order; the first `tried` are done.
    forced: Vec<Forced>,
    tried: usize,
}

impl Node {
    fn new(at: Rc<[Vertex]>, parent: Option<usize>, priorities: Priorities) -> Self {
        Self {
            at,
            parent,
            priorities,
            forced: vec![Forced::default()],
            tried: 0,
        }
    }
}

pub(crate) fn search(
    mut pibt: Pibt<impl Terrain>,
    starts: Configuration,
    seed: u64,
    budget: &mut u64,
) -> Result<Vec<Configuration>, Setback> {
    let mut random = Random::keyed(&[seed]);
    let cost = starts.len() as u64 + ITERATION_COST;
    let priorities = pibt.first_priorities(&starts);
    let mut nodes = vec![Node::new(starts.into(), None, priorities)];
    // Only looked up, never iterated, so the hash order cannot reach the result.
    let mut known = HashMap::from([(nodes[0].at.clone(), 0)]);
    let mut stack = vec![0];

    while let Some(&top) = stack.last() {
        let node = &mut nodes[top];
        if pibt.longest_distance(&node.at) == 0 {
            let back = std::iter::successors(Some(top), |&index| nodes[index].parent);
            let mut steps: Vec<_> = back.map(|index| nodes[index].at.to_vec()).collect();
            steps.reverse();
            return Ok(steps);
        }
        let Some(&link) = node.forced.get(node.tried) else {
            node.forced = Vec::new();
            stack.pop();
            continue;
        };
        *budget = budget.checked_sub(cost).ok_or(Setback::BudgetSpent)?;

        let order = node.priorities.order();
        if let Some(&agent) = order.get(link.depth as usize) {
            let parent = node.tried as u32;
            let depth = link.depth + 1;
            let moves = pibt.shuffled_moves(agent as usize, node.at[agent as usize], &mut random);
            node.forced.extend(moves.into_iter().map(|vertex| Forced {
                parent,
                depth,
                vertex,
            }));
        }
        node.tried += 1;
        let chain =
            std::iter::successors(Some(link), |link| Some(node.forced[link.parent as usize]));
        let forced = chain
            .take(link.depth as usize)
            .map(|link| (order[link.depth as usize - 1] as usize, link.vertex));
        let Some(next) = pibt.successor(&node.at, &order, forced, &mut random) else {
            continue;
        };

        if let Some(&seen) = known.get(next.as_slice()) {
            let restarts = random.chance(RESTART_CHANCE);
            stack.push(if restarts { 0 } else { seen });
        } else {
            let priorities = pibt.next_priorities(&node.priorities, &next);
            let at: Rc<[Vertex]> = next.into();
            known.insert(at.clone(), nodes.len());
            stack.push(nodes.len());
            nodes.push(Node::new(at, Some(top), priorities));
        }
    }
    Err(Setback::Jam)
}
