//! Reads NatNet packets. A frame counts once its rigid bodies are read, so an unknown tail does no harm.

use std::net::Ipv4Addr;

use planner::basics::Vec3;

use super::ids::{FRAME, MODELS, NAME_BYTES, SERVER_INFO};
use crate::capture::Body;

/// A frame with more unlabelled markers is of no use.
pub(crate) const MARKERS_MAX: usize = 2000;

/// From 3.0.
const BODY_BYTES: usize = 38;
const SAME_MARKER_M: f64 = 0.001;

/// Major and minor.
pub type Version = (u8, u8);

/// The newest layout that we know to its end.
pub(super) const NEWEST: Version = (4, 2);

#[derive(Clone, Debug, PartialEq)]
pub struct ServerInfo {
    pub application: String,
    pub version: Version,
    /// From 3.0: the rate of the server's clock.
    pub ticks_per_s: Option<u64>,
    /// From 3.0: the data port, and the group if the server multicasts.
    pub stream: Option<(u16, Option<Ipv4Addr>)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Packet {
    ServerInfo(ServerInfo),
    /// The rigid bodies' ids and names.
    Models(Vec<(i32, String)>),
    Frame {
        number: i32,
        bodies: Vec<Body>,
        /// Those that belong to no body.
        markers: Vec<Vec3>,
        /// From 3.0 to 4.2: the server's clock at mid-exposure and at sending.
        ticks: Option<[u64; 2]>,
    },
    /// Any other message, by its id.
    Other(u16),
}

struct Reader<'a> {
    rest: &'a [u8],
    version: Version,
}

impl<'a> Reader<'a> {
    fn take(&mut self, bytes: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..bytes)
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    fn i32(&mut self) -> Option<i32> {
        self.array().map(i32::from_le_bytes)
    }

    fn floats<const N: usize>(&mut self) -> Option<[f64; N]> {
        let (words, _) = self.take(4 * N)?.as_chunks();
        Some(std::array::from_fn(|index| {
            f32::from_le_bytes(words[index]).into()
        }))
    }

    /// Every item takes at least a byte, which bounds the loops.
    fn count(&mut self) -> Option<usize> {
        usize::try_from(self.i32()?)
            .ok()
            .filter(|&count| count <= self.rest.len())
    }

    fn skip_items(&mut self, item_bytes: usize) -> Option<usize> {
        let count = self.count()?;
        self.take(count * item_bytes).map(|_| count)
    }

    fn text(&mut self) -> Option<String> {
        let bytes = self.take(self.rest.iter().position(|&byte| byte == 0)? + 1)?;
        Some(String::from_utf8_lossy(&bytes[..bytes.len() - 1]).into_owned())
    }

    /// The count that begins a section of a frame.
    fn section(&mut self) -> Option<usize> {
        let count = self.count()?;
        self.take(if self.version >= (4, 1) { 4 } else { 0 })
            .map(|_| count)
    }

    fn server_info(&mut self) -> Option<ServerInfo> {
        let application = Reader {
            rest: self.take(NAME_BYTES)?,
            ..*self
        }
        .text()?;
        let [_, _, _, _, major, minor, _, _] = self.array()?;
        let ticks_per_s = self.array().map(u64::from_le_bytes);
        let stream = self
            .array()
            .map(|[low, high, multicasts, a, b, c, d]: [u8; 7]| {
                (
                    u16::from_le_bytes([low, high]),
                    (multicasts != 0).then_some(Ipv4Addr::new(a, b, c, d)),
                )
            });
        Some(ServerInfo {
            application,
            version: (major, minor),
            ticks_per_s,
            stream,
        })
    }

    fn frame(&mut self) -> Option<Packet> {
        let number = self.i32()?;
        for _ in 0..self.section()? {
            self.text()?;
            self.skip_items(12)?;
        }
        let mut markers = (0..self.section()?)
            .map(|_| self.point())
            .collect::<Option<Vec<_>>>()?;
        let bodies = (0..self.section()?)
            .map(|_| self.body())
            .collect::<Option<_>>()?;
        let ticks = self.ticks();
        // Newer servers may list a marker in either section, or in both.
        for marker in self.markers_without_a_model().unwrap_or_default() {
            if markers.len() > MARKERS_MAX
                || markers
                    .iter()
                    .all(|known| (known - marker).norm() > SAME_MARKER_M)
            {
                markers.push(marker);
            }
        }
        Some(Packet::Frame {
            number,
            bodies,
            markers,
            ticks,
        })
    }

