//! Tells which unlabelled marker is which drone.
//!
//! Each drone has a gate: a ball round where it should be, which grows for as long as it is not
//! seen. It takes a marker only if that is the one in its gate, and no other drone could own it.

use basics::{Micros, Vec3, seconds};
use scenario::Drone;

use crate::natnet::MARKERS_MAX;

/// How far from its `initial_position` a drone may stand.
const STAND_PLAY_M: f64 = 0.25;
/// Before the motors turn, a drone that is unseen this long is looked for at its stand again.
const FORGOTTEN_AFTER: Micros = 250_000;
/// A drone that was seen this lately has a gate too small for any other to be in.
const STEADY: Micros = 35_000;
const GATE_LEAST_M: f64 = 0.02;
const STAMP_JITTER_S: f64 = 0.025;
const VELOCITY_ERROR: f64 = 0.25;
const ACCELERATION_MAX: f64 = 7.0;
/// Without frames a drone stops soon, so its gate stops too.
const COASTING_MAX_S: f64 = 0.3;
const GATE_MAX_M: f64 = 1.5;
const VELOCITY_SPAN: Micros = 25_000;
/// After a gap, any new marker in the gate as it then was raises a doubt for this long. The gate may
/// have caught a reflection, and this be the real one.
const WARY: Micros = 500_000;
/// A point this near to where a stray has just been is that stray.
const STRAY_PLAY_M: f64 = 0.005;
const STRAY_MEMORY: Micros = 300_000;

const HIDDEN: &str = "is hidden";
const CROWDED: &str = "cannot be told from another marker near it";
const NOT_AT_ITS_STAND: &str = "is not within 0.25 m of its `initial_position`";
const SEVERAL_AT_ITS_STAND: &str =
    "is one of several at its `initial_position`; remove the others, or stream it as a rigid body";

#[derive(Clone, Copy)]
struct Sighting {
    time: Micros,
    position: Vec3,
}

struct Track {
    last: Sighting,
    /// The velocity is measured from here.
    earlier: Sighting,
    velocity: Vec3,
    wary_until: Micros,
    wary_m: f64,
}

impl Track {
    fn new(last: Sighting) -> Self {
        Self {
            last,
            earlier: last,
            velocity: Vec3::zeros(),
            wary_until: 0,
            wary_m: 0.0,
        }
    }

    fn is_steady(&self, time: Micros) -> bool {
        time - self.last.time <= STEADY
    }

    fn gate_m(&self, time: Micros) -> f64 {
        let unseen_s = seconds(time - self.last.time).max(0.0);
        let least_m = GATE_LEAST_M + STAMP_JITTER_S * self.velocity.norm();
        let grown_m = least_m + (VELOCITY_ERROR + ACCELERATION_MAX / 2.0 * unseen_s) * unseen_s;
        grown_m.min(GATE_MAX_M)
    }

    fn could_be_at(&self, time: Micros, point: Vec3) -> bool {
        let expected = self.last.position
            + self.velocity * seconds(time - self.last.time).clamp(0.0, COASTING_MAX_S);
        (point - expected).norm() <= self.gate_m(time)
    }

    fn is_wary_of(&self, time: Micros, point: Vec3) -> bool {
        time < self.wary_until && (point - self.last.position).norm() <= self.wary_m
    }

    fn see(&mut self, sighting: Sighting) {
        if !self.is_steady(sighting.time) {
            self.wary_m = self.gate_m(sighting.time);
            self.wary_until = sighting.time + WARY;
        }
        let span = sighting.time - self.earlier.time;
        if span >= VELOCITY_SPAN {
            self.velocity = (sighting.position - self.earlier.position) / seconds(span);
            self.earlier = sighting;
        }
        self.last = sighting;
    }
}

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
                track.wary_until = time + WARY;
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

#[cfg(test)]
mod tests {
    use basics::Random;

    use super::*;

    fn markers(stands: &[Vec3]) -> Markers {
        let drone = |&stand: &Vec3| Drone {
            marker: Some(Vec3::zeros()),
            ..Drone::new(String::new(), String::new(), stand)
        };
        let mut markers = Markers::new(&stands.iter().map(drone).collect::<Vec<_>>());
        assert!(
            markers
                .identify(0, stands, false)
                .iter()
                .all(|finding| finding.1.is_ok())
        );
        markers
    }

