//! The packets that get no reply: poses, setpoints and stops.

use models::Setpoint;
use planner::basics::{Micros, Vec3, quaternion};
use proto::pilots::Pose;

use crate::firmware::Firmware;

/// `None` if the packet is damaged.
pub(crate) fn obey(
    now: Micros,
    port: u8,
    channel: u8,
    data: &[u8],
    firmware: &mut Firmware,
) -> Option<()> {
    match (port, channel, data) {
        (6, 0, _) => firmware.observe(floats::<3>(data)?.into(), None),
        (6, 1, [8, pose @ ..]) => {
            let [x, y, z, orientation @ ..] = floats::<7>(pose)?;
            firmware.observe(Vec3::new(x, y, z), Some(orientation));
        }
        (7, 0, [6, state @ ..]) => firmware.command(now, Some(full_state(state.try_into().ok()?))),
        (7, 0, [7, place @ ..]) => {
            let [x, y, z, yaw] = floats(place)?;
            let setpoint = Setpoint {
                position: Vec3::new(x, y, z),
                yaw: yaw.to_radians(),
                ..Setpoint::default()
            };
            firmware.command(now, Some(setpoint));
        }
        (7, 0, [0]) => firmware.command(now, None),
        (7, 1, [0, ..]) => firmware.end_stream(now),
        (9, 1, [3]) => firmware.emergency_stop(),
        (9, 1, [4]) => firmware.arming.feed_stop_watchdog(now),
        _ => {}
    }
    Some(())
}

fn floats<const N: usize>(data: &[u8]) -> Option<[f64; N]> {
    let (words, _) = data.get(..4 * N)?.as_chunks();
    let values: [f64; N] = std::array::from_fn(|index| f32::from_le_bytes(words[index]).into());
    values
        .iter()
        .all(|value| value.is_finite())
        .then_some(values)
}

fn yaw_of(orientation: [f64; 4]) -> f64 {
    Pose {
        time: 0,
        position: Vec3::zeros(),
        orientation: Some(orientation),
    }
    .yaw()
}

/// Its numbers are thousandths, in 16 bits.
fn full_state(state: &[u8; 28]) -> Setpoint {
    let (words, _) = state.as_chunks();
    let vector =
        |at: usize| Vec3::from_fn(|axis, _| f64::from(i16::from_le_bytes(words[at + axis])) / 1e3);
    let packed = u32::from_le_bytes([state[18], state[19], state[20], state[21]]);
    Setpoint {
        position: vector(0),
        velocity: vector(3),
        acceleration: vector(6),
        rates: vector(11),
        yaw: yaw_of(quaternion::unpack(packed)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reads_a_setpoint_as_cflib_writes_it() {
        let words: [u16; 14] = [
            1000, 0xF830, 500, 250, 0, 0, 0, 0, 0xFC18, 0x01B2, 0xC000, 0, 0, 500,
        ];
        let setpoint = full_state(
            words
                .map(u16::to_le_bytes)
                .as_flattened()
                .try_into()
                .unwrap(),
        );
        assert_eq!(setpoint.position, Vec3::new(1.0, -2.0, 0.5));
        assert_eq!(
            (setpoint.acceleration.z, setpoint.rates),
            (-1.0, Vec3::z() * 0.5)
        );
        assert!((setpoint.yaw - 2.0 * 0.6f64.asin()).abs() < 0.003);
    }
}
