//! The table of points that follows a header, as text or as bytes.

use super::cells::Cells;
use crate::error::Parsed;

pub(super) const SAVE_AGAIN: &str = "save the cloud again";
const HEADER_MAX: usize = 1 << 16;
const POINTS_MAX: usize = 50_000_000;

/// The words of each line of a header, with the line's number and all that follows it.
pub(super) fn header_lines(bytes: &[u8]) -> impl Iterator<Item = (Vec<String>, usize, &[u8])> {
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes);
    let lines = bytes[..bytes.len().min(HEADER_MAX)].split_inclusive(|&byte| byte == b'\n');
    let mut offset = 0;
    lines.zip(1..).map(move |(line, number)| {
        offset += line.len();
        let words = String::from_utf8_lossy(line)
            .split_whitespace()
            .map(str::to_owned)
            .collect();
        (words, number, &bytes[offset..])
    })
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Float,
    Signed,
    Unsigned,
}

pub(super) struct Field {
    pub name: String,
    pub kind: Kind,
    /// Of one number: 1, 2, 4 or 8.
    pub bytes: usize,
    pub count: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    LittleEndian,
    BigEndian,
    /// Little-endian, with all values of one field before those of the next.
    ByField,
}

pub(super) struct Table {
    fields: Vec<Field>,
    /// The fields x, y and z.
    axes: [usize; 3],
    points: usize,
}

impl Field {
    fn decode(&self, bytes: &[u8], layout: Layout) -> f64 {
        let mut word = [0; 8];
        word[..self.bytes].copy_from_slice(&bytes[..self.bytes]);
        if layout == Layout::BigEndian {
            word[..self.bytes].reverse();
        }
        let bits = u64::from_le_bytes(word);
        let unused = 64 - 8 * self.bytes;
        match (self.kind, self.bytes) {
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
            (Kind::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
            (Kind::Unsigned, _) => bits as f64,
        }
    }

    /// Rounded as the binary encodings round it, so that all give the same cells.
    fn parse(&self, word: &str) -> Option<f64> {
        let value: f64 = word.parse().ok()?;
        Some(if self.kind == Kind::Float && self.bytes == 4 {
            (value as f32).into()
        } else {
            value
        })
    }
}

impl Table {
    pub fn new(fields: Vec<Field>, points: usize) -> Parsed<Self> {
        if points > POINTS_MAX {
            return Err(format!(
                "has {points} points, over the limit of {POINTS_MAX}; thin it out"
            ));
        }
        let mut axes = [0; 3];
        for (axis, name) in axes.iter_mut().zip(["x", "y", "z"]) {
            let is_it = |field: &Field| field.name.eq_ignore_ascii_case(name) && field.count == 1;
            *axis = fields.iter().position(is_it).ok_or(format!(
                "its points have no field `{name}`; save them with x, y and z"
            ))?;
        }
        Ok(Self {
            fields,
            axes,
            points,
        })
    }

    fn bytes_before(&self, field: usize) -> usize {
        self.fields[..field]
            .iter()
            .map(|field| field.bytes * field.count)
            .sum()
    }

    pub fn bytes(&self) -> usize {
        self.points * self.bytes_before(self.fields.len())
    }

    pub fn read_binary(&self, body: &[u8], layout: Layout, cells: &mut Cells) -> Parsed<()> {
        if body.len() < self.bytes() {
            return Err(format!(
                "is cut short: its {} points need {} bytes, and it has {}; {SAVE_AGAIN}",
                self.points,
                self.bytes(),
                body.len()
            ));
        }
        let columns = self.axes.map(|index| {
            let field = &self.fields[index];
            match layout {
                Layout::ByField => (field, self.points * self.bytes_before(index), field.bytes),
                _ => (
                    field,
                    self.bytes_before(index),
                    self.bytes_before(self.fields.len()),
                ),
            }
        });
        for point in 0..self.points {
            cells.add(columns.map(|(field, first, stride)| {
                field.decode(&body[first + point * stride..], layout)
            }))?;
        }
        Ok(())
    }

    /// Reads as many lines as it has points, and returns whether more follow.
    pub fn read_text(&self, body: &[u8], first_line: usize, cells: &mut Cells) -> Parsed<bool> {
        let words_before = |field: usize| {
            self.fields[..field]
                .iter()
                .map(|field| field.count)
                .sum::<usize>()
        };
        let width = words_before(self.fields.len());
        let columns = self
            .axes
            .map(|index| (&self.fields[index], words_before(index)));
        let text = std::str::from_utf8(body).map_err(|_| {
            format!("its header says ascii, and its points are not text; {SAVE_AGAIN}")
        })?;
        let is_blank = |line: &str| {
            line.trim_matches(|c: char| c.is_whitespace() || c == '\x1A')
                .is_empty()
        };
        let mut lines = text
            .lines()
            .zip(first_line..)
            .filter(|(line, _)| !is_blank(line));
        let mut words = Vec::new();
        for read in 0..self.points {
            let (line, number) = lines.next().ok_or_else(|| {
                format!(
                    "is cut short: it has {read} of its {} points; {SAVE_AGAIN}",
                    self.points
                )
            })?;
            words.clear();
            words.extend(line.split_whitespace().take(width + 1));
            let values = columns.map(|(field, column)| field.parse(words.get(column)?));
            match values {
                [Some(x), Some(y), Some(z)] if words.len() == width => cells.add([x, y, z])?,
                _ => {
                    return Err(format!(
                        "line {number}: expected {width} numbers with decimal points, parted by spaces; {SAVE_AGAIN}"
                    ));
                }
            }
        }
        Ok(lines.next().is_some())
    }
}
