//! Collects the cells that points fall in.

use std::collections::HashSet;

use planner::Aabb;
use planner::basics::Vec3;

use crate::error::Parsed;
use crate::formats::common::into_boxes;
use crate::settings::WorldSettings;
use crate::voxels::Block;

const RESOLUTION_M: f64 = 0.1;
const CELLS_MAX: usize = 6_000_000;
const COORDINATE_MAX_M: f64 = 1000.0;

pub(crate) struct Cells {
    edge_m: f64,
    floor: f64,
    solid: HashSet<[i32; 3]>,
}

impl Cells {
    pub fn new(settings: &WorldSettings) -> Self {
        Self {
            edge_m: settings.resolution.unwrap_or(RESOLUTION_M),
            floor: settings.floor.unwrap_or(f64::NEG_INFINITY),
            solid: HashSet::new(),
        }
    }

    pub(super) fn add(&mut self, point: [f64; 3]) -> Parsed<()> {
        // A scanner writes NaN or infinity where it saw nothing.
        if !point.iter().all(|x| x.is_finite()) || point[2] <= self.floor {
            return Ok(());
        }
        if point.iter().any(|x| x.abs() > COORDINATE_MAX_M) {
            return Err(format!(
                "has a point at {point:?}, over {COORDINATE_MAX_M} m from the origin; convert it to metres, and centre it"
            ));
        }
        self.solid
            .insert(point.map(|x| (x / self.edge_m).floor() as i32));
        if self.solid.len() > CELLS_MAX {
            return Err(format!(
                "fills over {CELLS_MAX} cells; crop it or raise --resolution"
            ));
        }
        Ok(())
    }

    pub fn into_boxes(self) -> Parsed<Vec<Aabb>> {
        let block = |min: [i32; 3]| Block {
            min,
            max: min.map(|index| index + 1),
        };
        // Merging sorts them, so the set's order leaves no trace.
        into_boxes(
            self.solid.into_iter().map(block).collect(),
            Vec3::zeros(),
            Vec3::repeat(self.edge_m),
        )
    }
}