    /// Two rings that turn against each other at up to 1.4 m/s, and pass 0.25 m apart.
    fn circling(drone: usize, time_s: f64) -> Vec3 {
        let (radius, way) = [(1.0, 1.0), (1.25, -1.0)][drone % 2];
        let angle = drone as f64 * 0.8 + way * 0.56 * (time_s - (2.0 * time_s).sin() / 2.0);
        Vec3::new(angle.cos(), angle.sin(), 1.0) * radius - Vec3::z() * radius
    }

    #[test]
    fn through_gaps_and_reflections_no_drone_takes_anothers_marker() {
        let mut found = 0;
        for seed in 0..20 {
            let mut random = Random::keyed(&[seed]);
            let mut markers =
                markers(&(0..8).map(|drone| circling(drone, 0.0)).collect::<Vec<_>>());
            let mut hidden_until = [-100; 8];
            for tick in 1..1000 {
                let truth: Vec<_> = (0..8)
                    .map(|drone| circling(drone, tick as f64 / 100.0))
                    .collect();
                for until in hidden_until.iter_mut().filter(|until| tick > **until + 30) {
                    if random.chance(0.01) {
                        *until = tick + 10;
                    }
                }
                let mut points: Vec<_> = (0..8)
                    .filter(|&drone| tick >= hidden_until[drone])
                    .map(|drone| truth[drone])
                    .collect();
                points.push(Vec3::new(1.04, 0.4, 0.0).normalize() * 1.12);
                for (drone, position) in markers.identify(tick * 10_000, &points, true) {
                    assert!(
                        position.is_err() || position == Ok(truth[drone]),
                        "seed {seed}, tick {tick}"
                    );
                    found += usize::from(position.is_ok());
                }
            }
        }
        assert!(found > 20 * 8 * 900, "{found}");
    }

    #[test]
    fn two_that_were_long_hidden_side_by_side_are_never_guessed() {
        let stands = [Vec3::zeros(), Vec3::x() * 0.3];
        let mut markers = markers(&stands);
        assert_eq!(
            markers.identify(100_000, &stands, true),
            [(0, Ok(stands[0])), (1, Ok(stands[1]))]
        );
        for time in [500_000, 510_000, 9_000_000] {
            assert_eq!(
                markers.identify(time, &stands, true),
                [(0, Err(CROWDED)), (1, Err(CROWDED))]
            );
        }
    }

    #[test]
    fn a_reflection_that_stood_in_for_a_hidden_marker_is_doubted_when_that_returns() {
        let (own, reflection) = (Vec3::zeros(), Vec3::x() * 0.05);
        let mut markers = markers(&[own]);
        markers.identify(90_000, &[reflection], true);
        assert_eq!(
            markers.identify(100_000, &[reflection, own], true),
            [(0, Err(CROWDED))]
        );
        assert_eq!(markers.identify(300_000, &[own], true), [(0, Ok(own))]);
    }

    #[test]
    fn one_that_was_long_hidden_beside_another_is_found_for_good() {
        let stands = [Vec3::zeros(), Vec3::x() * 0.35];
        let mut markers = markers(&stands);
        for tick in 1..200 {
            let seen = if tick < 60 { &stands[1..] } else { &stands[..] };
            let findings = markers.identify(tick * 10_000, seen, true);
            assert!(findings.contains(&(1, Ok(stands[1]))));
            assert_eq!(findings.contains(&(0, Ok(stands[0]))), tick >= 60);
        }
    }

    #[test]
    fn a_stand_must_hold_one_marker() {
        let mut markers = markers(&[Vec3::zeros()]);
        assert_eq!(
            markers.identify(1_000_000, &[Vec3::x()], false),
            [(0, Err(NOT_AT_ITS_STAND))]
        );
        let pattern = [Vec3::x() * 0.04, Vec3::y() * 0.04];
        assert_eq!(
            markers.identify(1_010_000, &pattern, false),
            [(0, Err(SEVERAL_AT_ITS_STAND))]
        );
        assert_eq!(
            markers.identify(1_020_000, &pattern[1..], false),
            [(0, Ok(pattern[1]))]
        );
    }
}
