//! One drone's track, as Crazyswarm's CSV of polynomials or Skybrush's CSV of positions.

use std::path::Path;

use basics::Vec3;

use super::world_csv::{SPREADSHEET_ERRORS, Splitter, unwrap_cells};
use crate::error::{Error, Parsed};
use crate::text;
use crate::track::Track;

/// A duration, and eight terms each for x, y, z and yaw.
const POLYNOMIAL_COLUMNS: usize = 33;
/// A time in ms, x, y, z, red, green and blue.
const SKYBRUSH_COLUMNS: usize = 7;
/// Polynomials are sampled at least this often, in s.
const SAMPLE_S: f64 = 0.05;
const LAYOUTS: &str = "give Crazyswarm's 33 columns (duration, x^0 to yaw^7) or Skybrush's (Time_msec, x, y, z, and so on)";

struct Row {
    line_number: usize,
    cells: Vec<String>,
}

impl Row {
    fn number(&self, column: usize) -> Parsed<f64> {
        let (line_number, cell) = (self.line_number, &self.cells[column]);
        number(cell).ok_or_else(|| format!("line {line_number}: {cell:?} is not a number; mend it"))
    }
}

/// Reads either format, as its columns show.
pub fn read_track(path: &Path) -> Result<Track, Error> {
    let bytes = text::read_bytes(path, text::TEXT_MAX)?;
    let track = match bytes.starts_with(b"PK") {
        true => Err("is a zip; unpack it, and name one CSV for each drone".into()),
        false => text::decode(&bytes, true).and_then(|text| parse(&text)),
    };
    track.map_err(|message| Error::new(path, message))
}

fn number(cell: &str) -> Option<f64> {
    let plain = cell.replace(',', ".").replace('−', "-");
    plain.parse().ok().filter(|number: &f64| number.is_finite())
}

/// As in a row of units under the header.
fn is_unit(cell: &str) -> bool {
    const UNITS: [&str; 12] = [
        "", "s", "sec", "ms", "msec", "m", "cm", "mm", "ft", "rad", "deg", "degrees",
    ];
    UNITS.contains(&cell.trim_matches(['[', ']', '(', ')', '-']))
}

/// Crazyswarm's header may begin with a `#`, and so does a spreadsheet's error, such as `#REF!`.
fn is_comment(line: &str) -> bool {
    let is_error = SPREADSHEET_ERRORS
        .iter()
        .any(|error| line.starts_with(error));
    line.starts_with("sep=") || (line.starts_with('#') && !line.contains("x^0") && !is_error)
}

fn parse(text: &str) -> Parsed<Track> {
    let mut splitter = Splitter::default();
    let mut header = Vec::new();
    let mut rows: Vec<Row> = Vec::new();
    for (line_number, line) in (1..).zip(unwrap_cells(text).lines()) {
        let line = line.trim();
        if is_comment(line) {
            continue;
        }
        let cells = splitter.split(line.trim_start_matches('#')).cells;
        if cells.is_empty() {
            continue;
        }
        if rows.is_empty() && cells.iter().all(|cell| number(cell).is_none()) {
            let names = cells.iter().map(|cell| cell.to_lowercase());
            header = match header.len() == cells.len() && names.clone().all(|name| is_unit(&name)) {
                true => header
                    .iter()
                    .zip(names)
                    .map(|(name, unit)| format!("{name} {unit}"))
                    .collect(),
                false => names.collect(),
            };
            continue;
        }
        let width = rows.first().map_or(header.len(), |first| first.cells.len());
        if ![0, cells.len()].contains(&width) {
            return Err(format!(
                "line {line_number} has {} columns, and those above have {width}; complete it",
                cells.len()
            ));
        }
        rows.push(Row { line_number, cells });
    }
    let track = match rows.first().map(|first| first.cells.len()) {
        None => return Err(format!("has no rows of numbers; {LAYOUTS}")),
        Some(POLYNOMIAL_COLUMNS) => from_polynomials(&header, &rows)?,
        Some(SKYBRUSH_COLUMNS) if header.is_empty() => {
            from_positions(&["time_msec", "x", "y", "z"].map(String::from), &rows)?
        }
        Some(_) => from_positions(&header, &rows)?,
    };
    track.check().map(|()| track)
}

