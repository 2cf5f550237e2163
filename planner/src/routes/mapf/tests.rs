use std::collections::BTreeSet;

use super::validate::Flaw;
use super::*;
use crate::basics::Random;
use crate::params::Params;
use crate::routes::grid::{Grid, Vertex};

type Outcome = Result<Vec<Configuration>, (Setback, Vec<usize>)>;

fn solved(grid: &Grid, starts: &[Vertex], goals: &[Vertex]) -> Outcome {
    let steps = solve(
        grid,
        [starts, goals],
        &grid.regions(),
        &Params::default(),
        &mut 10_000_000,
    )?;
    assert_eq!(validate(grid, [starts, goals], &steps), Ok(()));
    Ok(steps)
}

#[test]
fn a_head_on_pair_uses_the_side_bay() {
    let grid = Grid::drawn(&[".....", "##.##"]);
    let routes = solved(&grid, &[0, 4], &[4, 0]).unwrap();
    assert!(routes.iter().flatten().any(|&vertex| vertex == 7));
}

#[test]
fn a_sealed_corridor_is_proved_unsolvable_beside_a_roomy_hall() {
    let grid = Grid::drawn(&["........", "########", "........", "........", "........"]);
    let starts = [16, 0, 17, 18, 7, 19, 20];
    let goals = [39, 7, 38, 37, 0, 36, 35];
    assert_eq!(
        solved(&grid, &starts, &goals),
        Err((Setback::Jam, vec![1, 4]))
    );
}

#[test]
fn the_search_stops_when_its_budget_is_spent() {
    let grid = Grid::drawn(&["........"]);
    let to = Distances::to(&grid, 7);
    let outcome = lacam::search(Pibt::new(&grid, vec![&to], true), vec![0], 1, &mut 60);
    assert_eq!(outcome, Err(Setback::BudgetSpent));
}

#[test]
fn the_validator_finds_each_kind_of_flaw() {
    let grid = Grid::drawn(&["...."]);
    let check = |steps: &[[Vertex; 2]], goals: [Vertex; 2]| {
        let steps: Vec<_> = steps.iter().map(|step| step.to_vec()).collect();
        validate(&grid, [&steps[0], &goals], &steps)
    };
    assert_eq!(check(&[[0, 1], [1, 2]], [1, 2]), Ok(()));
    assert_eq!(check(&[[0, 1], [1, 2]], [1, 3]), Err(Flaw::Ends));
    assert_eq!(check(&[[0, 3], [2, 3]], [2, 3]), Err(Flaw::Jump(0)));
    assert_eq!(
        check(&[[0, 2], [1, 1], [0, 2]], [0, 2]),
        Err(Flaw::SharedVertex(0, 1))
    );
    assert_eq!(check(&[[0, 1], [1, 0]], [1, 0]), Err(Flaw::Swap(0, 1)));
}

/// Tries every joint move from every configuration.
fn exhaustively_solvable(grid: &Grid, starts: &[Vertex], goals: &[Vertex]) -> bool {
    let mut seen = BTreeSet::from([starts.to_vec()]);
    let mut open = vec![starts.to_vec()];
    while let Some(now) = open.pop() {
        let mut partial = vec![vec![]];
        for &here in &now {
            let extend = |next: &Configuration| -> Vec<Configuration> {
                let is_legal = |to: &Vertex| {
                    next.iter()
                        .zip(&now)
                        .all(|(a, b)| a != to && (*a, b) != (here, to))
                };
                grid.neighbours(here)
                    .chain([here])
                    .filter(is_legal)
                    .map(|to| [next, &[to][..]].concat())
                    .collect()
            };
            partial = partial.iter().flat_map(extend).collect();
        }
        open.extend(partial.into_iter().filter(|next| seen.insert(next.clone())));
    }
    seen.contains(goals)
}

