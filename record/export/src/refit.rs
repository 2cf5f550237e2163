//! Flights come right up to their limits, so a plain fit passes them by a hair. This pushes the
//! targets away wherever it does, and fits again. The referee has the last word.

use anyhow::{Result, bail};
use planner::Aabb;
use planner::basics::{Vec3, seconds};
use proto::{TICK, Xyz};
use rayon::prelude::*;
use referee::{Limits, index_obstacles};
use rstar::primitives::Rectangle;
use rstar::{AABB, RTree};
use scenario::Scenario;

use crate::Show;
use crate::fit::{Curve, Fitter};

const DEVIATION_MAX_M: f64 = 0.1;
const ROUNDS_MAX: usize = 150;
/// It gives up when the pushes have become no fewer for this many.
const ROUNDS_WITHOUT_GAIN: usize = 30;
/// Neighbours are sought once for this many samples.
const SPAN_SAMPLES: usize = 32;
/// Covers the bend of a way between two samples.
const PLAY_M: f64 = 0.0003;
/// A fit follows a short push only in part.
const PUSH_GAIN: f64 = 1.5;

struct Rules<'a> {
    scenario: &'a Scenario,
    limits: Limits,
    obstacles: RTree<Rectangle<Xyz>>,
    bounds: Option<Aabb>,
}

/// With their furthest distance from the tracks.
pub(crate) fn within_limits(
    scenario: &Scenario,
    tracks: &[Vec<Vec3>],
    is_bounded: bool,
    smoothing_s: f64,
    show: Show,
) -> Result<(Vec<Curve>, f64)> {
    let world = &scenario.mission.world;

    let rules = Rules {
        scenario,
        limits: Limits::of(scenario),
        obstacles: index_obstacles(world),
        bounds: is_bounded.then(|| world.bounds()),
    };
    let mut drones: Vec<_> = tracks
        .par_iter()
        .map(|track| Drone {
            fitter: Fitter::new(track, smoothing_s),
            track,
            targets: track.clone(),
            curve: Curve(Vec::new()),
            places: Vec::new(),
            spans: Vec::new(),
            deviation_m: 0.0,
            is_pushed: true,
        })
        .collect();
    let mut fewest = (usize::MAX, 0);
    for round in 1..=ROUNDS_MAX {
        let pushed: Vec<_> = (0..drones.len())
            .filter(|&agent| drones[agent].is_pushed)
            .collect();
        show(&format!(
            "fitting {} of {} drones, round {round}",
            pushed.len(),
            drones.len()
        ));
        drones
            .par_iter_mut()
            .filter(|drone| drone.is_pushed)
            .for_each(Drone::fit);
        if let Some(agent) = drones
            .iter()
            .position(|drone| drone.deviation_m > DEVIATION_MAX_M)
        {
            bail!(
                "{} would be over {DEVIATION_MAX_M} m off its way",
                scenario.label(agent)
            );
        }
        let pushes = rules.pushes(&drones, &pushed);
        fewest = fewest.min((pushes.len(), round));
        if pushes.is_empty() || round - fewest.1 > ROUNDS_WITHOUT_GAIN {
            break;
        }
        for (agent, sample, way) in pushes {
            drones[agent].targets[sample] += way * PUSH_GAIN;
            drones[agent].is_pushed = true;
        }
    }
    let deviation_m = drones
        .iter()
        .map(|drone| drone.deviation_m)
        .fold(0.0, f64::max);
    Ok((
        drones.into_iter().map(|drone| drone.curve).collect(),
        deviation_m,
    ))
}

struct Drone<'a> {
    track: &'a [Vec3],
    fitter: Fitter,
    targets: Vec<Vec3>,
    curve: Curve,
    /// The curve at each sample.
    places: Vec<Vec3>,
    /// A box round each span of those.
    spans: Vec<Aabb>,
    deviation_m: f64,
    /// Whether the targets have moved since the fit.
    is_pushed: bool,
}

impl Drone<'_> {
    fn fit(&mut self) {
        self.curve = self.fitter.fit(&self.targets);
        let times_s = (0..self.targets.len()).map(|sample| sample as f64 * seconds(TICK));
        self.places = times_s.map(|time_s| self.curve.at(time_s)).collect();
        let hull = |places: &[Vec3]| Aabb {
            min: places.iter().fold(places[0], |min, place| min.inf(place)),
            max: places.iter().fold(places[0], |max, place| max.sup(place)),
        };
        self.spans = self.places.chunks(SPAN_SAMPLES).map(hull).collect();
        let offsets = self
            .places
            .iter()
            .zip(self.track)
            .map(|(place, flown)| place - flown);
        self.deviation_m = offsets.map(|offset| offset.norm()).fold(0.0, f64::max);
        self.is_pushed = false;
    }

    /// Where it is at a sample, and how far it has come since the one before.
    fn at(&self, sample: usize) -> (Vec3, Vec3) {
        let now = self.places[sample];
        (now, now - self.places[sample.saturating_sub(1)])
    }
}

