//! Flights from floor to floor, each with at most one accident, and what must come of it.

use std::ops::Range;

use planner::Order;
use planner::basics::{Micros, Random, Vec3, micros};
use proto::Trouble;
use proto::conduct::{Mishap, Subject};
use record::summary::Outcome;
use scenario::{Fault, Positioning, Scenario, TimedFault};

use crate::Flown;

/// A fault's kind, and how many ms it lasts unless that is for good.
type Accident = (&'static str, Option<Range<usize>>);

/// What is drawn from, under one kind of positioning.
struct Choices {
    worlds: &'static [&'static str],
    /// Beside those that both kinds have.
    manner: &'static str,
    agents_max: usize,
    accidents: &'static [Accident],
    /// How many runs have no accident, for each time that every accident is drawn.
    calm_runs: usize,
}

const MOCAP: Choices = Choices {
    worlds: &["empty", "lab", "forest", "maze"],
    manner: " --mode c",
    agents_max: 6,
    accidents: &[
        ("low-battery", None),
        ("radio-loss", None),
        ("radio-loss", Some(600..1600)),
        ("swap-bodies", None),
        ("mocap-loss", None),
        ("mocap-loss", Some(350..650)),
        ("kill", None),
    ],
    calm_runs: 1,
};
const LIGHTHOUSE: Choices = Choices {
    // Those with room for its radius.
    worlds: &[
        "empty --positioning lighthouse",
        "forest --positioning lighthouse",
    ],
    manner: " --max-vel 0.5",
    agents_max: 8,
    accidents: &[
        ("low-battery", None),
        ("radio-loss", None),
        ("radio-loss", Some(600..1600)),
        ("radio-backlog", None),
        ("station-loss", None),
        ("radio-loss", Some(100..350)),
        ("kill", None),
        ("radio-loss", Some(100..350)),
    ],
    calm_runs: 6,
};
/// An accident comes within this long of the first frame, which is before nearly every flight's landing.
const ACCIDENT_WITHIN_MS: usize = 7000;
/// A drone that ends no higher than this above the ground is down.
const DOWN_M: f64 = 0.01;
/// What two drones keep beyond their radii, and how far one may land from where it was sent.
const PASSING_M: f64 = 0.1;

