//! A unit quaternion x, y, z, w in 32 bits, as a Crazyflie sends and takes it. Two bits name the
//! largest component, which is positive. The others follow as a sign and nine bits each.

use std::f64::consts::FRAC_1_SQRT_2;

const SIGN: u32 = 512;
const SIZE_MAX: u32 = 511;

pub fn pack(components: [f64; 4]) -> u32 {
    let by_size = |&a: &usize, &b: &usize| components[a].abs().total_cmp(&components[b].abs());
    let largest = (0..4).max_by(by_size).unwrap_or(0);
    let others = (0..4).filter(|&index| index != largest);
    others.fold(largest as u32, |bits, index| {
        let share = components[index] * components[largest].signum() / FRAC_1_SQRT_2;
        let size = (share.abs().min(1.0) * f64::from(SIZE_MAX)).round() as u32;
        bits << 10 | if share < 0.0 { SIGN | size } else { size }
    })
}

pub fn unpack(mut bits: u32) -> [f64; 4] {
    let largest = (bits >> 30) as usize;
    let mut components = [0.0; 4];
    for index in (0..4).rev().filter(|&index| index != largest) {
        let size = f64::from(bits & SIZE_MAX) / f64::from(SIZE_MAX) * FRAC_1_SQRT_2;
        components[index] = if bits & SIGN == 0 { size } else { -size };
        bits >>= 10;
    }
    let others: f64 = components.iter().map(|x| x * x).sum();
    components[largest] = (1.0 - others).max(0.0).sqrt();
    components
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_packs_as_cflib_does_and_takes_either_sign() {
        assert_eq!(pack([0.0, 0.0, 0.6, 0.8]), 0xC000_01B2);
        let back = unpack(pack([0.1, -0.9, 0.3, -0.3]));
        assert_eq!(
            back.map(|x| (x * 100.0).round()),
            [-10.0, 90.0, -30.0, 30.0]
        );
    }
}
