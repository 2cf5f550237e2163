//! Judges orders, and notes who has dropped out.

use super::duty::Errand;
use super::search::overlap;
use super::{Dispatcher, Scene};
use crate::params::MARGIN_M;
use crate::refusal::Refusal;
use crate::routes::free::{SoloPaths, Trip};
use crate::routes::grid::flight_bounds;
use crate::routes::stops::{check_ordered, passing_room, places_around};
use crate::routes::zone::{Owner, Zone};
use crate::world::event::{Event, Order, Verdict};
use crate::world::geometry::Vec3;

/// So a caller may have this many orders on their way, and miss no verdict.
const VERDICTS_KEPT: usize = 4;
/// How many of the nearest free places are searched for a way to land.
const LANDING_TRIES: usize = 8;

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
            Event::Absent(agent) | Event::Back(agent) => {
                self.duties[agent].is_absent = matches!(event, Event::Absent(_));
                self.is_stale = true;
            }
            Event::Lost(agent) => {
                self.duties[agent].is_absent = true;
                self.is_stale = true;
                // Its claim becomes the column that it sinks through.
                let below = floor(scene, scene.positions[agent]);
                self.duties[agent].take(Errand::Lost, below);
                scene.subgoals.all[agent].point = below;
            }
        }
    }

    fn obey(&mut self, scene: &mut Scene, order: &Order) -> Result<(), Refusal> {
        let agents = &order.agents().collect::<Vec<_>>();
        for &agent in agents {
            let last = self.duties.len() - 1;
            Refusal::unless_within("an agent's number", agent as f64, 0.0, last as f64)?;
        }
        let (errand, goals) = match order {
            Order::GoTo(goals) => (Errand::Ordered, self.check_goals(scene, goals)?),
            Order::Land(_) => (Errand::Landing, self.landing_places(scene, agents)?),
            Order::Hold(_) | Order::Resume(_) => (Errand::Ordered, Vec::new()),
        };
        for (agent, goal) in goals {
            self.duties[agent].take(errand, goal);
            self.has_news = true;
        }
        let is_hold = matches!(order, Order::Hold(_));
        for &agent in agents {
            self.is_stale |= std::mem::replace(&mut self.duties[agent].is_held, is_hold) != is_hold;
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
        let mut lone = SoloPaths::new(mission, &params);
        check_ordered(
            mission,
            &params,
            &last_goals,
            goals.iter().map(|goal| goal.0),
        )?;
        for &(agent, _) in goals {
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
        self.find_floor(scene, &landers)
    }

    /// A zone may be on a place to land, or in the way to it. Any other place will do.
    pub(super) fn move_landing(&mut self, scene: &Scene, agent: usize) {
        if let Ok(&[(_, place)]) = self.find_floor(scene, &[agent]).as_deref()
            && place != self.goal(agent)
        {
            self.duties[agent].take(Errand::Landing, place);
        }
    }

    /// A place for each.
    fn find_floor(&self, scene: &Scene, landers: &[usize]) -> Result<Vec<(usize, Vec3)>, Refusal> {
        let itinerary = scene.itinerary;
        let mission = &itinerary.mission;
        let world = &mission.world;
        let params = itinerary.params.in_flight();
        let mut lone = SoloPaths::new(mission, &params);
        let mut taken: Vec<_> = self.last_goals(scene).into_iter().enumerate().collect();
        taken.retain(|(agent, _)| !landers.contains(agent));
        let others = taken.len();
        let range_m = 2.0 * passing_room(mission.largest_radius(), &params);
        for &agent in landers {
            let below = floor(scene, scene.subgoals.all[agent].point);
            let mut level = flight_bounds(&itinerary.mission, &params);
            level.max.z = below.z;
            let clearance = itinerary.pace.vehicles[agent].radius + 2.0 * MARGIN_M;
            let is_free = |&place: &Vec3| {
                let ground = Vec3::new(place.x, place.y, world.bounds().min.z);
                let keeps_out = |zone: &Zone| {
                    zone.owner == Owner::Agent(agent) || zone.distance_to(place) >= clearance
                };
                world.is_clear_between(place, ground, clearance)
                    && self.zones.iter().all(keeps_out)
                    && !taken
                        .iter()
                        .filter(|theirs| (theirs.1.x - place.x).abs() < range_m)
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
