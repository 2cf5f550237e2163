//! Sends one order to a flight that is on, and follows it.

use anyhow::{Result, bail};
use planner::basics::Micros;
use proto::orders::{OrderState, Receipt, Request};
use proto::{clock, keys};
use transport::Bus;

const REPEAT: Micros = 300_000;
const SILENCE_MAX: Micros = 5_000_000;

/// Repeats the order, and shows each new state to `hear` until that returns false or the state is
/// final. Returns the last receipt.
pub async fn send_order(
    bus: &Bus,
    order: &Request,
    mut hear: impl FnMut(&Receipt) -> bool,
) -> Result<Receipt> {
    let mut inbox = bus.inbox(&[(keys::RECEIPT, ())])?;
    let json = serde_json::to_vec(order)?;
    let mut state = None;
    let mut heard_at = clock::now();
    while clock::now() - heard_at < SILENCE_MAX {
        bus.put_bulk_bytes(keys::ORDER, json.clone());
        let deadline = clock::now() + REPEAT;
        while let Some(message) = inbox.next(deadline).await {
            let receipt = serde_json::from_slice::<Receipt>(&message.bytes);
            let Some(receipt) = receipt.ok().filter(|receipt| receipt.id == Some(order.id)) else {
                continue;
            };
            heard_at = message.time;
            let is_news = state.replace(receipt.state) != Some(receipt.state);
            let is_open = matches!(receipt.state, OrderState::Queued | OrderState::Accepted);
            if (is_news && !hear(&receipt)) || !is_open {
                return Ok(receipt);
            }
        }
    }
    match state {
        None => bail!(
            "no flight answers at this bridge; start one with `run --stay` or `fly --stay`, and use the address that it prints"
        ),
        Some(_) => {
            bail!("the flight has ended, or can no longer be heard, before the order was done")
        }
    }
}
