//! What the name of a column says of it.

use crate::formats::table::{CENTRE_WORDS, Column, Quantity, axis_of};

const SIZE_WORDS: [&str; 7] = ["s", "d", "l", "size", "dim", "length", "scale"];
/// Columns that say nothing of a box's place or shape.
const TEXTS: [&str; 20] = [
    "no",
    "nr",
    "number",
    "type",
    "kind",
    "category",
    "tag",
    "object",
    "obstacle",
    "material",
    "id",
    "index",
    "label",
    "name",
    "note",
    "comment",
    "description",
    "remark",
    "colour",
    "color",
];
const OTHER_UNITS: [&str; 5] = ["cm", "mm", "ft", "feet", "inch"];
/// Parts of the names of corners, half sizes and trips.
const OTHER_SHAPES: [&str; 10] = [
    "start", "end", "goal", "corner", "lo", "hi", "low", "high", "lower", "upper",
];

/// A level edge whose axis only the other's name can tell. The earlier one lies along x.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Edge {
    Length,
    Width,
    Depth,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    /// One of the six, in their usual order.
    Value(usize),
    Edge(Edge),
    Text,
    /// In a row of units under the header.
    Metres,
    /// Known to be something else than ours.
    Foreign,
    Unknown,
}

pub(super) fn meaning_of(name: &str) -> Meaning {
    let column = Column::new(name);
    let (bare, _) = column.as_a(Quantity::LENGTH);
    if column.words().any(|word| OTHER_UNITS.contains(&word)) || is_another_shape(&bare) {
        return Meaning::Foreign;
    }
    match bare.as_str() {
        "" if column.words().next().is_some() => Meaning::Metres,
        "length" | "l" => Meaning::Edge(Edge::Length),
        "width" | "w" => Meaning::Edge(Edge::Width),
        "depth" | "d" => Meaning::Edge(Edge::Depth),
        "height" | "h" => Meaning::Value(5),
        text if TEXTS.contains(&text.trim_end_matches('s')) => Meaning::Text,
        _ => {
            let size = axis_of(&bare, &SIZE_WORDS).map(|axis| axis + 3);
            let value = axis_of(&bare, &CENTRE_WORDS).or(size);
            value.map_or(Meaning::Unknown, Meaning::Value)
        }
    }
}

fn is_another_shape(bare: &str) -> bool {
    let rest = bare.trim_matches(['x', 'y', 'z', '0', '1', '2']);
    let is_numbered_axis = rest.is_empty() && bare.len() == 2;
    OTHER_SHAPES.contains(&rest)
        || is_numbered_axis
        || bare == "hx"
        || ["min", "max", "half"]
            .iter()
            .any(|word| bare.contains(word))
}
