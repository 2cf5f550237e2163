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
    pub network: Network,
    /// Whether the bridge and the agents already run, so that none are started.
    pub attaches: bool,
    pub view: bool,
    pub script: Option<Script>,
    pub show: &'a mut dyn FnMut(Progress),
}
