//! Flights from floor to floor, each with at most one accident, and what must come of it.

use basics::{Random, micros};
use proto::supervision::Mishap;
use record::summary::{Outcome, Summary};
use scenario::{Fault, Scenario, TimedFault};

const WORLDS: [&str; 4] = ["empty", "lab", "forest", "maze"];
/// An accident comes within this long of the first frame, which is before any flight has landed.
const ACCIDENT_WITHIN_MS: usize = 7000;
/// A drone that ends no higher than this above the ground is down.
const DOWN_M: f64 = 0.01;

/// The arguments of `mc-swarm sim`.
pub(super) fn draw(seed: u64) -> String {
    let mut random = Random::keyed(&[seed, 0xF100]);
    let mut pick = |choices: &[&str]| choices[random.below(choices.len())].to_owned();
    let (world, airframe) = (
        pick(&WORLDS),
        pick(&["stock", "upgrade", "brushless", "mixed"]),
    );
    let manner = pick(&[
        "",
        "",
        " --on-fault land-one",
        " --on-fault land-one --delay 40ms --loss 0.1",
        " --plane 1",
        " --random-orders 4",
        " --mode c",
    ]);
    let agents = 2 + random.below(5);
    let (agent, at) = (random.below(agents), random.below(ACCIDENT_WITHIN_MS));
    let accident = match random.below(8) {
        0 => "low-battery".into(),
        1 => "radio-loss".into(),
        2 => format!("radio-loss,for={}ms", 600 + random.below(1000)),
        3 => "swap-bodies".into(),
        4 => "mocap-loss".into(),
        5 => format!("mocap-loss,for={}ms", 350 + random.below(300)),
        6 => "kill".into(),
        _ => String::new(),
    };
    let fault = match &accident[..] {
        "" => accident,
        _ => format!(" --fault {accident},agent={agent},at={at}ms"),
    };
    format!(
        "{world} --from-floor --agents {agents} --seed {seed} --effort 0.02 --airframe {airframe}{manner}{fault}"
    )
}

/// What is wrong with how the flight ended, apart from a breach.
pub(super) fn flaw(scenario: &Scenario, summary: &Summary) -> Option<String> {
    let is_in_the_air = |&agent: &usize| {
        let position = summary.ends[agent].position.into();
        let ground = scenario
            .mission
            .world
            .surface_below(position)
            .unwrap_or(0.0);
        position.z > ground.max(0.0) + DOWN_M
    };
    if let Some(agent) = (0..summary.ends.len()).find(is_in_the_air) {
        return Some(format!("{} is left in the air", scenario.label(agent)));
    }
    let has_arrived = summary.outcome_but_for_touches == Some(Outcome::Arrived);
    let is_right = match scenario.faults.schedule.first() {
        Some(accident) => names(accident, summary, has_arrived),
        None => has_arrived,
    };
    (!is_right).then(|| {
        format!(
            "the verdict is wrong: {}",
            summary.reason.as_deref().unwrap_or("arrived")
        )
    })
}

fn names(accident: &TimedFault, summary: &Summary, has_arrived: bool) -> bool {
    let (kind, agent) = match accident.fault {
        Fault::LowBattery { agent } => (Mishap::LowBattery, agent),
        Fault::RadioLoss { agent } => (Mishap::RadioLost, agent),
        Fault::SwapBodies { agent } => (Mishap::SwappedBodies, agent),
        Fault::MocapLoss { agent } => (Mishap::NotTracked, agent),
        Fault::Kill { agent } => (Mishap::PlannerSilent, agent),
        _ => return false,
    };
    let is_short_gap = kind == Mishap::NotTracked
        && accident
            .end
            .is_some_and(|end| end - accident.at < micros(0.75));
    let is_warned_of = summary
        .warnings
        .iter()
        .any(|warning| warning.contains("was not tracked"));
    let cause = summary.cause.as_ref();
    cause.is_some_and(|cause| cause.kind == kind && cause.drones.contains(&agent))
        || (is_short_gap && has_arrived && is_warned_of)
}
