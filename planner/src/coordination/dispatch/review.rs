//! Looks for a route for each agent that has none to its goal, or one that waits for a paused agent.

use std::sync::Arc;

use super::aim::Aims;
use super::duty::Search;
use super::forecast::forecast;
use super::{Dispatcher, Scene};
use crate::params::{MARGIN_M, Micros};
use crate::routes::free::{Amendment, LoneWays};
use crate::routes::timetable::blocks;
use crate::world::geometry::{Segment, Vec3};

/// For one agent and those in its way, in about the time of timing one step: some 10 ms.
const BUDGET: u64 = 12_000;
/// For one that has a route, though a late one.
const LATE_BUDGET: u64 = 4_000;
/// After this much in one frame, the other agents wait for the next.
const FRAME_BUDGET: u64 = 20_000;
/// So a network that keeps dropping agents costs a computer a few per cent of its time, and not all.
const REST_PER_WORK: Micros = 25;
/// The pause after a search has failed. It triples with each failure.
const RETRY: Micros = 250_000;
const TRIPLINGS_MAX: u32 = 4;
/// An absent agent's claim is held at points this share of its radius apart.
const CLAIM_SPACING: f64 = 0.5;
const CLAIM_POINTS_MAX: f64 = 200.0;
/// Covers the gaps between those points.
const CLAIM_PLAY_M: f64 = 0.003;

/// A drone this near to its subgoal has caught up with it.
const BLOCKED_PLAY_M: f64 = 0.02;
/// Longer than a drone mostly waits for fresh data.
const TRAP_PATIENCE: Micros = 4_000_000;
const STRAY_PATIENCE: Micros = 3_000_000;
/// A mover that is parked further ahead than these 3 s of flight may well be gone in time.
const STEPS_WATCHED: usize = 12;

impl Search {
    /// It is still tried now and then, since a drone that was wedged may have room once others have left.
    pub fn hopeless(now: Micros) -> Self {
        let mut search = Self {
            failures: TRIPLINGS_MAX - 1,
            ..Self::default()
        };
        search.fail(now, RETRY);
        search.first_failed_at = None;
        search
    }

    pub fn fail(&mut self, now: Micros, pause: Micros) {
        self.retry_at = now + pause * 3i64.pow(self.failures.min(TRIPLINGS_MAX));
        self.failures = self.failures.saturating_add(1);
        self.first_failed_at.get_or_insert(now);
    }
}

impl Scene<'_> {
    /// Whether a drone that is off its subgoal should be back by now. While a mover comes its way it is
    /// right to stay aside, unless it holds another up there.
    fn is_due_back(&self, agent: usize) -> bool {
        let subgoal = self.subgoals.all[agent].point;
        let is_in_the_way = || {
            self.subgoals
                .all
                .iter()
                .any(|theirs| theirs.blocker == Some(agent))
        };
        let mut movers = self.itinerary.mission.movers.iter().zip(self.tracks);
        !self.tracks.is_empty()
            && movers.all(|(mover, track)| {
                track.as_ref().is_some_and(|track| {
                    !track.is_lost(self.time)
                        && (!track.comes_near(mover, subgoal) || is_in_the_way())
                })
            })
    }
}

impl Dispatcher {
    pub(super) fn review(&mut self, scene: &mut Scene) {
        self.note_blockades(scene);
        let is_unsettled = |agent: &usize| {
            let duty = &self.duties[*agent];
            !duty.is_paused() && (duty.may_be_late || !self.is_served(*agent))
        };
        let mut subjects: Vec<_> = (0..self.duties.len()).filter(is_unsettled).collect();
        if self.overhaul(scene, &subjects) || subjects.is_empty() {
            return;
        }
        let ends: Vec<_> = (0..self.duties.len())
            .map(|agent| self.end(agent))
            .collect();
        let aims = Aims::new(self, scene.itinerary, &ends);
        subjects.retain(|&agent| {
            self.duties[agent].search.retry_at <= scene.time
                && (self.detours_rest_until <= scene.time || !self.is_served(agent))
                && aims.is_free(agent, self.goal(agent))
                && !self.is_goal_covered(scene, agent)
        });
        if !subjects.is_empty() {
            self.amend(scene, &subjects);
        }
    }

    /// A route cannot foresee all that stops a subgoal, such as the room that is kept for a way round
    /// an obstacle.
    fn note_blockades(&mut self, scene: &Scene) {
        let play_m = scene.itinerary.params.position_error + BLOCKED_PLAY_M;
        for (agent, subgoal) in scene.subgoals.all.iter().enumerate() {
            let is_blocked = subgoal
                .blocker
                .is_some_and(|other| self.duties[other].is_paused())
                && (subgoal.point - scene.positions[agent]).norm() <= play_m;
            let is_barred = self.is_barred(scene, agent);
            let duty = &mut self.duties[agent];
            duty.is_barred = is_barred;
            let position = scene.positions[agent];
            if duty.is_paused() || duty.stands.1 == 0 || (position - duty.stands.0).norm() > play_m
            {
                duty.stands = (position, scene.time);
            }
            let radius = scene.itinerary.pace.vehicles[agent].radius;
            duty.is_trapped = scene.time - duty.stands.1 >= TRAP_PATIENCE
                && (subgoal.point - position).norm() > play_m
                && !scene.itinerary.mission.world.is_clear_between(
                    position,
                    subgoal.point,
                    radius / 2.0,
                );
            let is_excused = duty.is_paused()
                || (subgoal.point - position).norm() <= play_m
                || !scene.is_due_back(agent);
            if is_excused || (subgoal.point - duty.strays.0).norm() > play_m {
                duty.strays = (subgoal.point, scene.time);
            }
            duty.is_astray = scene.time - duty.strays.1 >= STRAY_PATIENCE;
            duty.blocked_since = (is_blocked || is_barred || duty.is_trapped || duty.is_astray)
                .then(|| duty.blocked_since.unwrap_or(scene.time));
        }
    }

