//! A folder for each computer of a lab.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use mocap_bridge::Source;
use scenario::{BaseStations, Controller, Drone, Fleet, FleetOptions, MocapFile, Positioning};
use transport::Network;

use crate::folder::make_private_folder;
use crate::keys::Authority;

pub struct Lab {
    pub fleet: PathBuf,
    /// One per enabled drone.
    pub hosts: Vec<String>,
    pub bridge: String,
    pub source: Option<Source>,
    pub mocap_file: Option<PathBuf>,
    pub controller: Option<Controller>,
    pub positioning: Positioning,
    pub base_stations: Option<PathBuf>,
    pub uses_tls: bool,
}

pub struct Deployment {
    /// The folders that were made, each with its purpose.
    pub folders: Vec<(String, String)>,
    pub warnings: Vec<String>,
}

pub fn lab(lab: &Lab, out: &Path) -> Result<Deployment> {
    let mocap = lab.mocap_file.as_deref().map(MocapFile::read).transpose()?;
    let options = FleetOptions {
        controller: lab.controller,
        mocap: mocap.as_ref(),
    };
    let Fleet {
        drones,
        warnings: fleet_warnings,
    } = Fleet::read(&lab.fleet, options)?;
    let has_lighthouse = lab.positioning == Positioning::Lighthouse;
    if let Some(path) = &lab.base_stations {
        ensure!(
            has_lighthouse,
            "--base-stations is for --positioning lighthouse; give that"
        );
        BaseStations::read(path)?;
    }
    let source_flags: Vec<_> = lab.source.iter().flat_map(Source::flags).collect();
    let hosts = &lab.hosts;
    ensure!(
        drones.len() == hosts.len(),
        "{} has {} enabled drones and --hosts names {}; give one computer per drone",
        lab.fleet.display(),
        drones.len(),
        hosts.len()
    );
    // These go into unit files, scripts and folder names, so only a host's characters may pass.
    let (bridge_host, _) = Network::host_and_port(&lab.bridge)?;
    for flag in &source_flags {
        let is_plain = flag
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_.:=".contains(c));
        ensure!(
            is_plain,
            "{flag:?} is not a host name, an address or a plain word"
        );
    }
    for host in hosts {
        ensure!(
            Network::host_and_port(&format!("{host}:1")).is_ok(),
            "{host:?} is not a host name or address"
        );
    }
    if let Some(index) = (0..hosts.len()).find(|&index| hosts[..index].contains(&hosts[index])) {
        anyhow::bail!(
            "--hosts names {} twice; a dongle belongs to one process, so give each drone its own",
            hosts[index]
        );
    }
    make_private_folder(out)?;
    let authority = lab.uses_tls.then(Authority::new).transpose()?;
    let mut made = Vec::new();
    let mut folder = |name: String, purpose: String| {
        made.push((name.clone(), purpose));
        make_private_folder(&out.join(&name)).map(|()| out.join(name))
    };

    let bridge = folder("bridge".into(), format!("for {bridge_host}"))?;

    write_service(
        &bridge,
        lab,
        "bridge",
        ["mocap-bridge".to_owned()].into_iter().chain(source_flags),
    )?;
    if let Some(authority) = &authority {
        authority.issue_bridge(&bridge, bridge_host, drones.len())?;
    }
    for (id, (drone, host)) in drones.iter().zip(hosts).enumerate() {
        let agent = folder(
            format!("agent-{id}-{host}"),
            format!("for {host}, which flies {}", drone.name),
        )?;
        write_service(
            &agent,
            lab,
            "agent",
            [format!("agent --id {id} --pilot")].into_iter(),
        )?;
        if let Some(authority) = &authority {
            authority.issue(&agent, &format!("agent-{id}"))?;
        }
    }
    let operator = folder(
        "orchestrator".into(),
        "for the computer that you start flights from".into(),
    )?;
    fs::copy(&lab.fleet, operator.join("crazyflies.yaml"))?;
    let mut fly = r#"fly --attach --fleet "$here/crazyflies.yaml""#.to_owned();
    if let Some(file) = &lab.mocap_file {
        fs::copy(file, operator.join("motion_capture.yaml"))?;
        fly += r#" --mocap-config "$here/motion_capture.yaml""#;
    }
    if has_lighthouse {
        fly += " --positioning lighthouse";
    }
    if let Some(file) = &lab.base_stations {
        fs::copy(file, operator.join("base_stations.yaml"))?;
        fly += r#" --base-stations "$here/base_stations.yaml""#;
    }
    if let Some(controller) = lab.controller {
        fly += &format!(" --controller {controller:?}").to_lowercase();
    }
    let security = if lab.uses_tls {
        r#"--keys "$here/keys""#
    } else {
        "--insecure-no-tls"
    };
    for (name, command) in [
        ("fly", fly.as_str()),
        ("run", "run --attach"),
        ("stop", "stop"),
    ] {
        let script = format!(
            "#!/bin/sh\nhere=$(dirname \"$0\")\nexec mc-swarm {command} --bridge '{}' {security} \"$@\"\n",
            lab.bridge
        );
        write_script(&operator.join(name), &script)?;
    }
    if let Some(authority) = &authority {
        authority.issue(&operator, "orchestrator")?;
        if lab.source.is_none() && !has_lighthouse {
            authority.issue(
                &folder(
                    "mocap".into(),
                    "for the program that publishes poses".into(),
                )?,
                "mocap",
            )?;
        }
    }
    Ok(Deployment {
        folders: made,
        warnings: [fleet_warnings, warnings(lab, &drones)].concat(),
    })
}

fn warnings(lab: &Lab, drones: &[Drone]) -> Vec<String> {
    let mut warnings = Vec::new();
    if Network::plain(&lab.bridge).is_loopback() {
        warnings.push(format!(
            "no other computer can reach {}; give --bridge the address on the lab's network",
            lab.bridge
        ));
    }
    for (drone, host) in drones.iter().zip(&lab.hosts) {
        if let Some(dongle @ 1..) = drone.dongle() {
            warnings.push(format!(
                "{} is on radio://{dongle}/; if {host} has only one dongle, write radio://0/",
                drone.name
            ));
        }
    }
    warnings
}

fn write_service(
    folder: &Path,
    lab: &Lab,
    role: &str,
    arguments: impl Iterator<Item = String>,
) -> Result<()> {
    let security = if lab.uses_tls {
        format!("--keys /etc/mc-swarm/{role}/keys")
    } else {
        "--insecure-no-tls".into()
    };
    let arguments = arguments
        .chain([format!("--bridge {}", lab.bridge), security])
        .collect::<Vec<_>>()
        .join(" ");
    let unit = format!(
        include_str!("mc-swarm.service"),
        role = role,
        arguments = arguments
    );
    fs::write(folder.join(format!("mc-swarm-{role}.service")), unit)?;
    write_script(
        &folder.join("install"),
        &include_str!("install.sh").replace("ROLE", role),
    )
}

fn write_script(path: &Path, text: &str) -> Result<()> {
    fs::write(path, text)?;
    Ok(fs::set_permissions(
        path,
        fs::Permissions::from_mode(0o755),
    )?)
}