#[test]
fn the_search_agrees_with_exhaustive_search() {
    let mut answers = [0; 2];
    for seed in 0..400 {
        let mut random = Random::keyed(&[seed]);
        let rows = [(); 3].map(|()| {
            String::from_iter([(); 4].map(|()| if random.chance(0.35) { '#' } else { '.' }))
        });
        let grid = Grid::drawn(&rows.each_ref().map(String::as_str));
        let regions = grid.regions();
        let mut places: Vec<_> = grid
            .vertices()
            .filter(|&vertex| regions[vertex as usize] == 0)
            .collect();
        let agents = (2 + random.below(3)).min(places.len());
        let [starts, goals] = [(); 2].map(|()| {
            random.shuffle(&mut places);
            places[..agents].to_vec()
        });
        let expected = exhaustively_solvable(&grid, &starts, &goals);
        answers[usize::from(expected)] += 1;
        let result = solved(&grid, &starts, &goals);
        assert!(
            !matches!(result, Err((Setback::BudgetSpent, _))),
            "seed {seed}"
        );
        assert_eq!(
            result.is_ok(),
            expected,
            "seed {seed}: {rows:?} {starts:?} {goals:?}"
        );
    }
    assert!(answers.iter().all(|&count| count > 50), "{answers:?}");
}

/// Makes the moves, one at a time. Each must follow an edge to a free vertex.
fn replay(neighbours: &[Vec<Vertex>], mut at: Vec<Vertex>, moves: &[[Vertex; 2]]) -> Vec<Vertex> {
    for [from, to] in moves {
        assert!(neighbours[*from as usize].contains(to) && !at.contains(to));
        *at.iter_mut().find(|at| *at == from).unwrap() = *to;
    }
    at
}

#[test]
fn with_two_free_vertices_the_constructive_solver_agrees_with_exhaustive_search() {
    let mut answers = [0; 2];
    for seed in 0..1500 {
        let mut random = Random::keyed(&[seed]);
        // A tree or a line, with up to two more edges. One in ten is a ring.
        let count = 4 + random.below(5);
        let is_ring = seed % 10 == 0;
        let mut edges: Vec<_> = (1..count)
            .map(|to| {
                [
                    to - 1 - random.below(if is_ring { 1 } else { to.min(3) }),
                    to,
                ]
            })
            .collect();
        match is_ring {
            true => edges.push([0, count - 1]),
            false => {
                edges.extend((0..random.below(3)).map(|_| [(); 2].map(|()| random.below(count))))
            }
        }
        let is_edge = |a, b| a != b && (edges.contains(&[a, b]) || edges.contains(&[b, a]));
        let beside = |a| {
            (0..count)
                .filter(|&b| is_edge(a, b))
                .map(|b| b as Vertex)
                .collect()
        };
        let neighbours: Vec<Vec<_>> = (0..count).map(beside).collect();
        let agents = (count - 2 - random.below(2)).min(5);
        let mut places: Vec<_> = (0..count as Vertex).collect();
        let [starts, goals] = [(); 2].map(|()| {
            random.shuffle(&mut places);
            places[..agents].to_vec()
        });
        let (mut seen, mut open) = (BTreeSet::from([starts.clone()]), vec![starts.clone()]);
        while let Some(now) = open.pop() {
            for (agent, &from) in now.iter().enumerate() {
                for &to in neighbours[from as usize]
                    .iter()
                    .filter(|to| !now.contains(to))
                {
                    let mut next = now.clone();
                    next[agent] = to;
                    open.extend(seen.insert(next.clone()).then_some(next));
                }
            }
        }
        let mut board = Board::new(neighbours.clone(), starts.clone());
        let is_solved = board.solve(&goals.iter().copied().map(Some).collect::<Vec<_>>(), &[]);
        assert_eq!(
            is_solved,
            seen.contains(&goals),
            "seed {seed}: {neighbours:?} {starts:?} {goals:?}"
        );
        assert!(
            !is_solved || replay(&neighbours, starts, &board.moves) == goals,
            "seed {seed}"
        );
        answers[usize::from(is_solved)] += 1;
    }
    assert!(answers.iter().all(|&count| count > 200), "{answers:?}");
}

#[test]
fn it_solves_a_sliding_puzzle_that_no_exhaustive_search_could() {
    let grid = Grid::drawn(&["......"; 6]);
    let neighbours: Vec<Vec<_>> = grid
        .vertices()
        .map(|vertex| grid.neighbours(vertex).collect())
        .collect();
    let (starts, goals): (Vec<_>, Vec<_>) = (0..34).map(|agent| (agent, 35 - agent)).unzip();
    let mut board = Board::new(neighbours.clone(), starts.clone());
    assert!(board.solve(&goals.iter().copied().map(Some).collect::<Vec<_>>(), &[]));
    assert_eq!(replay(&neighbours, starts, &board.moves), goals);
}
