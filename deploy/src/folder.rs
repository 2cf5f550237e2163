//! The folders that hold keys.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};

/// Makes a folder that only its owner can enter. Keys in an existing one would be lost.
pub(crate) fn make_private_folder(path: &Path) -> Result<()> {
    let is_in_use = path
        .read_dir()
        .is_ok_and(|mut entries| entries.next().is_some());
    ensure!(
        !is_in_use,
        "{} is not empty; choose another --out",
        path.display()
    );
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(path)
        .with_context(|| format!("{}: cannot be made", path.display()))
}
