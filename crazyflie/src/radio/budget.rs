//! How many drones a dongle carries.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};
use scenario::Drone;

/// 50 poses, 50 setpoints, 20 echoes and 9 state requests, with a little to spare.
pub(super) const PACKETS_PER_DRONE_S: f64 = 135.0;
/// The most that users report, from a Crazyradio 2.0 with firmware 5.1.
const FASTEST_DONGLE_S: f64 = 1370.0;
const SPREAD: &str = "as in radio://0/80/... and radio://1/90/..., each dongle on its own channel";

/// Refuses a set of drones that no dongle of one computer could carry.
pub fn check_budget<'a>(drones: impl IntoIterator<Item = &'a Drone>) -> Result<()> {
    let mut counts = BTreeMap::<_, usize>::new();
    for dongle in drones.into_iter().filter_map(Drone::dongle) {
        *counts.entry(dongle).or_default() += 1;
    }
    let most = (FASTEST_DONGLE_S / PACKETS_PER_DRONE_S) as usize;
    if let Some((dongle, count)) = counts.into_iter().find(|&(_, count)| count > most) {
        bail!(
            "radio {dongle} has {count} drones, and even the fastest dongle carries only {most}; spread them, {SPREAD}"
        );
    }
    Ok(())
}

/// `share` is the packets a second that one of the dongle's `sharers` got. `fleet` counts all of
/// this computer's drones.
pub(super) fn check_share(share: f64, sharers: usize, fleet: usize) -> Result<()> {
    if share >= PACKETS_PER_DRONE_S {
        return Ok(());
    }
    let rate = share * sharers as f64;
    let carried = (rate / PACKETS_PER_DRONE_S) as usize;
    let measured =
        format!("its dongle manages {rate:.0} packets/s, and a drone needs {PACKETS_PER_DRONE_S}");
    ensure!(
        carried > 0,
        "{measured}; try another radio channel or USB port"
    );
    bail!(
        "{measured}, so {fleet} drones need {} such dongles, {SPREAD}. A Crazyradio 2.0 with firmware 5.1 carries more",
        fleet.div_ceil(carried)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_dongle_carries_two() {
        assert!(check_share(150.0, 2, 8).is_ok());
        let refusal = |share, sharers| check_share(share, sharers, 7).unwrap_err().to_string();
        assert!(refusal(75.0, 4).contains("7 drones need 4 such dongles"));
        assert!(refusal(90.0, 1).contains("another radio channel"));
    }
}
