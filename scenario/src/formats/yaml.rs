//! What the readers of YAML share. Those files belong to other programs, which are lenient.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_saphyr::NonFiniteFloatPolicy;

use super::look_alikes;
use crate::error::Parsed;

pub(super) fn parse_yaml<T: DeserializeOwned>(text: &str) -> Parsed<T> {
    // To YAML it is a letter, so it would silently change a key or a value.
    if let Some(flaw) = look_alikes::find_stray_space(text) {
        return Err(flaw);
    }
    let options = serde_saphyr::options! {
        coerce_quoted_scalars: true,
        non_finite_float_policy: NonFiniteFloatPolicy::PassThrough,
    };
    serde_saphyr::from_str_with_options(text, options).map_err(|error| {
        // The snippet repeats the message and its place.
        look_alikes::explain(
            text,
            format!("{}; correct it there", error.without_snippet()),
        )
    })
}

/// Also in quotes, as a truth value, or as C prints a NaN.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Scalar")]
pub(super) struct Number(pub f64);

#[derive(Deserialize)]
#[serde(untagged, expecting = "this is not a number")]
enum Scalar {
    Number(f64),
    Truth(bool),
    Text(String),
}

impl TryFrom<Scalar> for Number {
    type Error = String;

    fn try_from(scalar: Scalar) -> Parsed<Self> {
        Ok(Self(match scalar {
            Scalar::Number(number) => number,
            Scalar::Truth(truth) => truth.into(),
            Scalar::Text(text) if text == "-nan(ind)" => f64::NAN,
            Scalar::Text(text) => text.parse().or(Err(format!("{text:?} is not a number")))?,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_however_yaml_writes_them() {
        let text = "!!python/tuple [!!int 2, !!float 0.5, 0x10, true, '3', 1e-3]";
        let numbers: Vec<Number> = parse_yaml(text).unwrap();
        let numbers: Vec<f64> = numbers.iter().map(|number| number.0).collect();
        assert_eq!(numbers, [2.0, 0.5, 16.0, 1.0, 3.0, 0.001]);
    }

    #[test]
    fn text_that_looks_like_a_tag_stays() {
        assert_eq!(parse_yaml::<String>("'a !!int b'").unwrap(), "a !!int b");
    }

    #[test]
    fn a_no_break_space_inside_a_name_is_kept() {
        let name = "Screenshot 9.41\u{202F}AM.pgm";
        assert_eq!(parse_yaml::<String>(name).unwrap(), name);
    }
}
