//! Printing. Results go to standard output, and progress and problems to standard error.
//! A closed pipe or terminal must not end a flight, so write errors are ignored.

use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr, stdout};
use std::panic::resume_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use orchestrator::{Folder, Outcome, Progress, Summary};

/// How often the status line changes at most, on a terminal and elsewhere.
const TERMINAL_PERIOD: Duration = Duration::from_millis(100);
const LOG_PERIOD: Duration = Duration::from_secs(3);

pub fn say(text: impl Display) {
    let _ = writeln!(stdout(), "{text}");
}

pub fn warn(text: impl Display) {
    let _ = writeln!(stderr(), "{text}");
}

/// One line that is rewritten on a terminal, and printed now and then elsewhere.
pub struct StatusLine {
    is_terminal: bool,
    is_hidden: bool,
    shown_at: Instant,
    shown: String,
}

impl StatusLine {
    pub fn new() -> Self {
        Self {
            is_terminal: stderr().is_terminal(),
            is_hidden: false,
            shown_at: Instant::now(),
            shown: String::new(),
        }
    }

    /// A script has its own output, and gets only the notes.
    pub fn for_flight(is_scripted: bool) -> Self {
        let mut line = Self::new();
        line.is_hidden = is_scripted;
        line
    }

    pub fn set(&mut self, text: &str) {
        let period = if self.is_terminal {
            TERMINAL_PERIOD
        } else {
            LOG_PERIOD
        };
        if self.is_hidden || self.shown_at.elapsed() < period {
            return;
        }
        self.shown_at = Instant::now();
        if self.is_terminal {
            let _ = write!(
                stderr(),
                "\r\x1b[K{}",
                text.chars().take(79).collect::<String>()
            );
        } else if text != self.shown {
            warn(text);
            self.shown = text.to_owned();
        }
    }

    pub fn clear(&mut self) {
        if self.is_terminal {
            let _ = write!(stderr(), "\r\x1b[K");
        }
    }

    pub fn show(&mut self, progress: Progress) {
        match progress {
            Progress::Waiting(state) => self.set(&state),
            Progress::Flying {
                time_s,
                home,
                agents,
                closest_m,
            } => {
                let done = 20 * home / agents;
                let closest =
                    closest_m.map_or(String::new(), |metres| format!(", closest {metres:.3} m"));
                self.set(&format!(
                    "{time_s:6.1} s [{}{}] {home}/{agents} arrived{closest}",
                    "#".repeat(done),
                    "-".repeat(20 - done)
                ));
            }
            Progress::Note(text) => {
                self.clear();
                warn(text);
            }
        }
    }
}

/// Shows for how long the work has gone on.
pub fn while_busy<T: Send>(what: &str, work: impl FnOnce() -> T + Send) -> T {
    let (began, mut line) = (Instant::now(), StatusLine::new());
    std::thread::scope(|scope| {
        let (done, has_ended) = channel::<()>();
        let worker = scope.spawn(move || {
            let _done = done;
            work()
        });
        while has_ended.recv_timeout(TERMINAL_PERIOD) == Err(RecvTimeoutError::Timeout) {
            line.set(&format!("{what}, {:.1} s", began.elapsed().as_secs_f64()));
        }
        worker.join().unwrap_or_else(|panic| resume_unwind(panic))
    })
}

impl Drop for StatusLine {
    fn drop(&mut self) {
        self.clear();
    }
}

/// Prints how a flight ended, and returns its exit status.
pub fn verdict(summary: &Summary, folder: &Folder) -> u8 {
    for warning in summary.warnings.iter() {
        warn(format_args!("warning: {warning}"));
    }
    if let Some(time) = summary.flight_time_s {
        let arrived = summary.agents - summary.dropped_out.unwrap_or(0);
        say(format_args!(
            "{arrived} of {} arrived in {time:.2} s",
            summary.agents
        ));
    }
    let limits = [
        (
            "closest approach",
            summary.min_separation_m,
            summary.required_separation_m,
        ),
        (
            "closest obstacle",
            summary.min_clearance_m,
            summary.required_clearance_m,
        ),
        (
            "closest mover   ",
            summary.min_mover_clearance_m,
            summary.required_clearance_m,
        ),
    ];
    let has_flown = summary.duration_s > 0.0;
    for (name, least, limit) in limits {
        if has_flown && let Some(least) = least {
            say(format_args!("  {name}  {least:.3} m (limit {limit:.3} m)"));
        }
    }
    if let Some(error) = summary.max_tracking_error_m
        && let Some(stated) = summary.stated_tracking_error_m
        && stated > 0.0
    {
        say(format_args!(
            "  tracking error    {error:.3} m (stated {stated:.3} m)"
        ));
    }
    say(format_args!(
        "  peer messages     {}",
        summary.peer_messages
    ));
    if !summary.lacks_its_record {
        say(format_args!(
            "  report            {}",
            folder.report().display()
        ));
    }
    match (summary.outcome, &summary.reason) {
        (Outcome::Refused, Some(reason)) => warn(format_args!("error: {reason}")),
        (_, Some(reason)) if !has_flown => warn(format_args!("failed: {reason}")),
        (Outcome::Stalled, Some(reason)) => {
            warn(format_args!(
                "failed, at rest since {:.2} s: {reason}",
                summary.failure_time_s.unwrap_or(0.0)
            ));
        }
        (_, Some(reason)) => warn(format_args!(
            "failed at {:.2} s: {reason}",
            summary.failure_time_s.unwrap_or(0.0)
        )),
        (_, None) => {}
    }
    summary.exit_code()
}
