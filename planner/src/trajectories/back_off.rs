//! Frees drones that have wedged each other.
//!
//! Drones that have drifted off their claims can each stand in the other's way, with a wall or a
//! third drone keeping them from sliding apart. So one that has long pressed on its cell in vain
//! steps back for a while. That moves only the point that its plans make for, and no constraint.

use crate::basics::{Random, micros, seconds};
use crate::coordination::cell::Cell;
use crate::coordination::coordinator::Coordinator;
use crate::params::{MARGIN_M, Micros};
use crate::routes::grid::flight_bounds;
use crate::world::geometry::Vec3;

/// A retreat lasts at least two leases and this long: the others wait out the old cells, and then pass.
const PASSING_S: f64 = 0.5;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum BackOff {
    #[default]
    Free,
    Pressing {
        at: Vec3,
        until: Micros,
    },
    Retreating {
        to: Vec3,
        until: Micros,
    },
}

impl BackOff {
    /// Where to fly in place of the subgoal.
    pub fn retreat(&self) -> Option<Vec3> {
        match *self {
            Self::Retreating { to, .. } => Some(to),
            _ => None,
        }
    }

    /// What follows in the newest state, in which the agent has this cell.
    pub fn next(self, coordinator: &Coordinator, agent: usize, cell: &Cell) -> Self {
        let itinerary = coordinator.itinerary();
        let now = cell.time;
        let position = coordinator.position(agent);
        let near_m = itinerary.params.position_error + MARGIN_M;
        let planes = cell.faces.iter().map(|face| face.plane);
        let touched = planes.filter(|plane| plane.slack(position) < near_m);
        let is_pressing = (coordinator.subgoal(agent) - position).norm() > near_m
            && touched.clone().next().is_some();
        let span_s = 2.0 * seconds(itinerary.lease()) + PASSING_S;
        // Chance keeps two drones from stepping back together, or the same way again and again.
        let random = || Random::keyed(&[agent as u64, coordinator.steps()]);
        match self {
            Self::Retreating { until, .. } if now < until => self,
            _ if !is_pressing => Self::Free,
            Self::Pressing { at, until } if (position - at).norm() < near_m => {
                if now < until {
                    return self;
                }
                let away: Vec3 = touched.map(|plane| -plane.normal).sum();
                let mut random = random();
                let way = away + Vec3::from_fn(|_, _| random.between(-1.0, 1.0));
                let to = position + way * itinerary.pace.vehicles[agent].radius;
                Self::Retreating {
                    to: flight_bounds(&itinerary.mission, &itinerary.params).nearest(to),
                    // Now and then it is much longer, so that the slowest drone gets past too.
                    until: now + micros(span_s * random.between(0.25, 1.0).recip()),
                }
            }
            _ => Self::Pressing {
                at: position,
                until: now + micros(span_s * random().between(1.0, 2.0)),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::params::Mode;
    use crate::testing::{at, itinerary};
    use crate::{Optimiser, Request, Solver, Trajectory, Window};

    /// How many agents end at their goals. The second has drifted between the other two, and pins
    /// the first against the bounds.
    fn arrivals_from_a_wedge(has_fixed_routes: bool, may_back_off: bool) -> usize {
        let goals = [at(1.0, 0.5), at(0.8, 1.0), at(0.44, 1.0)];
        let trips = goals.map(|goal| [goal; 2]);
        let trips = trips.each_ref().map(|trip| &trip[..]);
        let mut itinerary = itinerary(Mode::Ordered, at(1.0, 2.0), &[], &trips);
        Arc::get_mut(&mut itinerary)
            .unwrap()
            .params
            .independent_sensing = has_fixed_routes;
        let mut coordinator = Coordinator::new(itinerary.clone());
        let mut optimiser = Optimiser::new(itinerary, Solver::ActiveSet);
        let mut windows: [Window; 3] = Default::default();
        let places = [at(1.0, 1.0), at(0.72, 0.86), goals[2]];
        let mut plans = places.map(|place| Trajectory::hover(place, 0));
        let end = 20_000_000;
        for now in (0..end).step_by(20_000) {
            coordinator.step(now, plans.map(|plan| plan.at(now).position), None);
            for (agent, (window, plan)) in windows.iter_mut().zip(&mut plans).enumerate() {
                window.record(&coordinator, agent);
                if !may_back_off {
                    window.back_off = BackOff::Free;
                }
                *plan = optimiser
                    .plan(window, &Request::new(*plan, now))
                    .unwrap_or(*plan);
            }
        }
        let is_home = |&agent: &usize| (plans[agent].at(end).position - goals[agent]).norm() < 0.01;
        (0..3).filter(is_home).count()
    }

    #[test]
    fn it_undoes_a_wedge_that_would_last() {
        assert!(arrivals_from_a_wedge(true, false) < 2);
        assert_eq!(arrivals_from_a_wedge(true, true), 3);
    }

    #[test]
    fn so_does_a_search_where_routes_can_change() {
        assert_eq!(arrivals_from_a_wedge(false, false), 3);
    }
}
