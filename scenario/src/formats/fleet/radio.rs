//! A drone's radio address.

/// Of a new Crazyflie.
const ADDRESS: &str = "E7E7E7E7E7";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum DataRate {
    Kilobits250,
    Megabit1,
    Megabits2,
}

impl DataRate {
    /// The most packets a second. For 2M, users report it of a Crazyradio 2.0 with firmware 5.1. The
    /// others add the longer time on air of a full packet and its acknowledgement, 660 bits.
    pub fn fastest_dongle(self) -> f64 {
        match self {
            Self::Megabits2 => 1370.0,
            Self::Megabit1 => 940.0,
            Self::Kilobits250 => 330.0,
        }
    }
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

/// With the data rate and the address that cflib takes where a URI leaves them out.
pub(super) fn completed(uri: &str) -> String {
    let (path, query) = uri.split_at(uri.find('?').unwrap_or(uri.len()));
    let Some(path) = path.strip_prefix("radio://") else {
        return uri.into();
    };
    match path.trim_end_matches('/').split('/').collect::<Vec<_>>()[..] {
        [dongle, channel] => format!("radio://{dongle}/{channel}/2M/{ADDRESS}{query}"),
        [dongle, channel, rate] => format!("radio://{dongle}/{channel}/{rate}/{ADDRESS}{query}"),
        _ => uri.into(),
    }
}
