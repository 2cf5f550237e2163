//! Tells which unlabelled marker is which drone.
//!
//! A drone takes a marker only if that is the one in its gate, and no other drone could own it.

#[cfg(test)]
mod tests;
mod track;

use planner::basics::{Micros, Vec3};
use scenario::Drone;

use self::track::{GATE_LEAST_M, Sighting, Track};
use crate::natnet::MARKERS_MAX;

/// How far from its `initial_position` a drone may stand.
const STAND_PLAY_M: f64 = 0.25;
/// Before the motors turn, a drone that is unseen this long is looked for at its stand again.
const FORGOTTEN_AFTER: Micros = 250_000;
/// A point this near to where a stray has just been is that stray.
const STRAY_PLAY_M: f64 = 0.005;
const STRAY_MEMORY: Micros = 300_000;

const HIDDEN: &str = "is hidden";
const CROWDED: &str = "cannot be told from another marker near it";
const NOT_AT_ITS_STAND: &str = "is not within 0.25 m of its `initial_position`";
const SEVERAL_AT_ITS_STAND: &str =
    "is one of several at its `initial_position`; remove the others, or stream it as a rigid body";

struct Wearer {
    drone: usize,
    /// Where its marker is when it stands at its `initial_position`.
    stand: Vec3,
    offset: Vec3,
    track: Option<Track>,
}

pub(crate) struct Markers {
    wearers: Vec<Wearer>,
    /// Points that were in no gate: reflections, and other people's markers.
    strays: Vec<Sighting>,
}

/// A drone, and its position or what is wrong with its marker.
pub(crate) type Finding = (usize, Result<Vec3, &'static str>);

impl Markers {
    pub fn new(drones: &[Drone]) -> Self {
        let wearer = |(index, drone): (usize, &Drone)| {
            let offset = drone.marker?;
            Some(Wearer {
                drone: index,
                stand: drone.initial_position + offset,
                offset,
                track: None,
            })
        };
        Self {
            wearers: drones.iter().enumerate().filter_map(wearer).collect(),
            strays: Vec::new(),
        }
    }

    pub fn tracks(&self, drone: usize) -> bool {
        self.wearers.iter().any(|wearer| wearer.drone == drone)
    }

    pub fn leave_out(&mut self, drone: usize) {
        self.wearers.retain(|wearer| wearer.drone != drone);
    }

    /// Takes all markers of one frame. Once motors have turned, a stand says nothing of who is there.
    pub fn identify(
        &mut self,
        time: Micros,
        points: &[Vec3],
        motors_have_turned: bool,
    ) -> Vec<Finding> {
        if self.wearers.is_empty() {
            return Vec::new();
        }
        if points.len() > MARKERS_MAX {
            return self
                .wearers
                .iter()
                .map(|wearer| (wearer.drone, Err(CROWDED)))
                .collect();
        }
        let mut findings = Vec::new();
        if !motors_have_turned {
            self.look_at_stands(time, points, &mut findings);
        }
        let mut free = self.without_strays(time, points);
        // Those that were just seen go first: their markers may lie in the wide gates of the others.
        let (steady, lost): (Vec<_>, Vec<_>) = (0..self.wearers.len())
            .filter(|&wearer| self.wearers[wearer].track.is_some())
            .partition(|&wearer| self.is_steady(wearer, time));
        let mut choices = Vec::new();
        for group in [steady, lost] {
            let chosen: Vec<_> = group
                .iter()
                .map(|&wearer| self.choose(time, wearer, &group, &free))
                .collect();
            free.retain(|&point| !chosen.contains(&Ok(point)));
            choices.extend(group.into_iter().zip(chosen));
        }
        for (wearer, mut choice) in choices {
            let Wearer {
                drone,
                offset,
                track: Some(track),
                ..
            } = &mut self.wearers[wearer]
            else {
                continue;
            };
            if free.iter().any(|&point| track.is_wary_of(time, point)) {
                track.stay_wary(time);
                choice = Err(CROWDED);
            }
            if let Ok(position) = choice {
                track.see(Sighting { time, position });
            }
            findings.push((*drone, choice.map(|point| point - *offset)));
        }
        let tracks = || {
            self.wearers
                .iter()
                .filter_map(|wearer| wearer.track.as_ref())
        };
        free.retain(|&point| {
            !tracks().any(|track| track.could_be_at(time, point) || track.is_wary_of(time, point))
        });
        self.strays
            .extend(free.into_iter().map(|position| Sighting { time, position }));
        self.strays.truncate(MARKERS_MAX);
        findings
    }

    fn is_steady(&self, wearer: usize, time: Micros) -> bool {
        self.wearers[wearer]
            .track
            .as_ref()
            .is_some_and(|track| track.is_steady(time))
    }

    fn could_be_at(&self, wearer: usize, time: Micros, point: Vec3) -> bool {
        self.wearers[wearer]
            .track
            .as_ref()
            .is_some_and(|track| track.could_be_at(time, point))
    }

    /// Begins a track for each drone without one that stands alone at its place.
    fn look_at_stands(&mut self, time: Micros, points: &[Vec3], findings: &mut Vec<Finding>) {
        for wearer in &mut self.wearers {
            wearer
                .track
                .take_if(|track| time - track.last.time > FORGOTTEN_AFTER);
        }
        for index in 0..self.wearers.len() {
            let wearer = &self.wearers[index];
            if wearer.track.is_some() {
                continue;
            }
            let is_its_own = |point: &Vec3| {
                let distance_m = (point - wearer.stand).norm();
                let is_no_nearer = |other: &Wearer| {
                    other.drone == wearer.drone || (point - other.stand).norm() > distance_m
                };
                distance_m <= STAND_PLAY_M && self.wearers.iter().all(is_no_nearer)
            };
            match points
                .iter()
                .copied()
                .filter(is_its_own)
                .collect::<Vec<_>>()[..]
            {
                [] => findings.push((wearer.drone, Err(NOT_AT_ITS_STAND))),
                [position] => {
                    self.strays
                        .retain(|stray| (stray.position - position).norm() > GATE_LEAST_M);
                    self.wearers[index].track = Some(Track::new(Sighting { time, position }));
                }
                _ => findings.push((wearer.drone, Err(SEVERAL_AT_ITS_STAND))),
            }
        }
    }

    /// Each stray accounts for one point at most. It keeps its first place, so a moving point leaves it.
    fn without_strays(&mut self, time: Micros, points: &[Vec3]) -> Vec<Vec3> {
        let mut free = points.to_vec();
        self.strays.retain_mut(|stray| {
            if let Some(index) = free
                .iter()
                .position(|point| (point - stray.position).norm() <= STRAY_PLAY_M)
            {
                free.swap_remove(index);
                stray.time = time;
            }
            time - stray.time <= STRAY_MEMORY
        });
        free
    }

    fn choose(
        &self,
        time: Micros,
        wearer: usize,
        rivals: &[usize],
        free: &[Vec3],
    ) -> Result<Vec3, &'static str> {
        let mut candidates = free
            .iter()
            .filter(|&&point| self.could_be_at(wearer, time, point));
        let point = *candidates.next().ok_or(HIDDEN)?;
        let is_contested = rivals
            .iter()
            .any(|&rival| rival != wearer && self.could_be_at(rival, time, point));
        if is_contested || candidates.next().is_some() {
            Err(CROWDED)
        } else {
            Ok(point)
        }
    }
}
