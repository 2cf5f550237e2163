//! What is known of the Crazyflies.

use planner::basics::Vec3;
use proto::hardware::{PilotStatus, Poses, Stage};
use scenario::Drone;

pub(super) struct Pilots {
    pub drones: Vec<Drone>,
    /// A pilot that has not been heard from counts as checking.
    pub statuses: Vec<PilotStatus>,
    pub poses: Option<Poses>,
}

impl Pilots {
    pub fn new(drones: Vec<Drone>) -> Self {
        Self {
            statuses: vec![PilotStatus::default(); drones.len()],
            drones,
            poses: None,
        }
    }

    pub fn stages(&self) -> impl Iterator<Item = Stage> {
        self.statuses.iter().map(|status| status.stage)
    }

    pub fn troubles(&self) -> impl Iterator<Item = String> {
        let pairs = self.drones.iter().zip(&self.statuses);
        pairs.filter_map(|(drone, status)| {
            Some(format!("{}: {}", drone.name, status.trouble.as_ref()?))
        })
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (drone, status) in self.drones.iter().zip(&self.statuses) {
            warnings.extend(
                status
                    .additions
                    .warnings
                    .iter()
                    .map(|warning| format!("{}: {warning}", drone.name)),
            );
        }
        warnings
    }

    pub fn are_all_heard(&self) -> bool {
        !self.statuses.contains(&PilotStatus::default())
    }

    /// The names of those that have not passed their preflight.
    pub fn unchecked(&self) -> Vec<&str> {
        let pairs = self.drones.iter().zip(self.stages());
        pairs
            .filter(|(_, stage)| *stage != Stage::Checked)
            .map(|(drone, _)| drone.name.as_str())
            .collect()
    }

    /// Where the drones are, if mocap has seen them all.
    pub fn positions(&self) -> Option<Vec<Vec3>> {
        let poses = &self.poses.as_ref()?.poses;
        poses
            .iter()
            .map(|pose| pose.map(|pose| pose.position.into()))
            .collect()
    }
}
