//! Lets a child process notice that the orchestrator that started it is gone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The default has no parent to lose: it serves one mission after another.
#[derive(Clone, Default)]
pub struct Parent(Option<Arc<AtomicBool>>);

impl Parent {
    /// The parent holds the other end of standard input, so that closes however it dies.
    pub fn watch() -> Self {
        let gone = Arc::new(AtomicBool::new(false));
        let flag = gone.clone();
        std::thread::spawn(move || {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            flag.store(true, Ordering::Relaxed);
        });
        Self(Some(gone))
    }

    /// Whether this process was started for a single flight.
    pub fn exists(&self) -> bool {
        self.0.is_some()
    }

    pub fn is_gone(&self) -> bool {
        self.0
            .as_ref()
            .is_some_and(|gone| gone.load(Ordering::Relaxed))
    }
}
