//! The software Crazyflie's end of CRTP. A packet is a header byte, `port << 4 | channel`, and data.

use std::collections::BTreeMap;

use basics::{Micros, Vec3};
use planner::Motion;

use super::firmware::Firmware;

const PARAM_U8: u8 = 0x08;
const PARAM_F32: u8 = 0x06;
const LOG_F32: u8 = 7;
const PARAMS: [(&str, u8); 6] = [
    ("stabilizer.estimator", PARAM_U8),
    ("stabilizer.controller", PARAM_U8),
    ("kalman.resetEstimation", PARAM_U8),
    ("commander.enHighLevel", PARAM_U8),
    ("locSrv.extPosStdDev", PARAM_F32),
    ("locSrv.extQuatStdDev", PARAM_F32),
];
const LOGS: [(&str, u8); 4] = [
    ("stateEstimate.x", LOG_F32),
    ("stateEstimate.y", LOG_F32),
    ("stateEstimate.z", LOG_F32),
    ("pm.vbat", LOG_F32),
];

#[derive(Default)]
struct Block {
    variables: Vec<usize>,
    /// The period, and when the next entry is due.
    running: Option<(Micros, Micros)>,
}

pub(super) struct Crtp {
    protocol_version: u8,
    params: Vec<Vec<u8>>,
    blocks: BTreeMap<u8, Block>,
}

fn floats(data: &[u8]) -> Option<Vec3> {
    let (words, _) = data.get(..12)?.as_chunks();
    Some(Vec3::from_fn(|axis, _| {
        f32::from_le_bytes(words[axis]).into()
    }))
    .filter(|v: &Vec3| v.iter().all(|x| x.is_finite()))
}

/// Answers a request for the size of a table of contents, or for one entry. Clients cache by `crc`.
fn table(entries: &[(&str, u8)], crc: u32, data: &[u8]) -> Option<Vec<u8>> {
    match *data {
        [3] => Some(
            [
                &[3][..],
                &(entries.len() as u16).to_le_bytes(),
                &crc.to_le_bytes(),
            ]
            .concat(),
        ),
        [2, id, 0] => entries.get(usize::from(id)).map(|(name, kind)| {
            [&[2, id, 0, *kind], name.replace('.', "\0").as_bytes(), &[0]].concat()
        }),
        _ => None,
    }
}

impl Crtp {
    pub fn new(protocol_version: u8) -> Self {
        let params = vec![
            vec![1],
            vec![1],
            vec![0],
            vec![0],
            0.01f32.to_le_bytes().into(),
            0.0045f32.to_le_bytes().into(),
        ];
        Self {
            protocol_version,
            params,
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
            (2, 0, _) => table(&PARAMS, 0x6D63_7001, data)?,
            (2, 1, &[id, 0]) => [&[id, 0, 0][..], self.params.get(usize::from(id))?].concat(),
            (2, 2, &[id, 0, ref value @ ..]) => {
                self.params
                    .get_mut(usize::from(id))
                    .filter(|old| old.len() == value.len())?
                    .copy_from_slice(value);
                firmware.uses_kalman = self.params[0] == [2];
                firmware.feeds_forward = [2, 4, 5].contains(&self.params[1][0]);
                if (id, value) == (2, &[1]) {
                    firmware.reset_estimate();
                }
                data.to_vec()
            }
            (4, 0, [1]) => vec![1, 0],
            (5, 0, [3]) => [table(&LOGS, 0x6D63_6C01, data)?, vec![0x10, 0x80]].concat(),
            (5, 0, _) => table(&LOGS, 0, data)?,
            (5, 1, _) => self.control_log(now, data)?,
            (9, 0, [0x0C]) => [&[0x8C][..], &firmware.state_bits().to_le_bytes()].concat(),
            (9, 1, &[1, on]) => {
                firmware.arm(now, on != 0);
                vec![0x81, 1, (firmware.state_bits() >> 1 & 1) as u8]
            }
            (13, 1, [0]) => vec![0, self.protocol_version],
            (15, 0, _) => data.to_vec(),
            (15, 1, _) => b"Bitcraze Crazyflie".to_vec(),
            (port, channel, _) => return obey(now, port, channel, data, firmware).and(None),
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
                    .map(|&[_, variable, _]| usize::from(variable));
                self.blocks
                    .entry(id)
                    .or_default()
                    .variables
                    .extend(variables.filter(|&variable| variable < LOGS.len()));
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

    pub fn due_logs(&mut self, now: Micros, firmware: &Firmware) -> Vec<Vec<u8>> {
        let estimate = firmware.estimate.position;
        let values = [estimate.x, estimate.y, estimate.z, firmware.voltage()];
        let entry = |(&id, block): (&u8, &mut Block)| {
            let (period, due) = block.running.as_mut().filter(|(_, due)| *due <= now)?;
            *due = now + *period;
            let data = block
                .variables
                .iter()
                .flat_map(|&variable| (values[variable] as f32).to_le_bytes());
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

/// The packets that get no reply.
fn obey(now: Micros, port: u8, channel: u8, data: &[u8], firmware: &mut Firmware) -> Option<()> {
    match (port, channel, data) {
        (6, 0, _) => firmware.observe(floats(data)?),
        (6, 1, [8, pose @ ..]) => firmware.observe(floats(pose)?),
        (7, 0, [6, state @ ..]) if state.len() == 28 => {
            let (words, _) = state.as_chunks();
            let [position, velocity, acceleration] = [0, 3, 6].map(|at| {
                Vec3::from_fn(|axis, _| f64::from(i16::from_le_bytes(words[at + axis])) / 1e3)
            });
            firmware.command(
                now,
                Some(Motion {
                    position,
                    velocity,
                    acceleration,
                }),
            );
        }
        (7, 0, [7, position @ ..]) => firmware.command(
            now,
            Some(Motion {
                position: floats(position)?,
                ..Motion::default()
            }),
        ),
        // Notify-stop hands over to a high-level planner that is stopped, so the motors stop too.
        (7, 0, [0]) | (7, 1, [0, ..]) => firmware.command(now, None),
        (9, 1, [3]) => firmware.emergency_stop(),
        (9, 1, [4]) => firmware.feed_stop_watchdog(now),
        _ => {}
    }
    Some(())
}
