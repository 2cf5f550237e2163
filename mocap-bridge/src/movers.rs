//! Keeps each mover's last sighting: from its rigid body where there are cameras, and else from its script.

use std::sync::Arc;

use planner::basics::{Micros, Vec3, seconds};
use proto::{Load, Point, Sighting};
use scenario::{Fault, MoverSource, Scenario};

use crate::capture::{Capture, MOCAP_LATENCY, UNSEEN_AFTER};

/// A body that moves further than this, and than this many times its stated speed allows, is taken
/// for a mistake of the cameras. Its last sighting stands, until time makes the new place believable.
const JUMP_PLAY_M: f64 = 0.3;
const SPEED_FACTOR_MAX: f64 = 3.0;

pub(crate) struct Movers {
    scenario: Arc<Scenario>,
    sources: Vec<MoverSource>,
    sightings: Vec<Option<Sighting>>,
}

impl Movers {
    pub fn new(load: &Load) -> Self {
        let mut sources = load.scenario.mover_sources.clone();
        let has_cameras = !load.drones.is_empty();
        for source in &mut sources {
            source
                .script
                .take_if(|_| has_cameras && source.body.is_some());
        }
        Self {
            sightings: vec![None; sources.len()],
            sources,
            scenario: load.scenario.clone(),
        }
    }

    pub fn observe(&mut self, capture: &Capture) {
        let is_believable = |position: &Vec3| position.iter().all(|x| x.abs() < 1000.0);
        for body in capture
            .bodies
            .iter()
            .filter(|body| body.is_tracked && is_believable(&body.position))
        {
            let is_its = |source: &MoverSource| {
                source
                    .body
                    .as_ref()
                    .is_some_and(|name| body.is_called(name))
            };
            if let Some(mover) = self.sources.iter().position(is_its) {
                // A cylinder wears its body on top, as a person does a helmet.
                let planner::Mover { height, speed, .. } = self.scenario.mission.movers[mover];
                let position = body.position - Vec3::z() * height.unwrap_or(0.0);
                let stamp_us = capture.time - MOCAP_LATENCY;
                let has_jumped = self.sightings[mover].is_some_and(|last| {
                    let most_m = JUMP_PLAY_M
                        + SPEED_FACTOR_MAX * speed.max(1.0) * seconds(stamp_us - last.stamp_us);
                    (position - proto::to_position(&last.position_um)).norm() > most_m
                });
                if !has_jumped {
                    self.sightings[mover] = Some(Sighting {
                        position_um: proto::to_point(position),
                        stamp_us,
                    });
                }
            }
        }
    }

    /// The best that is known of where they are, this long after the frames began.
    pub fn true_positions(&self, flight_time: Micros) -> Vec<Point> {
        let position = |(source, seen): (&MoverSource, &Option<Sighting>)| match &source.script {
            Some(script) => Some(proto::to_point(script.position(seconds(flight_time)))),
            None => seen.map(|seen| seen.position_um),
        };
        let positions = self.sources.iter().zip(&self.sightings).map(position);
        positions.collect::<Option<_>>().unwrap_or_default()
    }

    /// For a frame, once each has been seen. The scripted ones get the simulated noise and losses.
    pub fn sightings(
        &mut self,
        frame: u64,
        time: Micros,
        flight_time: Micros,
    ) -> Option<Vec<Sighting>> {
        let faults = &self.scenario.faults;
        for (mover, (source, seen)) in self.sources.iter().zip(&mut self.sightings).enumerate() {
            let is_hidden = faults
                .active(Some(flight_time))
                .any(|fault| fault == Fault::MoverLoss { mover });
            if let Some(script) = source
                .script
                .as_ref()
                .filter(|_| !is_hidden || seen.is_none())
            {
                let mut position = [proto::to_point(script.position(seconds(flight_time)))];
                faults.add_noise(frame, Some(self.scenario.agents() + mover), &mut position);
                *seen = Some(Sighting {
                    position_um: position[0],
                    stamp_us: time,
                });
            }
        }
        self.sightings.iter().copied().collect()
    }

    /// Why no drone should take off.
    pub fn trouble(&self, now: Micros) -> Option<String> {
        let is_unseen = |&mover: &usize| {
            self.sources[mover].script.is_none()
                && self.sightings[mover].is_none_or(|seen| now - seen.stamp_us > UNSEEN_AFTER)
        };
        let mover = (0..self.sources.len()).find(is_unseen)?;
        let body = self.sources[mover].body.as_ref()?;
        Some(format!(
            "mocap tracks no rigid body {body:?} for mover {mover}; bring it into view, or correct its `body` in the scenario"
        ))
    }
}

#[cfg(test)]
mod tests {
    use scenario::{Drone, Model, Overrides};

    use super::*;

    #[test]
    fn a_body_on_the_pose_key_is_tracked_but_for_its_jumps_and_missed_when_it_is_gone() {
        let flags = Overrides {
            random_movers: Some(1),
            ..Overrides::default()
        };
        let mut lab = scenario::load("lab".as_ref(), &flags, Model::Ideal).unwrap();
        lab.mover_sources[0].body = Some("helmet".into());
        lab.mission.movers[0].height = Some(1.8);
        let drone = Drone::new("cf1".into(), "radio://0".into(), Vec3::zeros());
        let mut movers = Movers::new(&Load::new(lab, vec![drone], 0));
        assert!(
            movers.trouble(0).unwrap().contains("helmet") && movers.sightings(0, 0, 0).is_none()
        );
        for (time, x, believed) in [(0, 1, 1), (10_000, 3, 1), (900_000, 3, 3)] {
            let pose = format!(
                r#"{{"name": "helmet", "position": [{x}, 0, 1.8], "orientation": [0, 0, 0, 1]}}"#
            );
            movers.observe(&Capture::from_json(time, pose.as_bytes()).unwrap());
            assert_eq!(
                movers.sightings(0, time, time).unwrap()[0].position_um,
                [believed * 1_000_000, 0, 0]
            );
        }
        assert!(movers.trouble(1_000_000).is_none() && movers.trouble(1_300_000).is_some());
    }
}
