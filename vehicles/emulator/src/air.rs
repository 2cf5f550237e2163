//! The radio, as crazyflie-link drives it. A dongle polls its drones in turn, whether or not it has
//! anything to say. A reply rides on a later poll, and what does not get through is sent again.

use std::collections::VecDeque;
use std::io;
use std::net::{SocketAddr, UdpSocket};

use models::crazyflie::STEP;
use planner::basics::{Micros, seconds};

/// A link that is silent or out of range for this long is closed.
const LINK_TIMEOUT: Micros = 3_000_000;
/// After this long without a packet, the firmware deletes its logs and empties its queue.
pub(crate) const CONNECTION_TIMEOUT: Micros = 1_000_000;
/// The firmware drops what its queue cannot hold.
const DOWNLINK_MAX: usize = 200;

/// Between one drone and whoever has last written to its socket.
pub(crate) struct Link {
    socket: UdpSocket,
    client: Option<SocketAddr>,
    uplink: VecDeque<Vec<u8>>,
    /// Each with when it can leave.
    downlink: VecDeque<(Micros, Vec<u8>)>,
    pub heard_at: Micros,
    in_range_at: Micros,
    polled_at: Micros,
}

impl Link {
    pub fn new() -> io::Result<Self> {
        let socket = UdpSocket::bind("127.0.0.1:0")?;
        socket.set_nonblocking(true)?;
        Ok(Self {
            socket,
            client: None,
            uplink: VecDeque::new(),
            downlink: VecDeque::new(),
            heard_at: 0,
            in_range_at: 0,
            polled_at: 0,
        })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    pub fn listen(&mut self, now: Micros, is_in_range: bool) {
        let mut buffer = [0; 64];
        while let Ok((length, from)) = self.socket.recv_from(&mut buffer) {
            if self.client.replace(from) != Some(from) {
                self.downlink.clear();
            }
            self.heard_at = now;
            self.uplink.push_back(buffer[..length].to_vec());
        }
        if is_in_range {
            self.in_range_at = now;
        } else if now - self.in_range_at > LINK_TIMEOUT {
            self.uplink.clear();
        }
    }

    pub fn is_open(&self, now: Micros) -> bool {
        now - self.heard_at < LINK_TIMEOUT || !self.uplink.is_empty()
    }

    /// As the drone sees it.
    pub fn is_connected(&self, now: Micros) -> bool {
        now - self.polled_at < CONNECTION_TIMEOUT
    }

    pub fn empty_the_drones_queue(&mut self) {
        self.downlink.clear();
    }

    pub fn reply(&mut self, due: Micros, packet: Vec<u8>) {
        if self.downlink.len() < DOWNLINK_MAX {
            self.downlink.push_back((due, packet));
        }
    }

    /// One packet each way. Returns the one for the drone.
    pub fn poll(&mut self, now: Micros) -> Option<Vec<u8>> {
        if self.in_range_at != now {
            return None;
        }
        self.polled_at = now;
        let reply = self.downlink.pop_front_if(|(due, _)| *due <= now);
        if let Some(((_, packet), client)) = reply.zip(self.client) {
            let _ = self.socket.send_to(&packet, client);
        }
        self.uplink.pop_front()
    }
}

pub(crate) struct Dongle {
    packets_per_s: f64,
    /// Its drones, the next to be polled first.
    pub drones: VecDeque<usize>,
    /// The part of a poll that the last step had left.
    credit: f64,
}

impl Dongle {
    pub fn new(packets_per_s: f64) -> Self {
        Self {
            packets_per_s,
            drones: VecDeque::new(),
            credit: 0.0,
        }
    }

    /// The drones that it polls in one [`STEP`].
    pub fn turns(&mut self, is_open: impl Fn(usize) -> bool) -> Vec<usize> {
        self.credit += self.packets_per_s * seconds(STEP);
        let mut turns = Vec::new();
        while self.credit >= 1.0 {
            self.credit -= 1.0;
            if let Some(place) = self.drones.iter().position(|&drone| is_open(drone)) {
                turns.push(self.drones[place]);
                self.drones.rotate_left(place + 1);
            }
        }
        turns
    }
}
