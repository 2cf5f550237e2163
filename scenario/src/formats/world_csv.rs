//! Worlds as rows of boxes: the centre's x, y and z, then the full size along each.

use basics::Vec3;
use planner::Aabb;

use super::check_obstacle_count;
use crate::error::Parsed;

const LAYOUT: &str = "a row is six numbers: the centre's x, y, z, then the size along x, y, z";
/// These begin as comments do.
const SPREADSHEET_ERRORS: [&str; 8] = [
    "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#WERT!",
];
/// Headers of a first column that only numbers or names the boxes.
const LABELS: [&str; 4] = ["id", "index", "label", "name"];
const USUAL_ORDER: [usize; 6] = [0, 1, 2, 3, 4, 5];
const LINE_MAX: usize = 4096;

pub(super) fn parse(text: &str) -> Parsed<Vec<Aabb>> {
    let mut columns = USUAL_ORDER;
    // Where the header puts the first of the six columns.
    let mut first_column = 0;
    let mut boxes = Vec::new();
    let mut splitter = Splitter::default();
    for (line, number) in text.lines().zip(1..) {
        let at_line = |problem: String| format!("line {number}: {problem}");
        if line.len() > LINE_MAX {
            return Err(at_line(format!("is over {LINE_MAX} bytes long; {LAYOUT}")));
        }
        if let Some(error) = SPREADSHEET_ERRORS
            .iter()
            .find(|error| line.contains(**error))
        {
            return Err(at_line(format!(
                "holds the spreadsheet error {error}; mend that cell"
            )));
        }
        let (content, comment) = line.split_once('#').unwrap_or((line, ""));
        let (blanks, mut cells) =
            splitter.cells(content.trim_matches(|c: char| c.is_whitespace() && c != '\t'));
        // pandas and R write row numbers in front, under an empty header.
        if blanks + 1 == first_column && cells.len() > 1 {
            let label = cells.remove(0);
            if ["sum", "total"].contains(&&*label.to_lowercase()) {
                return Err(at_line(format!(
                    "`{label}` looks like a sum and not a box; delete or rename the row"
                )));
            }
        }
        let ends_as_a_box = |(_, cells): (usize, Vec<String>)| {
            cells
                .iter()
                .rev()
                .take_while(|cell| number_in(cell).is_some())
                .count()
                >= 6
        };
        if first_column > 0
            && cells.len() < 6
            && !comment.is_empty()
            && ends_as_a_box(splitter.cells(comment))
        {
            return Err(at_line(
                "its `#` may be part of a name or begin a comment; rename or delete the row".into(),
            ));
        }
        if cells.is_empty() && boxes.is_empty() {
            // numpy writes its header as a comment. A sentence of six words names no axis.
            let (_, names) = splitter.cells(comment.trim());
            let names_axes = ["x", "y", "z"]
                .iter()
                .all(|axis| names.iter().any(|name| name.to_lowercase().contains(axis)));
            if names.len() == 6 && names_axes && names.iter().all(|name| name.len() <= 12) {
                columns = header_columns(&names).map_err(at_line)?;
            }
        }
        let numbers: Vec<_> = cells.iter().map(|cell| number_in(cell)).collect();
        if cells.is_empty() {
            continue;
        }
        // A title may hold a number, but a damaged first box must not pass for a title.
        let looks_numeric =
            |cell: &&String| cell.starts_with(|c: char| c.is_ascii_digit() || "+-.−".contains(c));
        let is_title = numbers[0].is_none() && cells.iter().filter(looks_numeric).count() <= 1;
        if boxes.is_empty()
            && is_title
            && (first_column == 0 || !content.contains(|c: char| c.is_ascii_digit()))
        {
            if blanks == 1
                && cells.len() == 5
                && cells.iter().any(|name| name.eq_ignore_ascii_case("x"))
            {
                return Err(at_line(format!(
                    "the header names five columns after the row numbers; {LAYOUT}"
                )));
            }
            let labels =
                usize::from(cells.len() == 7 && LABELS.contains(&&*cells[0].to_lowercase()));
            if cells.len() == 6 + labels {
                // A row of units under the header leaves its order alone.
                let order = header_columns(&cells[labels..]).map_err(at_line)?;
                columns = if order == USUAL_ORDER { columns } else { order };
                first_column = first_column.max(blanks + labels);
                // A name may hold any other delimiter.
                splitter.only = splitter.delimiter_of(content).filter(|_| first_column > 0);
            }
            continue;
        }
        if cells.len() != 6 {
            return Err(at_line(format!("has {} values; {LAYOUT}", cells.len())));
        }
        let mut values = [0.0; 6];
        for (value, column) in values.iter_mut().zip(columns) {
            let problem = || {
                format!(
                    "`{}` in column {} is not a finite number; {LAYOUT}",
                    cells[column],
                    first_column + column + 1
                )
            };
            *value = numbers[column]
                .filter(|number| number.is_finite())
                .ok_or_else(|| at_line(problem()))?;
        }
        let centre = Vec3::from_row_slice(&values[..3]);
        let size = Vec3::from_row_slice(&values[3..]);
        if size.min() < 0.0 {
            return Err(at_line(format!("has a negative size; {LAYOUT}")));
        }
        boxes.push(Aabb::centred(centre, size));
        check_obstacle_count(boxes.len())?;
    }
    if boxes.is_empty() {
        return Err(format!(
            "has no boxes; {LAYOUT}. For an empty world, leave the file out"
        ));
    }
    Ok(boxes)
}

