//! The `mc-swarm` command: arguments and printing only.

mod cli;
mod commands;
mod display;
mod mocap_flags;

use std::process::ExitCode;

use clap::Parser;
use tracing_subscriber::EnvFilter;

/// The exit status for input that was refused.
const REFUSED: u8 = 2;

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
    ExitCode::from(
        commands::execute(cli::Cli::parse().command).unwrap_or_else(|error| {
            display::warn(format_args!("error: {error:#}"));
            REFUSED
        }),
    )
}
