//! Finds the keys of Crazyswarm2's file that are nearly ours. Any other key is that program's business.

use serde_json::Value;

use crate::formats::yaml::parse_yaml;

/// The keys that we read in a table, by its path. `*` stands for any name.
const KEYS: [(&[&str], &[&str]); 6] = [
    (&[], &["fileversion", "robots", "robot_types", "all"]),
    (
        &["robots", "*"],
        &[
            "enabled",
            "uri",
            "initial_position",
            "type",
            "rigid_body",
            "firmware_params",
        ],
    ),
    (
        &["robot_types", "*"],
        &["connection", "motion_capture", "battery", "firmware_params"],
    ),
    (
        &["robot_types", "*", "motion_capture"],
        &["tracking", "enabled", "marker"],
    ),
    (
        &["robot_types", "*", "battery"],
        &["voltage_warning", "voltage_critical"],
    ),
    (&["all"], &["firmware_params"]),
];
const WARNINGS_MAX: usize = 20;

/// A warning for each.
pub(super) fn near_misses(text: &str) -> Vec<String> {
    let file: Value = parse_yaml(text).unwrap_or_default();
    let mut warnings = Vec::new();
    for (path, known) in KEYS {
        for (place, table) in tables_at(&file, path) {
            let strangers = entries(table)
                .map(|entry| entry.0)
                .filter(|key| !known.contains(&key.as_str()));
            warnings.extend(strangers.filter_map(|key| {
                let meant = known.iter().find(|known| is_near(key, known))?;
                Some(format!(
                    "the key {:?} is ignored; did you mean `{meant}`?",
                    format!("{place}{key}")
                ))
            }));
        }
    }
    warnings.truncate(WARNINGS_MAX);
    warnings
}

fn entries(table: &Value) -> impl Iterator<Item = (&String, &Value)> {
    table.as_object().into_iter().flatten()
}

/// Each with its path, as in `robots.cf1.`.
fn tables_at<'a>(file: &'a Value, path: &[&str]) -> Vec<(String, &'a Value)> {
    let mut tables = vec![(String::new(), file)];
    for &step in path {
        let below = |(place, table): (String, &'a Value)| {
            let named = entries(table).filter(move |(key, _)| step == "*" || *key == step);
            named.map(move |(key, value)| (format!("{place}{key}."), value))
        };
        tables = tables.into_iter().flat_map(below).collect();
    }
    tables
}

/// Case and separators do not count, and a longer key may have two slips.
fn is_near(key: &str, known: &str) -> bool {
    let bare = |key: &str| key.to_lowercase().replace(['_', '-', ' '], "");
    let slips_max = if known.len() > 6 { 2 } else { 1 };
    key.len() <= 2 * known.len() && strsim::osa_distance(&bare(key), &bare(known)) <= slips_max
}
