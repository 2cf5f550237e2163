//! Keeps the computer from going to sleep, which would drop every drone that it pilots.

use std::io::{BufRead, BufReader, PipeWriter};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

/// Sleep is held off until every copy of the pipe's end is closed. `None` if it cannot be.
pub(super) fn hold_off_sleep() -> Option<PipeWriter> {
    let (until_closed, hold) = std::io::pipe().ok()?;
    let mut inhibitor = Command::new("systemd-inhibit")
        .args([
            "--what=sleep:handle-lid-switch",
            "--who=mc-swarm",
            "--why=drones may be in the air",
        ])
        .args(["sh", "-c", "echo; exec cat >/dev/null"])
        .stdin(until_closed)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        // So that Ctrl-C does not end it before the landing.
        .process_group(0)
        .spawn()
        .ok()?;
    // The shell runs only once the lock is held.
    let is_held = BufReader::new(inhibitor.stdout.take()?)
        .lines()
        .next()
        .is_some();
    std::thread::spawn(move || inhibitor.wait());
    is_held.then_some(hold)
}
