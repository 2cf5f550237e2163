//! The Point Cloud Library's `.pcd`.

use std::collections::BTreeMap;

use super::body::{Field, Kind, Layout, SAVE_AGAIN, Table, header_lines};
use super::cells::Cells;
use super::lzf;
use crate::error::Parsed;

const UNPACKED_MAX_MIB: usize = 384;

/// The words after each keyword.
type Header = BTreeMap<String, Vec<String>>;

pub(crate) fn read(bytes: &[u8], cells: &mut Cells) -> Parsed<()> {
    let mut header = Header::new();
    for (words, number, body) in header_lines(bytes) {
        let Some((keyword, values)) = words.split_first() else {
            continue;
        };
        if !keyword.eq_ignore_ascii_case("DATA") {
            header.insert(keyword.to_uppercase(), values.to_vec());
            continue;
        }
        let table = Table::new(fields(&header)?, points(&header)?)?;
        return match values.concat().to_lowercase().as_str() {
            "ascii" if table.read_text(body, number + 1, cells)? => Err(format!(
                "has more points than its header says; {SAVE_AGAIN}"
            )),
            "ascii" => Ok(()),
            "binary" => read_binary(&table, body, cells),
            "binary_compressed" => {
                table.read_binary(&unpack(body, table.bytes())?, Layout::ByField, cells)
            }
            _ => Err(format!(
                "line {number}: DATA must be ascii, binary or binary_compressed; {SAVE_AGAIN}"
            )),
        };
    }
    Err(format!(
        "has no PCD header that ends in a DATA line; {SAVE_AGAIN}, in UTF-8 if it is text"
    ))
}

fn read_binary(table: &Table, body: &[u8], cells: &mut Cells) -> Parsed<()> {
    // PCL pads the file with zeros. Anything else would be points that we leave out.
    if body
        .iter()
        .skip(table.bytes())
        .any(|byte| *byte != 0 && !byte.is_ascii_whitespace())
    {
        return Err(format!(
            "has more points than its header says; {SAVE_AGAIN}"
        ));
    }
    table.read_binary(body, Layout::LittleEndian, cells)
}

fn points(header: &Header) -> Parsed<usize> {
    let number = |keyword: &str| header.get(keyword)?.first()?.parse::<usize>().ok();
    let area = || number("WIDTH")?.checked_mul(number("HEIGHT").unwrap_or(1));
    number("POINTS").or_else(area).ok_or(format!(
        "its header needs the number of POINTS; {SAVE_AGAIN}"
    ))
}

fn fields(header: &Header) -> Parsed<Vec<Field>> {
    let field = |(index, name): (usize, &String)| {
        let entry = |keyword: &str| header.get(keyword)?.get(index);
        let bytes = entry("SIZE")?.parse().ok()?;
        let kind = match (entry("TYPE")?.as_str(), bytes) {
            ("F", 4 | 8) => Kind::Float,
            ("I", 1 | 2 | 4 | 8) => Kind::Signed,
            ("U", 1 | 2 | 4 | 8) => Kind::Unsigned,
            _ => return None,
        };
        let count: u16 = if header.contains_key("COUNT") {
            entry("COUNT")?.parse().ok()?
        } else {
            1
        };
        Some(Field {
            name: name.clone(),
            kind,
            bytes,
            count: count.into(),
        })
    };
    let names = header.get("FIELDS").into_iter().flatten();
    let fields: Option<_> = names.enumerate().map(field).collect();
    fields.ok_or(format!(
        "its header needs a valid SIZE, TYPE and COUNT for each of its FIELDS; {SAVE_AGAIN}"
    ))
}

fn unpack(body: &[u8], size: usize) -> Parsed<Vec<u8>> {
    if size > UNPACKED_MAX_MIB << 20 {
        return Err(format!(
            "unpacks to over the limit of {UNPACKED_MAX_MIB} MiB; save only x, y and z, or thin it out"
        ));
    }
    if size == 0 {
        return Ok(Vec::new());
    }
    // The packed and the unpacked size come first.
    let packed = || {
        body.get(8..)?
            .get(..u32::from_le_bytes(*body.first_chunk()?) as usize)
    };
    packed()
        .and_then(|packed| lzf::unpack(packed, size))
        .ok_or(format!(
            "its compressed points are damaged or cut short; {SAVE_AGAIN}"
        ))
}
