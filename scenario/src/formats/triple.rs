//! A point in a scenario file.

use planner::basics::Vec3;
use serde::Deserialize;

/// Three finite numbers. Refusing here gives the message a line and column.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Vec<toml::Value>")]
pub(super) struct Triple(pub Vec3);

impl TryFrom<Vec<toml::Value>> for Triple {
    type Error = &'static str;

    fn try_from(values: Vec<toml::Value>) -> Result<Self, Self::Error> {
        let number = |value: &toml::Value| {
            value
                .as_float()
                .or(value.as_integer().map(|whole| whole as f64))
        };
        match values
            .iter()
            .map(|value| number(value).filter(|x| x.is_finite()))
            .collect::<Vec<_>>()[..]
        {
            [Some(x), Some(y), Some(z)] => Ok(Self(Vec3::new(x, y, z))),
            _ if values.iter().any(toml::Value::is_array) => Err(
                "expected one point, as in [1.0, 2.5, 1.0]; only `goals`, `via` and `path` take a list of points",
            ),
            _ => Err("expected three finite numbers, as in [1.0, 2.5, 1.0]"),
        }
    }
}
