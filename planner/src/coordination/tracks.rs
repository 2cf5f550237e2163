//! What the frames have shown of each mover, and where it will probably go. Only the last sighting
//! matters for the promise; the rest serves to get out of the way.

use serde::{Deserialize, Serialize};

use crate::basics::seconds;
use crate::params::Micros;
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::{Segment, Vec3};
use crate::world::mover::Mover;

pub(crate) const FORECAST_STEPS: usize = 20;
/// The filter forgets in about this time. It averages 5 mm of noise down to 0.1 m/s².
const MEMORY_S: f64 = 0.1;
/// After a longer gap, the old motion says nothing of the new.
const GAP_MAX_S: f64 = 0.4;
/// A mover is parked when it has stayed this near to one place for this long. A person sways.
const PARKING: (f64, Micros) = (0.12, 1_000_000);
/// One that shifts about further is still dodged, but routes lead round that whole place.
const LOITERING: (f64, Micros) = (0.5, 3_000_000);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Sighting {
    pub position: Vec3,
    pub time: Micros,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Track {
    pub last: Sighting,
    /// For parking and for loitering, the first sighting since it was last elsewhere.
    came: [Sighting; 2],
    position: Vec3,
    pub velocity: Vec3,
    acceleration: Vec3,
}

impl Track {
    pub fn new(sighting: Sighting) -> Self {
        Self {
            last: sighting,
            came: [sighting; 2],
            position: sighting.position,
            velocity: Vec3::zeros(),
            acceleration: Vec3::zeros(),
        }
    }

    /// A fading-memory filter of the second degree.
    pub fn update(&mut self, sighting: Sighting) {
        let dt = seconds(sighting.time - self.last.time);
        if dt <= 0.0 {
            return;
        }
        for (came, (range_m, _)) in self.came.iter_mut().zip([PARKING, LOITERING]) {
            if (sighting.position - came.position).norm() > range_m {
                *came = sighting;
            }
        }
        if dt > GAP_MAX_S {
            *self = Self {
                came: self.came,
                ..Self::new(sighting)
            };
            return;
        }
        self.last = sighting;
        self.position += (self.velocity + self.acceleration * (dt / 2.0)) * dt;
        self.velocity += self.acceleration * dt;
        let surprise = sighting.position - self.position;
        let kept = MEMORY_S / (MEMORY_S + dt);
        let new = 1.0 - kept;
        self.position += surprise * (1.0 - kept * kept * kept);
        self.velocity += surprise * (1.5 * new * new * (1.0 + kept) / dt);
        self.acceleration += surprise * (new * new * new / (dt * dt));
    }

    /// Where it stands, if it has for a while.
    pub fn parked_at(&self) -> Option<Vec3> {
        let [came, _] = self.came;
        (self.last.time - came.time >= PARKING.1).then_some(came.position)
    }

    /// Where it is parked or loiters, and how much further than a parked one it strays from there.
    pub fn haunt(&self) -> Option<(Vec3, f64)> {
        let [_, came] = self.came;
        let loiters = (self.last.time - came.time >= LOITERING.1)
            .then_some((came.position, LOITERING.0 - PARKING.0));
        self.parked_at().map(|place| (place, 0.0)).or(loiters)
    }

    /// Whether it is under way, and would pass near a point if it went straight on.
    pub fn comes_near(&self, mover: &Mover, point: Vec3) -> bool {
        const AHEAD_S: f64 = 3.0;
        const NEAR_M: f64 = 0.8;
        let way = Segment::new(
            mover.squash(self.position),
            mover.squash(self.position + self.velocity * AHEAD_S),
        );
        self.parked_at().is_none()
            && way.distance_to_point(mover.squash(point)) < mover.radius + NEAR_M
    }

    pub fn is_lost(&self, now: Micros) -> bool {
        now - self.last.time >= Mover::LOST_AFTER
    }

    /// Its positions after each step from `now`, if it goes on turning and changing speed as it does.
    pub fn forecast(&self, mover: &Mover, now: Micros, step_s: f64) -> [Vec3; FORECAST_STEPS] {
        /// Below this speed in m/s, noise would pass for a turn.
        const CRAWL: f64 = 0.3;
        /// Per step, what is left of a change of speed.
        const PERSISTENCE: f64 = 0.85;
        if self.parked_at().is_some() {
            return [self.last.position; FORECAST_STEPS];
        }
        let mut speed = self.velocity.norm();
        let mut heading = self.velocity.try_normalize(1e-9).unwrap_or_default();
        let mut push = self.acceleration.dot(&heading);
        let turn = self.velocity.cross(&self.acceleration) / (speed * speed + CRAWL * CRAWL);
        let mut position = self.last.position + self.velocity * seconds(now - self.last.time);
        std::array::from_fn(|_| {
            speed = (speed + push * step_s)
                .max(0.0)
                .min(mover.speed.max(self.velocity.norm()));
            push *= PERSISTENCE;
            let turned = (heading + turn.cross(&heading) * step_s)
                .try_normalize(1e-9)
                .unwrap_or_default();
            position += (heading + turned) * (speed * step_s / 2.0);
            heading = turned;
            position
        })
    }
}

/// Whether a mover that is under way comes near to a point.
pub(super) fn is_alarmed(itinerary: &Itinerary, tracks: &[Option<Track>], point: Vec3) -> bool {
    let mut movers = itinerary.mission.movers.iter().zip(tracks);
    movers.any(|(mover, track)| track.iter().any(|track| track.comes_near(mover, point)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;

    /// After two seconds of frames with 5 mm of noise.
    fn track_of(place: impl Fn(f64) -> Vec3) -> Track {
        let mut random = Random::keyed(&[1]);
        let mut seen = |time: Micros| Sighting {
            position: place(seconds(time)).map(|x| x + random.between(-0.005, 0.005)),
            time,
        };
        let mut track = Track::new(seen(0));
        for frame in 1..=100 {
            track.update(seen(frame * 20_000));
        }
        track
    }

    #[test]
    fn a_turn_is_foreseen_for_a_second() {
        let place = |time_s: f64| Vec3::new(time_s.cos(), time_s.sin(), 0.5) * 2.0;
        let track = track_of(place);
        let forecast = track.forecast(&Mover::new(0.3, 2.0), 2_000_000, 0.05);
        // Straight on, it would be a metre off.
        assert!((forecast[FORECAST_STEPS - 1] - place(3.0)).norm() < 0.25);
        assert_eq!(track.parked_at(), None);
    }

    #[test]
    fn one_that_stands_is_parked_and_one_that_is_unseen_is_lost() {
        let track = track_of(|time_s| Vec3::x() * time_s.min(0.8));
        assert!((track.parked_at().unwrap().x - 0.8).abs() <= PARKING.0);
        assert!(!track.is_lost(2_900_000) && track.is_lost(3_000_000));
    }
}
