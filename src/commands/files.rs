//! The commands that read or write files and fly nothing.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use planner::Mode;
use scenario::{Model, Overrides};

use crate::cli::Mission;
use crate::display::{say, warn};

const GAPS_SHOWN: usize = 10;

pub fn check(mission: &Mission) -> Result<u8> {
    let mut scenario = scenario::load(&mission.scenario, &mission.flags, Model::Ideal)?;
    let agents = scenario.agents();
    let obstacles = scenario.mission.world.obstacles().len();
    say(format_args!("agents: {agents}, obstacles: {obstacles}"));
    for warning in scenario.warnings().iter() {
        warn(format_args!("warning: {warning}"));
    }
    if let Some(height) = scenario.params.plane {
        say(format_args!(
            "in 2D: every start and goal is moved to z = {height}"
        ));
    }
    // The cost model predicts this mode, and all modes can solve the same missions.
    scenario.params.mode = Mode::Ordered;
    let itinerary = scenario.plan();

    let diameter = 2.0 * scenario.mission.vehicle.radius;
    let gaps = scenario
        .mission
        .closed_gaps(scenario.params.plane, GAPS_SHOWN + 1);
    say(format_args!(
        "gaps that an agent {diameter} m wide cannot pass:{}",
        if gaps.is_empty() { " none" } else { "" }
    ));
    for (centre, width) in gaps.iter().take(GAPS_SHOWN) {
        say(format_args!(
            "  {width:.3} m at ({:.2}, {:.2}, {:.2})",
            centre.x, centre.y, centre.z
        ));
    }
    if gaps.len() > GAPS_SHOWN {
        say("  and more");
    }
    if itinerary.is_err() {
        let doubtful = diameter + scenario.params.grid_size;
        say(format_args!(
            "a gap also needs a grid line through it, so one under {doubtful:.2} m may be missed"
        ));
    }
    let itinerary = itinerary?;
    let expected = itinerary.expected_flight_time();
    let alone = itinerary.lone_flight_time();
    say(format_args!(
        "it can be flown, in about {expected:.1} s in mode ordered without faults (the slowest agent alone: {alone:.1} s)"
    ));
    let with_crazyflies = super::flights::load_for_crazyflies(mission, true)
        .and_then(|mut scenario| orchestrator::realtime::keep_airborne(&mut scenario));
    if let Err(error) = with_crazyflies {
        say(format_args!(
            "but only in simulation; `fly` would say: {error:#}"
        ));
    }
    Ok(0)
}

pub fn init(
    file: &Path,
    from: &Path,
    world: Option<PathBuf>,
    agents: Option<usize>,
    seed: Option<u64>,
) -> Result<u8> {
    let name = file.display();
    ensure!(
        file.extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("toml")),
        "{name}: the name must end in .toml"
    );
    let mut flags = Overrides {
        world,
        agents,
        ..Default::default()
    };
    flags.planner.seed = seed;
    let scenario = scenario::load(from, &flags, Model::Ideal)?;
    let written = std::fs::File::create_new(file)
        .and_then(|mut file| file.write_all(scenario::to_toml(&scenario).as_bytes()));
    written.with_context(|| format!("{name}: cannot be created; choose another name"))?;
    say(format_args!(
        "wrote {name}; edit it, then try `mc-swarm check` and `mc-swarm sim` on it"
    ));
    Ok(0)
}

pub fn replay(dir: &Path) -> Result<u8> {
    let replayed = orchestrator::replay(dir)?;
    if !replayed.is_complete {
        warn("warning: the recording ends before the flight did");
    }
    match &replayed.mismatch {
        Some(mismatch) => warn(format_args!("mismatch: {mismatch}")),
        None => say(format_args!(
            "{} digests confirmed over {} frames",
            replayed.confirmed, replayed.frames
        )),
    }
    Ok(replayed.mismatch.is_some().into())
}

pub fn report(dir: &Path) -> Result<u8> {
    say(orchestrator::rebuild_report(dir)?.display());
    Ok(0)
}
