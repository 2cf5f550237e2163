//! The paper's three simulation tables, for each of our modes and for its literal method.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use planner::Mode;
use rayon::prelude::*;
use record::summary::{Outcome, Summary};
use scenario::{Model, Overrides, Preset};
use serde::Serialize;

use crate::sim;

/// The paper's mean flight times in s, for MC-Swarm-N and MC-Swarm-C.
const PAPER: [(&str, f64, f64); 8] = [
    ("empty5", 4.33, 4.82),
    ("empty10", 7.12, 6.52),
    ("empty15", 8.63, 7.36),
    ("empty20", 10.8, 7.97),
    ("forest3d", 26.9, 19.7),
    ("maze3d", 65.9, 36.7),
    ("forest2d", 33.3, 23.5),
    ("maze2d", 99.9, 63.0),
];
const METHODS: [(&str, Mode, Option<Preset>); 5] = [
    ("ordered", Mode::Ordered, None),
    ("n", Mode::NoCommunication, None),
    ("c", Mode::Communication, None),
    ("paper n", Mode::NoCommunication, Some(Preset::Paper)),
    ("paper c", Mode::Communication, Some(Preset::Paper)),
];

/// Only the first method takes goals at each agent's own pace, and gaps that are off the grid.
const TRAFFIC: [&str; 4] = ["errands", "door", "dead-end", "depot"];

pub struct Suite {
    pub name: String,
    cases: Vec<(PathBuf, Overrides)>,
}

impl Suite {
    fn methods(&self) -> &'static [(&'static str, Mode, Option<Preset>)] {
        let is_traffic =
            |(source, _): &(PathBuf, _)| TRAFFIC.iter().any(|name| source == Path::new(name));
        if self.cases.iter().any(is_traffic) {
            &METHODS[..1]
        } else {
            &METHODS
        }
    }
}

/// Means are over the runs in which all arrived, safely or not.
#[derive(Serialize)]
pub struct Row {
    pub suite: String,
    pub method: &'static str,
    pub runs: usize,
    pub successes: usize,
    pub flight_time_s: Option<f64>,
    pub paper_flight_time_s: Option<f64>,
    /// Flight time over the predicted time of the slowest agent alone.
    pub lone_ratio: Option<f64>,
    pub closest_m: Option<f64>,
    pub step_time_us: Option<f64>,
    pub plan_time_us: Option<f64>,
    pub peer_bytes: Option<f64>,
    /// Of all agents together.
    pub goals_per_minute: Option<f64>,
}

fn case(
    source: impl Into<PathBuf>,
    seed: usize,
    edit: impl FnOnce(&mut Overrides),
) -> (PathBuf, Overrides) {
    let mut flags = Overrides::default();
    flags.planner.seed = Some(seed as u64);
    edit(&mut flags);
    (source.into(), flags)
}

/// A suite in 3D, and the same at a height of 1 m.
fn both_ways(name: &str, cases: Vec<(PathBuf, Overrides)>) -> [Suite; 2] {
    let mut flat = cases.clone();
    for (_, flags) in flat.iter_mut() {
        flags.planner.plane = Some(1.0);
    }
    [
        Suite {
            name: format!("{name}3d"),
            cases,
        },
        Suite {
            name: format!("{name}2d"),
            cases: flat,
        },
    ]
}

pub fn built_in_suites(runs: usize) -> Vec<Suite> {
    let empty = [5, 10, 15, 20].map(|agents| Suite {
        name: format!("empty{agents}"),
        cases: (1..=runs)
            .map(|seed| case("empty", seed, |flags| flags.agents = Some(agents)))
            .collect(),
    });
    let cluttered = ["forest", "maze"].map(|name| {
        both_ways(
            name,
            (1..=runs).map(|seed| case(name, seed, |_| ())).collect(),
        )
    });
    let traffic = TRAFFIC.map(|name| Suite {
        name: name.into(),
        cases: (1..=runs).map(|seed| case(name, seed, |_| ())).collect(),
    });
    empty
        .into_iter()
        .chain(cluttered.into_iter().flatten())
        .chain(traffic)
        .collect()
}

