//! Whichever hands out the waypoints in the mission's mode.

use super::dispatch::Dispatcher;
use super::router::Router;
use crate::routes::itinerary::{Course, Itinerary};
use crate::world::geometry::Vec3;

pub(super) enum Guide {
    Grid(Router),
    Ordered(Dispatcher),
}

impl Guide {
    pub fn new(itinerary: &Itinerary) -> Self {
        match &itinerary.course {
            Course::Lockstep(_) => Self::Grid(Router::new(itinerary)),
            Course::Ordered(routing) => Self::Ordered(Dispatcher::new(itinerary, routing)),
        }
    }

    pub fn dispatcher(&self) -> Option<&Dispatcher> {
        match self {
            Self::Grid(_) => None,
            Self::Ordered(dispatcher) => Some(dispatcher),
        }
    }

    pub fn waypoints(&self) -> &[Vec3] {
        match self {
            Self::Grid(router) => &router.waypoints,
            Self::Ordered(dispatcher) => &dispatcher.waypoints,
        }
    }

    pub fn moves(&self) -> u64 {
        match self {
            Self::Grid(router) => router.moves,
            Self::Ordered(dispatcher) => dispatcher.moves,
        }
    }

    /// The one that the agent is on its way to.
    pub fn goal(&self, itinerary: &Itinerary, agent: usize) -> Vec3 {
        match self {
            Self::Grid(router) => itinerary.mission.tasks[agent].stop(router.leg + 1),
            Self::Ordered(dispatcher) => dispatcher.goal(agent),
        }
    }

    /// Whether the drone must be at its waypoint in person before it goes on.
    pub fn is_visiting(&self, agent: usize) -> bool {
        match self {
            Self::Grid(router) => router.is_visiting(),
            Self::Ordered(dispatcher) => dispatcher.is_visiting(agent),
        }
    }

    /// Whether it was told to land, and has been at its gate.
    pub fn has_landed(&self, agent: usize) -> bool {
        self.dispatcher()
            .is_some_and(|dispatcher| dispatcher.has_landed(agent))
    }

    pub fn is_done(&self, reached: &[bool]) -> bool {
        match self {
            Self::Grid(router) => router.is_done(),
            Self::Ordered(dispatcher) => dispatcher.is_done(reached),
        }
    }

    /// The agent that keeps this one from taking its next waypoint.
    pub fn waits_for(&self, agent: usize) -> Option<usize> {
        match self {
            Self::Grid(router) => router.waits_for(agent),
            Self::Ordered(dispatcher) => dispatcher.waits_for(agent),
        }
    }
}
