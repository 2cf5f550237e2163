//! From a name or file, and flags, to a scenario.

use std::path::Path;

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
    let beside = source.parent().unwrap_or(Path::new(""));
    let mut listed = draft.settings.world.clone();
    listed.file = listed.file.map(|file| beside.join(file));
    // The scenario's settings were written for its own world, which may be of another kind.
    if let Some(replacement) = &flags.world.file {
        listed = formats::settings_for(replacement, listed);
    }
    let settings = flags.world.or(listed);
    // A MovingAI map has been read with its scenario.
    if settings.file.is_some() && text::extension(source) != "scen" {
        let (obstacles, import) = formats::read_world(settings, Some(draft.bounds))?;
        draft.obstacles.extend(obstacles);
        draft.import = import;
    }
    draft
        .resolve(source, flags, default_model)
        .map_err(|message| Error::new(source, message))
}
