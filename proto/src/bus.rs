//! A Zenoh session, with one bounded inbox for all that a task subscribes to.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Result, anyhow};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::mpsc;
use zenoh::Wait;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::sample::Locality;

use crate::codec::{self, Dropped, LARGE_MESSAGE_MAX, MESSAGE_MAX, Reject};
use crate::network::Network;
use crate::{Parent, keys};

const INBOX_SLOTS: usize = 8192;

#[derive(Clone)]
pub struct Bus(zenoh::Session);

impl Bus {
    /// Opens the router. Returns it and its address.
    pub async fn host(network: &Network) -> Result<(Self, String)> {
        network.check()?;
        if network.keys.is_none() {
            crate::linger::keep_off();
        }
        let mut retries = 0..5;
        loop {
            let chosen = network.with_free_port()?;
            match zenoh::open(chosen.zenoh_config(true)?).await {
                Ok(session) => return Ok((Self(session), chosen.address)),
                // Another process took the free port first.
                Err(_) if chosen.address != network.address && retries.next().is_some() => {}
                Err(error) => {
                    return Err(anyhow!(
                        "cannot listen on {}: {error}; is another bridge running?",
                        chosen.address
                    ));
                }
            }
        }
    }

    /// Connects to the router, trying for `patience`. After that, the session reconnects by itself.
    pub async fn join(network: &Network, patience: Duration, parent: &Parent) -> Result<Self> {
        let began = std::time::Instant::now();
        loop {
            match zenoh::open(network.zenoh_config(false)?).await {
                Ok(session) => return Ok(Self(session)),
                Err(error) if began.elapsed() >= patience || parent.is_gone() => {
                    tracing::debug!(%error, "cannot connect");
                    let address = &network.address;
                    return Err(anyhow!(
                        "no bridge accepts us at {address}; check that it runs, and --bridge and --keys"
                    ));
                }
                Err(_) => tokio::time::sleep(Duration::from_millis(250)).await,
            }
        }
    }

    /// Sends, or drops the message if the link is congested. The protocol repairs every loss.
    pub fn put(&self, key: &str, run: u64, message: &impl Serialize) {
        self.put_bytes(key, codec::encode(run, message));
    }

    pub fn put_bytes(&self, key: &str, bytes: Vec<u8>) {
        if let Err(error) = self.0.put(key, bytes).wait() {
            tracing::warn!(key, %error, "cannot publish");
        }
    }

    /// Sends behind the flight's own traffic, and waits out congestion. Never call it in a control loop.
    pub fn put_bulk(&self, key: &str, run: u64, message: &impl Serialize) {
        let put = self
            .0
            .put(key, codec::encode(run, message))
            .priority(Priority::DataLow);
        if let Err(error) = put.congestion_control(CongestionControl::Block).wait() {
            tracing::warn!(key, %error, "cannot publish");
        }
    }

    /// Subscribes to each key. Its letters carry the tag beside it.
    pub fn inbox<T: Copy + Send + Sync + 'static>(&self, topics: &[(&str, T)]) -> Result<Inbox<T>> {
        let (sender, letters) = mpsc::channel(INBOX_SLOTS);
        let dropped = Arc::new(Mutex::new(Dropped::default()));
        let subscribe = |&(key, topic): &(&str, T)| {
            let is_large =
                key.ends_with("/briefing") || [keys::CONTROL, keys::TELEMETRY].contains(&key);
            let limit = if is_large {
                LARGE_MESSAGE_MAX
            } else {
                MESSAGE_MAX
            };
            let origin = if key.ends_with("/peer") {
                Locality::Remote
            } else {
                Locality::Any
            };
            let sender = sender.clone();
            let dropped = dropped.clone();
            let deliver = move |sample: zenoh::sample::Sample| {
                let letter = || {
                    let agent = keys::agent_in(sample.key_expr());
                    let bytes = sample.payload().to_bytes().into_owned();
                    Letter {
                        topic,
                        agent,
                        received: crate::now(),
                        bytes,
                    }
                };
                let fits = (sample.payload().len() <= limit)
                    .then_some(())
                    .ok_or(Reject::Oversized);
                if let Err(reject) =
                    fits.and_then(|()| sender.try_send(letter()).map_err(|_| Reject::Overflow))
                {
                    dropped
                        .lock()
                        .unwrap_or_else(|poisoned| poisoned.into_inner())
                        .count(reject);
                }
            };
            let subscriber = self
                .0
                .declare_subscriber(key.to_owned())
                .allowed_origin(origin)
                .callback(deliver)
                .wait();
            subscriber.map_err(|error| anyhow!("cannot subscribe to {key}: {error}"))
        };
        Ok(Inbox {
            _subscribers: topics.iter().map(subscribe).collect::<Result<_>>()?,
            letters,
            dropped,
        })
    }
}

pub struct Letter<T> {
    pub topic: T,
    /// The agent's number in the key.
    pub agent: Option<usize>,
    pub received: planner::Micros,
    pub bytes: Vec<u8>,
}

impl<T> Letter<T> {
    /// The message, if it belongs to this run.
    pub fn read<M: DeserializeOwned>(&self, run: u64) -> Result<M, Reject> {
        codec::decode(&self.bytes).and_then(|(id, message)| {
            if id == run {
                Ok(message)
            } else {
                Err(Reject::ForeignRun)
            }
        })
    }

    /// The sender, if it is one of the run's agents.
    pub fn sender(&self, agents: usize) -> Result<usize, Reject> {
        self.agent
            .filter(|&agent| agent < agents)
            .ok_or(Reject::Malformed)
    }
}

pub struct Inbox<T> {
    _subscribers: Vec<zenoh::pubsub::Subscriber<()>>,
    letters: mpsc::Receiver<Letter<T>>,
    dropped: Arc<Mutex<Dropped>>,
}

impl<T> Inbox<T> {
    /// The next letter, or `None` at the deadline.
    pub async fn next(&mut self, deadline: planner::Micros) -> Option<Letter<T>> {
        tokio::select! {
            biased;
            letter = self.letters.recv() => letter,
            () = crate::sleep_until(deadline) => None,
        }
    }

    /// `first` and the letters that are already waiting. A flood cannot make it endless.
    pub fn batch(&mut self, first: Option<Letter<T>>) -> impl Iterator<Item = Letter<T>> {
        first
            .into_iter()
            .chain(std::iter::from_fn(|| self.letters.try_recv().ok()).take(INBOX_SLOTS))
    }

    /// What was dropped before it reached the inbox.
    pub fn dropped(&self) -> Dropped {
        *self
            .dropped
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}
