//! The MCAP recording. Our own channels are JSON; `docs/outputs.md` lists them.

mod header;
pub(crate) mod migration;
mod reader;
mod records;
mod scene;
mod writer;

pub use header::FILE;
pub use reader::Recording;
pub use records::*;
pub use writer::Recorder;
