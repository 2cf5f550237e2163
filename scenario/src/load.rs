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
            // It makes room for the vehicle.
            let mut flags = flags.clone();
            flags.vehicle.model = Some(Model::chosen(&flags, &Overrides::default(), default_model));
            builtin::generate(name, &flags).map_err(|message| Error::new(source, message))?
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
    let mut settings = flags.world.or(listed);
    // A MovingAI map has been read with its scenario.
    if settings.file.is_some() && text::extension(source) != "scen" {
        let model = Model::chosen(flags, &draft.settings, default_model);
        let is_unknown_left_open = settings.unknown.is_none();
        settings.unknown.get_or_insert(model.profile().unknown);
        let (obstacles, mut import) = formats::read_world(settings, Some(draft.bounds))?;
        import.settings.unknown.take_if(|_| is_unknown_left_open);
        draft.obstacles.extend(obstacles);
        draft.import = import;
    }
    draft
        .resolve(source, flags, default_model)
        .map_err(|message| Error::new(source, message))
}
