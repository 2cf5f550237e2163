//! Tells comments, titles and boxes apart, line by line.

use planner::Aabb;
use planner::basics::Vec3;

use super::flaw::{Flaw, LAYOUT};
use super::header::Header;
use crate::error::Parsed;
use crate::formats::common::check_obstacle_count;
use crate::formats::table::{Row, SPREADSHEET_ERRORS, Splitter, names_in, number_in, unwrap_cells};

const LINE_MAX: usize = 4096;

pub(crate) fn parse(text: &str) -> Parsed<Vec<Aabb>> {
    let mut reader = Reader::default();
    for (line, number) in unwrap_cells(text).lines().zip(1..) {
        reader
            .read_line(line)
            .map_err(|flaw| format!("line {number}: {flaw}"))?;
        check_obstacle_count(reader.boxes.len())?;
    }
    if reader.boxes.is_empty() {
        return Err(format!(
            "has no boxes; {LAYOUT}. For an empty world, leave the file out"
        ));
    }
    Ok(reader.boxes)
}

#[derive(Default)]
struct Reader {
    splitter: Splitter,
    header: Header,
    has_header: bool,
    boxes: Vec<Aabb>,
}

impl Reader {
    fn read_line(&mut self, line: &str) -> Result<(), Flaw> {
        if line.len() > LINE_MAX {
            return Err(Flaw::TooLong(LINE_MAX));
        }
        if let Some(error) = SPREADSHEET_ERRORS
            .into_iter()
            .find(|error| line.contains(error))
        {
            return Err(Flaw::SpreadsheetError(error));
        }
        let (content, comment) = line.split_once('#').unwrap_or((line, ""));
        let row = self
            .splitter
            .split(content.trim_matches(|c: char| c.is_whitespace() && c != '\t'));
        if self.header.has_labels() {
            self.check_label(&row, comment)?;
        }
        if row.cells.is_empty() {
            if self.boxes.is_empty() {
                self.header
                    .read_comment(&self.splitter.split(names_in(comment)))?;
            }
        } else if self.is_title(&row, content) {
            self.has_header |= self.header.read_title(&row)?;
            // A name may hold any other delimiter.
            if self.header.width.is_some() {
                self.splitter.settle_on(content);
            }
        } else if self.boxes.is_empty()
            && row.cells == ["0", "1", "2", "3", "4", "5"]
            && !self.has_header
        {
            return Err(Flaw::NumberedHeader);
        } else {
            self.boxes.push(box_in(&row, &self.header)?);
        }
        Ok(())
    }

    fn check_label(&mut self, row: &Row, comment: &str) -> Result<(), Flaw> {
        if let Some(label) = row.cells.first()
            && ["sum", "total"].contains(&&*label.to_lowercase())
        {
            return Err(Flaw::Sum(label.clone()));
        }
        if row.cells.len() < 6 && !comment.is_empty() {
            let cells = self.splitter.split(comment).cells;
            if cells.iter().rev().map_while(|cell| number_in(cell)).count() >= 6 {
                return Err(Flaw::DoubtfulComment);
            }
        }
        Ok(())
    }

    /// A title may hold a number, but a damaged first box must not pass for a title.
    fn is_title(&self, row: &Row, content: &str) -> bool {
        if !self.boxes.is_empty() || number_in(&row.cells[0]).is_some() {
            return false;
        }
        if self.header.has_labels() && content.contains(|c: char| c.is_ascii_digit()) {
            return false;
        }
        let looks_numeric =
            |cell: &&String| cell.starts_with(|c: char| c.is_ascii_digit() || "+-.−".contains(c));
        row.cells.iter().filter(looks_numeric).count() <= 1
    }
}

fn box_in(row: &Row, header: &Header) -> Result<Aabb, Flaw> {
    let first = if header.width.is_some() {
        row.blanks
    } else {
        0
    };
    let end = first + row.cells.len();
    if end > header.width.unwrap_or(6)
        || header
            .columns
            .iter()
            .any(|column| !(first..end).contains(column))
    {
        let is_a_value = |column: &usize| {
            header.columns.contains(column) || *column >= header.width.unwrap_or(6)
        };
        return Err(Flaw::Count((first..end).filter(is_a_value).count()));
    }
    let mut values = [0.0; 6];
    for (value, column) in values.iter_mut().zip(header.columns) {
        let cell = &row.cells[column - first];
        match number_in(cell) {
            Some(number) if number.is_finite() => *value = number,
            _ => {
                return Err(Flaw::NotANumber {
                    cell: cell.clone(),
                    column: column + 1,
                });
            }
        }
    }
    let size = Vec3::from_row_slice(&values[3..]);
    if size.min() < 0.0 {
        return Err(Flaw::NegativeSize);
    }
    Ok(Aabb::centred(Vec3::from_row_slice(&values[..3]), size))
}