    fn is_goal_covered(&self, scene: &Scene, agent: usize) -> bool {
        let goal = self.goal(agent);
        self.parked.bars(
            scene.itinerary.pace.vehicles[agent].radius,
            &Segment::new(goal, goal),
        )
    }

    fn is_barred(&self, scene: &Scene, agent: usize) -> bool {
        if self.parked.is_empty() || self.duties[agent].is_paused() {
            return false;
        }
        let steps = self.sequencer.ahead(agent).iter().take(STEPS_WATCHED);
        let mut from = scene.subgoals.all[agent].point;
        [from, self.waypoints[agent]]
            .into_iter()
            .chain(steps.map(|step| step.to))
            .any(|to| {
                let line = Segment::new(std::mem::replace(&mut from, to), to);
                self.parked
                    .bars(scene.itinerary.pace.vehicles[agent].radius, &line)
            })
    }

    fn amend(&mut self, scene: &mut Scene, subjects: &[usize]) {
        let itinerary = scene.itinerary;
        let starts = scene.subgoals.points();
        let kept = Arc::new(self.sequencer.remainder(scene.reached));
        let claims = self.claims_of_the_absent(scene);
        let is_barred = |agent: usize, line: &Segment| {
            self.duties[agent].is_paused() || meets_a_claim(scene, &claims, agent, line)
        };
        let times = forecast(kept.clone(), &starts, &itinerary.pace.vehicles, is_barred);
        let params = itinerary.params.in_flight();
        let mission = self.parked.among(&itinerary.mission);
        let mut lone = LoneWays::new(&mission, &params);
        self.searches += 1;
        let mut amendment = Amendment::new(
            &mut lone,
            &itinerary.pace,
            starts.clone(),
            times,
            claims,
            self.searches,
        );
        for agent in (0..starts.len()).filter(|&agent| self.duties[agent].is_paused()) {
            amendment.pause(agent);
        }
        for &subject in subjects {
            let ends = amendment.ends();
            let mut aims = Aims::new(self, itinerary, &ends);
            if amendment.work() > FRAME_BUDGET || !aims.is_free(subject, self.goal(subject)) {
                continue;
            }
            let needs_no_route = (self.is_served(subject) || amendment.is_new(subject))
                && !amendment.is_late(subject);
            let budget = if self.is_served(subject) {
                LATE_BUDGET
            } else {
                BUDGET
            };
            let is_on_time = needs_no_route
                || amendment.reroute(subject, budget, |agent| aims.trip(agent, starts[agent]));
            let duty = &mut self.duties[subject];
            if is_on_time {
                duty.may_be_late = false;
                duty.is_cut_off = false;
                duty.search = Search::default();
            } else {
                duty.search.fail(scene.time, RETRY);
            }
        }
        if subjects.iter().any(|&agent| self.is_served(agent)) {
            let steps: usize = kept.iter().map(Vec::len).sum();
            self.detours_rest_until =
                scene.time + REST_PER_WORK * (amendment.work() + steps as u64) as Micros;
        }
        let leg = amendment.finish(Arc::unwrap_or_clone(kept));
        self.begin(scene, Arc::new(leg));
    }

    /// Per agent, points from where it has stopped to its subgoal, which it no longer flies to.
    fn claims_of_the_absent(&self, scene: &Scene) -> Vec<Vec<Vec3>> {
        let claim = |agent: usize| {
            let line = Segment::new(scene.positions[agent], scene.subgoals.all[agent].point);
            let spacing_m = CLAIM_SPACING * scene.itinerary.pace.vehicles[agent].radius;
            if !self.duties[agent].is_absent {
                return Vec::new();
            }
            if line.length() <= scene.itinerary.params.position_error {
                return vec![line.to];
            }
            let count = (line.length() / spacing_m).min(CLAIM_POINTS_MAX) as usize + 1;
            (0..=count)
                .map(|index| line.at(index as f64 / count as f64))
                .collect()
        };
        (0..self.duties.len()).map(claim).collect()
    }
}

/// Whether a subgoal would be stopped on this line.
fn meets_a_claim(scene: &Scene, claims: &[Vec<Vec3>], agent: usize, line: &Segment) -> bool {
    let vehicles = &scene.itinerary.pace.vehicles;
    let vehicle = &vehicles[agent];
    let line = Segment::new(vehicle.squash(line.from), vehicle.squash(line.to));
    claims.iter().enumerate().any(|(other, points)| {
        let least_m = vehicle.radius + vehicles[other].radius + 2.0 * MARGIN_M + CLAIM_PLAY_M;
        other != agent
            && points
                .iter()
                .any(|&point| blocks(vehicle.squash(point), &line, least_m))
    })
}
