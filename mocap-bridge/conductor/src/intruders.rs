//! Tells whether people keep away from drones that are to hop or take off, and so cannot dodge.

use std::collections::VecDeque;

use planner::basics::{Micros, seconds};
use proto::{Truth, to_position};
use scenario::Scenario;

/// A velocity is measured over this long.
const SPAN: Micros = 300_000;
/// About as long as a hop or a take-off.
const LOOK_AHEAD_S: f64 = 4.0;
/// From a drone's column to a mover's surface.
const DISTANCE_LEAST_M: f64 = 0.5;

/// The samples of the last `SPAN`, the oldest first.
#[derive(Default)]
pub(super) struct Intruders(VecDeque<Truth>);

impl Intruders {
    pub fn observe(&mut self, truth: &Truth) {
        if !truth.movers.is_empty() {
            while self
                .0
                .pop_front_if(|oldest| truth.time - oldest.time > SPAN)
                .is_some()
            {}
            self.0.push_back(truth.clone());
        }
    }

    /// A tracked mover that is near a drone, or will be if it goes straight on.
    pub fn intruder(&self, scenario: &Scenario) -> Option<usize> {
        let (then, now) = (self.0.front()?, self.0.back()?);
        let places = then
            .movers
            .iter()
            .map(to_position)
            .zip(now.movers.iter().map(to_position));
        let movers = scenario.mission.movers.iter().zip(&scenario.mover_sources);
        movers
            .zip(places)
            .position(|((mover, source), (before, place))| {
                let way = (place - before).xy() * (LOOK_AHEAD_S / seconds(SPAN));
                let is_near = |drone| {
                    let apart = (to_position(drone) - place).xy();
                    let share = (apart.dot(&way) / way.norm_squared().max(1e-9)).clamp(0.0, 1.0);
                    (apart - way * share).norm() < mover.radius + DISTANCE_LEAST_M
                };
                source.body.is_some() && now.positions.iter().any(is_near)
            })
    }
}

#[cfg(test)]
mod tests {
    use scenario::{Model, Overrides};

    use super::*;

    #[test]
    fn a_tracked_mover_intrudes_if_it_is_near_or_on_its_way() {
        let flags = Overrides {
            random_movers: Some(1),
            ..Overrides::default()
        };
        let mut scenario = scenario::load("lab".as_ref(), &flags, Model::Ideal).unwrap();
        let intrudes = |scenario: &Scenario, x: f64, speed: f64| {
            let mut intruders = Intruders::default();
            for time in (-1_000_000..=0).step_by(10_000) {
                let movers = vec![proto::to_point([x + speed * seconds(time), 0.0, 0.0])];
                intruders.observe(&Truth {
                    yaws: Vec::new(),
                    time,
                    positions: vec![[0, 0, 1_000_000]],
                    movers,
                });
            }
            intruders.intruder(scenario).is_some()
        };
        assert!(!intrudes(&scenario, 0.5, 0.0), "a virtual one hurts nobody");
        scenario.mover_sources[0].body = Some("helmet".into());
        assert!(intrudes(&scenario, 0.5, 0.0) && intrudes(&scenario, 4.0, -1.0));
        assert!(!intrudes(&scenario, 1.0, 1.0) && !intrudes(&scenario, 5.0, -1.0));
    }
}
