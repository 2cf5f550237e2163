//! How many drones a dongle carries.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};
use scenario::{DataRate, Drone};

/// Each poll carries a packet each way, so the busier way counts, with a little to spare. Under
/// mocap, 50 poses, 50 setpoints, 20 echoes and 9 state requests go up. With Lighthouse, 50
/// estimates, 50 airflows, 20 echoes and 10 logs of the battery come down.
pub(super) const PACKETS_PER_DRONE_S: f64 = 135.0;

const SPREAD: &str = "as in radio://0/80/... and radio://1/90/..., each dongle on its own channel";

/// Refuses a set of drones that no dongle of one computer could carry.
pub fn check_budget<'a>(drones: impl IntoIterator<Item = &'a Drone>) -> Result<()> {
    let mut rates = BTreeMap::<_, Vec<_>>::new();
    for drone in drones {
        if let Some(dongle) = drone.dongle() {
            rates.entry(dongle).or_default().push(
                drone
                    .radio()
                    .map_or(DataRate::Megabits2, |radio| radio.rate),
            );
        }
    }
    for (dongle, rates) in rates {
        let (count, most) = (
            rates.len(),
            (rates[0].fastest_dongle() / PACKETS_PER_DRONE_S) as usize,
        );
        ensure!(
            rates.iter().all(|&rate| rate == rates[0]),
            "radio {dongle} has drones of two data rates; give each rate its own dongle"
        );
        ensure!(
            count <= most,
            "radio {dongle} has {count} drones, and even the fastest dongle carries only {most} at their data rate; spread them, {SPREAD}"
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
    fn a_lower_data_rate_carries_fewer_and_has_a_dongle_to_itself() {
        let check = |rates: &[&str]| {
            let drone = |rate| {
                Drone::new(
                    "cf".into(),
                    format!("radio://0/80/{rate}/E7E7E7E701"),
                    Default::default(),
                )
            };
            check_budget(&rates.iter().map(drone).collect::<Vec<_>>())
                .map_err(|error| error.to_string())
        };
        assert!(check(&["250K"; 2]).is_ok() && check(&["1M"; 6]).is_ok());
        assert!(check(&["250K"; 3]).unwrap_err().contains("only 2"));
        assert!(check(&["1M", "2M"]).unwrap_err().contains("two data rates"));
    }

    #[test]
    fn a_slow_dongle_carries_two() {
        assert!(check_share(150.0, 2, 8).is_ok());
        let refusal = |share, sharers| check_share(share, sharers, 7).unwrap_err().to_string();
        assert!(refusal(75.0, 4).contains("7 drones need 4 such dongles"));
        assert!(refusal(90.0, 1).contains("another radio channel"));
    }
}
