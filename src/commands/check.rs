//! `mc-swarm check`: what a mission would be like, without flying it.

use std::path::Path;

use anyhow::{Result, ensure};
use orchestrator::floor;
use planner::basics::seconds;
use planner::{Itinerary, Mode};
use scenario::{Model, Scenario};

use crate::cli::Mission;
use crate::display::{say, warn, while_busy};

const GAPS_SHOWN: usize = 10;
/// A flight can take this many times as long as predicted.
const PREDICTION_PLAY: f64 = 1.25;

pub fn check(mission: &Mission, draw: Option<&Path>, overwrite: bool) -> Result<u8> {
    if let Some(page) = draw {
        let is_html = page
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("html"));
        ensure!(is_html, "{}: the name must end in .html", page.display());
        ensure!(
            overwrite || page.symlink_metadata().is_err(),
            "{} already exists; choose another name, or add --overwrite",
            page.display()
        );
    }
    let mut scenario = scenario::load(&mission.scenario, &mission.flags, Model::Ideal)?;
    describe(&scenario);
    if scenario.params.mode != Mode::Ordered {
        scenario.check_solvable()?;
        // It can fly all that the others can, and only its flight can be predicted.
        scenario.params.mode = Mode::Ordered;
    }
    let itinerary = while_busy("planning", || scenario.plan())?;
    predict(&itinerary);
    check_time_limit(&scenario, &itinerary);
    if let Err(error) = check_for_crazyflies(mission) {
        say(format_args!(
            "but only in simulation; `fly` would say: {error:#}"
        ));
    }
    if let Err(error) = scenario.scripts() {
        say(format_args!("but only in a lab; `sim` would say: {error}"));
    }
    if let Some(page) = draw {
        record::report::draw_routes(&scenario, &itinerary, page)?;
        say(format_args!("the routes are drawn in {}", page.display()));
    }
    Ok(0)
}

fn check_for_crazyflies(mission: &Mission) -> Result<()> {
    let mut scenario = floor::load_for_crazyflies(&mission.scenario, &mission.flags)?;
    floor::keep_airborne(&mut scenario)?;
    if let Some(cover) = scenario.cover() {
        say(format_args!("in `fly`: {cover}"));
    }
    Ok(())
}

fn describe(scenario: &Scenario) {
    let mission = &scenario.mission;
    let obstacles = mission.world.obstacles().len();
    let movers = match mission.movers.len() {
        0 => String::new(),
        count => format!(", movers: {count} (the routes and times below leave them out)"),
    };
    say(format_args!(
        "agents: {}, obstacles: {obstacles}{movers}",
        scenario.agents()
    ));
    for warning in scenario.warnings() {
        warn(warning);
    }
    if let Some(height) = scenario.params.plane {
        say(format_args!(
            "in 2D: every start and goal is moved to z = {height}"
        ));
    }
    let diameter = mission
        .vehicles()
        .map(|vehicle| 2.0 * vehicle.radius)
        .fold(0.0, f64::max);
    let gaps = mission.closed_gaps(scenario.params.plane, GAPS_SHOWN + 1);
    let none = if gaps.is_empty() { " none" } else { "" };
    say(format_args!(
        "gaps that an agent {diameter} m wide cannot pass:{none}"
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
}

fn predict(itinerary: &Itinerary) {
    let expected = itinerary.expected_flight_time();
    let alone = itinerary.lone_flight_time().min(expected);
    say(format_args!(
        "it can be flown, in about {expected:.1} s in mode ordered without faults (the slowest agent alone: {alone:.1} s)"
    ));
    let agents = 0..itinerary.mission().tasks.len();
    let speed = agents
        .map(|agent| itinerary.top_speed(agent).xy().max())
        .fold(0.0, f64::max);
    say(format_args!(
        "the lease is {:.2} s, and the top speed {speed:.2} m/s",
        seconds(itinerary.lease())
    ));
}

fn check_time_limit(scenario: &Scenario, itinerary: &Itinerary) {
    let longest = PREDICTION_PLAY * itinerary.expected_flight_time();
    let limit = seconds(scenario.time_limit);
    if longest > limit {
        warn(format_args!(
            "the flight may pass the time limit of {limit} s, and fail; give --time-limit {:.0}s",
            longest.ceil()
        ));
    }
}
