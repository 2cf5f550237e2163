//! Carries the settings that protocol 1 has no field for, by their own names.
//!
//! The sender converts its set-up to the released form and back. Whatever that loses, it sends
//! beside it. So a new setting or fault reaches the other processes with no code of its own.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

fn fields(settings: &impl Serialize) -> Map<String, Value> {
    match serde_json::to_value(settings) {
        Ok(Value::Object(fields)) => fields,
        _ => unreachable!("settings are a struct of plain data"),
    }
}

/// The fields of `whole` that differ in `released`.
pub(crate) fn lost<T: Serialize>(whole: &T, released: &T) -> Map<String, Value> {
    let (mut lost, kept) = (fields(whole), fields(released));
    lost.retain(|name, value| kept.get(name) != Some(value));
    lost
}

/// `None` if `newer` has anything that this release does not know, since that could change the flight.
pub(crate) fn restored<T: Serialize + DeserializeOwned>(
    released: &T,
    newer: &Map<String, Value>,
) -> Option<T> {
    let mut all = fields(released);
    all.extend(newer.clone());
    let whole = serde_json::from_value(Value::Object(all.clone())).ok()?;
    (fields(&whole) == all).then_some(whole)
}
