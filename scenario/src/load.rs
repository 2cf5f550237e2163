//! From a name or file, and flags, to a scenario.

use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::resolved::Scenario;
use crate::settings::{Model, Overrides};
use crate::{builtin, formats, text};

/// Reads or generates a scenario. [`Scenario::plan`] then says whether it can be flown.
pub fn load(source: &Path, flags: &Overrides, default_model: Model) -> Result<Scenario, Error> {
    let mut draft = match source
        .to_str()
        .filter(|name| builtin::BUILT_INS.contains(name))
    {
        Some(name) => {
            builtin::generate(name, flags).map_err(|message| Error::new(source, message))?
        }
        None => formats::read_mission(source, flags)?,
    };
    let beside = |file: &PathBuf| source.parent().unwrap_or(Path::new("")).join(file);
    let world = flags
        .world
        .clone()
        .or(draft.settings.world.as_ref().map(beside));
    // A MovingAI map has been read with its scenario.
    if let Some(world) = world
        && text::extension(source) != "scen"
    {
        let unknown = flags.unknown.or(draft.settings.unknown).unwrap_or_default();
        draft
            .obstacles
            .extend(formats::read_world(&world, unknown)?);
        draft.worlds.push(world);
    }
    draft
        .resolve(source, flags, default_model)
        .map_err(|message| Error::new(source, message))
}
