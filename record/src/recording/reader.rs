//! Reads a recording in bounded memory, up to where it is cut short or damaged.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use mcap::records::Record as Entry;
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};
use planner::basics::Micros;
use scenario::Scenario;

use super::header::{FILE, FORMAT_VERSION, HEADER_TOPIC, Header, Maker};
use super::records::Record;
use crate::stored::{self, Stored};

/// Room for a scenario with the largest world. A damaged length must not be believed.
const CHUNK_MAX: usize = 256 << 20;

pub struct Recording {
    pub path: PathBuf,
    pub made_by: Maker,
    pub scenario: Scenario,
}

impl Recording {
    /// Takes an output folder or the file itself.
    pub fn open(path: &Path) -> Result<Self> {
        let path = if path.is_dir() {
            path.join(FILE)
        } else {
            path.to_owned()
        };
        let read_header = || {
            ensure!(
                path.is_file(),
                "is not there; name the output folder of a flight"
            );
            let (_, _, json) = messages(&path, &[HEADER_TOPIC])
                .next()
                .context("is not a recording of mc-swarm, or is damaged at its start")?;
            let version =
                serde_json::from_slice::<Header<serde::de::IgnoredAny>>(&json)?.format_version;
            ensure!(
                version == FORMAT_VERSION,
                "has format version {version}, and this build reads {FORMAT_VERSION}; upgrade mc-swarm"
            );
            let header: Header<stored::Scenario> = serde_json::from_slice(&json)?;
            ensure!(!header.scenario.mission.tasks.is_empty(), "has no agents");
            Ok(header)
        };
        let Header {
            made_by, scenario, ..
        } = read_header().with_context(|| path.display().to_string())?;
        Ok(Self {
            path,
            made_by,
            scenario: scenario.restore(),
        })
    }

    pub fn records(&self, topics: &[&'static str]) -> impl Iterator<Item = (Micros, Record)> {
        messages(&self.path, topics).map_while(|(topic, time, json)| {
            Record::parse(topic, &json)
                .filter(|record| {
                    record.fits(self.scenario.agents(), self.scenario.mission.movers.len())
                })
                .map(|record| (time, record))
        })
    }
}

/// The topic, time and data of each message on these topics.
fn messages(
    path: &Path,
    topics: &[&'static str],
) -> impl Iterator<Item = (&'static str, Micros, Vec<u8>)> {
    let options = LinearReaderOptions::default()
        .with_prevalidate_chunk_crcs(true)
        .with_record_length_limit(CHUNK_MAX);
    let mut file = File::open(path).ok();
    let mut reader = LinearReader::new_with_options(options);
    let mut channels = BTreeMap::new();
    std::iter::from_fn(move || {
        loop {
            match reader.next_event()?.ok()? {
                LinearReadEvent::ReadRequest(wanted) => {
                    let count = file
                        .as_mut()?
                        .read(reader.insert(wanted.min(1 << 20)))
                        .ok()?;
                    reader.notify_read(count);
                }
                LinearReadEvent::Record { opcode, data } => {
                    match mcap::parse_record(opcode, data).ok()? {
                        Entry::Channel(channel) => channels.extend(
                            topics
                                .iter()
                                .find(|topic| **topic == channel.topic)
                                .map(|topic| (channel.id, *topic)),
                        ),
                        Entry::Message { header, data }
                            if channels.contains_key(&header.channel_id) =>
                        {
                            return Some((
                                channels[&header.channel_id],
                                (header.log_time / 1000) as Micros,
                                data.into_owned(),
                            ));
                        }
                        Entry::DataEnd(_) => return None,
                        _ => {}
                    }
                }
            }
        }
    })
}
