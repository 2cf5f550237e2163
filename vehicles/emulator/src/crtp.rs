//! The software Crazyflie's end of CRTP. A packet is a header byte, `port << 4 | channel`, and data.

use std::collections::BTreeMap;

use planner::basics::Micros;

use super::streams;
use crate::firmware::{Firmware, Release};
use crate::lighthouse::Memory;
use crate::logged;
use crate::tables::Table;

#[derive(Default)]
struct Block {
    variables: Vec<[u8; 2]>,
    /// The period, and when the next entry is due.
    running: Option<(Micros, Micros)>,
}

pub(crate) struct Crtp {
    protocol_version: u8,
    parameters: Table,
    log_variables: Table,
    blocks: BTreeMap<u8, Block>,
}

impl Crtp {
    pub fn new(release: Release, firmware: &mut Firmware) -> Self {
        Self {
            protocol_version: if release == Release::Older { 10 } else { 12 },
            parameters: Table::parameters(firmware, release),
            log_variables: Table::log_variables(),
            blocks: BTreeMap::new(),
        }
    }

    /// Returns the reply, if the packet gets one.
    pub fn handle(
        &mut self,
        now: Micros,
        packet: &[u8],
        firmware: &mut Firmware,
    ) -> Option<Vec<u8>> {
        let (&header, data) = packet.split_first()?;
        let reply = match (header >> 4, header & 3, data) {
            (2, 0, _) => self.parameters.describe(data)?,
            (2, 1, &[low, high]) => {
                [vec![low, high, 0], self.parameters.read([low, high])?].concat()
            }
            (2, 2, &[low, high, ref bytes @ ..]) => {
                let (name, value) = self.parameters.write([low, high], bytes)?;
                firmware.set_parameter(name, value);
                data.to_vec()
            }
            (4, channel, _) => access_memory(channel, data, firmware)?,
            (5, 0, [3]) => [self.log_variables.describe(data)?, vec![0x10, 0x80]].concat(),
            (5, 0, _) => self.log_variables.describe(data)?,
            (5, 1, _) => self.control_log(now, data)?,
            (9, 0, [0x0C]) => [&[0x8C][..], &firmware.state_bits().to_le_bytes()].concat(),
            (9, 1, &[1, on]) => vec![0x81, 1, firmware.arm(on != 0).into()],
            (13, 1, [0]) => vec![0, self.protocol_version],
            (15, 0, _) => data.to_vec(),
            (15, 1, _) => b"Bitcraze Crazyflie".to_vec(),
            (port, channel, _) => {
                return streams::obey(now, port, channel, data, firmware).and(None);
            }
        };
        Some([&[header & 0xF3][..], &reply].concat())
    }

    fn control_log(&mut self, now: Micros, data: &[u8]) -> Option<Vec<u8>> {
        let command = *data.first()?;
        let id = data.get(1).copied().unwrap_or(0);
        match (command, data.get(2..).unwrap_or_default()) {
            (5, _) => self.blocks.clear(),
            (2, _) => {
                self.blocks.remove(&id);
            }
            (6 | 7, entries) => {
                let variables = entries
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&[_, low, high]| [low, high]);
                self.blocks
                    .entry(id)
                    .or_default()
                    .variables
                    .extend(variables);
            }
            (3, &[period]) => {
                self.blocks.get_mut(&id)?.running = Some((Micros::from(period) * 10_000, now))
            }
            (8, &[low, high]) => {
                self.blocks.get_mut(&id)?.running =
                    Some((Micros::from(u16::from_le_bytes([low, high])) * 1000, now))
            }
            (4, _) => self.blocks.get_mut(&id)?.running = None,
            _ => return None,
        }
        Some(vec![command, id, 0])
    }

    /// Returns whether there were any.
    pub fn delete_logs(&mut self) -> bool {
        !std::mem::take(&mut self.blocks).is_empty()
    }

    pub fn due_logs(&mut self, now: Micros, firmware: &Firmware) -> Vec<Vec<u8>> {
        let entry = |(&id, block): (&u8, &mut Block)| {
            let (period, due) = block.running.as_mut().filter(|(_, due)| *due <= now)?;
            *due = now + *period;
            let data = block
                .variables
                .iter()
                .flat_map(|&variable| logged::bytes_of(variable, firmware));
            Some(
                [0x52, id]
                    .into_iter()
                    .chain((now / 1000).to_le_bytes().into_iter().take(3))
                    .chain(data)
                    .collect(),
            )
        };
        self.blocks.iter_mut().filter_map(entry).collect()
    }
}

/// A Lighthouse deck's is the only memory that the software drone has.
fn access_memory(channel: u8, data: &[u8], firmware: &mut Firmware) -> Option<Vec<u8>> {
    const LIGHTHOUSE: u8 = 0x14;
    const INPUT_OUTPUT_ERROR: u8 = 5;
    let memory = firmware.lighthouse.as_mut().map(|deck| &mut deck.memory);
    match (channel, data) {
        (0, [1]) => Some(vec![1, memory.is_some().into()]),
        (0, [2, 0]) => Some(
            [
                &[2, 0, LIGHTHOUSE][..],
                &Memory::SIZE.to_le_bytes(),
                &[0; 8],
            ]
            .concat(),
        ),
        (1 | 2, &[0, a, b, c, d, ref rest @ ..]) => {
            let (memory, address) = (memory?, u32::from_le_bytes([a, b, c, d]) as usize);
            let read = match (channel, rest) {
                (1, &[length]) => memory
                    .bytes(address, length.into())
                    .map(|bytes| bytes.to_vec()),
                _ => memory.bytes(address, rest.len()).map(|bytes| {
                    bytes.copy_from_slice(rest);
                    Vec::new()
                }),
            };
            let status = read.as_ref().map_or(INPUT_OUTPUT_ERROR, |_| 0);
            Some([&data[..5], &[status], &read.unwrap_or_default()].concat())
        }
        _ => None,
    }
}
