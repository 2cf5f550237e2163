//! Which columns of a track hold its times, positions and headings, and in which units.

use crate::error::Parsed;
use crate::formats::table::{CENTRE_WORDS, Column, Quantity, Row, axis_of};

/// In a heading's name, these make it another quantity, and no unit.
const NOT_UNITS: [&str; 10] = [
    "rate", "dot", "vel", "velocity", "speed", "acc", "accel", "err", "error", "std",
];

/// A column, and the size of its unit.
pub(super) type Source = (usize, f64);

pub(super) struct Layout {
    pub time: Source,
    pub axes: [Source; 3],
    pub yaw: Option<Source>,
}

/// Each column's cell, from the line's start.
pub(super) struct Header {
    pub line_number: usize,
    pub cells: Vec<String>,
}

fn is_time(name: &str) -> bool {
    ["t", "time", "timestamp"].contains(&name)
}

impl Header {
    /// `None` for a title, which names neither two axes nor a polynomial's term.
    pub fn of(line_number: usize, row: &Row) -> Option<Self> {
        let names_an_axis = |cell: &&String| {
            let column = Column::new(cell);
            let mut words = column.words();
            words.any(|word| axis_of(word, &CENTRE_WORDS).is_some())
        };
        let axes = row.cells.iter().filter(names_an_axis).count();
        // A sentence has few of a header's words.
        let is_header = axes >= 2 && !(row.is_prose && row.cells.len() > 4 * axes);
        is_header.then(|| Self {
            line_number,
            cells: row.columns(),
        })
    }

    /// Takes a row of units under the names.
    pub fn add_units(&mut self, row: &Row) {
        for (name, unit) in self.cells.iter_mut().zip(row.columns()) {
            *name = format!("{name} {unit}").trim().into();
        }
    }

    pub fn layout(&self) -> Parsed<Layout> {
        let required = |name: &str, quantity: Quantity, is_it: &dyn Fn(&str) -> bool| {
            self.find(quantity, is_it)?.ok_or_else(|| {
                let (line_number, units) = (self.line_number, quantity.units());
                format!(
                    "line {line_number}: the header has no column `{name}` in {units}; name it so, and convert any other unit"
                )
            })
        };
        let axis = |axis: usize| {
            let is_it = |name: &str| axis_of(name, &CENTRE_WORDS) == Some(axis);
            required(["x", "y", "z"][axis], Quantity::LENGTH, &is_it)
        };
        Ok(Layout {
            time: required("time", Quantity::TIME, &is_time)?,
            axes: [axis(0)?, axis(1)?, axis(2)?],
            yaw: self.yaw()?,
        })
    }

    fn find(&self, quantity: Quantity, is_it: &dyn Fn(&str) -> bool) -> Parsed<Option<Source>> {
        let mut found = self.cells.iter().enumerate().filter_map(|(index, cell)| {
            let (name, size) = Column::new(cell).as_a(quantity);
            is_it(&name).then_some((index, size))
        });
        match (found.next(), found.next()) {
            (Some((first, _)), Some((second, _))) => Err(format!(
                "line {}: the columns `{}` and `{}` say the same thing; delete one",
                self.line_number, self.cells[first], self.cells[second]
            )),
            (only, _) => Ok(only),
        }
    }

    /// A track needs none, so one that is not understood would be dropped in silence.
    fn yaw(&self) -> Parsed<Option<Source>> {
        let found = self.find(Quantity::ANGLE, &|name| name == "yaw")?;
        let may_be_one = |cell: &&String| {
            let column = Column::new(cell);
            cell.to_lowercase().contains("yaw")
                && !column.words().any(|word| NOT_UNITS.contains(&word))
        };
        match self.cells.iter().find(may_be_one) {
            Some(cell) if found.is_none() => Err(format!(
                "line {}: the column `{cell}` is not known to be a yaw in {}; name it `yaw_rad` or `yaw_deg`, or delete it",
                self.line_number,
                Quantity::ANGLE.units()
            )),
            _ => Ok(found),
        }
    }
}
