//! Flies the drawn runs.

use std::sync::Arc;

use anyhow::Result;
use clap::Parser;
use proto::conduct::Mishap;
use rayon::prelude::*;
use scenario::{Fault, Model, Overrides};

use super::draw::{Fixed, draw};
use super::open_way::has_only_cut_off;
use super::{from_floor, tracking};
use crate::{Flown, Outcome, floor, sim};

#[derive(Parser)]
#[command(no_binary_name = true)]
struct Arguments {
    world_name: std::path::PathBuf,
    #[command(flatten)]
    flags: Overrides,
    #[command(flatten)]
    floor: floor::SimFlags,
}

pub struct Judged {
    /// The arguments of `mc-swarm sim`.
    pub arguments: String,
    pub flown: Flown,
    /// Whether all landed for a lack of base stations, though no fault hid any.
    pub was_shadowed: bool,
    /// Whether it stalled, but every agent that did not arrive is dead or has no open way.
    pub has_only_cut_off: bool,
    /// From the floor: a drone that is left in the air, or a verdict that does not name the accident.
    pub flaw: Option<String>,
}

impl Judged {
    /// Of a flight that begins in the air.
    pub fn has_failed(&self) -> bool {
        self.flown.outcome_but_for_touches != Outcome::Arrived && !self.has_only_cut_off
    }

    /// Whether a vehicle was further from its plan than is stated.
    pub fn has_strayed(&self) -> bool {
        self.flown.summary.max_tracking_error_m > self.flown.summary.stated_tracking_error_m
    }
}

/// Flies the seeds on all cores, and shows each run to `done` as it ends. Returns those that flew.
pub fn fly(
    seeds: std::ops::Range<u64>,
    fixed: &Fixed,
    done: impl Fn(Result<&Judged, String>) + Sync,
) -> Vec<Judged> {
    let fly_and_tell = |seed| {
        let arguments = if fixed.from_floor {
            from_floor::draw(seed, fixed.positioning.unwrap_or_default())
        } else if fixed.tracking {
            tracking::draw(seed)
        } else {
            draw(seed, fixed)
        };
        let flown = judge(&arguments);
        let refusal = |error| format!("refused: {error:#}\n  mc-swarm sim {arguments}");
        done(flown.as_ref().map_err(refusal));
        flown.ok()
    };
    seeds.into_par_iter().filter_map(fly_and_tell).collect()
}

/// Flies one run, given as the arguments of `mc-swarm sim`.
pub fn judge(arguments: &str) -> Result<Judged> {
    let parsed = Arguments::try_parse_from(arguments.split(' '))?;
    let scenario = if parsed.floor.from_floor {
        let scenario = floor::load_for_crazyflies(&parsed.world_name, &parsed.flags)?;
        floor::for_the_simulator(scenario, None, parsed.floor.on_fault, false)?
    } else {
        scenario::load(&parsed.world_name, &parsed.flags, Model::Ideal)?
    };
    let itinerary = Arc::new(scenario.plan()?);
    let scenario = Arc::new(scenario);
    let flown = sim::fly(scenario.clone(), itinerary, sim::Options::default())?;
    let mut faults = scenario.faults.schedule.iter();
    let hides_stations = faults.any(|timed| matches!(timed.fault, Fault::StationLoss { .. }));
    Ok(Judged {
        has_only_cut_off: has_only_cut_off(&scenario, &flown),
        flaw: parsed
            .floor
            .from_floor
            .then(|| from_floor::flaw(&scenario, &flown))
            .flatten(),
        was_shadowed: flown
            .cause()
            .is_some_and(|first| first.cause.kind == Mishap::LostBaseStations)
            && !hides_stations,
        flown,
        arguments: arguments.into(),
    })
}
