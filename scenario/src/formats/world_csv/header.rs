//! What the lines above the first box say of the columns. A header is followed or refused.

use super::flaw::Flaw;
use super::names::{Meaning, meaning_of};
use crate::formats::table::Row;

pub(super) struct Header {
    /// The column of each of the six values.
    pub columns: [usize; 6],
    /// With columns of text, how many there are in all. They then count from the line's start, and
    /// otherwise from its first value.
    pub width: Option<usize>,
}

impl Default for Header {
    fn default() -> Self {
        Self {
            columns: [0, 1, 2, 3, 4, 5],
            width: None,
        }
    }
}

impl Header {
    /// Whether rows begin with a name or a number. pandas and R write those under an empty header.
    pub fn has_labels(&self) -> bool {
        !self.columns.contains(&0)
    }

    /// numpy writes its header as a comment. A sentence has few of a header's words.
    pub fn read_comment(&mut self, row: &Row) -> Result<(), Flaw> {
        let known = row
            .cells
            .iter()
            .map(|name| meaning_of(name))
            .filter(|&meaning| meaning != Meaning::Unknown)
            .count();
        let are_names = !row.is_prose
            && row
                .cells
                .iter()
                .all(|name| !name.contains(' ') && name.starts_with(char::is_alphabetic));
        if row.cells.len() >= 6 && (are_names || 2 * known >= row.cells.len()) {
            self.read_title(row)?;
        }
        Ok(())
    }

    /// Returns whether the row was a header, and not a mere title.
    pub fn read_title(&mut self, row: &Row) -> Result<bool, Flaw> {
        let Row { blanks, cells, .. } = row;
        let meanings: Vec<_> = cells.iter().map(|name| meaning_of(name)).collect();
        let count = |wanted: fn(&Meaning) -> bool| meanings.iter().copied().filter(wanted).count();
        let is_row_of_units = count(|meaning| *meaning == Meaning::Metres) == cells.len();
        let is_header = match &cells[..] {
            [_] => false,
            // Two merged cells, each over three columns.
            [_, second, third, _] if second.is_empty() && third.is_empty() => true,
            short if short.len() < 6 => {
                count(|meaning| *meaning == Meaning::Foreign) == short.len()
                    || count(|meaning| matches!(meaning, Meaning::Value(_))) >= 3
            }
            // A sentence has few of a header's words.
            long => {
                !(row.is_prose
                    && long.len() > 6
                    && 2 * count(|meaning| *meaning == Meaning::Unknown) > long.len())
            }
        };
        if is_row_of_units || !is_header {
            return Ok(false);
        }
        let first = |wanted| {
            meanings
                .iter()
                .position(|&meaning| meaning == wanted)
                .map(|column| cells[column].clone())
        };
        if let Some(name) = first(Meaning::Foreign).or(first(Meaning::Unknown)) {
            return Err(Flaw::ForeignColumn(name));
        }
        let has_text = *blanks > 0 || meanings.contains(&Meaning::Text);
        self.columns = columns_of(&meanings)?.map(|column| blanks + column);
        self.width = has_text.then_some(blanks + cells.len());
        Ok(true)
    }
}

fn columns_of(meanings: &[Meaning]) -> Result<[usize; 6], Flaw> {
    let mut values = Vec::new();
    let mut edges = Vec::new();
    for (column, meaning) in meanings.iter().enumerate() {
        match *meaning {
            Meaning::Value(value) => values.push((value, column)),
            Meaning::Edge(edge) => edges.push((edge, column)),
            _ => {}
        }
    }
    let count = values.len() + edges.len();
    if count != 6 {
        return Err(Flaw::HeaderCount(count));
    }
    // In another order, the names and the places would each say something else.
    if let [(along_x, x), (along_y, y)] = edges[..]
        && along_x < along_y
    {
        values.extend([(3, x), (4, y)]);
    }
    values.sort_unstable();
    if !values.iter().map(|&(value, _)| value).eq(0..6) {
        return Err(Flaw::UnclearOrder);
    }
    Ok(std::array::from_fn(|value| values[value].1))
}
