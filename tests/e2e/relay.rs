//! A TCP relay on loopback, to break one process's link to the bridge without root.

use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

pub struct Relay {
    pub address: String,
    /// The open connections, or `None` while new ones are refused.
    links: Arc<Mutex<Option<Vec<TcpStream>>>>,
}

impl Relay {
    pub fn to(bridge: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, links) =
            (listener.local_addr().unwrap().to_string(), Arc::new(Mutex::new(Some(Vec::new()))));
        let (theirs, bridge) = (links.clone(), bridge.to_owned());
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                if let (Some(links), Ok(server)) = (&mut *theirs.lock().unwrap(), TcpStream::connect(&bridge))
                {
                    for (from, to) in [(&client, &server), (&server, &client)] {
                        let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                        to.set_nodelay(true).unwrap();
                        std::thread::spawn(move || std::io::copy(&mut from, &mut to));
                    }
                    links.extend([client, server]);
                }
            }
        });
        Self { address, links }
    }

    pub fn cut(&self) {
        let links = self.links.lock().unwrap().take();
        links.iter().flatten().for_each(|link| drop(link.shutdown(Shutdown::Both)));
    }

    pub fn mend(&self) {
        *self.links.lock().unwrap() = Some(Vec::new());
    }
}
