//! Stock Crazyflies under every source of commands at once, with plans that come late.

use planner::basics::Random;

use super::draw::{Choice, Draw};

const WORLDS: [&str; 6] = ["empty", "empty", "forest", "maze", "lab", "clutter"];
const AGENTS_MAX: usize = 8;
const MANNERS: [Choice; 3] = [
    (0.15, "plane", &["1"]),
    (0.2, "replan", &["20ms", "100ms", "200ms"]),
    (0.1, "lease", &["800ms", "1s", "1.5s"]),
];
/// The share of runs whose plans come late.
const LATE_SHARE: f64 = 0.6;

/// The arguments of `mc-swarm sim`.
pub(super) fn draw(seed: u64) -> String {
    let mut draw = Draw::new(Random::keyed(&[seed, 0x7AC]), seed);
    let world = draw.pick(&WORLDS);
    let agents = 2 + draw.random.below(AGENTS_MAX - 1);
    draw.words.push(format!(
        "{world} --agents {agents} --seed {seed} --effort 0.02 --vehicle crazyflie"
    ));
    draw.maybe(&MANNERS);
    for source in ["random-steering", "random-moves", "random-orders"] {
        let count = 1 + draw.random.below(4);
        draw.flag(source, count);
    }
    if draw.random.chance(LATE_SHARE) {
        draw.background_faults();
        draw.schedule(agents);
    }
    draw.words.join(" ")
}
