//! Serves the viewer on loopback while a flight is on.

use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::{Result, anyhow};
use scenario::Scenario;
use tiny_http::{Header, Request, Response, Server};

use super::view::{Cursor, View};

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

/// Starts the server on a thread that lasts as long as the process, and returns its URL.
pub(crate) fn serve(view: SharedView) -> Result<String> {
    let server = Server::http("127.0.0.1:0")
        .map_err(|error| anyhow!("cannot serve the live view: {error}"))?;
    let host = server.server_addr().to_string();
    let url = format!("http://{host}/");
    std::thread::spawn(move || {
        for request in server.incoming_requests() {
            let (status, kind, body) =
                answer(&view, &request).unwrap_or((404, "text/plain", "not found".into()));
            let kind = Header::from_bytes("Content-Type", format!("{kind}; charset=utf-8"))
                .expect("a valid header");
            let _ = request.respond(
                Response::from_string(body)
                    .with_status_code(status)
                    .with_header(kind),
            );
        }
    });
    Ok(url)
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
