//! What the cameras make of the drones: rigid bodies, or unlabelled markers in no order.

use mocap_bridge::Capture;
use mocap_bridge::natnet::Body;
use planner::basics::{Micros, Random, Vec3};
use scenario::Fault;

use crate::firmware::Firmware;
use crate::layout::{Layout, Mistake, Stand};

const NOISE_M: f64 = 0.0003;
/// A marker sits this much higher than the fleet's files say.
const MARKER_ERROR_M: f64 = 0.01;
/// With flickering markers, per frame: the chance that a marker hides, and that a reflection appears.
const HIDING_CHANCE: f64 = 0.005;
const REFLECTION_CHANCE: f64 = 0.01;
const HIDDEN_FOR: Micros = 100_000;
const SEEN_FOR_LEAST: Micros = 300_000;
const REFLECTION_LASTS_MAX: f64 = 300_000.0;
/// Per axis, from a drone.
const REFLECTION_RANGE_M: f64 = 0.4;

/// One drone as it was when the frame was exposed.
#[derive(Clone, Copy)]
pub(crate) struct Seen {
    position: Vec3,
    orientation: [f64; 4],
}

impl Seen {
    /// `body_yaw` is how far its rigid body is turned against it.
    pub fn of(firmware: &Firmware, body_yaw: f64) -> Self {
        Self {
            position: firmware.position(),
            orientation: firmware.drone.body.orientation_turned_by(body_yaw),
        }
    }
}

struct Subject {
    body: String,
    marker: Option<Vec3>,
    hidden_until: Micros,
}

pub(crate) struct Cameras {
    subjects: Vec<Subject>,
    mistake: Option<Mistake>,
    /// Each with its end.
    reflections: Vec<(Vec3, Micros)>,
    random: Random,
}

impl Cameras {
    pub fn new(layout: &Layout) -> Self {
        let subject = |stand: &Stand| Subject {
            body: stand.body.clone(),
            marker: stand.marker,
            hidden_until: 0,
        };
        Self {
            subjects: layout.drones.iter().map(subject).collect(),
            mistake: layout.mistake,
            reflections: Vec::new(),
            random: Random::keyed(&[layout.seed, 0xCA4]),
        }
    }

    /// `bodies` are those that are no drones.
    pub fn capture(
        &mut self,
        time: Micros,
        drones: &[Seen],
        mut bodies: Vec<Body>,
        faults: &[Fault],
    ) -> Capture {
        if self.mistake == Some(Mistake::FlickeringMarkers) {
            self.flicker(time, drones);
        }

        let mut points: Vec<_> = self
            .reflections
            .iter()
            .map(|reflection| reflection.0)
            .collect();
        for (agent, owner) in self.owners_of_bodies(faults).into_iter().enumerate() {
            let subject = &self.subjects[agent];
            let is_tracked =
                time >= subject.hidden_until && !faults.contains(&Fault::MocapLoss { agent });
            match subject.marker {
                Some(marker) if is_tracked => {
                    points.push(drones[agent].position + marker + Vec3::z() * MARKER_ERROR_M)
                }
                Some(_) => {}
                None => bodies.push(Body {
                    id: subject.body.parse().unwrap_or(1000 + agent as i32),
                    name: Some(subject.body.clone()),
                    position: drones[owner].position,
                    orientation: drones[owner].orientation,
                    is_tracked,
                }),
            }
        }
        for index in 1..points.len() {
            points.swap(index, self.random.below(index + 1));
        }
        for point in bodies
            .iter_mut()
            .map(|body| &mut body.position)
            .chain(&mut points)
        {
            *point = point.map(|x| x + self.random.between(-NOISE_M, NOISE_M));
            if self.mistake == Some(Mistake::YUp) {
                *point = Vec3::new(point.x, point.z, -point.y);
            }
        }
        Capture {
            may_hold_single_markers: false,
            time,
            bodies,
            markers: Some(points),
        }
    }

    fn flicker(&mut self, time: Micros, drones: &[Seen]) {
        for subject in &mut self.subjects {
            if time >= subject.hidden_until + SEEN_FOR_LEAST && self.random.chance(HIDING_CHANCE) {
                subject.hidden_until = time + HIDDEN_FOR;
            }
        }
        self.reflections.retain(|&(_, until)| time < until);
        if self.random.chance(REFLECTION_CHANCE) && !drones.is_empty() {
            let near = drones[self.random.below(drones.len())].position;
            let place =
                near.map(|x| x + self.random.between(-REFLECTION_RANGE_M, REFLECTION_RANGE_M));
            self.reflections.push((
                place,
                time + self.random.between(1.0, REFLECTION_LASTS_MAX) as Micros,
            ));
        }
    }

    /// Per rigid body, the drone that the cameras take for it.
    fn owners_of_bodies(&self, faults: &[Fault]) -> Vec<usize> {
        let count = self.subjects.len();
        let mut owners: Vec<_> = (0..count).collect();
        if self.mistake == Some(Mistake::SwappedBodies) {
            owners.swap(0, 1 % count);
        }
        for fault in faults {
            if let Fault::SwapBodies { agent } = fault {
                owners.swap(agent % count, (agent + 1) % count);
            }
        }
        owners
    }
}
