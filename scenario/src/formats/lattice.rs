//! Gives a flat map of cells a size and a height: a cell becomes one grid step.

use planner::basics::Vec3;
use planner::{Aabb, Params};

use super::common::check_obstacle_count;
use crate::draft::Draft;
use crate::error::Parsed;
use crate::settings::Overrides;
use crate::voxels::{Block, merge};

pub(super) type Cell = [i32; 2];

fn cell_m(flags: &Overrides) -> f64 {
    let given = flags.planner.grid_size;
    given.unwrap_or(Params::default().grid_size)
}

pub(super) fn place([x, y]: Cell, flags: &Overrides) -> Vec3 {
    let [x, y] = [x, y].map(|cells| f64::from(cells) * cell_m(flags));
    Vec3::new(x, y, flags.planner.plane.unwrap_or(1.0))
}

pub(super) fn draft(
    size: Cell,
    walls: &[Cell],
    trips: &[(Cell, Cell)],
    flags: &Overrides,
) -> Parsed<Draft> {
    let (cell_m, height) = (cell_m(flags), place([0, 0], flags).z);
    let place = |cell: Cell| place(cell, flags);
    let block = |&[x, y]: &Cell| Block {
        min: [x, y, 0],
        max: [x.saturating_add(1), y.saturating_add(1), 1],
    };
    let mut blocks = walls.iter().map(block).collect();
    merge(&mut blocks);
    check_obstacle_count(blocks.len())?;
    let corner =
        |at: [i32; 3], z: f64| place([at[0], at[1]]) + Vec3::new(-cell_m / 2.0, -cell_m / 2.0, z);
    let walls = blocks.iter().map(|block| Aabb {
        min: corner(block.min, -1.0),
        max: corner(block.max, 0.5),
    });
    let bounds = Aabb {
        min: place([0, 0]) - Vec3::z(),
        max: place(size.map(|cells| cells.saturating_sub(1))) + Vec3::z() / 2.0,
    };
    let mut draft = Draft::new(
        bounds,
        walls.collect(),
        trips
            .iter()
            .map(|&(start, goal)| (place(start), place(goal))),
    );
    draft.settings.planner.plane = Some(height);
    Ok(draft)
}
