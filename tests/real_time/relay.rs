//! A TCP relay on loopback, to break or slow a process's link to the bridge without root.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

#[derive(Default)]
struct State {
    links: Vec<TcpStream>,
    is_cut: bool,
    delay: Duration,
}

pub struct Relay {
    pub address: String,
    state: Arc<Mutex<State>>,
}

impl Relay {
    pub fn to(bridge: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self {
            address: listener.local_addr().unwrap().to_string(),
            state: Arc::default(),
        };
        let shared = relay.state.clone();
        let bridge = bridge.to_owned();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let mut state = shared.lock().unwrap();
                if let (false, Ok(server)) = (state.is_cut, TcpStream::connect(&bridge)) {
                    forward(&client, &server, shared.clone());
                    forward(&server, &client, shared.clone());
                    state.links.extend([client, server]);
                }
            }
        });
        relay
    }

    pub fn cut(&self) {
        let mut state = self.state.lock().unwrap();
        state.is_cut = true;
        for link in state.links.drain(..) {
            drop(link.shutdown(Shutdown::Both));
        }
    }

    pub fn mend(&self) {
        self.state.lock().unwrap().is_cut = false;
    }

    /// From now on, each way.
    pub fn delay(&self, delay: Duration) {
        self.state.lock().unwrap().delay = delay;
    }
}

fn forward(from: &TcpStream, to: &TcpStream, state: Arc<Mutex<State>>) {
    let mut from = from.try_clone().unwrap();
    let mut to = to.try_clone().unwrap();
    let (sender, queue) = channel();
    to.set_nodelay(true).unwrap();
    std::thread::spawn(move || {
        let mut buffer = [0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            let _ = sender.send((
                Instant::now() + state.lock().unwrap().delay,
                buffer[..length].to_vec(),
            ));
        }
    });
    std::thread::spawn(move || {
        queue
            .iter()
            .try_for_each(|(due, bytes): (Instant, Vec<u8>)| {
                std::thread::sleep(due.saturating_duration_since(Instant::now()));
                to.write_all(&bytes)
            })
    });
}
