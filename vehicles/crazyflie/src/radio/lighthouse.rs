//! The Lighthouse deck: its base stations, and the log in which the drone reports its estimate.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use crazyflie_lib::Crazyflie;
use crazyflie_lib::subsystems::memory::{
    LighthouseBsCalibration, LighthouseBsGeometry, LighthouseCalibrationSweep, LighthouseMemory,
    MemoryType,
};
use pilot::Fix;
use planner::basics::{Micros, Vec3, quaternion};
use proto::clock;
use scenario::{BaseStation, BaseStations, Calibration};

/// A block of 25 bytes, of the 26 that fit. Lengths are in mm.
pub(super) const FIX: [&str; 11] = [
    "stateEstimateZ.x",
    "stateEstimateZ.y",
    "stateEstimateZ.z",
    "stateEstimateZ.vx",
    "stateEstimateZ.vy",
    "stateEstimateZ.vz",
    "stateEstimateZ.quat",
    "kalman.varZ",
    "lighthouse.status",
    "lighthouse.bsActive",
    "supervisor.info",
];
pub(super) const FIX_PERIOD_MS: u64 = 20;
/// `kalman.varPX` and its like are the velocity's.
pub(super) const HEALTH: [&str; 4] = ["kalman.varX", "kalman.varY", "kalman.varZ", "pm.vbat"];
pub(super) const HEALTH_PERIOD_MS: u64 = 100;
/// The `lighthouse.status` while sweeps reach the filter.
const FEEDS_THE_FILTER: f64 = 2.0;

/// From the values of [`FIX`]. Also returns the bits of `supervisor.info`.
pub(super) fn fix_of(stamp: Micros, values: [f64; 11]) -> (Fix, u16) {
    let [x, y, z, vx, vy, vz, orientation, rest @ ..] = values;
    let [height_variance, status, active, state] = rest;
    let fix = Fix {
        stamp,
        received: clock::now(),
        position: Vec3::new(x, y, z) / 1e3,
        velocity: Vec3::new(vx, vy, vz) / 1e3,
        orientation: quaternion::unpack(orientation as u32),
        height_variance,
        stations: if status == FEEDS_THE_FILTER {
            (active as u16).count_ones()
        } else {
            0
        },
    };
    (fix, state as u16)
}

/// Writes the stations if there are any, and returns a digest of the places that the drone then has.
pub(super) async fn set_up(crazyflie: &Crazyflie, stations: Option<&BaseStations>) -> Result<u64> {
    const LACKING: &str = "its firmware has no Lighthouse memory; flash a standard build";
    let devices = crazyflie.memory.get_memories(Some(MemoryType::Lighthouse));
    let device = (*devices.first().context(LACKING)?).clone();
    let memory: LighthouseMemory = crazyflie
        .memory
        .open_memory(device)
        .await
        .context(LACKING)??;
    if let Some(stations) = stations {
        // A change of generation erases what the drone has stored for good, so that is left to its owner.
        let generation = crazyflie.param.get_lossy("lighthouse.systemType").await?;
        ensure!(
            generation == f64::from(stations.generation),
            "it is set up for Lighthouse {generation}, and --base-stations is for Lighthouse {}; change its system type in the Crazyflie client",
            stations.generation
        );
        write(&memory, stations).await?;
    }
    let stored = memory.read_all_geometries().await?;
    let bytes = stored
        .iter()
        .map(|(number, place)| (number, place.to_bytes()));
    Ok(proto::codec::digest(&bytes.collect::<BTreeMap<_, _>>()))
}

/// They last until the drone is restarted.
async fn write(memory: &LighthouseMemory, stations: &BaseStations) -> Result<()> {
    let no_room = |number| {
        format!(
            "its firmware has no room for base station {number}; build it for more stations, or use channels 1 to 4"
        )
    };
    for number in memory.read_all_geometries().await?.into_keys() {
        if !stations.places.contains_key(&number) {
            memory
                .write_geometry(number, &LighthouseBsGeometry::default())
                .await?;
        }
    }
    for (&number, place) in &stations.places {
        let written = memory.write_geometry(number, &geometry_of(place)).await;
        written.with_context(|| no_room(number))?;
        if let Some(calibration) = stations.calibrations.get(&number) {
            memory
                .write_calibration(number, &calibration_of(calibration))
                .await?;
        }
    }
    Ok(())
}

fn geometry_of(station: &BaseStation) -> LighthouseBsGeometry {
    let single = |row: [f64; 3]| row.map(|x| x as f32);
    LighthouseBsGeometry {
        origin: single(station.origin),
        rotation_matrix: station.rotation.map(single),
        valid: true,
    }
}

fn calibration_of(calibration: &Calibration) -> LighthouseBsCalibration {
    let sweeps = calibration.sweeps.map(|sweep| {
        let [phase, tilt, curve, gibmag, gibphase, ogeemag, ogeephase] =
            sweep.values().map(|x| x as f32);
        LighthouseCalibrationSweep {
            phase,
            tilt,
            curve,
            gibmag,
            gibphase,
            ogeemag,
            ogeephase,
        }
    });
    LighthouseBsCalibration {
        sweeps,
        uid: calibration.uid,
        valid: true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_variances_that_are_logged_are_those_of_the_position() {
        let logged = FIX.into_iter().chain(HEALTH);
        let variances: Vec<_> = logged
            .filter_map(|name| name.strip_prefix("kalman.var"))
            .collect();
        assert_eq!(variances, ["Z", "X", "Y", "Z"]);
    }
}
