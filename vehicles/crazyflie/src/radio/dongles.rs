//! What the links of one process share: the dongles, and the firmware's tables.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use crazyflie_lib::TocCache;
use crazyflie_link::crazyradio::WeakSharedCrazyradio;
use crazyflie_link::{Connection, LinkContext, SharedCrazyradio};
use parking_lot::Mutex;
use rusb::UsbContext;
use scenario::{DataRate, Drone};
use tokio::sync::{OwnedMutexGuard, watch};

use super::{slow_link, udp_link};

/// A Crazyradio's vendor and product.
const USB_ID: (u16, u16) = (0x1915, 0x7777);

/// A table costs a round trip for each of its hundreds of entries, and is the same on all drones
/// with one firmware. It is kept in a folder, since a pilot that takes over has no time to fetch it.
#[derive(Clone)]
pub(super) struct Tables(Option<PathBuf>);

impl Tables {
    fn new() -> Self {
        // That of a systemd unit outlasts a restart.
        let of_the_service = std::env::var_os("CACHE_DIRECTORY").map(PathBuf::from);
        Self(of_the_service.or_else(|| transport::private_folder().ok()))
    }

    fn file(&self, key: &[u8]) -> Option<PathBuf> {
        let name = format!("table-{:016x}.json", proto::codec::digest(&key));
        Some(self.0.as_ref()?.join(name))
    }
}

impl TocCache for Tables {
    fn get_toc(&self, key: &[u8]) -> Option<String> {
        std::fs::read_to_string(self.file(key)?).ok()
    }

    fn store_toc(&self, key: &[u8], table: &str) {
        // Renamed when it is whole, since other pilots may read it meanwhile.
        if let Some(file) = self.file(key) {
            let draft = file.with_extension(std::process::id().to_string());
            let _ = std::fs::write(&draft, table).and_then(|()| std::fs::rename(draft, file));
        }
    }
}

#[derive(Default)]
struct Dongle {
    turn: Arc<tokio::sync::Mutex<()>>,
    /// How many of its drones are set up.
    links: watch::Sender<usize>,
    /// While it is open at a lower data rate than the library's.
    slow: tokio::sync::Mutex<WeakSharedCrazyradio>,
}

/// How many Crazyradios this computer has.
pub(crate) fn plugged_in() -> usize {
    let Ok(devices) = rusb::Context::new().and_then(|usb| usb.devices()) else {
        return 0;
    };
    let descriptors = devices
        .iter()
        .filter_map(|device| device.device_descriptor().ok());
    descriptors
        .filter(|device| (device.vendor_id(), device.product_id()) == USB_ID)
        .count()
}

pub(crate) struct Dongles {
    context: LinkContext,
    tables: Tables,
    by_number: Mutex<BTreeMap<usize, Arc<Dongle>>>,
}

impl Dongles {
    pub fn new() -> Self {
        Self {
            context: LinkContext::new(),
            tables: Tables::new(),
            by_number: Mutex::default(),
        }
    }
}

/// One drone's place on its dongle, for one run.
pub(crate) struct Seat {
    dongles: Arc<Dongles>,
    dongle: Arc<Dongle>,
    pub(super) drone: Drone,
    /// How many drones its dongle has, and how many this process.
    pub(super) sharers: usize,
    pub(super) fleet: usize,
    is_counted: bool,
    /// The library closes a dongle that nobody holds, and opening it again at once would race that.
    handle: Option<SharedCrazyradio>,
}

impl Seat {
    /// `fleet` are the drones of this process, this one among them.
    pub fn new(dongles: Arc<Dongles>, drone: &Drone, fleet: &[Drone]) -> Self {
        let mut dongle = Arc::default();
        let mut sharers = 1;
        if let Some(number) = drone.dongle() {
            let mut by_number = dongles.by_number.lock();
            dongle = by_number.entry(number).or_default().clone();
            sharers = fleet
                .iter()
                .filter(|other| other.dongle() == Some(number))
                .count();
        }
        Self {
            dongles,
            dongle,
            drone: drone.clone(),
            sharers,
            fleet: fleet.len(),
            is_counted: false,
            handle: None,
        }
    }

    pub(super) fn tables(&self) -> Tables {
        self.dongles.tables.clone()
    }

    /// Drones connect one at a time, so that the first fetches the tables at full speed for all.
    pub(super) async fn wait_for_turn(&self) -> OwnedMutexGuard<()> {
        self.dongle.turn.clone().lock_owned().await
    }

    /// Counts this drone as set up, and waits until all on its dongle are.
    pub(super) async fn wait_for_sharers(&mut self) {
        self.is_counted = true;
        self.dongle.links.send_modify(|links| *links += 1);
        let _ = self
            .dongle
            .links
            .subscribe()
            .wait_for(|&links| links >= self.sharers)
            .await;
    }

    pub(super) fn no_answer(&self) -> String {
        format!(
            "no answer at {}; switch it on and check its address",
            self.drone.uri
        )
    }

    pub(super) async fn open(&mut self) -> Result<Connection> {
        let uri = &self.drone.uri;
        if let Some(rest) = uri.strip_prefix("udp://") {
            let address = rest.split_once('?').map_or(rest, |(address, _)| address);
            return Ok(udp_link::open(address).await?);
        }
        let number = self.drone.dongle().unwrap_or(0);
        let handle = self.open_dongle(number).await.map_err(|error| {
            anyhow!("Crazyradio {number} cannot be opened ({error}); plug the dongle in, close other programs that use it, and check its udev rule")
        })?;
        self.handle = Some(handle.clone());
        if let Some(radio) = self
            .drone
            .radio()
            .filter(|radio| radio.rate != DataRate::Megabits2)
        {
            return slow_link::open(handle, radio)
                .await
                .with_context(|| self.no_answer());
        }
        self.dongles
            .context
            .open_link(&with_patience(uri))
            .await
            .with_context(|| self.no_answer())
    }

    async fn open_dongle(&self, number: usize) -> Result<SharedCrazyradio> {
        // The library panics on a computer without USB, so that is tried first.
        rusb::Context::new()?;
        let rate = self
            .drone
            .radio()
            .map_or(DataRate::Megabits2, |radio| radio.rate);
        if rate == DataRate::Megabits2 {
            return Ok(self.dongles.context.get_radio(number).await?);
        }
        let mut slow = self.dongle.slow.lock().await;
        let handle = match slow.upgrade() {
            Some(handle) => handle,
            None => slow_link::open_dongle(number, rate).await?,
        };
        *slow = handle.downgrade();
        Ok(handle)
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        if self.is_counted {
            self.dongle.links.send_modify(|links| *links -= 1);
        }
    }
}

/// By default the link closes for good after 1 s of silence, while the drone would wait for two. Of
/// two timeouts, the library takes the last.
fn with_patience(uri: &str) -> String {
    let (address, options) = uri.split_once('?').unwrap_or((uri, ""));
    format!("{address}?timeout=3000&{options}")
        .trim_end_matches('&')
        .into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_uri_with_options_keeps_them_and_gains_the_timeout() {
        let address = "radio://0/80/2M/E7E7E7E701";
        assert_eq!(
            super::with_patience(address),
            format!("{address}?timeout=3000")
        );
        assert_eq!(
            super::with_patience(&format!("{address}?safelink=0")),
            format!("{address}?timeout=3000&safelink=0")
        );
    }
}
