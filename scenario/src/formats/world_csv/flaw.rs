//! What can be wrong with one line.

pub(super) const LAYOUT: &str =
    "a row is six numbers: the centre's x, y, z, then the size along x, y, z";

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
    #[error("the header names five columns after the row numbers; {LAYOUT}")]
    ShortHeader,
    #[error("the column `{0}` is not a centre or a full size in metres; {LAYOUT}")]
    ForeignColumn(String),
    #[error("the header's order is unclear; name the columns x, y, z, size_x, size_y, size_z")]
    UnclearOrder,
    #[error("has {0} values; {LAYOUT}")]
    Count(usize),
    #[error("`{cell}` in column {column} is not a finite number; {LAYOUT}")]
    NotANumber { cell: String, column: usize },
    #[error("has a negative size; {LAYOUT}")]
    NegativeSize,
}