/// The arguments of `mc-swarm sim`.
pub(super) fn draw(seed: u64, positioning: Positioning) -> String {
    let choices = match positioning {
        Positioning::Mocap => MOCAP,
        Positioning::Lighthouse => LIGHTHOUSE,
    };
    let mut random = Random::keyed(&[seed, 0xF100]);
    let mut pick = |choices: &[&'static str]| choices[random.below(choices.len())];
    let world = pick(choices.worlds);
    let airframe = pick(&["stock", "upgrade", "brushless", "mixed"]);
    let manner = pick(&[
        "",
        "",
        " --on-fault land-one",
        " --on-fault land-one --delay 40ms --loss 0.1",
        " --plane 1",
        " --random-orders 4",
        choices.manner,
    ]);
    let agents = 2 + random.below(choices.agents_max - 1);
    let (agent, at) = (random.below(agents), random.below(ACCIDENT_WITHIN_MS));
    let accident = random.below(choices.accidents.len() + choices.calm_runs);
    let fault = match choices.accidents.get(accident) {
        None => String::new(),
        Some((kind, None)) => format!(" --fault {kind},agent={agent},at={at}ms"),
        Some((kind, Some(ms))) => {
            let length = ms.start + random.below(ms.len());
            format!(" --fault {kind},for={length}ms,agent={agent},at={at}ms")
        }
    };
    format!(
        "{world} --from-floor --agents {agents} --seed {seed} --effort 0.02 --airframe {airframe}{manner}{fault}"
    )
}

/// What is wrong with how the flight ended, apart from a breach.
pub(super) fn flaw(scenario: &Scenario, flown: &Flown) -> Option<String> {
    let is_in_the_air = |&agent: &usize| {
        let position = flown.positions[agent].into();
        let ground = scenario
            .mission
            .world
            .surface_below(position)
            .unwrap_or(0.0);
        position.z > ground.max(0.0) + DOWN_M
    };
    if let Some(agent) = (0..flown.positions.len()).find(is_in_the_air) {
        return Some(format!("{} is left in the air", scenario.label(agent)));
    }
    let has_arrived = flown.outcome_but_for_touches == Outcome::Arrived;
    let is_right = match scenario.faults.schedule.first() {
        Some(accident) => {
            names(accident, flown, has_arrived)
                || (has_arrived && strikes_a_lander(accident, flown))
        }
        None => has_arrived,
    };
    let is_explained = is_lighthouses_own(flown) || has_landed_on_a_goal(scenario, flown);
    (!is_right && !is_explained).then(|| {
        format!(
            "the verdict is wrong: {}",
            flown.summary.reason.as_deref().unwrap_or("arrived")
        )
    })
}

/// Lighthouse's errors and outages have long tails, so now and then one rightly trips a failsafe by itself.
fn is_lighthouses_own(flown: &Flown) -> bool {
    let error_m = flown.summary.max_tracking_error_m;
    match flown.cause().and_then(|first| first.trouble.as_ref()) {
        Some(Trouble::Jumped) => error_m > flown.summary.stated_tracking_error_m,
        // One that touches down while its estimate has drifted stands off its plan for good.
        Some(Trouble::OffPlan) => error_m > Some(PASSING_M),
        Some(Trouble::OneStation) => true,
        _ => false,
    }
}

/// Whether the flight stalled as it says, since a random order had a drone land below another's goal.
fn has_landed_on_a_goal(scenario: &Scenario, flown: &Flown) -> bool {
    let tasks = scenario.mission.tasks.iter().enumerate();
    let mut goals: Vec<_> = tasks
        .flat_map(|(agent, task)| task.goals.iter().map(move |&goal| (agent, goal)))
        .collect();
    let mut landers = Vec::new();
    for timed in &scenario.orders {
        match &timed.order {
            Order::GoTo(ordered) => goals.extend(ordered),
            Order::Land(agents) => landers.extend(agents),
            _ => {}
        }
    }
    let blockers = flown.cause().map_or(&[][..], |first| &first.blockers);
    let near_m = 2.0 * scenario.mission.vehicle.radius + PASSING_M;
    landers.into_iter().any(|lander: usize| {
        let place = Vec3::from(flown.positions[lander]);
        let is_covered =
            |&(agent, goal): &(usize, Vec3)| agent != lander && (goal - place).xy().norm() < near_m;
        blockers.contains(&lander) && goals.iter().any(is_covered)
    })
}

/// Whether the drone was told to land before its accident, and not to take off while that lasted. It may then do no harm.
fn strikes_a_lander(accident: &TimedFault, flown: &Flown) -> bool {
    let (Fault::RadioLoss { agent }
    | Fault::RadioBacklog { agent }
    | Fault::StationLoss { agent }
    | Fault::Kill { agent }
    | Fault::LowBattery { agent }) = accident.fault
    else {
        return false;
    };
    let end = accident.end.unwrap_or(Micros::MAX);
    let mut spans = flown.ends[agent].ordered_down.iter();
    spans.any(|span| span.start < accident.at && end <= span.end)
}

fn names(accident: &TimedFault, flown: &Flown, has_arrived: bool) -> bool {
    let (kind, agent) = match accident.fault {
        Fault::LowBattery { agent } => (Mishap::LowBattery, agent),
        Fault::RadioLoss { agent } => (Mishap::RadioLost, agent),
        Fault::SwapBodies { agent } => (Mishap::SwappedBodies, agent),
        Fault::MocapLoss { agent } => (Mishap::NotTracked, agent),
        Fault::Kill { agent } => (Mishap::PlannerSilent, agent),
        Fault::RadioBacklog { agent } => (Mishap::RadioBacklog, agent),
        Fault::StationLoss { agent } => (Mishap::LostBaseStations, agent),
        _ => return false,
    };
    let is_short_gap = kind == Mishap::NotTracked
        && accident
            .end
            .is_some_and(|end| end - accident.at < micros(0.75));
    let is_warned_of = flown
        .warnings
        .iter()
        .any(|warning| warning.subject == Subject::Gap);
    // The failsafe allows for this, so the flight may arrive.
    let is_bearable = kind == Mishap::RadioLost
        && accident
            .end
            .is_some_and(|end| end - accident.at < micros(0.4));
    let cause = flown.cause().map(|first| &first.cause);
    cause.is_some_and(|cause| cause.kind == kind && cause.drones.contains(&agent))
        || (has_arrived && (is_bearable || (is_short_gap && is_warned_of)))
}
