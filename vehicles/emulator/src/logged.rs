//! The variables that the software Crazyflie can log, with the firmware's names and types.

use models::GRAVITY;
use planner::basics::{Vec3, quaternion};

use self::Kind::{F32, I16, U8, U16, U32};
use crate::firmware::Firmware;
use crate::lighthouse::Deck;

/// By its number in the table of log variables.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    U8 = 1,
    U16 = 2,
    U32 = 3,
    I16 = 5,
    F32 = 7,
}

type Reading = fn(&Firmware) -> f64;

pub(crate) const VARIABLES: [(&str, Kind, Reading); 26] = [
    ("stateEstimate.x", F32, |cf| position(cf).x),
    ("stateEstimate.y", F32, |cf| position(cf).y),
    ("stateEstimate.z", F32, |cf| position(cf).z),
    ("stateEstimate.vz", F32, |cf| velocity(cf).z),
    ("stateEstimate.yaw", F32, |cf| {
        cf.drone.estimate.yaw().to_degrees()
    }),
    ("stateEstimateZ.x", I16, |cf| position(cf).x * 1e3),
    ("stateEstimateZ.y", I16, |cf| position(cf).y * 1e3),
    ("stateEstimateZ.z", I16, |cf| position(cf).z * 1e3),
    ("stateEstimateZ.vx", I16, |cf| velocity(cf).x * 1e3),
    ("stateEstimateZ.vy", I16, |cf| velocity(cf).y * 1e3),
    ("stateEstimateZ.vz", I16, |cf| velocity(cf).z * 1e3),
    ("stateEstimateZ.quat", U32, |cf| {
        quaternion::pack(cf.drone.estimate.orientation()).into()
    }),
    ("pm.vbat", F32, Firmware::voltage),
    ("supervisor.info", U16, |cf| cf.state_bits().into()),
    ("acc.x", F32, |cf| cf.drone.airflow().force[0] / GRAVITY),
    ("acc.y", F32, |cf| cf.drone.airflow().force[1] / GRAVITY),
    ("kalman.statePX", F32, |cf| cf.drone.airflow().velocity[0]),
    ("kalman.statePY", F32, |cf| cf.drone.airflow().velocity[1]),
    ("kalman.varX", F32, |cf| cf.drone.estimate.variances().x),
    ("kalman.varY", F32, |cf| cf.drone.estimate.variances().y),
    ("kalman.varZ", F32, |cf| cf.drone.estimate.variances().z),
    ("kalman.varPX", F32, |cf| {
        cf.drone.estimate.velocity_variances().x
    }),
    ("kalman.varPY", F32, |cf| {
        cf.drone.estimate.velocity_variances().y
    }),
    ("kalman.varPZ", F32, |cf| {
        cf.drone.estimate.velocity_variances().z
    }),
    ("lighthouse.status", U8, |cf| {
        cf.lighthouse.as_ref().map_or(0, Deck::status).into()
    }),
    ("lighthouse.bsActive", U16, |cf| {
        cf.lighthouse.as_ref().map_or(0, |deck| deck.active).into()
    }),
];

fn position(firmware: &Firmware) -> Vec3 {
    firmware.drone.estimate.position
}

fn velocity(firmware: &Firmware) -> Vec3 {
    firmware.drone.estimate.velocity()
}

/// Any other variable is a float that holds 0.
pub(crate) fn bytes_of(id: [u8; 2], firmware: &Firmware) -> Vec<u8> {
    let variable = VARIABLES.get(usize::from(u16::from_le_bytes(id)));
    match variable.map_or((F32, 0.0), |&(_, kind, reading)| (kind, reading(firmware))) {
        (U8, value) => vec![value as u8],
        (U16, value) => (value as u16).to_le_bytes().into(),
        (U32, value) => (value as u32).to_le_bytes().into(),
        (I16, value) => (value as i16).to_le_bytes().into(),
        (F32, value) => (value as f32).to_le_bytes().into(),
    }
}
