//! The ranges and defaults of the faults' settings.

use planner::basics::Micros;

use super::values::Duration;
use crate::error::Parsed;

/// Zero if it is not set.
pub(super) fn within(name: &str, value: Option<f64>, min: f64, max: f64) -> Parsed<f64> {
    match value {
        Some(value) if !(min..=max).contains(&value) => {
            Err(format!("{name} is {value}; it must be from {min} to {max}"))
        }
        _ => Ok(value.unwrap_or(0.0)),
    }
}

/// Zero if it is not set.
pub(super) fn span(duration: Option<Duration>) -> Micros {
    duration.map_or(0, |duration| duration.0)
}
