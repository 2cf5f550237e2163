//! Serves the viewer on loopback while a flight is on.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use anyhow::{Result, anyhow};
use scenario::Scenario;
use tiny_http::{Header, Request, Response, Server};

use super::view::{Cursor, View};

/// A browser on a busy computer can be this late with its next poll.
const POLL_PATIENCE: Duration = Duration::from_secs(5);

/// What the flight adds to and the live server reads.
#[derive(Clone)]
pub(crate) struct SharedView(Arc<Mutex<View>>);

impl SharedView {
    pub fn new(scenario: &Scenario) -> Self {
        Self(Arc::new(Mutex::new(View::new(scenario))))
    }

    pub fn lock(&self) -> MutexGuard<'_, View> {
        self.0
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

pub(crate) struct LiveView {
    pub url: String,
    /// Whether the last page that asked has yet to learn how the flight ended.
    is_awaited: Arc<AtomicBool>,
}

impl LiveView {
    /// Call once the view has the summary, and before the process ends.
    pub async fn show_the_end(&self) {
        let shown = async {
            while self.is_awaited.load(Ordering::Relaxed) {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        };
        // The page may have been closed.
        let _ = tokio::time::timeout(POLL_PATIENCE, shown).await;
    }
}

/// Starts the server on a thread that lasts as long as the process.
pub(crate) fn serve(view: SharedView) -> Result<LiveView> {
    let server = Server::http("127.0.0.1:0")
        .map_err(|error| anyhow!("cannot serve the live view: {error}"))?;
    let host = server.server_addr().to_string();
    let url = format!("http://{host}/");
    let is_awaited = Arc::new(AtomicBool::new(false));
    let live = LiveView {
        url,
        is_awaited: is_awaited.clone(),
    };
    std::thread::spawn(move || {
        for request in server.incoming_requests() {
            let is_over = view.lock().is_over();
            let (status, kind, body) =
                answer(&view, &request).unwrap_or((404, "text/plain", "not found".into()));
            let kind = Header::from_bytes("Content-Type", format!("{kind}; charset=utf-8"))
                .expect("a valid header");
            let _ = request.respond(
                Response::from_string(body)
                    .with_status_code(status)
                    .with_header(kind),
            );
            if status == 200 {
                is_awaited.store(!is_over, Ordering::Relaxed);
            }
        }
    });
    Ok(live)
}

fn answer(view: &SharedView, request: &Request) -> Option<(u16, &'static str, String)> {
    // A foreign site can point a name of its own at loopback, but cannot forge this header.
    let host = request
        .headers()
        .iter()
        .find(|header| header.field.equiv("Host"))?
        .value
        .as_str();
    if !matches!(host.rsplit_once(':')?.0, "127.0.0.1" | "localhost") {
        return Some((403, "text/plain", "open this page as 127.0.0.1".into()));
    }
    match request.url().split('/').collect::<Vec<_>>()[..] {
        ["", ""] => Some((200, "text/html", view.lock().page(true))),
        ["", "since", generation, samples, intents] => {
            let cursor = Cursor {
                generation: generation.parse().ok()?,
                samples: samples.parse().ok()?,
                intents: intents.parse().ok()?,
            };
            Some((200, "application/json", view.lock().update(cursor)))
        }
        _ => None,
    }
}
