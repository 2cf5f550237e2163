//! Flies the drawn runs.

use std::sync::Arc;

use anyhow::Result;
use clap::Parser;
use rayon::prelude::*;
use record::summary::{Outcome, Summary};
use scenario::{Model, Overrides};

use super::draw::{Fixed, draw};
use super::open_way::has_only_cut_off;
use super::{from_floor, tracking};
use crate::{floor, sim};

#[derive(Parser)]
#[command(no_binary_name = true)]
struct Arguments {
    world_name: std::path::PathBuf,
    #[command(flatten)]
    flags: Overrides,
    #[command(flatten)]
    floor: floor::SimFlags,
}

pub struct Flown {
    /// The arguments of `mc-swarm sim`.
    pub arguments: String,
    pub summary: Summary,
    /// Whether it stalled, but every agent that did not arrive is dead or has no open way.
    pub has_only_cut_off: bool,
    /// From the floor: a drone that is left in the air, or a verdict that does not name the accident.
    pub flaw: Option<String>,
}

impl Flown {
    /// Whether a vehicle was further from its plan than is stated.
    pub fn has_strayed(&self) -> bool {
        self.summary.max_tracking_error_m > self.summary.stated_tracking_error_m
    }

    /// A touch by a mover or a drone without radio does not count, since nobody can promise to prevent it.
    pub fn outcome(&self) -> Outcome {
        self.summary
            .outcome_but_for_touches
            .unwrap_or(self.summary.outcome)
    }
}

/// Flies the seeds on all cores, and shows each run to `done` as it ends. Returns those that flew.
pub fn fly(
    seeds: std::ops::Range<u64>,
    fixed: &Fixed,
    done: impl Fn(Result<&Flown, String>) + Sync,
) -> Vec<Flown> {
    let fly_and_tell = |seed| {
        let arguments = if fixed.from_floor {
            from_floor::draw(seed, fixed.positioning.unwrap_or_default())
        } else if fixed.tracking {
            tracking::draw(seed)
        } else {
            draw(seed, fixed)
        };
        let flown = fly_one(&arguments, fixed);
        let refusal = |error| format!("refused: {error:#}\n  mc-swarm sim {arguments}");
        done(flown.as_ref().map_err(refusal));
        flown.ok()
    };
    seeds.into_par_iter().filter_map(fly_and_tell).collect()
}

fn fly_one(arguments: &str, fixed: &Fixed) -> Result<Flown> {
    let parsed = Arguments::try_parse_from(arguments.split(' '))?;
    let scenario = if parsed.floor.from_floor {
        let scenario = floor::load_for_crazyflies(&parsed.world_name, &parsed.flags)?;
        floor::in_a_virtual_lab(scenario, None, parsed.floor.on_fault, false)?
    } else {
        scenario::load(&parsed.world_name, &parsed.flags, Model::Ideal)?
    };
    let itinerary = Arc::new(scenario.plan()?);
    let scenario = Arc::new(scenario);
    let summary = sim::fly(scenario.clone(), itinerary, sim::Options::default())?;
    Ok(Flown {
        has_only_cut_off: has_only_cut_off(&scenario, &summary),
        flaw: fixed
            .from_floor
            .then(|| from_floor::flaw(&scenario, &summary))
            .flatten(),
        summary,
        arguments: arguments.into(),
    })
}
