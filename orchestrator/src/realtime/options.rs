//! What `run` and `fly` both take.

use std::path::PathBuf;

use record::outputs::Folder;
use transport::Network;

use crate::progress::Progress;
use crate::script::Script;

pub struct Options<'a> {
    pub folder: Folder,
    /// The `mc-swarm` binary, to start the other processes from.
    pub program: PathBuf,
    /// Use the bridge and agents that already run there, and start none.
    pub attach: Option<Network>,
    pub view: bool,
    pub script: Option<Script>,
    pub show: &'a mut dyn FnMut(Progress),
}
