//! The occupancy maps of ROS's map_server: a YAML file and an image. Its pixels become walls.

mod image;
#[cfg(test)]
pub(super) mod tests;

use std::path::Path;

use planner::Aabb;
use planner::basics::Vec3;
use serde::Deserialize;

use self::image::Image;
use super::common::into_boxes;
use super::import::WORLD_FILE_MAX;
use super::yaml::{Number, parse_yaml};
use crate::error::{Error, Parsed};
use crate::import::Import;
use crate::settings::{Unknown, WorldSettings};
use crate::text::{read_bytes, read_text};
use crate::voxels::Block;

/// What the map savers write for unknown. By ROS 2's default thresholds it would be free.
const UNKNOWN_GREY: f64 = 205.0;
const RUNS_MAX: usize = 6_000_000;
/// With unknown space occupied, a wall this thick stands round the image, and reaches past the bounds.
const FRAME_M: f64 = 1.0;

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Mode {
    #[default]
    Trinary,
    Scale,
    /// A pixel's value is its occupancy in per cent.
    Raw,
}

#[derive(Deserialize)]
struct Map {
    image: String,
    resolution: f64,
    /// x, y and yaw of the lower left corner.
    origin: [Number; 3],
    negate: String,
    occupied_thresh: f64,
    free_thresh: f64,
    #[serde(default)]
    mode: Mode,
}

/// Adds its image and any warnings to `import`.
pub(super) fn read(
    path: &Path,
    settings: &WorldSettings,
    bounds: Option<Aabb>,
    import: &mut Import,
) -> Result<Vec<Aabb>, Error> {
    let map = Map::parse(&read_text(path)?).map_err(|message| Error::new(path, message))?;
    let mut warn = |warning: String| {
        import
            .warnings
            .push(format!("{}: {warning}", path.display()))
    };
    if map.origin[2].0.is_nan() {
        warn("the yaw of its `origin` is not a number, as ROS's map_saver can write it, so it is taken for 0".into());
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut image_path = folder.join(&map.image);
    // The savers write the image's whole path, which is wrong once the map has been copied.
    let beside = folder.join(map.image.rsplit(['/', '\\']).next().unwrap_or_default());
    if !image_path.exists() && beside.is_file() {
        warn(format!(
            "its image {:?} is not there, so {} is used",
            map.image,
            beside.display()
        ));
        image_path = beside;
    }
    let image = Image::decode(&read_bytes(&image_path, WORLD_FILE_MAX)?)
        .map_err(|message| Error::new(&image_path, message))?;
    let walls = map
        .walls(&image, settings, bounds)
        .map_err(|message| Error::new(path, message))?;
    import.files.push(image_path);
    Ok(walls)
}

impl Map {
    fn parse(text: &str) -> Parsed<Self> {
        let map: Self = parse_yaml(text).map_err(|flaw| format!("is read as a ROS map: {flaw}"))?;
        let flaw = if !(0.001..=10.0).contains(&map.resolution) {
            "`resolution` must be from 0.001 to 10 m"
        } else if !map.origin[..2].iter().all(|x| x.0.abs() <= 1000.0) {
            "`origin` must be within 1,000 m"
        } else if map.origin[2].0.abs() > 0.0 {
            "`origin` has a yaw, which some ROS nodes follow and others ignore; set it to 0, and turn the image if it is meant"
        } else if !(0.0 <= map.free_thresh
            && map.free_thresh <= map.occupied_thresh
            && map.occupied_thresh < 1.0)
        {
            "`free_thresh` and `occupied_thresh` must be in that order, from 0 to under 1"
        } else if !["0", "1", "false", "true"].contains(&&*map.negate.to_lowercase()) {
            "`negate` must be 0 or 1"
        } else {
            return Ok(map);
        };
        Err(flaw.into())
    }

    /// `shade` is `None` for a transparent pixel.
    fn is_solid(&self, shade: Option<u8>, unknown: Unknown) -> bool {
        let is_negated = ["1", "true"].contains(&&*self.negate.to_lowercase());
        let occupancy = match shade.map(f64::from) {
            Some(value) if self.mode == Mode::Raw => (value <= 100.0).then_some(value / 100.0),
            Some(UNKNOWN_GREY) if self.mode == Mode::Trinary && !is_negated => None,
            Some(value) if is_negated => Some(value / 255.0),
            value => value.map(|value| 1.0 - value / 255.0),
        };
        match occupancy {
            Some(share) if share > self.occupied_thresh => true,
            Some(share) if share < self.free_thresh => false,
            _ => unknown == Unknown::Occupied,
        }
    }

    fn walls(
        &self,
        image: &Image,
        settings: &WorldSettings,
        bounds: Option<Aabb>,
    ) -> Parsed<Vec<Aabb>> {
        let top = settings
            .height
            .or(bounds.map(|bounds| bounds.max.z))
            .ok_or("is flat; give --height for its walls")?;
        let bottom = bounds.map_or(0.0, |bounds| bounds.min.z.min(0.0));
        let unknown = settings.unknown.unwrap_or_default();
        let is_solid: Vec<_> = (0..=u8::MAX)
            .map(|shade| self.is_solid(Some(shade), unknown))
            .collect();
        let is_gap_solid = self.is_solid(None, unknown);
        let pixels_a_cell = settings
            .resolution
            .map_or(1.0, |edge_m| (edge_m / self.resolution).round().max(1.0))
            as usize;

        // Each run of solid cells in a row is a block. The image's first row is its top.
        let mut runs: Vec<Block> = Vec::new();
        for (row, pixels) in image.shades.chunks(image.width).rev().enumerate() {
            let y = (row / pixels_a_cell) as i32;
            for (column, shade) in pixels.iter().enumerate() {
                let x = (column / pixels_a_cell) as i32;
                match runs.last_mut() {
                    _ if !shade.map_or(is_gap_solid, |shade| is_solid[usize::from(shade)]) => {}
                    Some(run) if run.min[1] == y && (run.min[0]..=run.max[0]).contains(&x) => {
                        run.max[0] = run.max[0].max(x + 1)
                    }
                    _ => runs.push(Block {
                        min: [x, y, 0],
                        max: [x + 1, y + 1, 1],
                    }),
                }
            }
            if runs.len() > RUNS_MAX {
                return Err("is too speckled; clean the image, or crop it".into());
            }
        }
        let origin = Vec3::new(self.origin[0].0, self.origin[1].0, bottom);
        let edge_m = self.resolution * pixels_a_cell as f64;
        let mut walls = into_boxes(runs, origin, Vec3::new(edge_m, edge_m, top - bottom))?;
        if unknown == Unknown::Occupied {
            let size = Vec3::new(
                image.width as f64,
                (image.shades.len() / image.width) as f64,
                0.0,
            ) * self.resolution;
            walls.extend(frame(
                Aabb {
                    min: origin,
                    max: origin + size + Vec3::z() * (top - bottom),
                },
                bounds,
            ));
        }
        Ok(walls)
    }
}

/// Four walls that fill the space beside `inner`.
fn frame(inner: Aabb, bounds: Option<Aabb>) -> Vec<Aabb> {
    let bounds = bounds.unwrap_or(inner);
    let mut outer = inner;
    for axis in 0..2 {
        outer.min[axis] = inner.min[axis].min(bounds.min[axis]) - FRAME_M;
        outer.max[axis] = inner.max[axis].max(bounds.max[axis]) + FRAME_M;
    }
    let mut walls = vec![outer; 4];
    for axis in 0..2 {
        walls[2 * axis].max[axis] = inner.min[axis];
        walls[2 * axis + 1].min[axis] = inner.max[axis];
    }
    walls
}
