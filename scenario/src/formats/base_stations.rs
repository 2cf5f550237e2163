//! The Lighthouse system configuration that the Crazyflie client saves.

use std::collections::BTreeMap;
use std::path::Path;

use planner::basics::Vec3;
use serde::{Deserialize, Serialize};

use super::yaml::parse_yaml;
use crate::error::{Error, Parsed};
use crate::text::read_text;

const KIND: &str = "lighthouse_system_configuration";
const CURE: &str = "save it again with \"Export configuration\" in the Crazyflie client";
const STATIONS_MAX: u8 = 16;
const ORIGIN_MAX_M: f64 = 100.0;

/// Each map is by the station's number: its channel less one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BaseStations {
    /// The Lighthouse generation, 1 or 2.
    #[serde(rename = "systemType", default = "second_generation")]
    pub generation: u8,
    #[serde(rename = "geos", default)]
    pub places: BTreeMap<u8, BaseStation>,
    #[serde(rename = "calibs", default)]
    pub calibrations: BTreeMap<u8, Calibration>,
}

fn second_generation() -> u8 {
    2
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BaseStation {
    pub origin: [f64; 3],
    /// By rows, from the station's axes to the room's.
    pub rotation: [[f64; 3]; 3],
}

/// The maker's corrections to one station's two sweeps.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    pub sweeps: [Sweep; 2],
    pub uid: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sweep {
    phase: f64,
    tilt: f64,
    curve: f64,
    gibmag: f64,
    gibphase: f64,
    ogeemag: f64,
    ogeephase: f64,
}

impl Sweep {
    /// In the firmware's order.
    pub fn values(&self) -> [f64; 7] {
        [
            self.phase,
            self.tilt,
            self.curve,
            self.gibmag,
            self.gibphase,
            self.ogeemag,
            self.ogeephase,
        ]
    }
}

impl BaseStation {
    fn is_possible(&self) -> bool {
        let [x, y, z] = self.rotation.map(Vec3::from);
        let is_unit = |row: Vec3| (row.norm() - 1.0).abs() < 0.01;
        self.origin.iter().all(|x| x.abs() <= ORIGIN_MAX_M)
            && [x, y, z].into_iter().all(is_unit)
            && (x.cross(&y) - z).norm() < 0.02
    }
}

impl BaseStations {
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&read_text(path)?).map_err(|message| Error::new(path, message))
    }

    fn parse(text: &str) -> Parsed<Self> {
        #[derive(Deserialize)]
        struct Heading {
            #[serde(rename = "type")]
            kind: Option<String>,
            version: Option<String>,
        }
        let Heading { kind, version } = parse_yaml(text)?;
        if kind.as_deref() != Some(KIND) {
            return Err(format!("lacks `type: {KIND}`; {CURE}"));
        }
        if let Some(version) = version.filter(|version| !["1", "2"].contains(&version.as_str())) {
            return Err(format!(
                "has version {version:?}, and this build reads 1 and 2; upgrade mc-swarm"
            ));
        }
        let stations: Self = parse_yaml(text)?;
        stations.check().map_err(|flaw| format!("{flaw}; {CURE}"))?;
        Ok(stations)
    }

    fn check(&self) -> Parsed<()> {
        let mut numbers = self.places.keys().chain(self.calibrations.keys());
        if let Some(number) = numbers.find(|&&number| number >= STATIONS_MAX) {
            return Err(format!(
                "has a station {number}, and they are numbered 0 to 15"
            ));
        }
        if let Some((number, _)) = self.places.iter().find(|(_, place)| !place.is_possible()) {
            return Err(format!(
                "station {number} of `geos` needs an `origin` within {ORIGIN_MAX_M} m and a `rotation` matrix"
            ));
        }
        for (number, calibration) in &self.calibrations {
            let mut values = calibration.sweeps.iter().flat_map(Sweep::values);
            if !values.all(|value| value.abs() < 100.0) {
                return Err(format!(
                    "station {number} of `calibs` has a value that is out of range"
                ));
            }
        }
        if !(1..=2).contains(&self.generation) {
            return Err("its `systemType` must be 1 or 2".into());
        }
        match self.places.len() {
            count @ ..2 => Err(format!(
                "places {count} stations in `geos`, and a flight needs two"
            )),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &str = include_str!("../../../tests/fixtures/base-stations.yaml");

    #[test]
    fn it_reads_the_clients_file_and_names_what_is_wrong_with_a_damaged_one() {
        let stations = BaseStations::parse(FILE).unwrap();
        assert_eq!(stations.places[&1].origin, [3.0, 3.0, 2.5]);
        assert_eq!(
            stations.calibrations[&0].sweeps[1].values()[..2],
            [0.003, 0.05]
        );
        for (old, new, complaint) in [
            ("type: lighthouse", "type: loco", "lacks `type"),
            ("version: '1'", "version: '9'", "upgrade mc-swarm"),
            ("systemType: 2", "systemType: 3", "must be 1 or 2"),
            ("  1:\n    origin", "  16:\n    origin", "numbered 0 to 15"),
            ("- - 0.6", "- - .nan", "station 0 of `geos`"),
            ("tilt: 0.05", "tilt: .inf", "station 0 of `calibs`"),
            ("geos:", "geometries:", "places 0 stations"),
        ] {
            let flaw = BaseStations::parse(&FILE.replace(old, new)).unwrap_err();
            assert!(flaw.contains(complaint), "{flaw}");
        }
    }
}
