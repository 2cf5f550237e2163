//! Where a process listens or connects, and how it proves who it is.

use std::io::Read;
use std::net::{IpAddr, TcpListener, UdpSocket};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use serde_json::json;

use crate::access;
use crate::private::private_folder;

const QUIC_LEASE_MS: u32 = 3000;
const USUAL_ADDRESS: &str = "127.0.0.1:7447";

#[derive(Clone, Debug, Default, Args)]
#[command(next_help_heading = "Network")]
pub struct Network {
    /// Where the bridge listens: HOST:PORT, or the path of a socket. Any host but loopback needs --keys [default: a socket that only you can reach]
    #[arg(long = "bridge", value_name = "ADDRESS")]
    pub address: Option<String>,
    /// This computer's folder of keys from `mc-swarm deploy`; turns on mutual TLS, over QUIC
    #[arg(long, value_name = "DIR")]
    pub keys: Option<PathBuf>,
    /// Use an outside address without TLS: anyone who can reach it can fly the drones
    #[arg(long, conflicts_with = "keys")]
    pub insecure_no_tls: bool,
}

impl Network {
    /// The files in a folder of keys. Only the bridge's has the last: the number of agents.
    pub const AUTHORITY: &str = "ca.pem";
    pub const CERTIFICATE: &str = "cert.pem";
    pub const PRIVATE_KEY: &str = "key.pem";
    pub const AGENT_COUNT: &str = "agents";

    pub fn plain(address: impl Into<String>) -> Self {
        Self {
            address: Some(address.into()),
            ..Self::default()
        }
    }

    /// A socket that only this user can reach.
    pub fn private(name: &str) -> Result<Self> {
        let socket = private_folder()?.join(name).with_extension("sock");
        Ok(Self::plain(socket.to_string_lossy()))
    }

    /// The same with its address, which is checked.
    pub fn resolved(&self) -> Result<Self> {
        let resolved = match (&self.address, &self.keys) {
            (None, None) => Self::private("bridge")?,
            _ => Self {
                address: Some(self.address().into()),
                ..self.clone()
            },
        };
        resolved.check()?;
        Ok(resolved)
    }

    /// Of one that is resolved.
    pub fn address(&self) -> &str {
        self.address.as_deref().unwrap_or(USUAL_ADDRESS)
    }

    fn is_socket(&self) -> bool {
        self.address().starts_with('/')
    }

    /// As a Zenoh program of the user's names it.
    pub fn endpoint(&self) -> String {
        let protocol = match self.keys {
            _ if self.is_socket() => "unixsock-stream",
            Some(_) => "quic",
            None => "tcp",
        };
        format!("{protocol}/{}", self.address())
    }

    /// Call when the bridge that listened here has ended.
    pub fn remove_socket(&self) {
        for suffix in ["", ".lock"].into_iter().filter(|_| self.is_socket()) {
            let _ = std::fs::remove_file(format!("{}{suffix}", self.address()));
        }
    }

    /// As another command would be given them.
    pub fn flags(&self) -> String {
        let security = match &self.keys {
            Some(keys) => format!(" --keys {}", keys.display()),
            None if self.insecure_no_tls => " --insecure-no-tls".into(),
            None => String::new(),
        };
        format!("--bridge {}{security}", self.address())
    }

