//! Judges orders, and notes who has dropped out.

use std::sync::Arc;

use super::aim::overlap;
use super::duty::Errand;
use super::{Dispatcher, Scene};
use crate::params::{MARGIN_M, Micros};
use crate::refusal::Refusal;
use crate::routes::free::{LoneWays, Trip};
use crate::routes::grid::flight_bounds;
use crate::routes::stops::{check_ordered, places_around};
use crate::world::event::{Event, Order, Verdict};
use crate::world::geometry::Vec3;
use crate::world::mission::Mission;

/// So a caller may have this many orders on their way, and miss no verdict.
const VERDICTS_KEPT: usize = 4;
/// How many of the nearest free places are searched for a way to land.
const LANDING_TRIES: usize = 8;
/// An absence that a bad link causes is mostly over by then, and is not worth a detour.
const ABSENCE_PATIENCE: Micros = 500_000;

impl Dispatcher {
    pub fn hear(&mut self, scene: &mut Scene, event: &Event) {
        match *event {
            Event::Order(ref order) => {
                let refusal = self.obey(scene, order).err();
                let order = self.verdicts.back().map_or(0, |last| last.order + 1);
                if self.verdicts.len() == VERDICTS_KEPT {
                    self.verdicts.pop_front();
                }
                self.verdicts.push_back(Verdict {
                    order,
                    refusal: refusal.map(|refusal| refusal.to_string()),
                });
            }
            Event::Absent(agent) | Event::Back(agent) | Event::Lost(agent)
                if self
                    .duties
                    .get(agent)
                    .is_none_or(|duty| duty.errand == Errand::Lost) => {}
            Event::Absent(agent) => {
                self.duties[agent].is_absent = true;
                self.note_pause(scene);
                self.detours_rest_until =
                    self.detours_rest_until.max(scene.time + ABSENCE_PATIENCE);
            }
            Event::Back(agent) => {
                self.duties[agent].is_absent = false;
                self.note_end_of_pause(scene.time);
            }
            Event::Lost(agent) => {
                self.duties[agent].is_absent = true;
                self.note_pause(scene);
                // Its claim becomes the column that it sinks through.
                let below = floor(scene, scene.positions[agent]);
                self.duties[agent].take(Errand::Lost, below);
                scene.subgoals.all[agent].point = below;
                self.waypoints[agent] = below;
            }
        }
    }

    /// Takes back the steps under way, so that a paused agent's subgoal stops where it is.
    fn note_pause(&mut self, scene: &mut Scene) {
        self.paused_at = scene.time;
        let leg = self.sequencer.remainder(scene.reached);
        self.begin(scene, Arc::new(leg));
        self.look_again(scene.time + ABSENCE_PATIENCE);
    }

    pub(super) fn note_end_of_pause(&mut self, now: Micros) {
        for duty in self.duties.iter_mut().filter(|duty| !duty.is_absent) {
            duty.is_cut_off = false;
        }
        self.look_again(now + ABSENCE_PATIENCE);
    }

    fn obey(&mut self, scene: &mut Scene, order: &Order) -> Result<(), Refusal> {
        let agents = &order.agents().collect::<Vec<_>>();
        for &agent in agents {
            let last = self.duties.len() - 1;
            Refusal::unless_within("an agent's number", agent as f64, 0.0, last as f64)?;
        }
        let was_held = agents.iter().any(|&agent| self.duties[agent].is_held);
        let (errand, goals) = match order {
            Order::GoTo(goals) => (Errand::Ordered, self.check_goals(scene, goals)?),
            Order::Land(_) => (Errand::Landing, self.landing_places(scene, agents)?),
            Order::Hold(_) | Order::Resume(_) => (Errand::Ordered, Vec::new()),
        };
        for (agent, goal) in goals {
            self.duties[agent].take(errand, goal);
        }
        let is_hold = matches!(order, Order::Hold(_));
        for &agent in agents {
            self.duties[agent].is_held = is_hold;
        }
        if is_hold {
            self.note_pause(scene);
        } else if was_held {
            self.note_end_of_pause(scene.time);
        }
        Ok(())
    }