/// The push that makes `apart` long enough, with what a `step` can cut off between two samples.
fn shortfall(apart: Vec3, step: Vec3, least_m: f64) -> Option<Vec3> {
    let needed_m = least_m + PLAY_M + step.norm_squared() / (8.0 * least_m);
    let direction = apart
        .try_normalize(1e-9)
        .filter(|_| apart.norm() < needed_m)?;
    Some(direction * (needed_m + PLAY_M - apart.norm()))
}

impl Rules<'_> {
    /// Each with its agent and its sample. Only those that were `refitted` can have come to break a rule.
    fn pushes(&self, drones: &[Drone], refitted: &[usize]) -> Vec<(usize, usize, Vec3)> {
        let samples = drones[0].places.len();
        let pushes_from = |first: usize| {
            let span = first..samples.min(first + SPAN_SAMPLES);
            let mut pushes = Vec::new();
            let hulls: Vec<_> = (0..drones.len())
                .map(|agent| self.hull(agent, drones[agent].spans[first / SPAN_SAMPLES]))
                .collect();
            for &a in refitted {
                // A pair of two that were refitted is taken once.
                let is_near = |&b: &usize| {
                    (hulls[a].min <= hulls[b].max && hulls[b].min <= hulls[a].max)
                        && (a < b || refitted.binary_search(&b).is_err())
                };
                let near: Vec<_> = (0..drones.len()).filter(is_near).collect();
                let reach = Vec3::repeat(1.2 * self.limits.clearances[a]);
                let Aabb { min, max } = drones[a].spans[first / SPAN_SAMPLES];
                let around = AABB::from_corners((min - reach).into(), (max + reach).into());
                let solids: Vec<_> = self
                    .obstacles
                    .locate_in_envelope_intersecting(&around)
                    .collect();
                for sample in span.clone() {
                    let mut push = |agent: usize, way: Vec3| pushes.push((agent, sample, way));
                    for &b in &near {
                        self.push_apart(
                            [a, b],
                            [drones[a].at(sample), drones[b].at(sample)],
                            &mut push,
                        );
                    }
                    self.push_clear(a, &solids, drones[a].at(sample), &mut push);
                }
            }
            pushes
        };
        (0..samples)
            .into_par_iter()
            .step_by(SPAN_SAMPLES)
            .flat_map_iter(pushes_from)
            .collect()
    }

    fn stretch(&self) -> Vec3 {
        Vec3::new(1.0, 1.0, self.scenario.mission.vehicle.downwash)
    }

    /// Two drones whose hulls are apart keep their distance.
    fn hull(&self, agent: usize, span: Aabb) -> Aabb {
        let room = self.stretch() * 1.5 * self.limits.separation_shares[agent];
        Aabb {
            min: span.min - room,
            max: span.max + room,
        }
    }

    fn push_apart(
        &self,
        [a, b]: [usize; 2],
        [first, second]: [(Vec3, Vec3); 2],
        push: &mut impl FnMut(usize, Vec3),
    ) {
        let shares = &self.limits.separation_shares;
        let apart = (first.0 - second.0).component_div(&self.stretch());
        if let Some(way) = shortfall(apart, first.1 - second.1, shares[a] + shares[b]) {
            let half = way.component_mul(&self.stretch()) / 2.0;
            push(a, half);
            push(b, -half);
        }
    }

    fn push_clear(
        &self,
        agent: usize,
        solids: &[&Rectangle<Xyz>],
        (now, step): (Vec3, Vec3),
        push: &mut impl FnMut(usize, Vec3),
    ) {
        let clearance = self.limits.clearances[agent];
        for solid in solids {
            if let Some(way) = shortfall(
                now - Vec3::from(solid.nearest_point(&now.into())),
                step,
                clearance,
            ) {
                push(agent, way);
            }
        }
        if let Some(Aabb { min, max }) = self.bounds {
            let allowed_m = self.scenario.mission.vehicle_of(agent).radius - clearance;
            let back = now.sup(&min).inf(&max) - now;
            if back.norm() > allowed_m + PLAY_M / 10.0 {
                push(agent, back.normalize() * (back.norm() - allowed_m + PLAY_M));
            }
        }
    }
}
