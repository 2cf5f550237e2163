//! One function per subcommand. Each returns the exit status, or an error for refused input.

mod batches;
mod check;
mod deploy;
mod files;
mod flights;
mod nodes;
mod order;
mod runtime;

use anyhow::Result;
use clap::CommandFactory;
use runtime::block_on;

use crate::cli::{Cli, Command};

pub fn execute(command: Command) -> Result<u8> {
    match command {
        Command::Run(arguments) => block_on(flights::run(arguments)),
        Command::Sim(arguments) => flights::sim(&arguments),
        Command::Fly(arguments) => block_on(flights::fly(arguments)),
        Command::Stop { on_enter, network } => block_on(flights::stop(&network, on_enter)),
        Command::Order(arguments) => block_on(order::send(arguments)),
        Command::Check {
            mission,
            draw,
            overwrite,
        } => check::check(&mission, draw.as_deref(), overwrite),
        Command::Init {
            file,
            from,
            world,
            agents,
            seed,
        } => files::init(&file, &from, world, agents, seed),
        Command::Bench {
            suites,
            worlds,
            runs,
            format,
        } => batches::bench(&suites, &worlds, runs.into(), format),
        Command::Campaign { runs, seed, fixed } => {
            batches::campaign(seed.into(), runs.into(), &fixed)
        }
        Command::Deploy(arguments) => deploy::write(arguments),
        Command::Replay { dir } => files::replay(&dir),
        Command::Report { dir } => files::report(&dir),
        Command::Export { dir, out, format } => files::export(&dir, out, format),
        Command::Agent {
            id,
            world,
            pilot,
            node,
        } => block_on(nodes::agent(id, world, pilot, node)),
        Command::Pilot { ids, node } => block_on(nodes::pilots(ids, node)),
        Command::Emulator { .. } => emulator::serve().map(|()| 0),
        Command::Fleet { file } => files::list_fleet(&file),
        Command::MocapBridge { mocap, node } => block_on(nodes::bridge(mocap, node)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "mc-swarm", &mut script);
            crate::display::say(String::from_utf8(script)?);
            Ok(0)
        }
    }
}
