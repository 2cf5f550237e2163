//! What the lines above the first box say of the columns.

use super::flaw::Flaw;
use super::splitter::Row;

const AXES: [&str; 3] = ["x", "y", "z"];
const CENTRE_WORDS: [&str; 6] = ["", "c", "p", "pos", "centre", "center"];
const SIZE_WORDS: [&str; 6] = ["s", "d", "l", "size", "dim", "length"];
const OTHER_UNITS: [&str; 6] = ["cm", "mm", "ft", "feet", "in", "inch"];
/// Headers of a first column that only numbers or names the boxes.
const LABELS: [&str; 4] = ["id", "index", "label", "name"];
const USUAL_ORDER: [usize; 6] = [0, 1, 2, 3, 4, 5];

pub(super) struct Header {
    /// Where each of the six values is, counted from `first_column`.
    pub order: [usize; 6],
    pub first_column: usize,
}

impl Default for Header {
    fn default() -> Self {
        Self {
            order: USUAL_ORDER,
            first_column: 0,
        }
    }
}

impl Header {
    /// Whether rows begin with a name or a number. pandas and R write those under an empty header.
    pub fn has_labels(&self) -> bool {
        self.first_column > 0
    }

    /// numpy writes its header as a comment. A sentence of six words names no axis.
    pub fn read_comment(&mut self, names: &[String]) -> Result<(), Flaw> {
        let is_named = |axis: &&str| names.iter().any(|name| name.to_lowercase().contains(axis));
        if names.len() == 6
            && AXES.iter().all(is_named)
            && names.iter().all(|name| name.len() <= 12)
        {
            self.order = order_of(names)?;
        }
        Ok(())
    }

    /// Returns whether the row was a header, and not a mere title.
    pub fn read_title(&mut self, row: &Row) -> Result<bool, Flaw> {
        let Row { blanks, cells } = row;
        if *blanks == 1
            && cells.len() == 5
            && cells.iter().any(|name| name.eq_ignore_ascii_case("x"))
        {
            return Err(Flaw::ShortHeader);
        }
        let labels = usize::from(cells.len() == 7 && LABELS.contains(&&*cells[0].to_lowercase()));
        if cells.len() != 6 + labels {
            return Ok(false);
        }
        // A row of units under the header leaves its order alone.
        let order = order_of(&cells[labels..])?;
        if order != USUAL_ORDER {
            self.order = order;
        }
        self.first_column = self.first_column.max(blanks + labels);
        Ok(true)
    }
}

fn order_of(names: &[String]) -> Result<[usize; 6], Flaw> {
    let meanings = names
        .iter()
        .map(|name| meaning_of(name))
        .collect::<Result<Vec<_>, _>>()?;
    let mut places = meanings.iter().enumerate();
    if places.all(|(column, meaning)| meaning.is_none_or(|value| value == column)) {
        return Ok(USUAL_ORDER);
    }
    let mut order = [0; 6];
    for (value, column) in order.iter_mut().enumerate() {
        *column = meanings
            .iter()
            .position(|&meaning| meaning == Some(value))
            .ok_or(Flaw::UnclearOrder)?;
    }
    Ok(order)
}

/// Which of the six values a column's name stands for, if that can be told.
fn meaning_of(name: &str) -> Result<Option<usize>, Flaw> {
    let lower = name.to_lowercase();
    let before_unit = lower.split(['(', '[']).next().unwrap_or("");
    let bare: String = before_unit
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .collect();
    let is_corner = ["min", "max", "half"]
        .iter()
        .any(|word| bare.contains(word))
        || ["x1", "x2", "hx"].contains(&&*bare);
    let mut words = lower.split(|c: char| !c.is_alphabetic());
    if is_corner || words.any(|word| OTHER_UNITS.contains(&word)) {
        return Err(Flaw::ForeignColumn(name.to_owned()));
    }
    let axis_with = |words: [&str; 6]| {
        AXES.iter().position(|axis| {
            let rests = [bare.strip_prefix(axis), bare.strip_suffix(axis)];
            rests
                .into_iter()
                .flatten()
                .any(|rest| words.contains(&rest))
        })
    };
    Ok(axis_with(CENTRE_WORDS).or(axis_with(SIZE_WORDS).map(|axis| axis + 3)))
}
