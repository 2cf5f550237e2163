//! CRTP over UDP, one packet per datagram: the link to a software Crazyflie.

use crazyflie_link::{ConnectionStatus, ConnectionTrait, Error, Packet, RadioLinkStatistics};
use tokio::net::UdpSocket;
use tokio::sync::watch;

const CLOSED: &str = "closed";

pub(super) struct UdpLink {
    socket: UdpSocket,
    is_closed: watch::Sender<bool>,
}

impl UdpLink {
    pub async fn open(address: &str) -> std::io::Result<Self> {
        let socket = UdpSocket::bind("127.0.0.1:0").await?;
        socket.connect(address).await?;
        Ok(Self {
            socket,
            is_closed: watch::Sender::new(false),
        })
    }
}

#[async_trait::async_trait]
impl ConnectionTrait for UdpLink {
    async fn wait_close(&self) -> String {
        self.wait_disconnect().await;
        CLOSED.into()
    }

    async fn close(&self) {
        self.is_closed.send_replace(true);
    }

    async fn status(&self) -> ConnectionStatus {
        if *self.is_closed.borrow() {
            ConnectionStatus::Disconnected(CLOSED.into())
        } else {
            ConnectionStatus::Connected
        }
    }

    async fn wait_disconnect(&self) {
        let _ = self
            .is_closed
            .subscribe()
            .wait_for(|is_closed| *is_closed)
            .await;
    }

    async fn send_packet(&self, packet: Packet) -> Result<(), Error> {
        self.socket
            .send(&Vec::from(packet))
            .await
            .map(drop)
            .map_err(|_| Error::Timeout)
    }

    async fn recv_packet(&self) -> Result<Packet, Error> {
        let mut buffer = [0; 64];
        match self.socket.recv(&mut buffer).await {
            Ok(length) if length > 0 => Ok(buffer[..length].to_vec().into()),
            _ => Err(Error::Timeout),
        }
    }

    async fn link_statistics(&self) -> Option<RadioLinkStatistics> {
        None
    }
}
