//! Measures a link from beneath the library.
//!
//! The link's queue is unbounded, and a send only queues. An echo travels in the same queue and
//! carries its place in it, so however late it returns, it shows how much has left.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crazyflie_link::{
    Connection, ConnectionStatus, ConnectionTrait, Error, Packet, RadioLinkStatistics,
};
use planner::basics::{Micros, seconds};
use proto::clock;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

const LINK_PORT: u8 = 15;
const ECHO_CHANNEL: u8 = 0;
/// The drone drops what it gets here.
const SINK_CHANNEL: u8 = 2;
/// The port and the channel on which logs are set up, and those on which they come.
const LOG_CONTROL: (u8, u8) = (5, 1);
const LOG_DATA: (u8, u8) = (5, 2);
/// Logs share the drone's queue with the echoes, so they cannot be this much later.
const LOGS_DELETED: Micros = 300_000;
/// A reply is lost only if the drone's own queue is full, so few repeats are needed.
const ECHO_REPEAT: Duration = Duration::from_millis(300);
const ROUND_TRIPS_KEPT: usize = 9;
const BURST: usize = 80;
/// The library waits for ever for a reply that never comes.
const SILENCE_MAX: Micros = 5_000_000;

#[derive(Default)]
struct Tally {
    queued: i64,
    left: i64,
    /// How many may still be queued.
    backlog: i64,
    heard_at: Micros,
    echoed_at: Option<Micros>,
    /// The newest first.
    round_trips: VecDeque<Micros>,
    logged_at: Micros,
    /// All that the library has sent to set its logs up, beginning with a reset.
    log_set_up: Vec<Packet>,
    /// From then on, replies to that are none of the library's business.
    has_repeated_it: bool,
}

#[derive(Clone)]
pub(super) struct Meter {
    link: Arc<Connection>,
    tally: watch::Sender<Tally>,
}

impl Meter {
    pub fn new(link: Connection) -> Self {
        Self {
            link: Arc::new(link),
            tally: watch::Sender::default(),
        }
    }

    /// The packets that are not yet known to have left.
    pub fn backlog(&self) -> i64 {
        self.tally.borrow().backlog
    }

    pub fn echoed_at(&self) -> Option<Micros> {
        self.tally.borrow().echoed_at
    }

    /// The median of the last few.
    pub fn round_trip(&self) -> Micros {
        let mut sorted = Vec::from(self.tally.borrow().round_trips.clone());
        sorted.sort_unstable();
        sorted.get(sorted.len() / 2).copied().unwrap_or(0)
    }

    /// Returns when all that was queued before has left.
    pub async fn echo(&self) {
        let first = self.tally.borrow().queued + 1;
        let mut tally = self.tally.subscribe();
        loop {
            let place = self.tally.borrow().queued + 1;
            let data = [place, clock::now()].map(i64::to_le_bytes).concat();
            let _ = self
                .send_packet(Packet::new(LINK_PORT, ECHO_CHANNEL, data))
                .await;
            let returned = tally.wait_for(|tally| tally.left >= first);
            if timeout(ECHO_REPEAT, returned).await.is_ok() {
                return;
            }
        }
    }

    /// After a second without a packet, the firmware deletes its logs. The library cannot make them
    /// again, so this repeats what it sent.
    pub async fn keep_logs_running(&self) {
        let set_up = self.tally.borrow().log_set_up.clone();
        let mut tally = self.tally.subscribe();
        loop {
            let started_at = clock::now();
            let have_stopped = |tally: &Tally| {
                tally.echoed_at.is_some_and(|echoed_at| {
                    echoed_at - tally.logged_at.max(started_at) > LOGS_DELETED
                })
            };
            let _ = tally.wait_for(have_stopped).await.map(drop);
            self.tally.send_modify(|tally| tally.has_repeated_it = true);
            // A few at a time, so that setpoints do not wait behind them.
            for few in set_up.chunks(3) {
                for packet in few {
                    let _ = self.send_packet(packet.clone()).await;
                }
                self.echo().await;
            }
        }
    }

    /// In packets a second. A dongle polls idle links too, so their load does not matter.
    pub async fn measure_rate(&self) -> f64 {
        let began = clock::now();
        for _ in 0..BURST {
            let _ = self
                .send_packet(Packet::new(LINK_PORT, SINK_CHANNEL, vec![0; 30]))
                .await;
        }
        self.echo().await;
        // The echo and its reply take a turn each.
        (BURST + 2) as f64 / seconds(clock::now() - began)
    }

