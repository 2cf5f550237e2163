//! The `mc-swarm` command: arguments and printing only.

mod cli;
mod commands;
mod display;
mod mocap_flags;

use std::process::ExitCode;
use std::sync::atomic::Ordering;

use clap::Parser;
use tracing_subscriber::EnvFilter;

use crate::display::Kind;

/// The exit status for input that was refused.
const REFUSED: u8 = 2;

/// A script has no use for the command's usage.
fn without_usage(mut error: clap::Error) -> String {
    error.remove(clap::error::ContextKind::Usage);
    let text = error
        .with_cmd(&clap::Command::new("mc-swarm").disable_help_flag(true))
        .render()
        .to_string();
    text.trim_start_matches("error: ").trim_end().to_owned()
}

fn main() -> ExitCode {
    let filter = EnvFilter::try_from_env("MC_SWARM_LOG")
        .unwrap_or_else(|_| EnvFilter::new("off,mc_swarm=info"));
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_ansi(false)
        // It would panic on a closed pipe.
        .log_internal_errors(false)
        .init();
    // It is looked for by hand, since the other arguments may be refused.
    let is_for_python = std::env::args_os()
        .nth(1)
        .is_some_and(|word| word == "--for-python");
    display::IS_FOR_PYTHON.store(is_for_python, Ordering::Relaxed);
    let status = match cli::Cli::try_parse() {
        Ok(cli) => commands::execute(cli.command),
        Err(error) if is_for_python && error.use_stderr() => {
            Err(anyhow::anyhow!(without_usage(error)))
        }
        Err(error) => error.exit(),
    };
    ExitCode::from(status.unwrap_or_else(|error| {
        display::tell(Kind::Error, format_args!("{error:#}"));
        REFUSED
    }))
}
