//! Connects to Motive and streams its rigid bodies and markers, in our axes.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use anyhow::{Context, Result};
use parking_lot::Mutex;
use planner::basics::Micros;
use proto::{QuickestTransit, clock};
use socket2::{Domain, Socket, Type};

use super::decode::{NEWEST, Packet, ServerInfo, Version, decode};
use super::encode;
use super::ids::{KEEP_ALIVE, REQUEST_MODELS};
use crate::capture::{Capture, Feed, UpAxis};

const COMMAND_PORT: u16 = 1510;
/// Servers before 3.0 do not say where they stream; these are Motive's defaults.
const OLD_STREAM: (u16, Option<Ipv4Addr>) = (1511, Some(Ipv4Addr::new(239, 255, 42, 99)));
const REQUEST_PERIOD: Micros = 500_000;
const SILENT_AFTER: Micros = 500_000;
/// A longer time from exposure to sending is not believed.
const SERVER_DELAY_MAX: Micros = 10_000_000;

#[derive(Clone, Debug)]
pub struct Settings {
    /// `HOST` or `HOST:PORT` of Motive's command port.
    pub server: String,
    pub up: UpAxis,
}

#[derive(Default)]
struct State {
    info: Option<ServerInfo>,
    names: BTreeMap<i32, String>,
    framed_at: Option<Micros>,
    transit: QuickestTransit,
    has_unreadable_frames: bool,
    /// Whether the last frame did not tell its age.
    is_ageless: bool,
    multicast_error: Option<String>,
}

impl State {
    /// An older layout to ask for, if the server's own is new to us. Multicast leaves no choice.
    fn wanted_layout(&self) -> Option<Version> {
        let info = self.info.as_ref()?;
        (info.version > NEWEST && matches!(info.stream, Some((_, None)))).then_some(NEWEST)
    }

    fn layout(&self) -> Option<Version> {
        let own = self.info.as_ref()?.version;
        (own >= (2, 5)).then(|| self.wanted_layout().unwrap_or(own))
    }

    /// How long ago a frame was exposed, so that one that waited on its way is known to be old.
    fn age(&mut self, ticks: [u64; 2], received: Micros) -> Option<Micros> {
        let rate = self.info.as_ref()?.ticks_per_s?;
        let [exposed, sent] = ticks.map(|count| {
            Micros::try_from((u128::from(count) * 1_000_000).checked_div(rate.into())?).ok()
        });
        // A clock at zero is no clock.
        let exposed = exposed?;
        let sent = sent.filter(|&sent| sent > 0)?;
        let delay = Some(sent - exposed)
            .filter(|delay| (0..SERVER_DELAY_MAX).contains(delay))
            .unwrap_or(0);
        Some((received - sent).saturating_sub(self.transit.note(sent, received)) + delay)
    }
}

struct Shared {
    server: SocketAddr,
    up: UpAxis,
    state: Mutex<State>,
    captures: SyncSender<Capture>,
}

pub(crate) struct Client {
    shared: Arc<Shared>,
    captures: Receiver<Capture>,
}

impl Client {
    pub fn start(settings: Settings) -> Result<Self> {
        let name = &settings.server;
        let found = if name.contains(':') {
            name.to_socket_addrs()
        } else {
            (name.as_str(), COMMAND_PORT).to_socket_addrs()
        };
        let server = found
            .ok()
            .and_then(|mut found| found.find(SocketAddr::is_ipv4));
        let server = server.with_context(|| {
            format!("cannot find the NatNet server {name:?}; give Motive's IPv4 address")
        })?;
        // Bind only the interface that leads to the server. Connecting a UDP socket sends nothing.
        let local = if server.ip().is_loopback() {
            IpAddr::from(Ipv4Addr::LOCALHOST)
        } else {
            let probe = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?;
            probe.connect(server).with_context(|| {
                format!("no route to the NatNet server {server}; check the cable")
            })?;
            probe.local_addr()?.ip()
        };
        let socket = UdpSocket::bind((local, 0))?;
        socket.set_read_timeout(Some(Duration::from_millis(100)))?;
        let (sender, captures) = sync_channel(256);
        let shared = Arc::new(Shared {
            server,
            up: settings.up,
            state: Mutex::default(),
            captures: sender,
        });
        let theirs = Arc::downgrade(&shared);
        std::thread::spawn(move || converse(&theirs, &socket, local));
        Ok(Self { shared, captures })
    }
}

impl Feed for Client {
    /// Its time is that of the exposure.
    fn next_capture(&self) -> Option<Capture> {
        self.captures.try_recv().ok()
    }

    fn warning(&self) -> Option<String> {
        let state = self.shared.state.lock();
        let (major, minor) = state.info.as_ref().filter(|_| state.is_ageless)?.version;
        let cure = if (major, minor) > NEWEST {
            "switch Motive to unicast"
        } else {
            "Motive 2 and later do"
        };
        Some(format!(
            "the NatNet {major}.{minor} frames do not tell us their age, so a pose that was held up passes for fresh; {cure}"
        ))
    }

