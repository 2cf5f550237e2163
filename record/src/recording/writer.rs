//! Writes a recording as the flight goes.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::BufWriter;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use mcap::records::MessageHeader;
use planner::basics::Micros;
use scenario::Scenario;
use serde::Serialize;

use super::header::{FORMAT_VERSION, HEADER_TOPIC, Header, Maker};
use super::records::{Record, schema_of};
use super::scene;
use crate::stored::{self, Stored};

/// A killed process loses at most this much.
const FLUSH_PERIOD: Duration = Duration::from_millis(500);

struct Channels {
    writer: mcap::Writer<BufWriter<File>>,
    ids: BTreeMap<&'static str, u16>,
    buffer: Vec<u8>,
}

impl Channels {
    /// Writes the buffer to the topic. `schema` gives a new channel's schema name, encoding and data.
    fn send(
        &mut self,
        topic: &'static str,
        time: Micros,
        schema: impl FnOnce() -> (String, &'static str, Vec<u8>),
    ) -> Result<()> {
        let channel_id = match self.ids.get(topic) {
            Some(&id) => id,
            None => {
                let (name, encoding, data) = schema();
                let schema = self.writer.add_schema(
                    &name,
                    if encoding == "json" {
                        "jsonschema"
                    } else {
                        encoding
                    },
                    &data,
                )?;
                let id = self
                    .writer
                    .add_channel(schema, topic, encoding, &BTreeMap::new())?;
                *self.ids.entry(topic).or_insert(id)
            }
        };
        let log_time = time as u64 * 1000;
        let header = MessageHeader {
            channel_id,
            sequence: 0,
            log_time,
            publish_time: log_time,
        };
        Ok(self.writer.write_to_known_channel(&header, &self.buffer)?)
    }

    fn json(
        &mut self,
        topic: &'static str,
        time: Micros,
        message: &impl Serialize,
        schema: fn() -> Vec<u8>,
    ) -> Result<()> {
        self.buffer.clear();
        serde_json::to_writer(&mut self.buffer, message)?;
        self.send(topic, time, || {
            (
                format!("mc_swarm{}", topic.replace('/', ".")),
                "json",
                schema(),
            )
        })
    }

    fn foxglove<M: foxglove::Encode>(
        &mut self,
        topic: &'static str,
        time: Micros,
        message: &M,
    ) -> Result<()> {
        self.buffer.clear();
        message
            .encode(&mut self.buffer)
            .map_err(|error| anyhow!("{error}"))?;
        let schema = || {
            M::get_schema().map_or_else(Default::default, |schema| {
                (schema.name, "protobuf", schema.data.into_owned())
            })
        };
        self.send(topic, time, schema)
    }
}

pub struct Recorder {
    channels: Channels,
    scenario: Arc<Scenario>,
    flushed_at: Instant,
}

impl Recorder {
    pub fn new(file: BufWriter<File>, scenario: &Arc<Scenario>) -> Result<Self> {
        // Without seeking, a chunk reaches the file whole or not at all.
        let options = mcap::WriteOptions::new()
            .compression_level(1)
            .compression_threads(0)
            .disable_seeking(true);
        let mut channels = Channels {
            writer: options.create(file)?,
            ids: BTreeMap::new(),
            buffer: Vec::new(),
        };
        channels.json(
            HEADER_TOPIC,
            0,
            &Header {
                format_version: FORMAT_VERSION,
                made_by: Maker::this_release(),
                scenario: stored::Scenario::store(scenario),
            },
            schema_of::<Header<stored::Scenario>>,
        )?;
        channels.foxglove("/scene/world", 0, &scene::world(scenario))?;
        channels.writer.flush()?;
        Ok(Self {
            channels,
            scenario: scenario.clone(),
            flushed_at: Instant::now(),
        })
    }

    pub fn write(&mut self, time: Micros, record: &Record) -> Result<()> {
        self.channels
            .json(record.topic(), time, record, record.schema())?;
        if let Record::Truth(truth) = record {
            // Viewers get 25 scenes a second, and fewer of a large swarm.
            if time % (40_000 * self.scenario.agents().div_ceil(100) as Micros) == 0 {
                self.channels.foxglove(
                    "/scene/drones",
                    time,
                    &scene::drones(&self.scenario, time, &truth.positions_um),
                )?;
                self.channels
                    .foxglove("/poses", time, &scene::poses(time, &truth.positions_um))?;
                if !truth.movers_um.is_empty() {
                    let movers = scene::movers(&self.scenario, time, &truth.movers_um);
                    self.channels.foxglove("/scene/movers", time, &movers)?;
                }
            }
            if self.flushed_at.elapsed() >= FLUSH_PERIOD {
                self.flushed_at = Instant::now();
                self.channels.writer.flush()?;
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.channels.writer.finish()?;
        Ok(std::io::Write::flush(
            &mut self.channels.writer.into_inner(),
        )?)
    }
}
