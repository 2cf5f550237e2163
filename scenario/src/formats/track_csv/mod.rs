//! One drone's track, as Crazyswarm's CSV of polynomials or Skybrush's CSV of positions.

mod header;
#[cfg(test)]
mod tests;
mod thousands;

use std::path::Path;

use planner::basics::Vec3;

use self::header::{Header, Layout, Source};
use self::thousands::DecimalMarks;
use super::table::{SPREADSHEET_ERRORS, Splitter, names_in, number_in, unwrap_cells};
use crate::error::{Error, Parsed};
use crate::text;
use crate::track::Track;

/// A duration, and eight terms each for x, y, z and yaw.
const POLYNOMIAL_COLUMNS: usize = 33;
/// Polynomials are sampled at least this often, in s.
const SAMPLE_S: f64 = 0.05;
const LAYOUTS: &str = "give Crazyswarm's 33 columns (duration, x^0 to yaw^7), or a header such as t, x, y, z or Skybrush's Time_msec, x, y, z";

struct Row {
    line_number: usize,
    /// From the line's start, with the empty ones.
    cells: Vec<String>,
}

impl Row {
    fn number(&self, column: usize) -> Parsed<f64> {
        let (line_number, cell) = (self.line_number, &self.cells[column]);
        let number = number_in(cell).filter(|number| number.is_finite());
        number.ok_or_else(|| format!("line {line_number}: {cell:?} is not a number; mend it"))
    }
}

/// Reads either format, as its columns show.
pub fn read_track(path: &Path) -> Result<Track, Error> {
    let track = match text::extension(path).as_str() {
        "skyc" => Err("is a compiled Skybrush show, which holds no CSV; export the show from Skybrush Studio as Skybrush CSV, unpack that zip, and name one CSV for each drone".into()),
        "zip" => Err("is a zip; unpack it, and name one CSV for each drone".into()),
        "xlsx" | "xls" | "ods" => Err("is a spreadsheet; save it as CSV".into()),
        _ => text::decode(&text::read_bytes(path, text::TEXT_MAX)?, true).and_then(|text| parse(&text)),
    };
    track.map_err(|message| Error::new(path, message))
}

fn parse(text: &str) -> Parsed<Track> {
    let (header, rows) = split(text)?;
    let Some(first) = rows.first() else {
        return Err(format!("has no rows of numbers; {LAYOUTS}"));
    };
    let values = first.cells.iter().filter(|cell| !cell.is_empty()).count();
    let track = match &header {
        Some(header) if !header.cells.iter().any(|cell| cell.contains("^0")) => {
            from_positions(&header.layout()?, &rows)?
        }
        _ if values == POLYNOMIAL_COLUMNS => {
            from_polynomials(&header.map_or(Vec::new(), |header| header.cells), &rows)?
        }
        _ => {
            return Err(format!(
                "has no header that names its {values} columns; {LAYOUTS}"
            ));
        }
    };
    track.check().map(|()| track)
}

/// Leaves out titles and comments. The header is the last line above the numbers that is one.
fn split(text: &str) -> Parsed<(Option<Header>, Vec<Row>)> {
    let mut splitter = Splitter::default();
    let mut header: Option<Header> = None;
    let mut rows: Vec<Row> = Vec::new();
    let mut is_header_a_comment = true;
    for (line_number, line) in (1..).zip(unwrap_cells(text).lines()) {
        let is_error = |error: &&str| line.trim_start().starts_with(error);
        let comment = line.trim_start().strip_prefix('#');
        if let Some(comment) = comment.filter(|_| !SPREADSHEET_ERRORS.iter().any(is_error)) {
            if rows.is_empty() && is_header_a_comment {
                header = Header::of(line_number, &splitter.split(names_in(comment))).or(header);
            }
            continue;
        }
        let row = splitter.split(line);
        if row.cells.is_empty() {
            continue;
        }
        let has_numbers = row.cells.iter().any(|cell| number_in(cell).is_some());
        let is_title =
            header.is_none() && number_in(&row.cells[0]).is_none() && row.cells.len() < 4;
        if rows.is_empty() && (!has_numbers || is_title) {
            match (Header::of(line_number, &row), &mut header) {
                (Some(names), _) => (header, is_header_a_comment) = (Some(names), false),
                (None, Some(names)) if row.width >= names.cells.len() => names.add_units(&row),
                _ => {}
            }
            continue;
        }
        let mut cells = row.columns();
        let above = header.as_ref().map(|header| &header.cells);
        let above = above.or(rows.first().map(|first| &first.cells));
        let width = above.map_or(cells.len(), Vec::len);
        if !(cells.len()..=row.width).contains(&width) {
            return Err(format!(
                "line {line_number} has {} columns, and those above have {width}; complete it",
                cells.len()
            ));
        }
        cells.resize(width, String::new());
        rows.push(Row { line_number, cells });
    }
    Ok((header, rows))
}

