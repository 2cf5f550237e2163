//! A drone's radio address, and which dongle serves it.

use super::drone::Drone;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum DataRate {
    Kilobits250,
    Megabit1,
    Megabits2,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Radio {
    /// `None` for any.
    pub dongle: Option<usize>,
    pub channel: u8,
    pub rate: DataRate,
    pub address: [u8; 5],
}

impl Radio {
    pub(super) fn parse(uri: &str) -> Option<Self> {
        let path = uri.strip_prefix("radio://")?.split('?').next()?;
        let [dongle, channel, rate, address] = path.split('/').collect::<Vec<_>>()[..] else {
            return None;
        };
        if address.len() != 10 || !address.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return None;
        }
        let [_, _, _, address @ ..] = u64::from_str_radix(address, 16).ok()?.to_be_bytes();
        Some(Self {
            dongle: match dongle {
                "*" => None,
                number => Some(number.parse::<u8>().ok()?.into()),
            },
            channel: channel.parse().ok().filter(|&channel| channel <= 125)?,
            rate: match rate {
                "250K" => DataRate::Kilobits250,
                "1M" => DataRate::Megabit1,
                "2M" => DataRate::Megabits2,
                _ => return None,
            },
            address,
        })
    }
}

/// Spreads the drones that take any dongle evenly over those that no other drone names, or else over
/// all. Drones of one rate and channel stay together as far as they can.
pub fn assign_dongles(drones: &mut [Drone], plugged_in: usize) {
    let all = 0..plugged_in.max(1);
    let mut dongles: Vec<_> = all
        .clone()
        .filter(|&dongle| drones.iter().all(|drone| drone.dongle() != Some(dongle)))
        .collect();
    if dongles.is_empty() {
        dongles.extend(all);
    }
    let mut unassigned: Vec<_> = drones
        .iter_mut()
        .filter(|drone| drone.uri.starts_with("radio://*/"))
        .collect();
    unassigned.sort_by_key(|drone| drone.radio().map(|radio| (radio.rate, radio.channel)));
    let count = unassigned.len();
    for (place, drone) in unassigned.into_iter().enumerate() {
        drone.uri = drone
            .uri
            .replacen('*', &dongles[place * dongles.len() / count].to_string(), 1);
    }
}
