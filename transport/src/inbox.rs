//! One bounded queue for all that a task subscribes to.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow};
use parking_lot::Mutex;
use planner::basics::Micros;
use proto::codec::{self, Dropped, Reject};
use proto::{clock, keys};
use serde::de::DeserializeOwned;
use tokio::sync::mpsc;
use zenoh::Wait;
use zenoh::pubsub::Subscriber;
use zenoh::sample::{Locality, Sample};

const SLOTS: usize = 8192;

pub async fn sleep_until(time: Micros) {
    let left = time.saturating_sub(clock::now()).max(0);
    tokio::time::sleep(Duration::from_micros(left as u64)).await;
}

/// A message that has not been decoded yet.
pub struct Received<T> {
    pub topic: T,
    /// The agent's number in the key.
    pub agent: Option<usize>,
    pub time: Micros,
    pub bytes: Vec<u8>,
}

impl<T> Received<T> {
    /// The message, if it belongs to this run.
    pub fn read<M: DeserializeOwned>(&self, run: u64) -> Result<M, Reject> {
        match self.read_any_run()? {
            (id, message) if id == run => Ok(message),
            _ => Err(Reject::ForeignRun),
        }
    }

    /// The run's id and the message.
    pub fn read_any_run<M: DeserializeOwned>(&self) -> Result<(u64, M), Reject> {
        codec::decode(&self.bytes)
    }

    /// The sender, if it is one of the run's agents.
    pub fn sender(&self, agents: usize) -> Result<usize, Reject> {
        self.agent
            .filter(|&agent| agent < agents)
            .ok_or(Reject::Malformed)
    }
}

pub struct Inbox<T> {
    _subscribers: Vec<Subscriber<()>>,
    queue: mpsc::Receiver<Received<T>>,
    dropped: Arc<Mutex<Dropped>>,
}

impl<T: Copy + Send + Sync + 'static> Inbox<T> {
    pub(crate) fn subscribe(session: &zenoh::Session, topics: &[(&str, T)]) -> Result<Self> {
        let (sender, queue) = mpsc::channel(SLOTS);
        let dropped = Arc::<Mutex<Dropped>>::default();
        let mut subscribers = Vec::new();
        for &(key, topic) in topics {
            let limit = keys::size_limit(key);
            let sender = sender.clone();
            let dropped = dropped.clone();
            let deliver = move |sample: Sample| {
                if sample.payload().len() > limit {
                    dropped.lock().count(Reject::Oversized);
                    return;
                }
                let received = Received {
                    topic,
                    agent: keys::agent_in(sample.key_expr()),
                    time: clock::now(),
                    bytes: sample.payload().to_bytes().into_owned(),
                };
                if sender.try_send(received).is_err() {
                    dropped.lock().count(Reject::Overflow);
                }
            };
            subscribers.push(declare(session, key, Box::new(deliver))?);
        }
        Ok(Self {
            _subscribers: subscribers,
            queue,
            dropped,
        })
    }
}

/// Not generic, so that Zenoh's builders are compiled once.
fn declare(
    session: &zenoh::Session,
    key: &str,
    deliver: Box<dyn Fn(Sample) + Send + Sync>,
) -> Result<Subscriber<()>> {
    let origin = if keys::is_broadcast(key) {
        Locality::Remote
    } else {
        Locality::Any
    };
    session
        .declare_subscriber(key.to_owned())
        .allowed_origin(origin)
        .callback(deliver)
        .wait()
        .map_err(|error| anyhow!("cannot subscribe to {key}: {error}"))
}

impl<T> Inbox<T> {
    /// The next message, or `None` at the deadline.
    pub async fn next(&mut self, deadline: Micros) -> Option<Received<T>> {
        tokio::select! {
            biased;
            received = self.queue.recv() => received,
            () = sleep_until(deadline) => None,
        }
    }

    /// `first` and the messages that are already waiting. A flood cannot make it endless.
    pub fn batch(&mut self, first: Option<Received<T>>) -> impl Iterator<Item = Received<T>> {
        let waiting = std::iter::from_fn(|| self.queue.try_recv().ok());
        first.into_iter().chain(waiting.take(SLOTS))
    }

    /// What was dropped before it reached the queue.
    pub fn dropped(&self) -> Dropped {
        *self.dropped.lock()
    }
}
