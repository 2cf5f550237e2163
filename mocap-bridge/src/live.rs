//! The bridge's part in a flight with pilots: it tells the drones apart, and keeps their poses.

use conductor::{Conductor, Sighting};
use planner::basics::Micros;
use proto::Setup;
use proto::pilots::{OwnPose, Pose};
use scenario::Drone;

use crate::capture::{Body, Capture, MOCAP_LATENCY, UNSEEN_AFTER};
use crate::markers::Markers;
use crate::tracker::Tracker;

pub(crate) struct Live {
    markers: Markers,
    drones: Vec<Drone>,
    pub tracker: Tracker,
    /// With Lighthouse, the digest of each drone's base stations. `None` under mocap.
    geometries: Option<Vec<Option<u64>>>,
    /// The first few bodies that match no drone.
    strangers: Vec<String>,
}

impl Live {
    pub fn new(setup: &Setup) -> Self {
        let drones = setup.drones.clone();
        Self {
            geometries: setup.has_lighthouse().then(|| vec![None; drones.len()]),
            markers: Markers::new(&drones),
            tracker: Tracker::new(drones.len()),
            drones,
            strangers: Vec::new(),
        }
    }

    /// Under mocap, what a drone says of itself counts for nothing.
    pub fn hear_own_pose(&mut self, now: Micros, drone: usize, report: &OwnPose) {
        if let Some(geometries) = &mut self.geometries {
            geometries[drone] = Some(report.geometry);
            let mut pose = report.pose;
            pose.time = pose.time.clamp(0, now);
            self.tracker.hear(drone, pose, report.is_on_plan);
        }
    }

    /// With Lighthouse, mocap sees only the movers.
    pub fn observe(&mut self, capture: &Capture, motors_have_turned: bool) {
        if self.geometries.is_some() {
            return;
        }
        let time = capture.time - MOCAP_LATENCY;
        for body in &capture.bodies {
            self.observe_body(capture, body, motors_have_turned);
        }
        let Some(points) = &capture.markers else {
            return;
        };
        for (drone, finding) in self.markers.identify(time, points, motors_have_turned) {
            match finding {
                Ok(position) => self.tracker.observe(
                    drone,
                    Pose {
                        time,
                        position,
                        orientation: None,
                    },
                    motors_have_turned,
                ),
                Err(doubt) => self.tracker.doubts[drone] = Some(doubt),
            }
        }
    }

    fn observe_body(&mut self, capture: &Capture, body: &Body, motors_have_turned: bool) {
        match self
            .drones
            .iter()
            .position(|drone| body.is_called(&drone.body))
        {
            // A body takes a marker's place only on the floor.
            Some(drone)
                if self.markers.tracks(drone) && (motors_have_turned || !body.is_tracked) => {}
            Some(drone) if body.is_tracked => {
                self.markers.leave_out(drone);
                let is_a_marker =
                    capture.may_hold_single_markers && self.drones[drone].marker.is_some();
                let pose = Pose {
                    time: capture.time - MOCAP_LATENCY,
                    position: body.position,
                    orientation: body.measured_orientation().filter(|_| !is_a_marker),
                };
                self.tracker.observe(drone, pose, motors_have_turned);
            }
            Some(drone) => self.tracker.doubts[drone] = Some("is not tracked"),
            None => {
                let name = body.name.clone().unwrap_or(body.id.to_string());
                if self.strangers.len() < 20 && !self.strangers.contains(&name) {
                    self.strangers.push(name);
                }
            }
        }
    }

    pub fn show(&mut self, now: Micros, conductor: &mut Conductor) {
        for (drone, (pose, &doubt)) in self
            .tracker
            .poses
            .iter()
            .zip(&self.tracker.doubts)
            .enumerate()
        {
            if let Some(Pose { time, position, .. }) = *pose {
                conductor.see(
                    drone,
                    Sighting {
                        time,
                        position,
                        doubt,
                    },
                );
            }
        }
        if let Some(drones) = self.tracker.swap.take() {
            conductor.hear_swap(now, drones);
        }
    }