    fn last_goals(&self, scene: &Scene) -> Vec<Vec3> {
        let duties = self.duties.iter().enumerate();
        duties
            .map(|(agent, duty)| duty.last_goal(scene.itinerary, agent))
            .collect()
    }

    /// Returns the goals as they are to be flown.
    fn check_goals(
        &self,
        scene: &Scene,
        goals: &[(usize, Vec3)],
    ) -> Result<Vec<(usize, Vec3)>, Refusal> {
        let mission = &scene.itinerary.mission;
        let params = scene.itinerary.params.in_flight();
        let mut last_goals = self.last_goals(scene);
        for &(agent, goal) in goals {
            if !self.duties[agent].takes_orders() {
                return Err(Refusal::Landed { agent });
            }
            for &coordinate in &goal {
                Refusal::unless_within("a goal's coordinate", coordinate, -1e6, 1e6)?;
            }
            last_goals[agent] = Vec3::new(goal.x, goal.y, params.plane.unwrap_or(goal.z));
        }
        let mut lone = LoneWays::new(mission, &params);
        for &(agent, _) in goals {
            check_ordered(mission, &params, &last_goals, agent)?;
            lone.check(
                agent,
                &trip(scene, agent, last_goals[agent]),
                Refusal::ORDERED_STOP,
            )?;
        }
        Ok(goals
            .iter()
            .map(|&(agent, _)| (agent, last_goals[agent]))
            .collect())
    }

    /// For those of the agents that have none yet.
    fn landing_places(
        &self,
        scene: &Scene,
        agents: &[usize],
    ) -> Result<Vec<(usize, Vec3)>, Refusal> {
        let is_to_land =
            |agent: &usize| agents.contains(agent) && self.duties[*agent].takes_orders();
        let landers: Vec<_> = (0..self.duties.len()).filter(is_to_land).collect();
        self.find_floor(scene, &scene.itinerary.mission, &landers)
    }

    /// A place for each, among the obstacles of this mission.
    pub(super) fn find_floor(
        &self,
        scene: &Scene,
        mission: &Mission,
        landers: &[usize],
    ) -> Result<Vec<(usize, Vec3)>, Refusal> {
        let itinerary = scene.itinerary;
        let world = &mission.world;
        let params = itinerary.params.in_flight();
        let mut lone = LoneWays::new(mission, &params);
        let mut taken: Vec<_> = self.last_goals(scene).into_iter().enumerate().collect();
        taken.retain(|(agent, _)| !landers.contains(agent));
        let others = taken.len();
        for &agent in landers {
            let below = floor(scene, scene.subgoals.all[agent].point);
            let mut level = flight_bounds(&itinerary.mission, &params);
            level.max.z = below.z;
            let clearance = itinerary.pace.vehicles[agent].radius + 2.0 * MARGIN_M;
            let is_free = |&place: &Vec3| {
                let ground = Vec3::new(place.x, place.y, world.bounds().min.z);
                world.is_clear_between(place, ground, clearance)
                    && !taken
                        .iter()
                        .any(|&theirs| overlap(itinerary, (agent, place), theirs))
            };
            let mut places = places_around(below, level)
                .filter(is_free)
                .take(LANDING_TRIES);
            let place =
                places.find(|&place| lone.check(agent, &trip(scene, agent, place), 1).is_ok());
            taken.push((agent, place.ok_or(Refusal::NoLandingPlace { agent })?));
        }
        Ok(taken.split_off(others))
    }
}

fn trip(scene: &Scene, agent: usize, to: Vec3) -> Trip {
    Trip {
        from: scene.subgoals.all[agent].point,
        via: Vec::new(),
        to,
    }
}

/// The lowest place that is flown below a point.
fn floor(scene: &Scene, point: Vec3) -> Vec3 {
    let bounds = flight_bounds(&scene.itinerary.mission, &scene.itinerary.params);
    bounds.nearest(Vec3::new(point.x, point.y, bounds.min.z))
}
