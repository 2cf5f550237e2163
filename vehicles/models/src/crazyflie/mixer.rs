//! Shares the controller's thrust and moments among the four motors, as the firmware does.

use planner::basics::Vec3;

use super::body::LEVERS;

/// A motor command counts up to this, at full thrust.
pub(super) const COMMAND_MAX: f64 = 65_535.0;
/// Below this a brushed motor is turned off, and a brushless one idles.
const COMMAND_LEAST: f64 = 7_000.0;
/// Roll and pitch moments are shared between two motors a side.
const MOMENT_SHARES: Vec3 = Vec3::new(0.5, 0.5, 1.0);

/// Each motor's share of full thrust.
pub(super) fn throttles(collective: f64, moment: Vec3, idles: bool) -> [f64; 4] {
    let commands =
        LEVERS.map(|lever| collective + lever.dot(&moment.component_mul(&MOMENT_SHARES)));
    // What one motor cannot give is taken from all, which keeps the moments and loses height.
    let excess = commands.into_iter().fold(COMMAND_MAX, f64::max) - COMMAND_MAX;
    let idle = if idles { COMMAND_LEAST } else { 0.0 };
    commands.map(|command| match command >= COMMAND_LEAST {
        true => (command - excess).max(idle) / COMMAND_MAX,
        false => idle / COMMAND_MAX,
    })
}
