//! Finds numbers such as `2.000`, whose mark may group thousands.

use std::collections::BTreeSet;

/// A number's mark, and whether its digits also fit a grouping of thousands.
fn mark_of(cell: &str) -> Option<(char, bool)> {
    let mark = cell.chars().find(|&c| c == '.' || c == ',')?;
    let (whole, part) = cell.trim_start_matches(['-', '−', '+']).split_once(mark)?;
    let may_group = (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && part.len() == 3
        && part.bytes().all(|byte| byte.is_ascii_digit());
    Some((mark, may_group))
}

/// The marks that a file's own numbers show to be decimal ones.
pub(super) struct DecimalMarks(BTreeSet<char>);

impl DecimalMarks {
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let marks = cells.filter_map(mark_of);
        Self(
            marks
                .filter_map(|(mark, may_group)| (!may_group).then_some(mark))
                .collect(),
        )
    }

    /// A count of small units, such as ms, is often in the thousands. It needs its own column to
    /// show that the mark is a decimal one.
    pub fn lacks(&self, cell: &str) -> bool {
        mark_of(cell).is_some_and(|(mark, may_group)| may_group && !self.0.contains(&mark))
    }

    /// Whether the cell may be grouped by one mark while the file has the other for its decimals.
    pub fn contradicts(&self, cell: &str) -> bool {
        mark_of(cell)
            .is_some_and(|(mark, may_group)| may_group && self.0.iter().any(|&own| own != mark))
    }
}
