//! Many seeds of random worlds under random mixes of faults.
//!
//! Each run is drawn as the arguments of `mc-swarm sim`, so the command that reproduces it is the
//! very thing that was flown.

use std::sync::Arc;

use anyhow::Result;
use basics::Random;
use clap::Parser;
use rayon::prelude::*;
use scenario::{Model, Overrides};

use crate::sim;
use crate::summary::{Outcome, Summary};

/// Every fault is over by then, in ms of flight.
const FAULTS_END_MS: usize = 12_000;

/// What is the same in all runs. The rest is drawn.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Fixed {
    /// Fly only this mode [default: all three]
    #[arg(long, value_parser = ["ordered", "n", "c"])]
    pub mode: Option<String>,
    /// Fly a baseline in place of our method
    #[arg(long, value_parser = ["paper"])]
    pub preset: Option<String>,
    /// Whether agents share the noise [default: shared]
    #[arg(long, value_parser = ["shared", "independent"])]
    pub sensing: Option<String>,
}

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

impl Flown {
    pub fn has_failed(&self) -> bool {
        self.summary.outcome != Outcome::Arrived
    }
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

fn pick<'a>(random: &mut Random, choices: &[&'a str]) -> &'a str {
    choices[random.below(choices.len())]
}

fn draw(seed: u64, fixed: &Fixed) -> String {
    let random = &mut Random::keyed(&[seed, 0xCA3]);
    let world = pick(
        random,
        &["empty", "forest", "maze", "lab", "clutter", "clutter"],
    );
    let agents = 2 + random.below(if world == "empty" { 15 } else { 9 });
    let modes = if fixed.preset.is_some() {
        &["n", "c"][..]
    } else {
        &["ordered", "n", "c"]
    };
    let mode = pick(random, modes);
    let mut words = vec![format!(
        "{world} --agents {agents} --seed {seed} --effort 0.02 --mode {}",
        fixed.mode.as_deref().unwrap_or(mode)
    )];
    words.extend(
        fixed
            .preset
            .iter()
            .map(|preset| format!("--preset {preset}")),
    );
    words.extend(
        fixed
            .sensing
            .iter()
            .map(|sensing| format!("--sensing {sensing}")),
    );
    let options: [(f64, &str, &[&str]); 17] = [
        (0.4, "plane", &["1"]),
        (0.3, "downwash", &["2"]),
        (0.3, "max-acc", &["2", "2,2,1", "8"]),
        (0.2, "vehicle", &["quadrotor"]),
        (0.4, "replan", &["20ms", "100ms", "200ms"]),
        (0.5, "delay", &["20ms", "50ms", "100ms", "200ms", "600ms"]),
        (0.5, "jitter", &["10ms", "50ms", "200ms"]),
        (0.5, "loss", &["0.05", "0.2", "0.5"]),
        (0.3, "burst", &["3", "10"]),
        (0.3, "duplicate", &["0.1", "0.5"]),
        (0.3, "reorder", &["0.1", "0.5"]),
        (0.3, "blackout", &["300ms", "2s"]),
        (
            if fixed.sensing.as_deref() == Some("independent") {
                1.0
            } else {
                0.4
            },
            "noise",
            &["0.0005", "0.002", "0.005"],
        ),
        (0.3, "clock-offset", &["5ms", "40ms"]),
        (0.3, "clock-drift", &["100", "500"]),
        (0.3, "solve-failure", &["0.1", "0.5", "0.9"]),
        (0.3, "solve-delay", &["10ms", "50ms", "300ms"]),
    ];
    for (chance, flag, values) in options {
        words.extend(
            random
                .chance(chance)
                .then(|| format!("--{flag} {}", pick(random, values))),
        );
    }
    words.push(format!("--faults-until {FAULTS_END_MS}ms"));
    let mut has_killed = false;
    for _ in 0..random.below(5) {
        let agent = random.below(agents);
        let other = random.below(agents);
        let kind = match pick(
            random,
            &[
                "freeze",
                "kill",
                "mocap-loss",
                "partition,from=bridge",
                "partition",
                "peer",
            ],
        ) {
            "peer" => format!("partition,from={other}"),
            // Mode c is only promised to survive one restart at a time.
            "kill" if std::mem::replace(&mut has_killed, true) => "freeze".into(),
            kind => kind.into(),
        };
        let at = random.below(FAULTS_END_MS - 3000);
        let span = 20 + random.below(2980);
        words.push(format!(
            "--fault {kind},agent={agent},at={at}ms,for={span}ms"
        ));
    }
    words.join(" ")
}
