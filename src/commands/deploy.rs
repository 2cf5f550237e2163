//! `mc-swarm deploy`.

use anyhow::{Context, Result, ensure};
use clap::Parser;
use deploy::{Compose, Lab};
use scenario::Model;

use crate::cli::{Deploy, Mission};
use crate::display::{say, warn};

/// The flags after `--`.
#[derive(Parser)]
#[command(name = "mc-swarm run", no_binary_name = true)]
struct Flown {
    #[command(flatten)]
    mission: Mission,
}

pub fn write(arguments: Deploy) -> Result<u8> {
    let Deploy {
        out,
        fleet,
        controller,
        positioning,
        base_stations,
        hosts,
        bridge,
        insecure_no_tls,
        compose,
        flags,
        mocap,
    } = arguments;
    if let Some((fleet, bridge)) = fleet.zip(bridge) {
        let lab = Lab {
            fleet,
            hosts,
            bridge,
            source: mocap.source()?,
            mocap_file: mocap.mocap_config,
            controller,
            positioning: positioning.unwrap_or_default(),
            base_stations,
            uses_tls: !insecure_no_tls,
        };
        let deployment = deploy::lab(&lab, &out)?;
        for warning in deployment.warnings.iter() {
            warn(warning);
        }
        for (name, purpose) in deployment.folders {
            say(format_args!("{}: {purpose}", out.join(name).display()));
        }
        say(
            "Copy each folder to its computer alone, and run its `install` as root where it has one.",
        );
        return Ok(0);
    }
    let source = compose.unwrap_or_default();
    let arguments = [
        vec![
            source
                .to_str()
                .context("the scenario's path must be UTF-8")?
                .to_owned(),
        ],
        flags,
    ]
    .concat();
    let mission = Flown::try_parse_from(&arguments)
        .unwrap_or_else(|error| error.exit())
        .mission;
    let scenario = scenario::load(&source, &mission.flags, Model::Quadrotor)?;
    scenario.check_solvable()?;
    ensure!(
        !scenario.faults.ends_processes(),
        "in containers, freeze and kill processes with `docker pause` and `docker kill`"
    );
    let is_built_in = scenario::BUILT_INS.contains(&arguments[0].as_str());
    let inputs: Vec<_> = scenario
        .import
        .files
        .iter()
        .cloned()
        .chain((!is_built_in).then_some(source))
        .collect();
    deploy::compose(
        &Compose {
            agents: scenario.agents(),
            arguments: &arguments,
            inputs: &inputs,
        },
        &out,
    )?;
    say(out.join("compose.yaml").display());
    Ok(0)
}
