//! Worlds as rows of boxes: the centre's x, y and z, then the full size along each.

mod flaw;
mod header;
mod names;
mod rows;

pub(super) use rows::parse;
