//! Worlds as rows of boxes: the centre's x, y and z, then the full size along each.

mod flaw;
mod header;
mod names;
mod rows;
mod splitter;
mod wrapped;

pub(super) use rows::{SPREADSHEET_ERRORS, parse};
pub(super) use splitter::Splitter;
pub(super) use wrapped::unwrap_cells;