    /// `None` if the drone falls silent before the work is done, however long that takes.
    pub async fn while_it_answers<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let began = clock::now();
        let silence = async {
            while clock::now() - self.tally.borrow().heard_at.max(began) < SILENCE_MAX {
                sleep(Duration::from_millis(200)).await;
            }
        };
        tokio::select! {
            result = work => Some(result),
            () = silence => None,
        }
    }
}

fn route_of(packet: &Packet) -> (u8, u8) {
    (packet.get_port(), packet.get_channel())
}

/// The place and the time that one of our echoes carries.
fn read_echo(packet: &Packet) -> Option<[i64; 2]> {
    match (
        packet.get_port(),
        packet.get_channel(),
        packet.get_data().as_chunks(),
    ) {
        (LINK_PORT, ECHO_CHANNEL, (&[place, sent], [])) => {
            Some([place, sent].map(i64::from_le_bytes))
        }
        _ => None,
    }
}

impl Tally {
    fn hear_echo(&mut self, now: Micros, [place, sent]: [i64; 2]) {
        // The drone may still hold the replies to an earlier link.
        if place <= self.queued {
            self.left = self.left.max(place);
            self.backlog = self.backlog.min(self.queued - self.left);
            self.echoed_at = Some(now);
            self.round_trips.push_front(now.saturating_sub(sent));
            self.round_trips.truncate(ROUND_TRIPS_KEPT);
        }
    }
}

#[async_trait::async_trait]
impl ConnectionTrait for Meter {
    async fn send_packet(&self, packet: Packet) -> Result<(), Error> {
        self.tally.send_modify(|tally| {
            tally.queued += 1;
            tally.backlog += 1;
            if route_of(&packet) == LOG_CONTROL && !tally.has_repeated_it {
                tally.log_set_up.push(packet.clone());
            }
        });
        self.link.send_packet(packet).await
    }

    async fn recv_packet(&self) -> Result<Packet, Error> {
        loop {
            let packet = self.link.recv_packet().await?;
            let now = clock::now();
            self.tally.send_modify(|tally| {
                tally.heard_at = now;
                if route_of(&packet) == LOG_DATA {
                    tally.logged_at = now;
                }
                // It came with an acknowledgement, so a packet of ours has left, if any was queued.
                tally.backlog = (tally.backlog - 1).max(0);
            });
            match read_echo(&packet) {
                Some(echo) => self.tally.send_modify(|tally| tally.hear_echo(now, echo)),
                None if route_of(&packet) == LOG_CONTROL && self.tally.borrow().has_repeated_it => {
                }
                None => return Ok(packet),
            }
        }
    }

    async fn wait_close(&self) -> String {
        self.link.wait_close().await
    }

    async fn close(&self) {
        self.link.close().await;
    }

    async fn status(&self) -> ConnectionStatus {
        self.link.status().await
    }

    async fn wait_disconnect(&self) {
        self.link.wait_disconnect().await;
    }

    async fn link_statistics(&self) -> Option<RadioLinkStatistics> {
        self.link.link_statistics().await
    }
}

#[cfg(test)]
mod tests {
    use tokio::net::UdpSocket;

    use super::*;
    use crate::radio::udp_link;

    #[tokio::test]
    async fn a_late_echo_vouches_only_for_what_was_queued_before_it() {
        let drone = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let link = udp_link::open(&drone.local_addr().unwrap().to_string())
            .await
            .unwrap();
        let meter = Meter::new(link);
        assert!(
            timeout(Duration::from_millis(50), meter.echo())
                .await
                .is_err()
        );
        let queued = meter.backlog();
        for _ in 0..10 {
            meter
                .send_packet(Packet::new(LINK_PORT, SINK_CHANNEL, vec![0]))
                .await
                .unwrap();
        }
        let mut echo = [0; 17];
        let (_, pilot) = drone.recv_from(&mut echo).await.unwrap();
        drone.send_to(&echo, pilot).await.unwrap();
        drone.send_to(b"\0console", pilot).await.unwrap();
        assert_eq!(meter.recv_packet().await.unwrap().get_data(), b"console");
        // The echo vouches for itself alone, and the console's text for one more.
        assert_eq!(meter.backlog(), queued + 8);
        assert!(meter.round_trip() >= 50_000);
    }
}
