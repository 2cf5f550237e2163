//! What several readers share.

use planner::Aabb;
use planner::basics::Vec3;

use crate::error::Parsed;
use crate::voxels::{Block, merge};

const OBSTACLES_MAX: usize = 500_000;

pub(super) fn check_obstacle_count(count: usize) -> Parsed<()> {
    if count > OBSTACLES_MAX {
        return Err(format!(
            "has more than {OBSTACLES_MAX} boxes; crop the map or make it coarser"
        ));
    }
    Ok(())
}

/// Merges the blocks. `origin` is the low corner of cell 0, and `cell` a cell's size.
pub(super) fn into_boxes(mut blocks: Vec<Block>, origin: Vec3, cell: Vec3) -> Parsed<Vec<Aabb>> {
    merge(&mut blocks);
    check_obstacle_count(blocks.len())?;
    let metres = |corner: [i32; 3]| origin + Vec3::from(corner.map(f64::from)).component_mul(&cell);
    Ok(blocks
        .iter()
        .map(|block| Aabb {
            min: metres(block.min),
            max: metres(block.max),
        })
        .collect())
}
