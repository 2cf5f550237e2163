//! How many drones a dongle carries.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use scenario::Drone;

/// Poses, setpoints, echoes and state requests.
const PACKETS_PER_DRONE_S: usize = 135;
/// Three quarters of the 1,000 that a dongle is thought to manage. Never measured.
const PACKETS_PER_DONGLE_S: usize = 750;

/// Refuses a set of drones that would overload a dongle of one computer.
pub fn check_budget<'a>(drones: impl IntoIterator<Item = &'a Drone>) -> Result<()> {
    let mut counts = BTreeMap::<_, usize>::new();
    for dongle in drones.into_iter().filter_map(Drone::dongle) {
        *counts.entry(dongle).or_default() += 1;
    }
    let most = PACKETS_PER_DONGLE_S / PACKETS_PER_DRONE_S;
    match counts.into_iter().find(|&(_, count)| count > most) {
        Some((dongle, count)) => bail!(
            "{count} drones on radio {dongle} need {} packets/s, and its budget is {PACKETS_PER_DONGLE_S}; \
             put at most {most} on a dongle, as in radio://{}/..., each dongle on its own channel",
            count * PACKETS_PER_DRONE_S,
            dongle + 1
        ),
        None => Ok(()),
    }
}
