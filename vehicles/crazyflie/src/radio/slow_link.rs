//! The radio link at 250K or 1M, since crazyflie-link sends everything at 2M.
//!
//! A drone can only answer, so the link polls it. Two bits of each header alternate, which lets
//! both ends tell a packet that is sent again from a new one: Bitcraze's safelink.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Result, bail};
use crazyflie_link::crazyradio::{Channel, Crazyradio, Datarate};
use crazyflie_link::{Connection, SharedCrazyradio};
use scenario::{DataRate, Radio};
use tokio::sync::Mutex;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::time::Instant;

use super::carrier::{Carrier, connection};

const START: [u8; 3] = [0xFF, 5, 1];
const START_TRIES: usize = 10;
const POLL: u8 = 0xFF;
const UP_BIT: u8 = 8;
const DOWN_BIT: u8 = 4;
const SILENCE_MAX: Duration = Duration::from_secs(3);

pub(super) async fn open_dongle(number: usize, rate: DataRate) -> Result<SharedCrazyradio> {
    let mut dongle = Crazyradio::open_nth_async(number).await?;
    dongle.set_datarate(match rate {
        DataRate::Kilobits250 => Datarate::Dr250K,
        DataRate::Megabit1 => Datarate::Dr1M,
        DataRate::Megabits2 => Datarate::Dr2M,
    })?;
    Ok(SharedCrazyradio::new(dongle))
}

#[derive(Default)]
struct Safelink {
    bits: u8,
    /// Sent, and not yet acknowledged.
    in_flight: Option<Vec<u8>>,
}

impl Safelink {
    fn packet(&mut self, next: impl FnOnce() -> Option<Vec<u8>>) -> Vec<u8> {
        let mut packet = self
            .in_flight
            .get_or_insert_with(|| next().unwrap_or(vec![POLL]))
            .clone();
        packet[0] = packet[0] & !(UP_BIT | DOWN_BIT) | self.bits;
        packet
    }

    /// Takes an acknowledgement, and returns the packet in it if that is news.
    fn acknowledged(&mut self, mut answer: Vec<u8>) -> Option<Vec<u8>> {
        self.in_flight = None;
        self.bits ^= UP_BIT;
        let header = answer
            .first_mut()
            .filter(|header| **header & DOWN_BIT == self.bits & DOWN_BIT)?;
        self.bits ^= DOWN_BIT;
        let is_empty = *header | UP_BIT | DOWN_BIT == POLL;
        *header &= !(UP_BIT | DOWN_BIT);
        (!is_empty).then_some(answer)
    }
}

pub(super) async fn open(mut dongle: SharedCrazyradio, radio: Radio) -> Result<Connection> {
    let channel = Channel::from_number(radio.channel)?;
    for tried in 1.. {
        let (ack, answer) = dongle
            .send_packet_async(channel, radio.address, START.into())
            .await?;
        if ack.received && answer == START {
            break;
        }
        if tried == START_TRIES {
            bail!("nothing answers at this data rate; note that a Crazyradio 2.0 has no 250K");
        }
    }
    let (up, mut queued) = unbounded_channel();
    let (answers, down) = unbounded_channel();
    let is_closed = Arc::new(AtomicBool::new(false));
    let must_end = is_closed.clone();
    tokio::spawn(async move {
        let mut link = Safelink::default();
        let mut heard_at = Instant::now();
        while heard_at.elapsed() < SILENCE_MAX
            && !answers.is_closed()
            && !must_end.load(Ordering::Relaxed)
        {
            let packet = link.packet(|| queued.try_recv().ok());
            let Ok((ack, answer)) = dongle
                .send_packet_async(channel, radio.address, packet)
                .await
            else {
                break;
            };
            if ack.received {
                heard_at = Instant::now();
                if let Some(news) = link.acknowledged(answer) {
                    let _ = answers.send(news);
                }
            }
        }
    });
    Ok(connection(Queues {
        up,
        down: down.into(),
        is_closed,
    }))
}

struct Queues {
    up: UnboundedSender<Vec<u8>>,
    down: Mutex<UnboundedReceiver<Vec<u8>>>,
    is_closed: Arc<AtomicBool>,
}

#[async_trait::async_trait]
impl Carrier for Queues {
    async fn send(&self, packet: Vec<u8>) -> Option<()> {
        self.up.send(packet).ok()
    }

    async fn receive(&self) -> Option<Vec<u8>> {
        self.down.lock().await.recv().await
    }

    async fn close(&self) {
        self.is_closed.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use planner::basics::Random;

    use super::*;

    #[test]
    fn whatever_is_lost_each_packet_arrives_once_and_in_order() {
        let mut random = Random::keyed(&[1]);
        let mut link = Safelink::default();
        let (mut ours, mut theirs) = (0..200, 0..200);
        let (mut got_there, mut got_here) = (Vec::new(), Vec::new());
        // The drone acts on a bit that differs from the last, and begins with both set.
        let mut last_bits = UP_BIT | DOWN_BIT;
        let mut answer = Vec::new();
        for _ in 0..2000 {
            let packet = link.packet(|| ours.next().map(|number| vec![0x70, number]));
            if random.chance(0.3) {
                continue;
            }
            let changed = packet[0] ^ std::mem::replace(&mut last_bits, packet[0]);
            if changed & UP_BIT != 0 {
                got_there.extend(packet.get(1).copied());
            }
            if changed & DOWN_BIT != 0 {
                answer = theirs
                    .next()
                    .map_or(vec![0xF3], |number| vec![0x50, number]);
                answer[0] |= packet[0] & DOWN_BIT;
            }
            if !random.chance(0.3) {
                got_here.extend(link.acknowledged(answer.clone()).map(|news| news[1]));
            }
        }
        assert!(got_there.into_iter().eq(0..200) && got_here.into_iter().eq(0..200));
    }
}
