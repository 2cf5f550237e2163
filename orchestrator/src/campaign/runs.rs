//! Flies the drawn runs.

use std::sync::Arc;

use anyhow::Result;
use clap::Parser;
use rayon::prelude::*;
use scenario::{Model, Overrides};

use super::draw::{Fixed, draw};
use crate::sim;
use crate::summary::Summary;

#[derive(Parser)]
#[command(no_binary_name = true)]
struct Arguments {
    world_name: std::path::PathBuf,
    #[command(flatten)]
    flags: Overrides,
}

pub struct Flown {
    /// The arguments of `mc-swarm sim`.
    pub arguments: String,
    pub summary: Summary,
}

/// Flies the seeds on all cores, and shows each run to `done` as it ends.
pub fn fly(
    seeds: std::ops::Range<u64>,
    fixed: &Fixed,
    done: impl Fn(&Flown) + Sync,
) -> Result<Vec<Flown>> {
    let fly_one = |seed| {
        let arguments = draw(seed, fixed);
        let parsed = Arguments::try_parse_from(arguments.split(' '))?;
        let scenario = scenario::load(&parsed.world_name, &parsed.flags, Model::Ideal)?;
        let itinerary = Arc::new(scenario.plan()?);
        let flown = Flown {
            summary: sim::fly(Arc::new(scenario), itinerary, sim::Options::default())?,
            arguments,
        };
        done(&flown);
        Ok(flown)
    };
    seeds.into_par_iter().map(fly_one).collect()
}
