//! Prints captured NatNet packets as JSON: `natnet_dump MAJOR MINOR FILE`.
//!
//! The file holds one datagram, or several back to back. Every truncation of each is decoded too.

use anyhow::{Context, Result, ensure};
use mc_swarm_mocap_bridge::natnet::{Packet, decode};
use serde_json::json;

fn main() -> Result<()> {
    let [_, major, minor, path] = <[String; 4]>::try_from(std::env::args().collect::<Vec<_>>())
        .ok()
        .context("usage: MAJOR MINOR FILE")?;
    let version = (major.parse()?, minor.parse()?);
    let bytes = std::fs::read(path)?;
    let mut rest = &bytes[..];
    while let [_, _, low, high, ..] = *rest {
        let datagram = rest
            .split_off(..4 + usize::from(u16::from_le_bytes([low, high])))
            .context("the file is cut short")?;
        for end in 0..datagram.len() {
            ensure!(
                decode(&datagram[..end], version).is_none(),
                "a truncated datagram was accepted"
            );
            // With the length field mended, the cut reaches the parser itself.
            let length = (end.saturating_sub(4) as u16).to_le_bytes();
            decode(
                &[&datagram[..2], &length, &datagram[4..end.max(4)]].concat(),
                version,
            );
        }
        let printed = match decode(datagram, version).context("the datagram is damaged")? {
            Packet::ServerInfo(info) => {
                json!({ "app": info.application, "version": info.version, "stream": info.stream })
            }
            Packet::Models(bodies) => json!({ "models": bodies }),
            Packet::Frame {
                number,
                bodies,
                markers,
                ticks,
            } => {
                let bodies = bodies
                    .iter()
                    .map(|body| json!([body.id, body.position, body.orientation, body.is_tracked]));
                json!({ "frame": number, "ticks": ticks, "markers": markers, "bodies": bodies.collect::<Vec<_>>() })
            }
            Packet::Other(id) => json!({ "message_id": id }),
        };
        println!("{printed}");
    }
    Ok(())
}