fn from_polynomials(header: &[String], rows: &[Row]) -> Parsed<Track> {
    let terms = ["x", "y", "z", "yaw"]
        .into_iter()
        .flat_map(|axis| (0..8).map(move |power| format!("{axis}^{power}")));
    if let Some((found, wanted)) = header
        .iter()
        .skip(1)
        .zip(terms)
        .find(|(a, b)| !a.eq_ignore_ascii_case(b))
    {
        return Err(format!(
            "has the column {found:?} where {wanted:?} belongs; {LAYOUTS}"
        ));
    }
    let mut track = Track::default();
    let mut began_s = 0.0;
    for row in rows {
        let line_number = row.line_number;
        let cells = (0..POLYNOMIAL_COLUMNS).map(|column| row.number(column));
        let cells: Vec<f64> = cells.collect::<Parsed<_>>()?;
        let duration_s = cells[0];
        if duration_s < 1e-3 || began_s + duration_s > Track::DURATION_MAX_S {
            return Err(format!(
                "line {line_number}: a piece must last 1 ms or more, and all together at most {} s",
                Track::DURATION_MAX_S
            ));
        }
        let samples = (duration_s / SAMPLE_S).ceil() as u32;
        for sample in u32::from(!track.times.is_empty())..=samples {
            let time_s = duration_s * f64::from(sample) / f64::from(samples);
            let [x, y, z, yaw] = [1, 9, 17, 25].map(|first| {
                let terms = cells[first..first + 8].iter().rev();
                terms.fold(0.0, |sum, term| sum * time_s + term)
            });
            track.times.push(began_s + time_s);
            track.positions.push(Vec3::new(x, y, z));
            track.yaws.push(yaw);
        }
        began_s += duration_s;
    }
    Ok(track)
}

fn from_positions(layout: &Layout, rows: &[Row]) -> Parsed<Track> {
    let sources = || {
        [layout.time]
            .into_iter()
            .chain(layout.axes)
            .chain(layout.yaw)
    };
    let cells_of = |(column, _): Source| rows.iter().map(move |row| row.cells[column].as_str());
    let marks = DecimalMarks::of(sources().flat_map(cells_of));
    let marks_of_times = DecimalMarks::of(cells_of(layout.time));
    let mut track = Track::default();
    for row in rows {
        let line_number = row.line_number;
        let value = |source: Source| {
            let (cell, size) = (&row.cells[source.0], source.1);
            let counts_ms = source == layout.time && size < 1.0;
            if marks.contradicts(cell) || (counts_ms && marks_of_times.lacks(cell)) {
                return Err(format!(
                    "line {line_number}: {cell:?} may be thousands or have decimals; save the numbers without grouping their digits"
                ));
            }
            Ok(row.number(source.0)? * size)
        };
        let time_s = value(layout.time)?;
        if track.times.last().is_some_and(|&last_s| time_s <= last_s) {
            return Err(format!(
                "line {line_number}: its time is not after the one above; give one drone's rows, in order"
            ));
        }
        track.times.push(time_s);
        let [x, y, z] = layout.axes.map(value);
        track.positions.push(Vec3::new(x?, y?, z?));
        track.yaws.extend(layout.yaw.map(value).transpose()?);
    }
    Ok(track)
}
