//! The parameters and log variables of the software Crazyflie. The tables are as long as the real
//! firmware's, since each entry costs a client a round trip.

use crate::firmware::{Firmware, Release};
use crate::logged;

/// The names that firmware 2026.08 answers to. A line is a group, a type (with `!` if it is read-only), and names.
const PARAMETERS: &str = include_str!("parameters.txt");
const NEW_IN_AUGUST_2026: [&str; 2] = ["supervisor.crashDetectGs", "lighthouse.fwdToEstimator"];
const LOG_VARIABLES: usize = 650;
const F32: u8 = 0x06;
const READ_ONLY: u8 = 0x40;
/// The low two bits of a type's code are the logarithm of its size.
const TYPES: [(&str, u8); 7] = [
    ("i8", 0x00),
    ("i16", 0x01),
    ("i32", 0x02),
    ("f32", F32),
    ("u8", 0x08),
    ("u16", 0x09),
    ("u32", 0x0A),
];

struct Entry {
    name: String,
    kind: u8,
    value: f64,
}

pub(crate) struct Table {
    entries: Vec<Entry>,
}

impl Table {
    pub fn parameters(firmware: &mut Firmware, release: Release) -> Self {
        let mut entries = Vec::new();
        for line in PARAMETERS.lines() {
            let words: Vec<_> = line.split(' ').collect();
            let (_, code) = TYPES
                .into_iter()
                .find(|(name, _)| *name == words[1].trim_end_matches('!'))
                .expect("the list has only known types");
            let kind = code
                | if words[1].ends_with('!') {
                    READ_ONLY
                } else {
                    0
                };
            for name in &words[2..] {
                let name = format!("{}.{name}", words[0]);
                let value = firmware.first_value(&name);
                entries.push(Entry { name, kind, value });
            }
        }
        if release < Release::August2026 {
            entries.retain(|entry| !NEW_IN_AUGUST_2026.contains(&entry.name.as_str()));
        }
        Self { entries }
    }

    pub fn log_variables() -> Self {
        let entry = |id: usize| {
            let variable = logged::VARIABLES.get(id);
            Entry {
                name: variable.map_or(format!("spare.n{id}"), |variable| variable.0.into()),
                kind: variable.map_or(logged::Kind::F32, |variable| variable.1) as u8,
                value: 0.0,
            }
        };
        Self {
            entries: (0..LOG_VARIABLES).map(entry).collect(),
        }
    }

    /// Answers a request for the table's size, or for one entry.
    pub fn describe(&self, request: &[u8]) -> Option<Vec<u8>> {
        match *request {
            [3] => {
                let length = self.entries.len() as u16;
                // Clients keep a table by this, so it must change with it.
                let names: Vec<_> = self
                    .entries
                    .iter()
                    .map(|entry| (&entry.name, entry.kind))
                    .collect();
                let crc = proto::codec::digest(&names) as u32;
                Some([&[3][..], &length.to_le_bytes(), &crc.to_le_bytes()].concat())
            }
            [2, low, high] => {
                let entry = self.entries.get(index([low, high]))?;
                let name = entry.name.replace('.', "\0");
                Some([&[2, low, high, entry.kind], name.as_bytes(), &[0]].concat())
            }
            _ => None,
        }
    }

    pub fn read(&self, id: [u8; 2]) -> Option<Vec<u8>> {
        let entry = self.entries.get(index(id))?;
        Some(match entry.kind & !READ_ONLY {
            F32 => (entry.value as f32).to_le_bytes().into(),
            kind => (entry.value as i64).to_le_bytes()[..size_of_type(kind)].into(),
        })
    }

    /// Returns the parameter's name and new value. A negative whole number is kept as its bits.
    pub fn write(&mut self, id: [u8; 2], bytes: &[u8]) -> Option<(&str, f64)> {
        let entry = self.entries.get_mut(index(id))?;
        if entry.kind & READ_ONLY != 0 || bytes.len() != size_of_type(entry.kind) {
            return None;
        }
        let bits = bytes
            .iter()
            .rev()
            .fold(0, |bits, &byte| bits << 8 | u32::from(byte));
        entry.value = match entry.kind {
            F32 => f32::from_bits(bits).into(),
            _ => bits.into(),
        };
        Some((&entry.name, entry.value))
    }
}

fn size_of_type(kind: u8) -> usize {
    1 << (kind & 3)
}

fn index(id: [u8; 2]) -> usize {
    u16::from_le_bytes(id).into()
}
