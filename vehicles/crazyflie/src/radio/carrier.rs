//! Makes a connection for crazyflie-lib out of anything that carries packets.

use crazyflie_link::{
    Connection, ConnectionStatus, ConnectionTrait, Error, Packet, RadioLinkStatistics,
};
use tokio::sync::watch;

const CLOSED: &str = "closed";

/// `None` means that the link is gone.
#[async_trait::async_trait]
pub(super) trait Carrier: Send + Sync + 'static {
    async fn send(&self, packet: Vec<u8>) -> Option<()>;

    /// Never an empty packet, on which the library would panic.
    async fn receive(&self) -> Option<Vec<u8>>;

    async fn close(&self) {}
}

pub(super) fn connection(carrier: impl Carrier) -> Connection {
    Connection::new(Box::new(Link {
        carrier,
        is_closed: watch::Sender::new(false),
    }))
}

struct Link<C> {
    carrier: C,
    is_closed: watch::Sender<bool>,
}

#[async_trait::async_trait]
impl<C: Carrier> ConnectionTrait for Link<C> {
    async fn wait_close(&self) -> String {
        self.wait_disconnect().await;
        CLOSED.into()
    }

    async fn close(&self) {
        self.carrier.close().await;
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
        self.carrier.send(packet.into()).await.ok_or(Error::Timeout)
    }

    async fn recv_packet(&self) -> Result<Packet, Error> {
        self.carrier
            .receive()
            .await
            .map(Into::into)
            .ok_or(Error::Timeout)
    }

    async fn link_statistics(&self) -> Option<RadioLinkStatistics> {
        None
    }
}
