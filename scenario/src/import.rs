//! Where a world came from.

use std::path::PathBuf;

use crate::settings::WorldSettings;

/// The part of a world that is not in the scenario's own file.
#[derive(Clone, Debug, Default)]
pub struct Import {
    /// All that were read.
    pub files: Vec<PathBuf>,
    /// Its file is set if a scenario can refer to it.
    pub(crate) settings: WorldSettings,
    /// They are the last of the world's.
    pub(crate) boxes: usize,
    pub(crate) warnings: Vec<String>,
}
