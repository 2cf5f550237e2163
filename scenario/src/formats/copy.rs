//! Copies a scenario of our own format to another place. It works on the file and not on what that
//! resolves to, so no setting can be lost.

use std::path::Path;

use toml::{Table, Value};

use super::template::{path_from, to_toml, world_keys};
use crate::error::Error;
use crate::resolved::Scenario;
use crate::settings::Overrides;
use crate::text::read_text;

/// The text of a valid scenario, for a file at `path`. Of the flags, it takes the agents, the seed
/// and the world. If nothing has to change, the comments are kept too.
pub fn copy_of(
    source: &Path,
    scenario: &Scenario,
    flags: &Overrides,
    path: &Path,
) -> Result<String, Error> {
    let text = read_text(source)?;
    let original: Table = text.parse().map_err(|error| Error::new(source, error))?;
    let mut copy = original.clone();
    let folder = source.parent().unwrap_or(source);
    if folder != path.parent().unwrap_or(path) {
        for name in file_names(&mut copy) {
            *name = path_from(path, &folder.join(&name))?;
        }
    }
    if let Some((count, Value::Array(agents))) = flags.agents.zip(copy.get_mut("agents")) {
        agents.truncate(count);
    }
    if let Some(seed) = flags.planner.seed {
        let too_large = format!(
            "TOML cannot hold the seed {seed}; take one of at most {}",
            i64::MAX
        );
        let seed = i64::try_from(seed).map_err(|_| Error::new(path, too_large))?;
        set(
            &mut copy,
            "planner",
            Table::from_iter([("seed".into(), seed.into())]),
        );
    }
    if flags.world.file.is_some() {
        copy.extend(converted_world(scenario, path)?);
    } else {
        set(&mut copy, "world", world_keys(&flags.world, path)?);
    }
    Ok(if copy == original {
        text
    } else {
        copy.to_string()
    })
}

/// The `world` table as a converted scenario has it.
fn converted_world(scenario: &Scenario, path: &Path) -> Result<Table, Error> {
    let converted = to_toml(scenario, path)?.parse::<Table>();
    let mut converted = converted.map_err(|error| Error::new(path, error))?;
    converted.retain(|key, _| key == "world");
    Ok(converted)
}

/// Those of its world and its tracks.
fn file_names(scenario: &mut Table) -> Vec<&mut String> {
    let mut values = Vec::new();
    for (key, value) in scenario {
        match (key.as_str(), value) {
            ("world", world) => values.extend(world.get_mut("file")),
            ("orders", Value::Array(orders)) => {
                let lists = orders
                    .iter_mut()
                    .filter_map(|order| order.get_mut("files")?.as_array_mut());
                values.extend(lists.flatten());
            }
            _ => {}
        }
    }
    let names = values.into_iter().filter_map(|value| match value {
        Value::String(name) => Some(name),
        _ => None,
    });
    names.collect()
}

fn set(scenario: &mut Table, table: &str, keys: Table) {
    if !keys.is_empty()
        && let Value::Table(table) = scenario.entry(table).or_insert(Table::new().into())
    {
        table.extend(keys);
    }
}
