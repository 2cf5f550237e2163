//! The async runtime of the commands that need one.

use anyhow::Result;

/// Zenoh needs the multi-threaded runtime, but one worker is enough.
pub(super) fn runtime() -> Result<tokio::runtime::Runtime> {
    Ok(tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()?)
}

pub(super) fn block_on(command: impl Future<Output = Result<u8>>) -> Result<u8> {
    let runtime = runtime()?;
    let status = runtime.block_on(command);
    runtime.shutdown_background();
    status
}