    /// Checks the address, whose text ends up in a Zenoh locator, and splits it.
    pub fn host_and_port(address: &str) -> Result<(&str, u16)> {
        let is_host = |host: &str| {
            host.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '[')
                && host
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c))
        };
        let parts = address
            .rsplit_once(':')
            .and_then(|(host, port)| Some((host, port.parse().ok()?)));
        parts.filter(|(host, _)| is_host(host)).with_context(|| {
            format!("{address:?} is not an address; write it as HOST:PORT, as in {USUAL_ADDRESS}")
        })
    }

    /// The same, with a port of 0 replaced by one that is free now.
    pub(crate) fn with_free_port(&self) -> Result<Self> {
        let Ok((host, 0)) = Self::host_and_port(self.address()) else {
            return Ok(self.clone());
        };
        let bound = match self.keys {
            Some(_) => UdpSocket::bind(self.address()).and_then(|socket| socket.local_addr()),
            None => TcpListener::bind(self.address()).and_then(|socket| socket.local_addr()),
        };
        let port = bound.context("cannot find a free port")?.port();
        Ok(Self {
            address: Some(format!("{host}:{port}")),
            ..self.clone()
        })
    }

    pub fn is_loopback(&self) -> bool {
        Self::host_and_port(self.address()).is_ok_and(|(host, _)| {
            host == "localhost"
                || host
                    .trim_matches(['[', ']'])
                    .parse()
                    .is_ok_and(|ip: IpAddr| ip.is_loopback())
        })
    }

    fn check(&self) -> Result<()> {
        if self.is_socket() {
            let (path, is_plain) = (self.address(), !self.address().contains(['#', '?']));
            ensure!(
                is_plain,
                "{path}: Zenoh takes no `#` or `?` in a socket's path; rename it"
            );
            ensure!(
                self.keys.is_none(),
                "{path}: a socket takes no --keys; its folder guards it"
            );
            // Zenoh would delete it.
            let is_other =
                std::fs::symlink_metadata(path).is_ok_and(|file| !file.file_type().is_socket());
            ensure!(
                !is_other,
                "{path}: exists and is no socket; give --bridge another path"
            );
            return Ok(());
        }
        Self::host_and_port(self.address())?;
        ensure!(
            self.is_loopback() || self.keys.is_some() || self.insecure_no_tls,
            "{} is not a loopback address, so it needs mutual TLS; give --keys with a folder from \
             `mc-swarm deploy`, or accept the risk with --insecure-no-tls",
            self.address()
        );
        Ok(())
    }

    /// With another's keys a process would connect, and then nothing that it says would be let through.
    pub fn check_holder(&self, wanted: &str) -> Result<()> {
        let Some(folder) = &self.keys else {
            return Ok(());
        };
        let path = self.key_file(Self::CERTIFICATE)?;
        let holder = common_name(&path).with_context(|| {
            format!(
                "{}: is not a certificate; copy the folder from `mc-swarm deploy` again",
                path.display()
            )
        })?;
        ensure!(
            holder == wanted,
            "{}: these are the keys of {holder:?}; give --keys the folder of {wanted:?}",
            folder.display()
        );
        Ok(())
    }

    fn key_file(&self, name: &str) -> Result<PathBuf> {
        let path = self.keys.clone().unwrap_or_default().join(name);
        if let Err(error) = std::fs::File::open(&path) {
            bail!(
                "{}: {error}; --keys takes a `keys` folder that `mc-swarm deploy` made",
                path.display()
            );
        }
        Ok(path)
    }

    /// Zenoh's defaults listen and scout on every interface, so all of that is set here.
    pub(crate) fn zenoh_config(&self, is_router: bool) -> Result<zenoh::Config> {
        let endpoint = self.endpoint();
        let (listen, connect) = if is_router {
            (vec![endpoint], vec![])
        } else {
            (vec![], vec![endpoint])
        };
        let mut config = json!({
            "mode": if is_router { "router" } else { "client" },
            "listen": { "endpoints": listen },
            "connect": { "endpoints": connect, "retry": { "period_init_ms": 200, "period_max_ms": 1000 } },
            "scouting": { "multicast": { "enabled": false }, "gossip": { "enabled": false } },
            "timestamping": { "enabled": false },
            "transport": {
                "unicast": { "max_sessions": 5000, "accept_pending": 1000, "open_timeout": 4000 },
                "link": {
                    "tx": { "queue": { "size": { "data": 16, "data_low": 16 } } },
                    "rx": { "max_message_size": 2 * proto::codec::LARGE_MESSAGE_MAX },
                },
            },
        });
        if self.keys.is_some() {
            // Over UDP nothing tells of a peer that has died, so its silence must, and soon.
            config["transport"]["link"]["tx"]["lease"] = QUIC_LEASE_MS.into();
            let side = if is_router { "listen" } else { "connect" };
            config["transport"]["link"]["tls"] = json!({
                "enable_mtls": true,
                "root_ca_certificate": self.key_file(Self::AUTHORITY)?,
                format!("{side}_certificate"): self.key_file(Self::CERTIFICATE)?,
                format!("{side}_private_key"): self.key_file(Self::PRIVATE_KEY)?,
            });
            if is_router {
                let path = self.key_file(Self::AGENT_COUNT)?;
                let agents = std::fs::read_to_string(&path)?
                    .trim()
                    .parse()
                    .ok()
                    .filter(|&n| n <= planner::Mission::AGENTS_MAX);
                config["access_control"] = access::rules(
                    agents.context(format!("{} must hold a number", path.display()))?,
                );
            }
        }
        zenoh::Config::from_json5(&config.to_string())
            .map_err(|error| anyhow::anyhow!("Zenoh's settings: {error}"))
    }
}

fn common_name(certificate: &Path) -> Option<String> {
    const BYTES_MAX: u64 = 1 << 16;
    let mut bytes = Vec::new();
    std::fs::File::open(certificate)
        .ok()?
        .take(BYTES_MAX)
        .read_to_end(&mut bytes)
        .ok()?;
    let (_, pem) = x509_parser::pem::parse_x509_pem(&bytes).ok()?;
    Some(
        pem.parse_x509()
            .ok()?
            .subject()
            .iter_common_name()
            .next()?
            .as_str()
            .ok()?
            .to_owned(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_goes_without_tls() {
        for address in ["127.0.0.1:1", "localhost:1", "[::1]:1"] {
            assert!(Network::plain(address).check().is_ok());
        }
        for address in ["0.0.0.0:1", "lab-pc:1", "127.0.0.1.example:1"] {
            assert!(
                Network::plain(address)
                    .check()
                    .unwrap_err()
                    .to_string()
                    .contains("mutual TLS")
            );
            assert!(
                Network {
                    insecure_no_tls: true,
                    ..Network::plain(address)
                }
                .check()
                .is_ok()
            );
        }
        assert!(Network::plain("127.0.0.1:1#iface=eth0:2").check().is_err());
    }

    #[test]
    fn a_socket_never_takes_the_place_of_a_file() {
        let manifest = concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml");
        assert!(Network::plain(manifest).check().is_err());
        assert!(Network::plain(format!("{manifest}.sock")).check().is_ok());
    }
}
