//! What worlds and tracks share as tables: cells, numbers, and the names and units of columns.

mod column;
mod splitter;
mod wrapped;

pub(super) use column::{CENTRE_WORDS, Column, Quantity, axis_of};
pub(super) use splitter::{Row, Splitter};
pub(super) use wrapped::unwrap_cells;

/// These begin as comments do.
pub(super) const SPREADSHEET_ERRORS: [&str; 8] = [
    "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#WERT!",
];

/// With a decimal point or a decimal comma.
pub(super) fn number_in(cell: &str) -> Option<f64> {
    cell.replace('−', "-").replace(',', ".").parse().ok()
}

/// numpy writes its header as a comment, and people write "columns: x, y, z".
pub(super) fn names_in(comment: &str) -> &str {
    let names = comment.split_once(':').map_or(comment, |(_, names)| names);
    names.trim()
}
