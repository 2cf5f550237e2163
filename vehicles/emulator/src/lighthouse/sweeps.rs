//! The errors and outages of Lighthouse, fitted to the flights with sweeps in Bitcraze's positioning
//! data set. `docs/benchmarks.md` compares the two.
//!
//! The error depends smoothly on the place. Now and then one station is hidden, or all are. The
//! estimate then drifts, and jumps back when they return.

use std::f64::consts::TAU;

use planner::basics::{Micros, Random, Vec3, micros, seconds};

use super::SWEEP_PERIOD;

/// Along each axis, the error is a sum of waves through the room.
const WAVES: usize = 3;
const WAVE_M: f64 = 0.0076;
const WAVELENGTHS_M: [f64; 2] = [2.0, 6.0];
const JITTER_M: f64 = 0.001;
const YAW_JITTER_RAD: f64 = 0.02;
/// Of all stations at once, and of one.
const GAPS: Outages = Outages {
    per_s: 0.35,
    tail: 1.8,
    longest_s: 0.8,
};
const SHADOWS: Outages = Outages {
    per_s: 1.0,
    tail: 1.3,
    longest_s: 3.5,
};
const SHORTEST_S: f64 = 0.15;
/// Between two outages of a kind.
const RESPITE: Micros = 200_000;
/// In some long shadows, real estimates drift further along the line to the lone station than our
/// sensors explain. With this, our settings give errors as large as the data's.
const DRIFTING_SHARE: f64 = 0.35;
const LONG_SHADOW_S: f64 = 0.8;
const DRIFT_M: [f64; 2] = [0.06, 0.15];
/// The data has outages only in flight.
const FLYING_ABOVE_M: f64 = 0.15;

/// Their lengths follow a power law.
struct Outages {
    per_s: f64,
    tail: f64,
    longest_s: f64,
}

impl Outages {
    /// The end of one that begins now, if one does. The last ended at `ended`.
    fn draw(&self, now: Micros, ended: Micros, random: &mut Random) -> Option<Micros> {
        let begins = now >= ended + RESPITE && random.chance(self.per_s * seconds(SWEEP_PERIOD));
        let length_s = SHORTEST_S * (1.0 - random.between(0.0, 1.0)).powf(-1.0 / self.tail);
        begins.then(|| now + micros(length_s.min(self.longest_s)))
    }
}

/// One sweep of every station that is in sight.
pub(super) struct Round {
    pub position: Vec3,
    pub yaw_error: f64,
    /// The index of a station that is not.
    pub hidden: Option<usize>,
    /// How far the estimate drifts in this round, toward a station that is.
    pub drift_m: f64,
}

#[derive(Clone, Copy, Default)]
struct Shadow {
    until: Micros,
    station: usize,
    drift_speed: f64,
}

pub(super) struct Sweeps {
    /// Per axis, each wave's vector and phase.
    waves: [[(Vec3, f64); WAVES]; 3],
    gap_until: Micros,
    shadow: Shadow,
    /// Apart, so that a seed gives the same outages however long the drone has stood.
    outages: Random,
    jitter: Random,
}

impl Sweeps {
    pub fn new(mut random: Random) -> Self {
        let mut wave = |_| {
            let direction = Vec3::from_fn(|_, _| random.between(-1.0, 1.0)).normalize();
            let length_m = random.between(WAVELENGTHS_M[0], WAVELENGTHS_M[1]);
            (direction * TAU / length_m, random.between(0.0, TAU))
        };
        Self {
            waves: [(); 3].map(|()| std::array::from_fn(&mut wave)),
            gap_until: 0,
            shadow: Shadow::default(),
            outages: random.fork(),
            jitter: random,
        }
    }

    /// Call it every [`SWEEP_PERIOD`]. `None` in a gap.
    pub fn measure(
        &mut self,
        now: Micros,
        position: Vec3,
        floor: f64,
        stations: usize,
    ) -> Option<Round> {
        if position.z > floor + FLYING_ABOVE_M {
            self.draw_outages(now, stations);
        }
        let wave = |&(vector, phase): &(Vec3, f64)| WAVE_M * (vector.dot(&position) + phase).sin();
        let error = Vec3::from_fn(|axis, _| {
            self.waves[axis].iter().map(wave).sum::<f64>()
                + self.jitter.between(-JITTER_M, JITTER_M)
        });
        (now >= self.gap_until).then(|| Round {
            position: position + error,
            yaw_error: self.jitter.between(-YAW_JITTER_RAD, YAW_JITTER_RAD),
            hidden: (now < self.shadow.until).then_some(self.shadow.station),
            drift_m: self.shadow.drift_speed * seconds(SWEEP_PERIOD),
        })
    }

    fn draw_outages(&mut self, now: Micros, stations: usize) {
        let random = &mut self.outages;
        self.gap_until = GAPS
            .draw(now, self.gap_until, random)
            .unwrap_or(self.gap_until);
        if let Some(until) = SHADOWS.draw(now, self.shadow.until, random) {
            let length_s = seconds(until - now);
            let mut drift_m = 0.0;
            if length_s > LONG_SHADOW_S && random.chance(DRIFTING_SHARE) {
                drift_m = random
                    .between(DRIFT_M[0], DRIFT_M[1])
                    .copysign(random.between(-1.0, 1.0));
            }
            self.shadow = Shadow {
                until,
                station: random.below(stations),
                drift_speed: drift_m / length_s,
            };
        }
    }
}
