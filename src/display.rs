//! Printing. Results go to standard output, and progress and problems to standard error.
//! A closed pipe or terminal must not end a flight, so write errors are ignored.

use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr, stdout};
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use orchestrator::{Flown, Folder, Outcome, Progress};
use proto::conduct::Subject;

/// How often the status line changes at most, on a terminal and elsewhere.
const TERMINAL_PERIOD: Duration = Duration::from_millis(100);
const LOG_PERIOD: Duration = Duration::from_secs(3);

pub fn say(text: impl Display) {
    let _ = writeln!(stdout(), "{text}");
}

/// Of what goes to standard error.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Note,
    /// A note on an order.
    Order,
    Warning,
    /// One of the summary's warnings.
    Finding,
    /// One of those that is about an order.
    OrderFinding,
    Failure,
    Error,
}

pub static IS_FOR_PYTHON: AtomicBool = AtomicBool::new(false);

pub fn tell(kind: Kind, text: impl Display) {
    let _ = match kind {
        _ if IS_FOR_PYTHON.load(Ordering::Relaxed) => {
            let message =
                serde_json::json!({ "kind": format!("{kind:?}"), "text": text.to_string() });
            writeln!(stderr(), "{message}")
        }
        Kind::Warning | Kind::Finding | Kind::OrderFinding => writeln!(stderr(), "warning: {text}"),
        Kind::Error => writeln!(stderr(), "error: {text}"),
        Kind::Note | Kind::Order | Kind::Failure => writeln!(stderr(), "{text}"),
    };
}

pub fn note(text: impl Display) {
    tell(Kind::Note, text);
}

pub fn warn(text: impl Display) {
    tell(Kind::Warning, text);
}

/// One line that is rewritten on a terminal, and printed now and then elsewhere.
pub struct StatusLine {
    is_terminal: bool,
    /// A script has its own output, and gets only the notes.
    is_hidden: bool,
    shown_at: Instant,
    shown: String,
}

impl StatusLine {
    pub fn new() -> Self {
        Self {
            is_terminal: stderr().is_terminal(),
            is_hidden: IS_FOR_PYTHON.load(Ordering::Relaxed),
            shown_at: Instant::now(),
            shown: String::new(),
        }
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
            note(text);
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
            Progress::Note(note) => {
                self.clear();
                tell(
                    if note.subject == Subject::Order {
                        Kind::Order
                    } else {
                        Kind::Note
                    },
                    note.text,
                );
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
pub fn verdict(flown: &Flown, folder: &Folder) -> u8 {
    let summary = &flown.summary;
    for warning in &flown.warnings {
        tell(
            match warning.subject {
                Subject::Order => Kind::OrderFinding,
                _ => Kind::Finding,
            },
            &warning.text,
        );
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
    if !flown.lacks_its_record {
        say(format_args!(
            "  report            {}",
            folder.report().display()
        ));
    }
    if let Some(reason) = &summary.reason {
        let time_s = summary.failure_time_s.unwrap_or(0.0);
        match summary.outcome {
            Outcome::Refused => tell(Kind::Error, reason),
            _ if !has_flown => tell(Kind::Failure, format_args!("failed: {reason}")),
            Outcome::Stalled => tell(
                Kind::Failure,
                format_args!("failed, at rest since {time_s:.2} s: {reason}"),
            ),
            _ => tell(
                Kind::Failure,
                format_args!("failed at {time_s:.2} s: {reason}"),
            ),
        }
    }
    flown.exit_code()
}
