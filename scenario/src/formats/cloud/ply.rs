//! Stanford's `.ply`, if it holds points and no surface.

use super::body::{Field, Kind, Layout, SAVE_AGAIN, Table, header_lines};
use super::cells::Cells;
use crate::error::Parsed;

#[derive(Default)]
struct Header {
    /// `Some(None)` for text.
    layout: Option<Option<Layout>>,
    points: Option<usize>,
    is_in_vertex: bool,
    has_other_elements: bool,
    fields: Vec<Field>,
}

pub(crate) fn read(bytes: &[u8], cells: &mut Cells) -> Parsed<()> {
    let mut lines = header_lines(bytes);
    if lines.next().is_none_or(|(words, ..)| words != ["ply"]) {
        return Err(format!(
            "line 1: expected `ply`; {SAVE_AGAIN}, in UTF-8 if it is text"
        ));
    }
    let mut header = Header::default();
    for (words, number, body) in lines {
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        if words != ["end_header"] {
            header
                .read(&words)
                .map_err(|flaw| format!("line {number}: {flaw}"))?;
            continue;
        }
        let (Some(layout), Some(points)) = (header.layout, header.points) else {
            break;
        };
        let table = Table::new(header.fields, points)?;
        let has_more = match layout {
            Some(layout) => table
                .read_binary(body, layout, cells)
                .map(|()| !body[table.bytes()..].trim_ascii().is_empty())?,
            None => table.read_text(body, number + 1, cells)?,
        };
        // Other elements, such as PCL's camera, may follow.
        if has_more && !header.has_other_elements {
            return Err(format!(
                "has more points than its header says; {SAVE_AGAIN}"
            ));
        }
        return Ok(());
    }
    Err(format!(
        "its header needs `format`, `element vertex` and `end_header` lines; {SAVE_AGAIN}"
    ))
}

impl Header {
    fn read(&mut self, words: &[&str]) -> Parsed<()> {
        match *words {
            [] | ["comment" | "obj_info", ..] => {}
            ["format", "ascii", _] => self.layout = Some(None),
            ["format", "binary_little_endian", _] => self.layout = Some(Some(Layout::LittleEndian)),
            ["format", "binary_big_endian", _] => self.layout = Some(Some(Layout::BigEndian)),
            ["element", "vertex", count] if self.points.is_none() => {
                self.points = Some(count.parse().map_err(|_| format!("`{count}` is not a number of points; {SAVE_AGAIN}"))?);
                self.is_in_vertex = true;
            }
            ["element", _, "0"] => self.is_in_vertex = false,
            ["element", "face" | "tristrips", _] => {
                return Err("it is a mesh, and a drone could fly through a face between its corners; sample the surface into a cloud".into());
            }
            ["element", name, _] if self.points.is_some() && name != "vertex" => {
                self.is_in_vertex = false;
                self.has_other_elements = true;
            }
            ["property", ..] if !self.is_in_vertex => {}
            ["property", kind, name] => self.fields.push(field(name, kind).ok_or(format!("`{kind}` is no PLY type; {SAVE_AGAIN}"))?),
            _ => return Err("only a cloud is read, with its vertices first and no lists in them; save it as one".into()),
        }
        Ok(())
    }
}

fn field(name: &str, kind: &str) -> Option<Field> {
    let (kind, bytes) = match kind {
        "char" | "int8" => (Kind::Signed, 1),
        "uchar" | "uint8" => (Kind::Unsigned, 1),
        "short" | "int16" => (Kind::Signed, 2),
        "ushort" | "uint16" => (Kind::Unsigned, 2),
        "int" | "int32" => (Kind::Signed, 4),
        "uint" | "uint32" => (Kind::Unsigned, 4),
        "float" | "float32" => (Kind::Float, 4),
        "double" | "float64" => (Kind::Float, 8),
        _ => return None,
    };
    Some(Field {
        name: name.into(),
        kind,
        bytes,
        count: 1,
    })
}
