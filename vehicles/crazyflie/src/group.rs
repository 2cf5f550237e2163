//! What all pilots of one process share.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::Result;
use tokio::signal::unix::{SignalKind, signal};

use crate::radio::Dongles;

pub struct PilotGroup {
    pub(crate) ids: Vec<usize>,
    pub(crate) dongles: Arc<Dongles>,
    dismissal: OnceLock<&'static str>,
    must_cut_motors: AtomicBool,
}

impl PilotGroup {
    /// From now on SIGINT and SIGTERM land the drones before the process ends, and SIGUSR1 cuts
    /// their motors.
    pub fn new(ids: Vec<usize>) -> Result<Arc<Self>> {
        let group = Arc::new(Self {
            ids,
            dongles: Arc::new(Dongles::new()),
            dismissal: OnceLock::new(),
            must_cut_motors: false.into(),
        });
        for kind in [
            SignalKind::interrupt(),
            SignalKind::terminate(),
            SignalKind::hangup(),
            SignalKind::user_defined1(),
        ] {
            let mut signals = signal(kind)?;
            let group = group.clone();
            tokio::spawn(async move {
                signals.recv().await;
                if kind == SignalKind::user_defined1() {
                    group.must_cut_motors.store(true, Ordering::Relaxed);
                }
                group.dismiss("its pilot was told to quit");
            });
        }
        Ok(group)
    }

    /// Has the pilots land their drones and end.
    pub fn dismiss(&self, why: &'static str) {
        self.dismissal.get_or_init(|| why);
    }

    pub(crate) fn dismissal(&self) -> Option<&'static str> {
        self.dismissal.get().copied()
    }

    pub(crate) async fn dismissed(&self) {
        while self.dismissal().is_none() {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }

    pub(crate) fn must_cut_motors(&self) -> bool {
        self.must_cut_motors.load(Ordering::Relaxed)
    }
}