/// A folder with one mission and several worlds is flown in 3D and 2D with the paper's vehicle.
/// In any other, each mission is flown as it is.
pub fn folder_suites(folder: &Path, runs: usize) -> Result<Vec<Suite>> {
    let entries = folder
        .read_dir()
        .with_context(|| format!("{}: cannot be listed", folder.display()))?;
    let mut files: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    files.sort_by_key(|path| (path.as_os_str().len(), path.clone()));
    let with = |extensions: &[&str]| -> Vec<PathBuf> {
        let matches = |path: &&PathBuf| {
            extensions.iter().any(|wanted| {
                path.extension()
                    .is_some_and(|e| e.eq_ignore_ascii_case(wanted))
            })
        };
        files.iter().filter(matches).take(runs).cloned().collect()
    };
    let missions = with(&["toml", "json", "yaml", "scen"]);
    let worlds = with(&["csv", "bt", "pcd", "ply"]);
    ensure!(
        !missions.is_empty(),
        "{}: holds no mission; put one there, with its worlds beside it",
        folder.display()
    );
    let name = folder
        .canonicalize()?
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    Ok(match &missions[..] {
        [mission] if !worlds.is_empty() => {
            let in_world = |(world, seed)| {
                case(mission, seed, |flags| {
                    flags.world.file = Some(world);
                    flags.vehicle.downwash = Some(1.0);
                    flags.vehicle.max_acc = "5".parse().ok();
                })
            };
            both_ways(&name, worlds.into_iter().zip(1..).map(in_world).collect()).into()
        }
        _ => vec![Suite {
            name,
            cases: missions
                .iter()
                .zip(1..)
                .map(|(mission, seed)| case(mission, seed, |_| ()))
                .collect(),
        }],
    })
}

pub fn flights(suites: &[Suite]) -> usize {
    suites
        .iter()
        .map(|suite| suite.cases.len() * suite.methods().len())
        .sum()
}

/// Flies every suite with every method on all cores, and calls `done` after each flight.
pub fn fly(suites: &[Suite], done: impl Fn() + Sync) -> Result<Vec<Row>> {
    let row = |(suite, (method, mode, preset)): (&Suite, (&'static str, Mode, Option<Preset>))| {
        let fly_one = |(source, flags): &(PathBuf, Overrides)| {
            let mut flags = flags.clone();
            flags.planner.mode = Some(mode);
            flags.planner.preset = preset;
            let scenario = scenario::load(source, &flags, Model::Ideal)?;
            let itinerary = Arc::new(scenario.plan()?);
            let summary = sim::fly(
                Arc::new(scenario),
                itinerary.clone(),
                sim::Options::default(),
            )?
            .summary;
            done();
            Ok((summary, itinerary.lone_flight_time()))
        };
        let flown: Vec<(Summary, f64)> =
            suite.cases.par_iter().map(fly_one).collect::<Result<_>>()?;
        let mean = |value: fn(&Summary, f64, f64) -> f64| {
            let values: Vec<_> = flown
                .iter()
                .filter_map(|(run, lone)| Some(value(run, run.flight_time_s?, *lone)))
                .collect();
            (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
        };
        let paper = PAPER.iter().find(|entry| entry.0 == suite.name);
        Ok(Row {
            suite: suite.name.clone(),
            method,
            runs: flown.len(),
            successes: flown
                .iter()
                .filter(|(run, _)| run.outcome == Outcome::Arrived)
                .count(),
            flight_time_s: mean(|_, time, _| time),
            paper_flight_time_s: match (paper, mode) {
                (Some(&(_, silent, _)), Mode::NoCommunication) => Some(silent),
                (Some(&(_, _, talking)), Mode::Communication) => Some(talking),
                _ => None,
            },
            lone_ratio: mean(|_, time, lone| time / lone.max(0.01)),
            closest_m: flown
                .iter()
                .filter_map(|(run, _)| run.min_separation_m)
                .reduce(f64::min),
            step_time_us: mean(|run, _, _| run.step_time_us.mean),
            plan_time_us: mean(|run, _, _| run.plan_time_us.mean),
            peer_bytes: mean(|run, _, _| run.peer_bytes as f64),
            goals_per_minute: mean(|run, time, _| {
                run.goals_reached.unwrap_or(0) as f64 * 60.0 / time.max(0.01)
            }),
        })
    };
    suites
        .iter()
        .flat_map(|suite| suite.methods().iter().map(move |&method| (suite, method)))
        .map(row)
        .collect()
}
