//! A NatNet 4.1 server, unicast, on loopback: the mocap of a rehearsal.

use std::collections::BTreeMap;
use std::io;
use std::net::{SocketAddr, UdpSocket};

use basics::Micros;

use super::decode::{Body, Version};
use super::encode;
use super::ids::{CONNECT, KEEP_ALIVE, REQUEST_MODELS};

const VERSION: Version = (4, 1);
const CLIENT_TIMEOUT: Micros = 5_000_000;

pub struct Server {
    socket: UdpSocket,
    /// When each was last heard from.
    clients: BTreeMap<SocketAddr, Micros>,
    frames: i32,
}

impl Server {
    pub fn new() -> io::Result<Self> {
        let socket = UdpSocket::bind("127.0.0.1:0")?;
        socket.set_nonblocking(true)?;
        Ok(Self {
            socket,
            clients: BTreeMap::new(),
            frames: 0,
        })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    /// Answers the requests that have come, and sends a frame to every client.
    pub fn stream(&mut self, time: Micros, bodies: &[Body]) {
        let mut buffer = [0; 512];
        while let Ok((2.., from)) = self.socket.recv_from(&mut buffer) {
            let answer = match u16::from_le_bytes([buffer[0], buffer[1]]) {
                CONNECT => Some(encode::server_info(
                    VERSION,
                    self.address().map_or(0, |address| address.port()),
                    None,
                )),
                REQUEST_MODELS => Some(encode::models(VERSION, bodies)),
                KEEP_ALIVE => None,
                _ => continue,
            };
            self.clients.insert(from, time);
            if let Some(answer) = answer {
                let _ = self.socket.send_to(&answer, from);
            }
        }
        self.frames = self.frames.wrapping_add(1);
        let frame = encode::frame(VERSION, self.frames, time as u64, bodies);
        self.clients.retain(|client, heard| {
            time - *heard < CLIENT_TIMEOUT && self.socket.send_to(&frame, client).is_ok()
        });
    }
}
