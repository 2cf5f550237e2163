//! Turns a vehicle to the heading that it is told. No plan depends on that, since drones are round.

use planner::basics::{Micros, seconds, wrapped};

/// In rad/s². A Crazyflie turns by the drag of its rotors, which is weak.
const ACCELERATION_MAX: f64 = 2.5;
/// The last of a turn closes at this time constant, in s.
const CLOSING_S: f64 = 0.12;
/// After a longer pause, in s, the turn goes on from where it was.
const STEP_MAX_S: f64 = 0.04;

/// The heading that a vehicle should have now, in rad counter-clockwise from +x.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heading {
    pub yaw: f64,
    /// In rad/s.
    pub rate: f64,
    time: Micros,
}

impl Heading {
    /// In rad/s.
    const RATE_MAX: f64 = scenario::Profile::CRAZYFLIE.turn_rate;

    pub fn steady(yaw: f64) -> Self {
        Self {
            yaw,
            ..Self::default()
        }
    }

    /// Turns the short way round, until this time. Without a target, it stops turning.
    pub fn turn(&mut self, target: Option<f64>, time: Micros) {
        let step_s = seconds(time - self.time).clamp(0.0, STEP_MAX_S);
        let left = target
            .filter(|target| target.is_finite())
            .map_or(0.0, |target| wrapped(target - self.yaw));
        // From this rate, half of the acceleration stops it in what is left.
        let stoppable = (ACCELERATION_MAX * left.abs()).sqrt();
        let most = stoppable.min(Self::RATE_MAX);
        let change = (left / CLOSING_S).clamp(-most, most) - self.rate;
        self.rate += change.clamp(-ACCELERATION_MAX * step_s, ACCELERATION_MAX * step_s);
        self.yaw = wrapped(self.yaw + self.rate * step_s);
        self.time = time;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_turns_the_short_way_within_its_limits_and_hardly_past_the_target() {
        let mut heading = Heading::steady(2.0);
        for time in (0..4_000_000).step_by(20_000) {
            let before = heading;
            heading.turn(Some(-1.5), time);
            assert!(heading.rate <= Heading::RATE_MAX && heading.rate > -0.05);
            assert!((heading.rate - before.rate).abs() <= ACCELERATION_MAX * 0.02 + 1e-9);
        }
        assert!((heading.yaw + 1.5).abs() < 1e-3);
    }
}
