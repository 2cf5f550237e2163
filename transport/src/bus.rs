//! A Zenoh session.

use std::time::Duration;

use anyhow::{Result, bail};
use proto::codec;
use serde::Serialize;
use zenoh::Wait;
use zenoh::qos::{CongestionControl, Priority};

use crate::inbox::Inbox;
use crate::network::Network;
use crate::parent::Parent;

#[derive(PartialEq)]
enum Lane {
    Flight,
    Bulk,
}

#[derive(Clone)]
pub struct Bus(zenoh::Session);

impl Bus {
    /// Opens the router. Returns it and where it listens.
    pub async fn host(network: &Network) -> Result<(Self, Network)> {
        let network = network.resolved()?;
        if network.keys.is_none() {
            crate::linger::keep_off();
        }
        let mut retries = 0..5;
        loop {
            let chosen = network.with_free_port()?;
            match zenoh::open(chosen.zenoh_config(true)?).await {
                Ok(session) => return Ok((Self(session), chosen)),
                // Another process took the free port first.
                Err(_) if chosen.address != network.address && retries.next().is_some() => {}
                Err(error) => {
                    let address = chosen.address();
                    bail!("cannot listen on {address}: {error}; is another bridge running?");
                }
            }
        }
    }

    /// Connects to the router, trying for `patience`. After that, the session reconnects by itself.
    pub async fn join(network: &Network, patience: Duration, parent: &Parent) -> Result<Self> {
        let network = network.resolved()?;
        let began = std::time::Instant::now();
        loop {
            match zenoh::open(network.zenoh_config(false)?).await {
                Ok(session) => return Ok(Self(session)),
                Err(error) if began.elapsed() >= patience || parent.is_gone() => {
                    tracing::debug!(%error, "cannot connect");
                    let address = network.address();
                    bail!(
                        "no bridge accepts us at {address}; check that it runs, and --bridge and --keys"
                    );
                }
                Err(_) => tokio::time::sleep(Duration::from_millis(250)).await,
            }
        }
    }

    /// Sends, or drops the message if the link is congested. The protocol repairs every loss.
    pub fn put(&self, key: &str, run: u64, message: &impl Serialize) {
        self.publish(key, codec::encode(run, message), Lane::Flight);
    }

    pub fn put_bytes(&self, key: &str, bytes: Vec<u8>) {
        self.publish(key, bytes, Lane::Flight);
    }

    /// For users' programs.
    pub fn put_json(&self, key: &str, message: &impl Serialize) {
        self.put_bytes(key, serde_json::to_vec(message).expect("plain data"));
    }

    /// Sends behind the flight's own traffic, and waits out congestion. Never call it in a control loop.
    pub fn put_bulk(&self, key: &str, run: u64, message: &impl Serialize) {
        self.publish(key, codec::encode(run, message), Lane::Bulk);
    }

    pub fn put_bulk_bytes(&self, key: &str, bytes: Vec<u8>) {
        self.publish(key, bytes, Lane::Bulk);
    }

    fn publish(&self, key: &str, payload: Vec<u8>, lane: Lane) {
        let mut put = self.0.put(key, payload);
        if lane == Lane::Bulk {
            put = put
                .priority(Priority::DataLow)
                .congestion_control(CongestionControl::Block);
        }
        if let Err(error) = put.wait() {
            tracing::warn!(key, %error, "cannot publish");
        }
    }

    /// Subscribes to each key. Its messages carry the tag beside it.
    pub fn inbox<T: Copy + Send + Sync + 'static>(&self, topics: &[(&str, T)]) -> Result<Inbox<T>> {
        Inbox::subscribe(&self.0, topics)
    }
}
