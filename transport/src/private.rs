//! The folder that only this user can enter. What listens in it is out of other accounts' reach.

use std::fs::DirBuilder;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

/// It goes by no variable of the environment, so that `stop` finds it from any terminal.
pub fn private_folder() -> Result<PathBuf> {
    let user = rustix::process::geteuid().as_raw();
    let folder = PathBuf::from(format!("/tmp/mc-swarm-{user}"));
    make_private(&folder, user)?;
    Ok(folder)
}

fn make_private(folder: &Path, user: u32) -> Result<()> {
    let name = folder.display();
    let made = DirBuilder::new().recursive(true).mode(0o700).create(folder);
    let found = made.and_then(|()| folder.symlink_metadata());
    let found =
        found.with_context(|| format!("{name}: cannot be made; give --bridge an address"))?;
    ensure!(
        found.is_dir() && found.uid() == user && found.mode() & 0o077 == 0,
        "{name}: another account owns it or can enter it; remove it, or give --bridge a socket in a folder of your own"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_folder_that_others_could_reach_is_refused() {
        let scratch = tempfile::tempdir().unwrap();
        let [folder, link] = ["folder", "link"].map(|name| scratch.path().join(name));
        let user = rustix::process::geteuid().as_raw();
        make_private(&folder, user).unwrap();
        symlink(&folder, &link).unwrap();
        assert!(make_private(&folder, user + 1).is_err() && make_private(&link, user).is_err());
        std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o711)).unwrap();
        assert!(make_private(&folder, user).is_err());
    }
}
