//! What several readers share.

use crate::error::Parsed;

const OBSTACLES_MAX: usize = 500_000;

pub(super) fn check_obstacle_count(count: usize) -> Parsed<()> {
    if count > OBSTACLES_MAX {
        return Err(format!(
            "has more than {OBSTACLES_MAX} boxes; crop the map or lower its resolution"
        ));
    }
    Ok(())
}

pub(super) fn parse_yaml<T: serde::de::DeserializeOwned>(text: &str) -> Parsed<T> {
    // The snippet repeats the message and its place.
    serde_saphyr::from_str(text).map_err(|error: serde_saphyr::Error| {
        format!("{}; correct it there", error.without_snippet())
    })
}