    fn point(&mut self) -> Option<Vec3> {
        self.floats::<3>().map(Into::into)
    }

    /// From the section of labelled markers, which follows the skeletons and assets.
    fn markers_without_a_model(&mut self) -> Option<Vec<Vec3>> {
        if !((3, 0)..=NEWEST).contains(&self.version) {
            return None;
        }
        if self.version >= (4, 1) {
            for _skeletons_then_assets in 0..2 {
                self.count()?;
                self.skip_items(1)?;
            }
        } else {
            for _ in 0..self.count()? {
                self.i32()?;
                self.skip_items(BODY_BYTES)?;
            }
        }
        let mut markers = Vec::new();
        for _ in 0..self.section()? {
            let (model, point) = (self.i32()? >> 16, self.point()?);
            let [_, _, _, _, flags, ..] = self.array::<10>()?;
            let is_occluded = flags & 1 != 0;
            if model == 0 && !is_occluded {
                markers.push(point);
            }
        }
        Some(markers)
    }

    /// Read from the end, where the tick counts of exposure, arrival and sending have a fixed place.
    fn ticks(&self) -> Option<[u64; 2]> {
        if !((3, 0)..=NEWEST).contains(&self.version) {
            return None;
        }
        let from_end = if self.version >= (4, 1) { 38 } else { 30 };
        let start = self.rest.len().checked_sub(from_end)?;
        let (ticks, _) = self.rest[start..].as_chunks();
        let [exposed, arrived, sent] = [ticks[0], ticks[1], ticks[2]].map(u64::from_le_bytes);
        // Out of order, they are something else: the server has another layout than we think.
        (exposed <= arrived && arrived <= sent).then_some([exposed, sent])
    }

    fn body(&mut self) -> Option<Body> {
        let id = self.i32()?;
        let position = self.point()?;
        let orientation = self.floats()?;
        if self.version < (3, 0) {
            self.skip_items(20)?;
        }
        self.take(4)?;
        let is_tracked = self.version < (2, 6) || self.array::<2>()?[0] & 1 != 0;
        Some(Body {
            id,
            name: None,
            position,
            orientation,
            is_tracked,
        })
    }

    fn models(&mut self) -> Option<Packet> {
        let mut names = Vec::new();
        for _ in 0..self.count()? {
            let kind = self.i32()?;
            if self.version >= (4, 1) {
                let size = self.count()?;
                let mut entry = Reader {
                    rest: self.take(size)?,
                    ..*self
                };
                if kind == 1 {
                    names.push(entry.body_model()?);
                }
                continue;
            }
            match kind {
                0 => {
                    self.text()?;
                    for _ in 0..self.count()? {
                        self.text()?;
                    }
                }
                1 => names.push(self.body_model()?),
                2 => {
                    self.text().and(self.i32())?;
                    for _ in 0..self.count()? {
                        self.body_model()?;
                    }
                }
                // Without sizes, nothing after another kind can be found.
                _ => break,
            }
        }
        Some(Packet::Models(names))
    }

    fn body_model(&mut self) -> Option<(i32, String)> {
        let name = self.text()?;
        let id = self.i32()?;
        self.take(if self.version >= (4, 2) { 32 } else { 16 })?;
        let markers = if self.version >= (3, 0) {
            self.skip_items(16)?
        } else {
            0
        };
        if self.version >= (4, 0) {
            for _ in 0..markers {
                self.text()?;
            }
        }
        Some((id, name))
    }
}

/// `None` if the packet is damaged. Frames carry no version: it comes from the server's info.
pub fn decode(datagram: &[u8], version: Version) -> Option<Packet> {
    let mut reader = Reader {
        rest: datagram,
        version,
    };
    let id = u16::from_le_bytes(reader.array()?);
    let length = u16::from_le_bytes(reader.array()?);
    reader.rest = reader.take(length.into())?;
    match id {
        SERVER_INFO => reader.server_info().map(Packet::ServerInfo),
        MODELS => reader.models(),
        FRAME => reader.frame(),
        _ => Some(Packet::Other(id)),
    }
}