    /// What keeps the drones' poses from being used.
    pub fn trouble(&self, now: Micros) -> Option<String> {
        match &self.geometries {
            Some(geometries) => self.odd_geometry(geometries),
            None => self.lost_by_mocap(now),
        }
    }

    /// Drones that place the base stations differently do not fly in one frame of reference.
    fn odd_geometry(&self, geometries: &[Option<u64>]) -> Option<String> {
        let known = || {
            geometries
                .iter()
                .enumerate()
                .filter(|entry| entry.1.is_some())
        };
        let sharers =
            |entry: &(usize, &Option<u64>)| known().filter(|other| other.1 == entry.1).count();
        let (usual, theirs) = known().max_by_key(sharers)?;
        let (odd, _) = known().find(|entry| entry.1 != theirs)?;
        Some(format!(
            "{} has another base-station geometry than {}, so one of them is stale; give --base-stations the file that the Crazyflie client saves",
            self.drones[odd].name, self.drones[usual].name
        ))
    }

    fn lost_by_mocap(&self, now: Micros) -> Option<String> {
        let unseen = self
            .tracker
            .poses
            .iter()
            .position(|pose| pose.is_none_or(|pose| now - pose.time > UNSEEN_AFTER));
        unseen.map(|drone| {
            let Drone { name, body, .. } = &self.drones[drone];
            match (self.tracker.doubts[drone], self.tracker.poses[drone]) {
                (Some(doubt), _) if self.markers.tracks(drone) => format!("the marker of {name} {doubt}"),
                (None, Some(_)) if self.markers.tracks(drone) => "markers are no longer streamed".into(),
                (Some(doubt), _) => format!("the rigid body {body:?} of {name} {doubt}; check its markers"),
                (None, Some(_)) => format!("the rigid body {body:?} of {name} is no longer streamed"),
                (None, None) if self.strangers.is_empty() && self.tracker.poses.iter().all(Option::is_none) => format!(
                    "mocap sends no poses; give --natnet or --mocap and define a rigid body per drone, \
                     or publish poses on {}",
                    proto::keys::EXTERNAL_POSE
                ),
                (None, None) if self.markers.tracks(drone) => format!(
                    "mocap streams neither single markers nor a rigid body {body:?} for {name} (it has {:?}); motioncapture \
                     gives only bodies, so define one, or for Qualisys install qtm-rt",
                    self.strangers
                ),
                (None, None) => format!(
                    "mocap streams no rigid body {body:?} for {name} (it has {:?}); name a body after the drone, \
                     or set `rigid_body` in the fleet file",
                    self.strangers
                ),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use planner::basics::Vec3;
    use scenario::{Model, Overrides};

    use super::*;

    fn is_oriented(orientation: [f64; 4], is_a_marker: bool, is_from_ros: bool) -> bool {
        let flags = Overrides {
            agents: Some(1),
            ..Overrides::default()
        };
        let lab = scenario::load("lab".as_ref(), &flags, Model::Crazyflie).unwrap();
        let mut drone = Drone::new("cf1".into(), String::new(), Vec3::zeros());
        drone.marker = is_a_marker.then(Vec3::zeros);
        let setup = Setup::new(&proto::Load::new(lab, vec![drone], 0));
        let capture = Capture {
            time: 1_000_000,
            bodies: vec![Body {
                id: 1,
                name: Some("cf1".into()),
                position: Vec3::zeros(),
                orientation,
                is_tracked: true,
            }],
            markers: None,
            may_hold_single_markers: is_from_ros,
        };
        let mut live = Live::new(&setup);
        live.observe(&capture, false);
        live.tracker.poses[0].unwrap().orientation.is_some()
    }

    #[test]
    fn an_orientation_that_a_tracker_has_made_up_is_not_passed_on() {
        let turned = [0.0, 0.0, 0.6, 0.8];
        assert!(is_oriented(turned, false, true) && is_oriented(turned, true, false));
        assert!(!is_oriented(turned, true, true));
        assert!(!is_oriented([0.0, 0.0, 0.0, 1.0], false, false));
        assert!(!is_oriented([f64::NAN; 4], false, false));
    }
}
