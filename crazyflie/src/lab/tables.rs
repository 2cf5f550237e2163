//! The parameters and log variables of the software Crazyflie. The tables are as long as the real
//! firmware's, since each entry costs a client a round trip.

use super::firmware::Firmware;

const PARAMETERS: usize = 400;
const LOG_VARIABLES: usize = 650;
const U8: u8 = 0x08;
const U16: u8 = 0x09;
const F32: u8 = 0x06;
const LOG_F32: u8 = 7;

type Reading = fn(&Firmware) -> f64;

const LOGGED: [(&str, Reading); 6] = [
    ("stateEstimate.x", |firmware| {
        firmware.drone.estimate.position.x
    }),
    ("stateEstimate.y", |firmware| {
        firmware.drone.estimate.position.y
    }),
    ("stateEstimate.z", |firmware| {
        firmware.drone.estimate.position.z
    }),
    ("stateEstimate.vz", |firmware| {
        firmware.drone.estimate.velocity.z
    }),
    ("stateEstimate.yaw", |firmware| {
        firmware.drone.estimated_yaw().to_degrees()
    }),
    ("pm.vbat", Firmware::voltage),
];

struct Entry {
    name: String,
    kind: u8,
    value: f64,
}

pub(super) struct Table {
    entries: Vec<Entry>,
    /// Clients cache a table by this.
    crc: u32,
}

impl Table {
    pub fn parameters(firmware: &Firmware) -> Self {
        let controller = &firmware.drone.controller;
        let known = [
            ("stabilizer.estimator", U8, 1.0),
            ("stabilizer.controller", U8, 1.0),
            ("kalman.resetEstimation", U8, 0.0),
            ("kalman.initialYaw", F32, 0.0),
            ("commander.enHighLevel", U8, 0.0),
            ("locSrv.extPosStdDev", F32, 0.01),
            ("locSrv.extQuatStdDev", F32, 0.0045),
            ("ctrlMel.mass", F32, controller.mass),
            ("ctrlMel.massThrust", F32, controller.command_per_newton),
            ("supervisor.landedTimeout", U16, 3000.0),
        ];
        Self::padded(&known, PARAMETERS, 0x6D63_7002)
    }

    pub fn log_variables() -> Self {
        Self::padded(
            &LOGGED.map(|(name, _)| (name, LOG_F32, 0.0)),
            LOG_VARIABLES,
            0x6D63_6C02,
        )
    }

    fn padded(known: &[(&str, u8, f64)], length: usize, crc: u32) -> Self {
        let entry = |id: usize| match known.get(id) {
            Some(&(name, kind, value)) => Entry {
                name: name.into(),
                kind,
                value,
            },
            None => Entry {
                name: format!("spare.n{id}"),
                kind: known[0].1,
                value: 0.0,
            },
        };
        Self {
            entries: (0..length).map(entry).collect(),
            crc,
        }
    }

    /// Answers a request for the table's size, or for one entry.
    pub fn describe(&self, request: &[u8]) -> Option<Vec<u8>> {
        match *request {
            [3] => {
                let length = self.entries.len() as u16;
                Some([&[3][..], &length.to_le_bytes(), &self.crc.to_le_bytes()].concat())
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
        Some(match entry.kind {
            U8 => vec![entry.value as u8],
            U16 => (entry.value as u16).to_le_bytes().into(),
            _ => (entry.value as f32).to_le_bytes().into(),
        })
    }

    /// Returns the parameter's name and new value.
    pub fn write(&mut self, id: [u8; 2], bytes: &[u8]) -> Option<(&str, f64)> {
        let entry = self.entries.get_mut(index(id))?;
        entry.value = match entry.kind {
            U8 => u8::from_le_bytes(bytes.try_into().ok()?).into(),
            U16 => u16::from_le_bytes(bytes.try_into().ok()?).into(),
            _ => f32::from_le_bytes(bytes.try_into().ok()?).into(),
        };
        Some((&entry.name, entry.value))
    }
}

fn index(id: [u8; 2]) -> usize {
    u16::from_le_bytes(id).into()
}

pub(super) fn logged(id: [u8; 2], firmware: &Firmware) -> f32 {
    LOGGED
        .get(index(id))
        .map_or(0.0, |(_, reading)| reading(firmware) as f32)
}
