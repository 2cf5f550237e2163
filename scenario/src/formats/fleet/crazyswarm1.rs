//! Crazyswarm 1's list, whose types and parameters are in other files.

use planner::basics::Vec3;
use serde::Deserialize;

use super::{Drone, Fleet};
use crate::error::Parsed;
use crate::formats::yaml::parse_yaml;

#[derive(Deserialize)]
struct File {
    crazyflies: Vec<Crazyflie>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Crazyflie {
    id: u8,
    channel: u8,
    initial_position: [f64; 3],
}

pub(super) fn parse(text: &str) -> Parsed<Fleet> {
    let file: File = parse_yaml(text)?;
    let drone = |&Crazyflie {
                     id,
                     channel,
                     initial_position,
                 }: &Crazyflie| Drone {
        marker: Some(Vec3::zeros()),
        ..Drone::new(
            format!("cf{id}"),
            format!("radio://*/{channel}/2M/E7E7E7E7{id:02X}"),
            initial_position.into(),
        )
    };
    Ok(Fleet {
        drones: file.crazyflies.iter().map(drone).collect(),
        warnings: Vec::new(),
    })
}
