//! Serves the viewer on loopback while a flight is on.

use std::fs::File;
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use parking_lot::Mutex;
use proto::orders::ORDER_BYTES_MAX;
use tiny_http::{Header, Method, Request, Response, Server};

use super::view::{Cursor, View};

/// A browser on a busy computer can be this late with its next poll.
const POLL_PATIENCE: Duration = Duration::from_secs(5);
const ORDERS_WAITING_MAX: usize = 16;

/// What the flight adds to and the live server reads.
pub type SharedView = Arc<Mutex<View>>;

pub struct LiveView {
    /// With the token, without which nothing of the flight is served. A browser keeps that part to the page.
    pub url: String,
    /// As JSON.
    pub orders: Receiver<Vec<u8>>,
    /// Whether the last page that asked has yet to learn how the flight ended.
    is_awaited: Arc<AtomicBool>,
}

impl LiveView {
    /// Call once the view has the summary, and before the process ends.
    pub fn show_the_end(&self) {
        let began = Instant::now();
        // The page may have been closed.
        while self.is_awaited.load(Ordering::Relaxed) && began.elapsed() < POLL_PATIENCE {
            std::thread::sleep(Duration::from_millis(50));
        }
    }
}

/// Starts the server on a thread that lasts as long as the process.
pub fn serve(view: SharedView) -> Result<LiveView> {
    let server = Server::http("127.0.0.1:0")
        .map_err(|error| anyhow!("cannot serve the live view: {error}"))?;
    let host = server.server_addr().to_string();
    let token = draw_token().context("cannot draw a token for the live view")?;
    let url = format!("http://{host}/#{token}");
    let (queue, orders) = sync_channel(ORDERS_WAITING_MAX);
    let is_awaited = Arc::new(AtomicBool::new(false));
    let live = LiveView {
        url,
        orders,
        is_awaited: is_awaited.clone(),
    };
    std::thread::spawn(move || {
        for mut request in server.incoming_requests() {
            let is_over = view.lock().is_over();
            let (status, kind, body) = answer(&view, &token, &queue, &mut request).unwrap_or((
                404,
                "text/plain",
                "not found".into(),
            ));
            let is_of_the_flight = kind == "application/json";
            let kind = Header::from_bytes("Content-Type", format!("{kind}; charset=utf-8"))
                .expect("a valid header");
            let _ = request.respond(
                Response::from_string(body)
                    .with_status_code(status)
                    .with_header(kind),
            );
            if is_of_the_flight {
                is_awaited.store(!is_over, Ordering::Relaxed);
            }
        }
    });
    Ok(live)
}

fn draw_token() -> std::io::Result<String> {
    let mut bytes = [0; 16];
    File::open("/dev/urandom")?.read_exact(&mut bytes)?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

fn header<'a>(request: &'a Request, name: &'static str) -> Option<&'a str> {
    let found = request
        .headers()
        .iter()
        .find(|header| header.field.equiv(name))?;
    Some(found.value.as_str())
}

fn take_order(queue: &SyncSender<Vec<u8>>, request: &mut Request) -> (u16, &'static str) {
    let mut json = Vec::new();
    let mut body = request.as_reader().take(ORDER_BYTES_MAX as u64 + 1);
    if body.read_to_end(&mut json).is_err() || queue.try_send(json).is_err() {
        return (429, "the order was not taken; send it again");
    }
    (202, "sent")
}

fn answer(
    view: &SharedView,
    token: &str,
    queue: &SyncSender<Vec<u8>>,
    request: &mut Request,
) -> Option<(u16, &'static str, String)> {
    // A foreign site can point a name of its own at loopback, but cannot forge this header.
    let host = header(request, "Host")?;
    if !matches!(host.rsplit_once(':')?.0, "127.0.0.1" | "localhost") {
        return Some((403, "text/plain", "open this page as 127.0.0.1".into()));
    }
    if request.url() == "/" {
        return Some((200, "text/html", super::page::page(None)));
    }
    if header(request, "Token") != Some(token) {
        return Some((
            403,
            "text/plain",
            "open the whole address that was printed".into(),
        ));
    }
    if *request.method() == Method::Post && request.url() == "/order" {
        let (status, text) = take_order(queue, request);
        return Some((status, "text/plain", text.into()));
    }
    match request.url().split('/').collect::<Vec<_>>()[..] {
        ["", "flight"] => Some((200, "application/json", view.lock().document())),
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
