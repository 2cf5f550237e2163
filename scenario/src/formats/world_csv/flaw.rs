//! What can be wrong with one line.

pub(super) const LAYOUT: &str =
    "a row is six numbers: the centre's x, y, z, then the size along x, y, z";

const NAMES: &str = "x, y, z, size_x, size_y, size_z";

#[derive(Debug, thiserror::Error)]
pub(super) enum Flaw {
    #[error("is over {0} bytes long; {LAYOUT}")]
    TooLong(usize),
    #[error("holds the spreadsheet error {0}; mend that cell")]
    SpreadsheetError(&'static str),
    #[error("`{0}` looks like a sum and not a box; delete or rename the row")]
    Sum(String),
    #[error("its `#` may be part of a name or begin a comment; rename or delete the row")]
    DoubtfulComment,
    #[error("the header names {0} columns of numbers; {LAYOUT}")]
    HeaderCount(usize),
    #[error(
        "0 to 5 are the column numbers that pandas writes, and not a box; delete the line, or name the columns {NAMES}"
    )]
    NumberedHeader,
    #[error(
        "the column `{0}` is not known to be a centre or a full size in metres; convert the file to the columns {NAMES}"
    )]
    ForeignColumn(String),
    #[error("the header's order is unclear; name the columns {NAMES}")]
    UnclearOrder,
    #[error("has {0} values; {LAYOUT}")]
    Count(usize),
    #[error("`{cell}` in column {column} is not a finite number; {LAYOUT}")]
    NotANumber { cell: String, column: usize },
    #[error("has a negative size; {LAYOUT}")]
    NegativeSize,
}
