//! A NatNet 4.1 server on loopback: the mocap of a rehearsal.

use std::collections::BTreeMap;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};

use planner::basics::{Micros, Vec3};

use super::decode::Version;
use super::encode;
use super::ids::{CONNECT, KEEP_ALIVE, REQUEST_MODELS};
use crate::capture::Body;

const VERSION: Version = (4, 1);
const GROUP: Ipv4Addr = Ipv4Addr::new(239, 255, 42, 99);
const CLIENT_TIMEOUT: Micros = 5_000_000;

pub struct Server {
    socket: UdpSocket,
    /// Where the frames go, if not to each client.
    group: Option<SocketAddrV4>,
    /// When each was last heard from.
    clients: BTreeMap<SocketAddr, Micros>,
    frames: i32,
}

impl Server {
    pub fn new(multicasts: bool) -> io::Result<Self> {
        let socket = UdpSocket::bind("127.0.0.1:0")?;
        socket.set_nonblocking(true)?;
        let mut group = None;
        if multicasts {
            // So that no frame leaves this computer.
            socket2::SockRef::from(&socket).set_multicast_if_v4(&Ipv4Addr::LOCALHOST)?;
            socket.set_multicast_ttl_v4(0)?;
            let free_port = UdpSocket::bind("127.0.0.1:0")?.local_addr()?.port();
            group = Some(SocketAddrV4::new(GROUP, free_port));
        }
        Ok(Self {
            socket,
            group,
            clients: BTreeMap::new(),
            frames: 0,
        })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    fn info(&self) -> Vec<u8> {
        match self.group {
            Some(group) => encode::server_info(VERSION, group.port(), Some(*group.ip())),
            None => encode::server_info(VERSION, self.address().map_or(0, |own| own.port()), None),
        }
    }

    /// Answers the requests that have come, and sends a frame to every client.
    pub fn stream(&mut self, time: Micros, bodies: &[Body], markers: &[Vec3]) {
        let mut buffer = [0; 512];
        while let Ok((2.., from)) = self.socket.recv_from(&mut buffer) {
            let answer = match u16::from_le_bytes([buffer[0], buffer[1]]) {
                CONNECT => Some(self.info()),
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
        let frame = encode::frame(VERSION, self.frames, time as u64, bodies, markers);
        if let Some(group) = self.group {
            let _ = self.socket.send_to(&frame, group);
            return;
        }
        self.clients.retain(|client, heard| {
            time - *heard < CLIENT_TIMEOUT && self.socket.send_to(&frame, client).is_ok()
        });
    }
}
