//! Judges the true positions against the movers', and the movers against their stated speeds.

use planner::Mover;
use planner::basics::{Micros, Vec3, seconds};
use proto::{Sighting, Xyz, to_position};
use scenario::Scenario;

use crate::limits::Limits;

/// A speed is measured over this long, which averages the noise.
const SPEED_SPAN: Micros = 300_000;
/// What jitter in the stamps may add to it, as a factor.
const SPEED_PLAY: f64 = 1.05;

/// What the frames have shown of one mover.
#[derive(Clone, Default)]
struct Watch {
    /// The sighting from which its speed is being measured.
    since: Option<Sighting>,
    /// The most, in m/s, if that was over its stated speed.
    excess: Option<f64>,
    unseen_for: Micros,
}

pub struct MoverReferee {
    movers: Vec<Mover>,
    /// Per agent.
    clearances: Vec<f64>,
    noise_m: f64,
    watches: Vec<Watch>,
    /// The agents and movers that touch now.
    touching: Vec<(usize, usize)>,
    pub touches: u64,
    pub min_clearance: Option<f64>,
}

impl MoverReferee {
    pub fn new(scenario: &Scenario) -> Self {
        let movers = scenario.mission.movers.clone();
        Self {
            clearances: Limits::of(scenario).clearances,
            noise_m: scenario.faults.noise_bound(),
            watches: vec![Watch::default(); movers.len()],
            touching: Vec::new(),
            touches: 0,
            min_clearance: None,
            movers,
        }
    }

    /// Takes the drones that fly, and returns an agent and a mover that have begun to touch.
    pub fn judge(
        &mut self,
        drones: impl Iterator<Item = (usize, Xyz)>,
        places: &[Vec3],
    ) -> Option<(usize, usize)> {
        let before = std::mem::take(&mut self.touching);
        let mut begun = None;
        for (agent, position) in drones {
            for (number, (mover, &place)) in self.movers.iter().zip(places).enumerate() {
                let clearance = scenario::clearance(mover, place, position.into());
                self.min_clearance = Some(
                    self.min_clearance
                        .map_or(clearance, |least| least.min(clearance)),
                );
                if clearance < self.clearances[agent] {
                    self.touching.push((agent, number));
                    if !before.contains(&(agent, number)) {
                        self.touches += 1;
                        begun = Some((agent, number));
                    }
                }
            }
        }
        begun
    }

    /// Returns what the user should hear of at once.
    pub fn hear_frame(&mut self, time: Micros, sightings: &[Sighting]) -> Vec<String> {
        let mut notes = Vec::new();
        for (number, ((watch, mover), &seen)) in self
            .watches
            .iter_mut()
            .zip(&self.movers)
            .zip(sightings)
            .enumerate()
        {
            let was_lost = watch.unseen_for >= Mover::LOST_AFTER;
            watch.unseen_for = time - seen.stamp_us;
            let is_lost = watch.unseen_for >= Mover::LOST_AFTER;
            if is_lost != was_lost {
                let what = if is_lost {
                    "is lost, and all hold"
                } else {
                    "is seen again"
                };
                notes.push(format!("mover {number} {what}"));
            }
            let since = *watch.since.get_or_insert(seen);
            let span = seen.stamp_us - since.stamp_us;
            if span < SPEED_SPAN {
                continue;
            }
            watch.since = Some(seen);
            let moved_m = (to_position(&seen.position_um) - to_position(&since.position_um)).norm();
            if moved_m > SPEED_PLAY * mover.speed * seconds(span) + 2.0 * self.noise_m + 0.01 {
                if watch.excess.is_none() {
                    notes.push(format!(
                        "mover {number} is faster than its stated {} m/s",
                        mover.speed
                    ));
                }
                watch.excess = Some((moved_m / seconds(span)).max(watch.excess.unwrap_or(0.0)));
            }
        }
        notes
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.watches.iter().zip(&self.movers).enumerate().filter_map(|(number, (watch, mover))| {
            Some(format!(
                "mover {number} reached {:.2} m/s, and its stated speed is {} m/s, so the promise does not cover this flight; raise its `speed`",
                watch.excess?, mover.speed
            ))
        })
    }
}
