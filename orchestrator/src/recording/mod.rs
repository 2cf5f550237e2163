//! The MCAP recording. Our own channels are JSON; `docs/outputs.md` lists them.

mod header;
mod reader;
mod records;
mod scene;
mod writer;

pub(crate) use header::FILE;
pub(crate) use reader::Recording;
pub(crate) use records::*;
pub(crate) use writer::Recorder;