/// Splits lines by whichever delimiter each uses. Making a CSV reader is slow, so they are kept.
#[derive(Default)]
struct Splitter {
    only: Option<u8>,
    readers: Vec<(u8, csv::Reader<std::io::Cursor<Vec<u8>>>)>,
}

impl Splitter {
    fn delimiter_of(&self, line: &str) -> Option<u8> {
        // A comma comes last, because beside another delimiter it is a decimal comma.
        self.only.or_else(|| {
            b";\t|,"
                .iter()
                .copied()
                .find(|byte| line.trim().as_bytes().contains(byte))
        })
    }

    /// The number of empty cells in front, and the cells less the empty ones at either end.
    fn cells(&mut self, line: &str) -> (usize, Vec<String>) {
        let Some(delimiter) = self.delimiter_of(line) else {
            return (0, line.split_whitespace().map(str::to_owned).collect());
        };
        let index = self
            .readers
            .iter()
            .position(|entry| entry.0 == delimiter)
            .unwrap_or_else(|| {
                let mut builder = csv::ReaderBuilder::new();
                builder
                    .delimiter(delimiter)
                    .has_headers(false)
                    .flexible(true);
                self.readers
                    .push((delimiter, builder.from_reader(Default::default())));
                self.readers.len() - 1
            });
        let line = if delimiter == b'\t' {
            line
        } else {
            line.trim()
        };
        let reader = &mut self.readers[index].1;
        let mut record = csv::StringRecord::new();
        line.as_bytes().clone_into(reader.get_mut().get_mut());
        let rewound = reader.seek_raw(std::io::SeekFrom::Start(0), csv::Position::new());
        if rewound
            .and_then(|()| reader.read_record(&mut record))
            .is_err()
        {
            return (0, vec![line.to_owned()]);
        }
        let trimmed = record
            .iter()
            .map(|cell| cell.trim().trim_matches('"').trim().to_owned());
        let mut cells: Vec<_> = trimmed.skip_while(String::is_empty).collect();
        let blanks = record.len() - cells.len();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        (blanks, cells)
    }
}

fn number_in(cell: &str) -> Option<f64> {
    cell.replace('−', "-").replace(',', ".").parse().ok()
}

/// Where the header says that each of the six values is.
fn header_columns(names: &[String]) -> Parsed<[usize; 6]> {
    let mut meanings = Vec::new();
    for name in names {
        let lower = name.to_lowercase();
        let bare: String = lower
            .split(['(', '['])
            .next()
            .unwrap_or("")
            .chars()
            .filter(char::is_ascii_alphanumeric)
            .collect();
        let is_corner = ["min", "max", "half"]
            .iter()
            .any(|word| bare.contains(word))
            || ["x1", "x2", "hx"].contains(&&*bare);
        if is_corner
            || ["cm", "mm", "ft", "feet", "in", "inch"].iter().any(|unit| {
                lower
                    .split(|c: char| !c.is_alphabetic())
                    .any(|word| word == *unit)
            })
        {
            return Err(format!(
                "the column `{name}` is not a centre or a full size in metres; {LAYOUT}"
            ));
        }
        let means = |words: &[&str], axis: &str| {
            words
                .iter()
                .any(|w| [[*w, axis].concat(), [axis, w].concat()].contains(&bare))
        };
        let centre = ["x", "y", "z"]
            .iter()
            .position(|axis| means(&["", "c", "p", "pos", "centre", "center"], axis));
        let size = ["x", "y", "z"]
            .iter()
            .position(|axis| means(&["s", "d", "l", "size", "dim", "length"], axis));
        meanings.push(centre.or(size.map(|axis| axis + 3)));
    }
    if meanings
        .iter()
        .zip(0..)
        .all(|(meaning, column)| meaning.is_none_or(|meaning| meaning == column))
    {
        return Ok(USUAL_ORDER);
    }
    let found: Option<Vec<_>> = (0..6)
        .map(|value| meanings.iter().position(|&meaning| meaning == Some(value)))
        .collect();
    let unclear = || {
        "the header's order is unclear; name the columns x, y, z, size_x, size_y, size_z".to_owned()
    };
    found
        .and_then(|columns| columns.try_into().ok())
        .ok_or_else(unclear)
}
