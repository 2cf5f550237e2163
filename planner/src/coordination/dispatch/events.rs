//! Judges orders, and notes who has dropped out.

use super::duty::{Duty, Errand};
use super::landing::{Places, floor, gate_above, trip};
use super::steering::AWAY;
use super::{Dispatcher, Scene, zones};
use crate::refusal::Refusal;
use crate::routes::stops::check_ordered;
use crate::routes::ways::SoloPaths;
use crate::world::event::{Event, Order, Verdict};
use crate::world::geometry::Vec3;

/// So a caller may have this many orders on their way, and miss no verdict.
const VERDICTS_KEPT: usize = 4;

impl Dispatcher {
    pub fn hear(&mut self, scene: &mut Scene, event: &Event) {
        let is_lost = |duty: &Duty| duty.errand == Errand::Lost;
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
            Event::Steer(agent, steering) => self.hear_steering(agent, steering),
            Event::Armed(_) | Event::Trimmed(_) | Event::Parked(_) => {}
            Event::Turn(..) | Event::Unseen(_) => {}
            Event::Slowed(agent, _)
            | Event::Absent(agent)
            | Event::Back(agent)
            | Event::Lost(agent)
            | Event::Recalled(agent)
                if self.duties.get(agent).is_none_or(is_lost) => {}
            Event::Absent(agent) | Event::Back(agent) => {
                self.duties[agent].is_absent = matches!(event, Event::Absent(_));
                self.is_stale = true;
            }
            Event::Slowed(agent, slowness) => {
                // A plan that is so many times shorter gets the square of that less far, since it must stop too.
                self.duties[agent].slowness = f64::from(slowness.max(1)).powi(2);
                scene.subgoals.all[agent].slowness = self.duties[agent].slowness;
                // Its subgoal is far ahead of it already, and the others count on its pace.
                let has_arrived = self.has_no_way_left(agent) && scene.subgoals.is_reached(agent);
                if slowness > 1
                    && !has_arrived
                    && !self.is_steered(agent)
                    && scene.ground.is_flying(agent)
                {
                    self.begin_afresh(scene, agent);
                }
            }
            // With no place to land it holds, until its vehicle comes down by itself.
            Event::Recalled(agent) => {
                self.come_to_rest(scene, agent);
                // Free floor is surer than a pad, which another drone may block.
                if self.duties[agent].errand == Errand::LandingOnPad {
                    self.duties[agent].errand = Errand::Ordered;
                }
                let is_stuck = self.land(scene, &[agent]).is_err();
                self.hold(&[agent], is_stuck);
            }
            Event::Lost(agent) if !scene.ground.is_flying(agent) => {
                self.duties[agent].take(Errand::Landed, scene.subgoals.point(agent));
                self.is_stale = true;
            }
            Event::Lost(agent) => {
                self.duties[agent].is_absent = true;
                self.is_stale = true;
                // Its claim becomes the column that it sinks through.
                let below = floor(scene, scene.positions[agent]);
                self.duties[agent].take(Errand::Lost, below);
                scene.reset(agent, below);
                // Those that are recalled in this very frame must not choose to land in its way.
                zones::update(&mut self.zones, scene, &self.duties);
            }
        }
    }

    fn obey(&mut self, scene: &mut Scene, order: &Order) -> Result<(), Refusal> {
        let agents = &order.agents().collect::<Vec<_>>();
        for &agent in agents {
            Refusal::unless_counted("an agent's number", agent, [0, self.duties.len() - 1])?;
        }
        let is_recalled = |agent: &&usize| scene.ground.is_recalled(**agent);
        let is_down = |agent: &&usize| !self.duties[**agent].takes_orders();
        if let Some(&agent) = agents.iter().find(is_recalled)
            && !matches!(order, Order::Land(_))
        {
            return Err(Refusal::Recalled { agent });
        }
        if let Some(&agent) = agents.iter().find(is_down)
            && matches!(order, Order::GoTo(_) | Order::LandOn(_))
        {
            return Err(Refusal::Landed { agent });
        }
        for &agent in agents {
            self.come_to_rest(scene, agent);
        }
        match order {
            Order::GoTo(goals) => {
                let goals = self.check_goals(scene, goals)?;
                self.send(scene, Errand::Ordered, goals);
            }
            Order::TakeOff(heights) => {
                let above = |&(agent, height): &(usize, f64)| {
                    let here = scene.subgoals.point(agent);
                    let least = if scene.ground.is_flying(agent) {
                        floor(scene, here).z
                    } else {
                        here.z
                    };
                    let top = scene.itinerary.mission.world.bounds().max.z;
                    Refusal::unless_within("the height to take off to", height, least, top)?;
                    Ok((agent, Vec3::new(here.x, here.y, height)))
                };
                let goals = heights.iter().map(above).collect::<Result<Vec<_>, _>>()?;
                let goals = self.check_goals(scene, &goals)?;
                self.send(scene, Errand::Ordered, goals);
            }
            Order::LandOn(points) => {
                let gate = |&(agent, point)| Ok((agent, gate_above(scene, agent, point)?));
                let gates = points.iter().map(gate).collect::<Result<Vec<_>, _>>()?;
                let gates = self.check_goals(scene, &gates)?;
                self.send(scene, Errand::LandingOnPad, gates);
            }
            Order::Land(_) => self.land(scene, agents)?,
            Order::Hold(_) | Order::Resume(_) => {}
        }
        self.hold(agents, matches!(order, Order::Hold(_)));
        agents.iter().for_each(|&agent| self.helms[agent] = None);
        Ok(())
    }

    pub(super) fn send(&mut self, scene: &mut Scene, errand: Errand, goals: Places) {
        for (agent, goal) in goals {
            self.duties[agent].take(errand, goal);
            self.duties[agent].ordered_goal = (errand == Errand::Ordered).then_some(goal);
            self.make_room_for(scene, (agent, goal));
            self.has_news = true;
        }
    }

    fn hold(&mut self, agents: &[usize], is_held: bool) {
        for &agent in agents {
            self.is_stale |= std::mem::replace(&mut self.duties[agent].is_held, is_held) != is_held;
        }
    }

    /// Steering by itself has no claim to a place.
    pub(super) fn last_goals(&self, scene: &Scene) -> Vec<Vec3> {
        let duties = self.duties.iter().enumerate();
        duties
            .map(|(agent, duty)| match duty.has_a_helm() {
                true => duty.ordered_goal.unwrap_or(AWAY),
                false => duty.last_goal(scene.itinerary, agent),
            })
            .collect()
    }

    /// Returns the goals as they are to be flown.
    fn check_goals(&self, scene: &Scene, goals: &[(usize, Vec3)]) -> Result<Places, Refusal> {
        let mission = &scene.itinerary.mission;
        let params = scene.itinerary.params.in_flight();
        let mut last_goals = self.last_goals(scene);
        for &(agent, goal) in goals {
            Refusal::unless_near("a goal's coordinate", [&goal], 1e6)?;
            last_goals[agent] = Vec3::new(goal.x, goal.y, params.plane.unwrap_or(goal.z));
        }
        let mut lone = SoloPaths::new(mission, &params);
        let agents = goals.iter().map(|goal| goal.0);
        check_ordered(mission, &params, &last_goals, agents)?;
        for &(agent, _) in goals {
            let trip = trip(scene, agent, last_goals[agent]);
            lone.check(agent, &trip, Refusal::ORDERED_STOP)?;
        }
        let as_flown = |&(agent, _): &(usize, Vec3)| (agent, last_goals[agent]);
        Ok(goals.iter().map(as_flown).collect())
    }
}
