//! Flights come right up to their limits, so a plain fit passes them by a hair. This pushes the
//! targets away wherever it does, and fits again. The referee has the last word.

use basics::{Vec3, seconds};
use planner::Aabb;
use proto::{TICK, Xyz};
use referee::{Limits, index_obstacles};
use rstar::RTree;
use rstar::primitives::Rectangle;
use scenario::Scenario;

use crate::fit::{Curve, Fitter};

const ROUNDS_MAX: usize = 150;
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

pub(crate) fn within_limits(
    scenario: &Scenario,
    tracks: &[Vec<Vec3>],
    is_bounded: bool,
    smoothing_s: f64,
) -> Vec<Curve> {
    let world = &scenario.mission.world;

    let rules = Rules {
        scenario,
        limits: Limits::of(scenario),
        obstacles: index_obstacles(world),
        bounds: is_bounded.then(|| world.bounds()),
    };
    let fitters: Vec<_> = tracks
        .iter()
        .map(|track| Fitter::new(track, smoothing_s))
        .collect();
    let mut targets = tracks.to_vec();
    let mut curves = Vec::new();
    for _ in 0..ROUNDS_MAX {
        curves = fitters
            .iter()
            .zip(&targets)
            .map(|(fitter, targets)| fitter.fit(targets))
            .collect();
        let mut has_pushed = false;
        let mut before: Vec<_> = curves.iter().map(|curve| curve.at(0.0)).collect();
        for (sample, _) in tracks[0].iter().enumerate() {
            let now: Vec<_> = curves
                .iter()
                .map(|curve| curve.at(sample as f64 * seconds(TICK)))
                .collect();
            let mut push = |agent: usize, way: Vec3| {
                targets[agent][sample] += way * PUSH_GAIN;
                has_pushed = true;
            };
            rules.push_apart(&now, &before, &mut push);
            for agent in 0..now.len() {
                rules.push_clear(agent, now[agent], before[agent], &mut push);
            }
            before = now;
        }
        if !has_pushed {
            break;
        }
    }
    curves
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
    fn push_apart(&self, now: &[Vec3], before: &[Vec3], push: &mut impl FnMut(usize, Vec3)) {
        let shares = &self.limits.separation_shares;
        let range_m = 3.0 * shares.iter().copied().fold(0.0, f64::max);
        let stretch = Vec3::new(1.0, 1.0, self.scenario.mission.vehicle.downwash);
        let mut along_x: Vec<_> = (0..now.len()).collect();
        along_x.sort_by(|&a, &b| now[a].x.total_cmp(&now[b].x));
        for (place, &a) in along_x.iter().enumerate() {
            for &b in along_x[place + 1..]
                .iter()
                .take_while(|&&b| now[b].x - now[a].x < range_m)
            {
                let apart = now[a] - now[b];
                let step = apart - (before[a] - before[b]);
                if let Some(way) =
                    shortfall(apart.component_div(&stretch), step, shares[a] + shares[b])
                {
                    push(a, way.component_mul(&stretch) / 2.0);
                    push(b, -way.component_mul(&stretch) / 2.0);
                }
            }
        }
    }

    fn push_clear(
        &self,
        agent: usize,
        now: Vec3,
        before: Vec3,
        push: &mut impl FnMut(usize, Vec3),
    ) {
        let clearance = self.limits.clearances[agent];
        for solid in self
            .obstacles
            .locate_within_distance(now.into(), (1.2 * clearance).powi(2))
        {
            if let Some(way) = shortfall(
                now - Vec3::from(solid.nearest_point(&now.into())),
                now - before,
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
