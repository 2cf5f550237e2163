//! CRTP over UDP, one packet per datagram: the link to a software Crazyflie.

use crazyflie_link::Connection;
use tokio::net::UdpSocket;

use super::carrier::{Carrier, connection};

pub(super) async fn open(address: &str) -> std::io::Result<Connection> {
    let socket = UdpSocket::bind("127.0.0.1:0").await?;
    socket.connect(address).await?;
    Ok(connection(socket))
}

#[async_trait::async_trait]
impl Carrier for UdpSocket {
    async fn send(&self, packet: Vec<u8>) -> Option<()> {
        UdpSocket::send(self, &packet).await.ok().map(drop)
    }

    async fn receive(&self) -> Option<Vec<u8>> {
        let mut buffer = [0; 64];
        let length = self.recv(&mut buffer).await.ok()?;
        (length > 0).then(|| buffer[..length].to_vec())
    }
}
