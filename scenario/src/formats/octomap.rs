//! OctoMap's binary tree format, `.bt`.

use planner::Aabb;
use planner::basics::Vec3;

use super::common::into_boxes;
use crate::error::Parsed;
use crate::settings::Unknown;
use crate::voxels::Block;

const ROOT_EDGE: i32 = 1 << 16;
const LEAVES_MAX: usize = 10_000_000;
const HEADER_MAX: usize = 1 << 16;
const EXPORT_AGAIN: &str = "export the map again";

struct Tree<'a> {
    words: std::slice::Iter<'a, [u8; 2]>,
    unknown: Unknown,
    nodes: u64,
    blocks: Vec<Block>,
}

pub(super) fn parse(bytes: &[u8], unknown: Unknown) -> Parsed<Vec<Aabb>> {
    if !bytes.starts_with(b"# Octomap OcTree binary file") {
        return Err(
            "is not an OctoMap binary tree; convert a .ot file with `convert_octree map.ot map.bt`, from octomap-tools"
                .into(),
        );
    }
    let mut resolution = None;
    let mut size = None;
    let mut body = None;
    let mut offset = 0;
    for line in bytes[..bytes.len().min(HEADER_MAX)].split_inclusive(|&byte| byte == b'\n') {
        offset += line.len();
        match String::from_utf8_lossy(line)
            .split_whitespace()
            .collect::<Vec<_>>()[..]
        {
            ["res", value] => {
                resolution = value
                    .parse::<f64>()
                    .ok()
                    .filter(|metres| (1e-4..=10.0).contains(metres))
            }
            ["size", value] => size = value.parse::<u64>().ok(),
            ["data"] => {
                body = Some(&bytes[offset..]);
                break;
            }
            _ => {}
        }
    }
    let (Some(resolution), Some(size), Some(body)) = (resolution, size, body) else {
        return Err(format!(
            "its header needs `size`, `res` (0.0001 to 10) and `data` lines; {EXPORT_AGAIN}"
        ));
    };
    if size == 0 {
        return match unknown {
            Unknown::Free => Ok(Vec::new()),
            Unknown::Occupied => {
                Err("knows of no free space, so all of it is occupied; give --unknown free".into())
            }
        };
    }
    let mut tree = Tree {
        words: body.as_chunks().0.iter(),
        unknown,
        nodes: 1,
        blocks: Vec::new(),
    };
    tree.descend([-ROOT_EDGE / 2; 3], ROOT_EDGE / 2)?;
    if tree.nodes != size {
        return Err(format!(
            "its header promises {size} nodes but the data holds {}; {EXPORT_AGAIN}",
            tree.nodes
        ));
    }
    into_boxes(tree.blocks, Vec3::zeros(), Vec3::repeat(resolution))
}

impl Tree<'_> {
    /// Reads an inner node whose children have this edge, in cells.
    fn descend(&mut self, corner: [i32; 3], edge: i32) -> Parsed<()> {
        let word = u16::from_le_bytes(
            *self
                .words
                .next()
                .ok_or_else(|| format!("is cut short; {EXPORT_AGAIN}"))?,
        );
        for child in 0..8 {
            let min = [0, 1, 2].map(|axis| corner[axis] + edge * (child >> axis & 1));
            let kind = word >> (2 * child) & 3;
            self.nodes += u64::from(kind != 0);
            match kind {
                3 if edge == 1 => {
                    return Err(format!(
                        "is damaged: its tree is over 16 levels deep; {EXPORT_AGAIN}"
                    ));
                }
                3 => self.descend(min, edge / 2)?,
                1 => {}
                0 if self.unknown == Unknown::Free => {}
                _ => self.blocks.push(Block {
                    min,
                    max: min.map(|cell| cell + edge),
                }),
            }
        }
        if self.blocks.len() > LEAVES_MAX {
            return Err(format!(
                "has over {LEAVES_MAX} solid leaves; crop the map or lower its resolution"
            ));
        }
        Ok(())
    }
}