    fn trouble(&self, now: Micros) -> Option<String> {
        let state = self.shared.state.lock();
        let server = self.shared.server;
        if state
            .framed_at
            .is_some_and(|time| now - time < SILENT_AFTER)
        {
            return None;
        }
        let Some(info) = &state.info else {
            return Some(format!(
                "no answer from a NatNet server at {server} (UDP; data usually comes on port 1511). Check that Motive \
                 runs with streaming on, that its local interface is this address, and that no firewall is in the way"
            ));
        };
        let (major, minor) = info.version;
        let cause = match (info.stream.unwrap_or(OLD_STREAM), &state.multicast_error) {
            _ if info.version < (2, 5) || state.has_unreadable_frames => {
                "we read versions 2.5 to 4.2".into()
            }
            (_, Some(error)) => {
                format!("joining its multicast group failed ({error}); switch Motive to unicast")
            }
            ((port, Some(group)), _) => {
                format!(
                    "it multicasts to {group}:{port}, which Wi-Fi and firewalls often drop; try unicast"
                )
            }
            ((port, None), _) => format!(
                "it unicasts from port {port}; check that Motive is live and not paused, and the firewall"
            ),
        };
        Some(format!(
            "the NatNet {major}.{minor} server at {server} has answered, but no frames come: {cause}"
        ))
    }
}

/// Serves the command socket, which in unicast also gets the frames, until the client is dropped.
fn converse(client: &std::sync::Weak<Shared>, socket: &UdpSocket, local: IpAddr) {
    let mut buffer = vec![0; 1 << 16];
    let mut next_request = 0;
    let mut has_joined = false;
    let mut asked_for = None;
    while let Some(shared) = client.upgrade() {
        let now = clock::now();
        let state = shared.state.lock();
        let is_streaming = state.info.is_some()
            && state
                .framed_at
                .is_some_and(|time| now - time < SILENT_AFTER);
        let stream = state
            .info
            .as_ref()
            .map(|info| info.stream.unwrap_or(OLD_STREAM));
        let wanted = state.wanted_layout();
        drop(state);
        if now >= next_request || wanted != asked_for {
            next_request = now + REQUEST_PERIOD;
            // Names are asked for again and again, since bodies can be added or renamed at any time.
            let greeting = if is_streaming && wanted == asked_for {
                encode::message(KEEP_ALIVE, &[])
            } else {
                encode::connect(wanted)
            };
            asked_for = wanted;
            for request in [greeting, encode::message(REQUEST_MODELS, &[])] {
                let _ = socket.send_to(&request, shared.server);
            }
        }
        if let (Some((port, Some(group))), IpAddr::V4(local), false) = (stream, local, has_joined) {
            has_joined = true;
            match join(group, port, local) {
                Ok(data) => {
                    let client = client.clone();
                    std::thread::spawn(move || {
                        let mut buffer = vec![0; 1 << 16];
                        while let Some(shared) = client.upgrade() {
                            shared.receive(&data, &mut buffer);
                        }
                    });
                }
                Err(error) => shared.state.lock().multicast_error = Some(error.to_string()),
            }
        }
        shared.receive(socket, &mut buffer);
    }
}

fn join(group: Ipv4Addr, port: u16, interface: Ipv4Addr) -> std::io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    // Other clients on this computer listen on the same port.
    socket.set_reuse_address(true)?;
    socket.bind(&SocketAddr::from((group, port)).into())?;
    socket.join_multicast_v4(&group, &interface)?;
    socket.set_read_timeout(Some(Duration::from_millis(100)))?;
    Ok(socket.into())
}

impl Shared {
    fn receive(&self, socket: &UdpSocket, buffer: &mut [u8]) {
        let Ok((length, from)) = socket.recv_from(buffer) else {
            return;
        };
        let uptime = clock::uptime();
        let now = clock::now();
        let mut state = self.state.lock();
        let version = state.layout();
        match (
            decode(&buffer[..length], version.unwrap_or_default()),
            version,
        ) {
            _ if from.ip() != self.server.ip() => {}
            (Some(Packet::ServerInfo(info)), _) => state.info = Some(info),
            (Some(Packet::Models(names)), Some(_)) => state.names = names.into_iter().collect(),
            (
                Some(Packet::Frame {
                    mut bodies,
                    markers,
                    ticks,
                    ..
                }),
                Some(_),
            ) => {
                let age = ticks.and_then(|ticks| state.age(ticks, uptime));
                let exposed = now - age.unwrap_or(0);
                state.is_ageless = age.is_none();
                state.framed_at = Some(now);
                state.has_unreadable_frames = false;
                for body in &mut bodies {
                    body.name = state.names.get(&body.id).cloned();
                }
                let mut capture = Capture {
                    may_hold_single_markers: false,
                    time: exposed,
                    bodies,
                    markers: Some(markers),
                };
                capture.turn_to_z_up(self.up);
                let _ = self.captures.try_send(capture);
            }
            (None, Some(_)) => state.has_unreadable_frames = true,
            _ => {}
        }
    }
}
