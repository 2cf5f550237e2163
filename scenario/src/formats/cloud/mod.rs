//! Point clouds. Each cell that holds a point becomes solid.

mod body;
mod cells;
mod lzf;
mod pcd;
mod ply;
#[cfg(test)]
pub(super) mod tests;

pub(super) use cells::Cells;
pub(super) use pcd::read as pcd;
pub(super) use ply::read as ply;
