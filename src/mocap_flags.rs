//! The flags that say where poses come from.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{ArgGroup, Args};
use mocap_bridge::{Source, UpAxis, natnet};
use scenario::MocapFile;

#[derive(Args)]
#[command(next_help_heading = "Motion capture", group(ArgGroup::new("source").multiple(true)))]
pub struct Mocap {
    /// Motive's address, as HOST or HOST:PORT. With no source, poses come on the key mc-swarm/mocap/pose
    #[arg(long, value_name = "HOST", requires = "up", group = "source", conflicts_with_all = ["mocap", "mocap_host", "mocap_option"])]
    pub natnet: Option<String>,
    /// A system that PyPI's motioncapture reads: vicon, qualisys, vrpn, optitrack or mock. Or ros, for poses from ROS 2
    #[arg(long, value_name = "SYSTEM", group = "source")]
    pub mocap: Option<String>,
    /// That system's computer
    #[arg(long, value_name = "HOST", requires = "source")]
    mocap_host: Option<String>,
    /// Another of its settings, such as port=22223, or for ros topic=/*/pose. Repeatable
    #[arg(long, value_name = "KEY=VALUE", requires = "source", value_parser = key_and_value)]
    mocap_option: Vec<(String, String)>,
    /// Crazyswarm2's motion_capture.yaml: the system, and where single markers sit
    #[arg(long, value_name = "FILE", group = "source")]
    pub mocap_config: Option<PathBuf>,
    /// The up axis that mocap streams with [default: z, but --natnet needs it]
    #[arg(long, value_name = "AXIS", requires = "source")]
    up: Option<UpAxis>,
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write it as in port=22223")?;
    Ok((key.into(), value.into()))
}

impl Mocap {
    pub fn file(&self) -> Result<Option<MocapFile>> {
        Ok(self
            .mocap_config
            .as_deref()
            .map(MocapFile::read)
            .transpose()?)
    }

    /// A flag wins over the file.
    pub fn source(&self) -> Result<Option<Source>> {
        let up = self.up.unwrap_or(UpAxis::Z);
        let mut options: BTreeMap<_, _> = self.mocap_option.iter().cloned().collect();
        options.extend(
            self.mocap_host
                .clone()
                .map(|host| ("hostname".into(), host)),
        );
        if let Some(server) = self.natnet.clone() {
            return Ok(Some(Source::NatNet(natnet::Settings { server, up })));
        }
        if let Some(system) = self.mocap.clone() {
            return Source::library(system, options, up).map(Some);
        }
        let Some((file, path)) = self.file()?.zip(self.mocap_config.as_ref()) else {
            return Ok(None);
        };
        Source::of_file(&file, options, up)
            .map(Some)
            .with_context(|| path.display().to_string())
    }
}