fn from_polynomials(header: &[String], rows: &[Row]) -> Parsed<Track> {
    let terms = ["x", "y", "z", "yaw"]
        .into_iter()
        .flat_map(|axis| (0..8).map(move |power| format!("{axis}^{power}")));
    if let Some((found, wanted)) = header.iter().skip(1).zip(terms).find(|(a, b)| *a != b) {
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

fn from_positions(header: &[String], rows: &[Row]) -> Parsed<Track> {
    let words = |column: usize| header[column].split(|c: char| !c.is_alphanumeric());
    let column = |names: &[&str]| {
        (0..header.len()).find(|&column| {
            words(column)
                .next()
                .is_some_and(|word| names.contains(&word))
        })
    };
    let has_unit = |column: usize, units: &[&str]| words(column).any(|word| units.contains(&word));
    let [Some(time), Some(x), Some(y), Some(z)] =
        [&["time", "t"][..], &["x"], &["y"], &["z"]].map(column)
    else {
        return Err(format!(
            "has no header that names a time, x, y and z; {LAYOUTS}"
        ));
    };
    if [x, y, z]
        .iter()
        .any(|&axis| has_unit(axis, &["mm", "cm", "ft"]))
    {
        return Err("has lengths that are not metres; convert them".into());
    }
    let per_s = if has_unit(time, &["ms", "msec"]) {
        1e3
    } else {
        1.0
    };
    let has_point = |row: &Row| [x, y, z].iter().any(|&axis| row.cells[axis].contains('.'));
    let has_points = rows.iter().any(has_point);
    let yaw = column(&["yaw"]);
    let mut track = Track::default();
    for row in rows {
        if has_points && row.cells[time].contains(',') {
            return Err(format!(
                "line {}: the comma in {:?} may group thousands; save the times as plain numbers",
                row.line_number, row.cells[time]
            ));
        }
        let time_s = row.number(time)? / per_s;
        if track.times.last().is_some_and(|&last_s| time_s <= last_s) {
            return Err(format!(
                "line {}: its time is not after the one above; give one drone's rows, in order",
                row.line_number
            ));
        }
        track.times.push(time_s);
        let position = Vec3::new(row.number(x)?, row.number(y)?, row.number(z)?);
        track.positions.push(position);
        if let Some(yaw) = yaw {
            let angle = row.number(yaw)?;
            let in_degrees = has_unit(yaw, &["deg", "degrees"]);
            track.yaws.push(if in_degrees {
                angle.to_radians()
            } else {
                angle
            });
        }
    }
    Ok(track)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_read_the_same_however_a_spreadsheet_saved_them() {
        for text in [
            "Time_msec,x,y,z,Red,Green,Blue\n0,0,0,1,9,9,9\n500,0.5,-1,1,9,9,9\n",
            "Time [msec];x [m];y [m];z [m]\n0;0;0;1\n\n500;0,5;-1;1\n;;;\n",
            "t,x,y,z,note\n0,0,0,1,start\n0.5,0.5,-1,1,end",
            "\"time\n(ms)\",x,y,z,note\n0,0,0,1,\"take\noff\"\n500,0.5,-1,1,end",
            "time,x,y,z\n[ms],[m],[m],[m]\n0,0,0,1\n500,0.5,-1,1",
            "0,0,0,1,9,9,9\n500,0.5,-1,1,9,9,9",
            "# a note\nz\tt\tx\ty\n1\t0\t0\t0\n1\t0.5\t0.5\t-1",
        ] {
            let track = parse(text).unwrap();
            assert_eq!(track.times, [0.0, 0.5], "{text}");
            assert_eq!(track.end(), Vec3::new(0.5, -1.0, 1.0), "{text}");
        }
    }

    #[test]
    fn polynomials_are_flown_one_after_the_other() {
        let piece = |x: &str| {
            format!(
                "2,{x},0,0,0,0,0,{0}1,0,0,0,0,0,0,0,0,0.5,0,0,0,0,0,0,\n",
                "0,".repeat(8)
            )
        };
        let track = parse(&(piece("0,0,0.25") + &piece("1,1,-0.25"))).unwrap();
        assert_eq!(track.duration_s(), 4.0);
        assert!((track.at(3.01) - Vec3::new(1.754975, 0.0, 1.0)).norm() < 1e-9);
        assert!((track.yaw_at(1.0).unwrap() - 0.5).abs() < 1e-9);
    }

    #[test]
    fn a_flaw_is_named_with_its_line() {
        for (text, flaw) in [
            ("", "no rows"),
            ("1,2,3,4", "no header"),
            ("t,x,y,z\n0,0,0,1\n1,0,0", "line 3 has 3 columns"),
            ("t,x,y,z\n0,0,nan,1", "line 2: \"nan\""),
            ("t,x,y,z\n#REF!,0,0,1\n1,0,0,1", "line 2: \"REF!\""),
            ("t,x,y,z\n1,0,0,1\n1,0,0,1", "line 3: its time"),
            ("t,x,y,z\ns,cm,cm,cm\n0,0,0,1", "not metres"),
            (
                "t ms,x,y,z\n0,0,0,1\n\"1,500\",0.5,0,1",
                "line 3: the comma",
            ),
            ("t,x_mm,y_mm,z_mm\n0,0,0,1", "not metres"),
            (&format!("1e9{}", ",0".repeat(32)), "at most 3600 s"),
        ] {
            assert!(parse(text).unwrap_err().contains(flaw), "{flaw}");
        }
    }
}
