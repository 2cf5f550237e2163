//! A fixed header, then a bincode body.

use std::sync::LazyLock;

use bincode::config::{Config, standard};
use bincode::enc::write::SizeWriter;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use crate::setup::PLANNING_REVISION;

/// The run id of messages that belong to no run.
pub const NO_RUN: u64 = 0;
/// Room for a briefing with the largest world.
pub const LARGE_MESSAGE_MAX: usize = 32 << 20;
pub const MESSAGE_MAX: usize = 1 << 20;

/// Every release begins its messages so, which tells a stranger's from noise.
const MAGIC: [u8; 2] = *b"MC";
const PROTOCOL_VERSION: u16 = 2;
const HEADER_BYTES: usize = 20;

/// The magic, the protocol's version, and a digest of the release.
static PREFIX: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let release = env!("CARGO_PKG_VERSION").as_bytes();
    let digest = XxHash64::oneshot(PLANNING_REVISION.into(), release);
    [
        &MAGIC[..],
        &PROTOCOL_VERSION.to_le_bytes(),
        &digest.to_le_bytes(),
    ]
    .concat()
});

/// Why a message was dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reject {
    Malformed,
    Oversized,
    Replayed,
    ForeignRun,
    OtherRelease,
    /// The receiver's queue was full.
    Overflow,
}

/// Dropped messages by cause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Dropped {
    pub malformed: u64,
    pub oversized: u64,
    pub replayed: u64,
    pub foreign_run: u64,
    pub overflow: u64,
}

impl Dropped {
    pub fn count(&mut self, reject: Reject) {
        let counter = match reject {
            Reject::Malformed | Reject::OtherRelease => &mut self.malformed,
            Reject::Oversized => &mut self.oversized,
            Reject::Replayed => &mut self.replayed,
            Reject::ForeignRun => &mut self.foreign_run,
            Reject::Overflow => &mut self.overflow,
        };
        *counter += 1;
    }

    pub fn add(&mut self, other: &Self) {
        self.malformed += other.malformed;
        self.oversized += other.oversized;
        self.replayed += other.replayed;
        self.foreign_run += other.foreign_run;
        self.overflow += other.overflow;
    }
}

fn config() -> impl Config {
    standard()
        .with_fixed_int_encoding()
        .with_limit::<LARGE_MESSAGE_MAX>()
}

pub fn encode(run: u64, message: &impl Serialize) -> Vec<u8> {
    let mut bytes = [&PREFIX[..], &run.to_le_bytes()].concat();
    bincode::serde::encode_into_std_write(message, &mut bytes, config())
        .expect("messages are plain data");
    bytes
}

pub fn encoded_len(message: &impl Serialize) -> usize {
    let mut size = SizeWriter::default();
    bincode::serde::encode_into_writer(message, &mut size, config())
        .expect("messages are plain data");
    HEADER_BYTES + size.bytes_written
}

/// Returns the run id and the message.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<(u64, T), Reject> {
    let rest = match bytes.strip_prefix(&PREFIX[..]) {
        Some(rest) => rest,
        None if bytes.starts_with(&MAGIC) && !PREFIX.starts_with(bytes) => {
            return Err(Reject::OtherRelease);
        }
        None => return Err(Reject::Malformed),
    };
    let (run, body) = rest.split_first_chunk().ok_or(Reject::Malformed)?;
    match bincode::serde::decode_from_slice(body, config()) {
        Ok((message, used)) if used == body.len() => Ok((u64::from_le_bytes(*run), message)),
        _ => Err(Reject::Malformed),
    }
}

/// A hash of anything that can be sent.
pub fn digest(value: &impl Serialize) -> u64 {
    XxHash64::oneshot(0, &encode(NO_RUN, value))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BridgeRequest, Briefing, Frames, Peer, Status};

    #[test]
    fn damage_is_rejected_by_cause() {
        let request = BridgeRequest::Fetch { from: 9 };
        let bytes = encode(5, &request);
        assert_eq!(
            (decode(&bytes), encoded_len(&request)),
            (Ok((5, request)), bytes.len())
        );
        assert!(
            (0..bytes.len())
                .all(|end| decode::<BridgeRequest>(&bytes[..end]) == Err(Reject::Malformed))
        );
        assert_eq!(
            decode::<BridgeRequest>(&[&bytes[..], &[0]].concat()),
            Err(Reject::Malformed)
        );
        assert_eq!(
            decode::<BridgeRequest>(&[b"MC\x01\0", &bytes[4..]].concat()),
            Err(Reject::OtherRelease)
        );
    }

    #[test]
    fn noise_and_huge_lengths_are_rejected() {
        for seed in 0..5000u64 {
            let draw = |index: u64| digest(&(seed, index)) % 4;
            let mut bytes = encode(1, &());
            bytes.extend((1..42 + 2 * draw(0)).map(|index| [0, 0, 1, 255][draw(index) as usize]));
            assert!(decode::<Frames>(&bytes).is_err() && decode::<Status>(&bytes).is_err());
            assert!(decode::<Briefing>(&bytes).is_err());
            assert!(decode::<Peer>(&bytes).is_err() || bytes[21..24] == [0; 3]);
        }
    }
}
