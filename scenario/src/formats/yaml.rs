//! What the readers of YAML share. Those files belong to other programs, which are lenient.

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::look_alikes;
use crate::error::Parsed;

/// The parser gives no text for a tagged number, which `Number` needs. Python tags each tuple.
const IGNORED_TAGS: [&str; 3] = ["!!int ", "!!float ", "!!python/tuple"];

pub(super) fn parse_yaml<T: DeserializeOwned>(text: &str) -> Parsed<T> {
    // To YAML it is a letter, so it would silently change a key or a value.
    if let Some(flaw) = look_alikes::find_stray_space(text) {
        return Err(flaw);
    }
    let mut untagged = text.to_owned();
    for tag in IGNORED_TAGS {
        // The blanks keep the columns.
        untagged = untagged.replace(tag, &" ".repeat(tag.len()));
    }
    serde_saphyr::from_str(&untagged).map_err(|error: serde_saphyr::Error| {
        // The snippet repeats the message and its place.
        look_alikes::explain(
            text,
            format!("{}; correct it there", error.without_snippet()),
        )
    })
}

/// Also in hexadecimal, octal or binary, as a truth value, or as C prints a NaN.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Number(pub f64);

impl TryFrom<String> for Number {
    type Error = String;

    fn try_from(text: String) -> Parsed<Self> {
        let word = text.to_lowercase();
        let in_base = |prefix, base| u32::from_str_radix(word.strip_prefix(prefix)?, base).ok();
        let whole = in_base("0x", 16).or(in_base("0o", 8)).or(in_base("0b", 2));
        let number = match word.as_str() {
            "true" => Some(1.0),
            "false" => Some(0.0),
            ".nan" | "-nan(ind)" => Some(f64::NAN),
            _ => whole.map(f64::from).or(word.parse().ok()),
        };
        number.map(Self).ok_or(format!("{text:?} is not a number"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_however_yaml_writes_them() {
        let text = "[!!int 2, !!float 0.5, 0x10, true, '3', 1e-3]";
        let numbers: Vec<Number> = parse_yaml(text).unwrap();
        let numbers: Vec<f64> = numbers.iter().map(|number| number.0).collect();
        assert_eq!(numbers, [2.0, 0.5, 16.0, 1.0, 3.0, 0.001]);
    }

    #[test]
    fn a_no_break_space_inside_a_name_is_kept() {
        let name = "Screenshot 9.41\u{202F}AM.pgm";
        assert_eq!(parse_yaml::<String>(name).unwrap(), name);
    }
}
