//! Decides when a mission is over.

use planner::basics::{Micros, Vec3, micros};
use proto::Trail;
use scenario::Scenario;

use crate::standstill::Standstill;

/// A flight has stalled when nobody has moved this far for this long.
const MOTION_M: f64 = 0.05;
const STILL_MAX: Micros = 10_000_000;
/// It has also stalled when drones move but no waypoint has changed for this long.
const AIMLESS_MAX: Micros = 60_000_000;
/// Drones with batteries wait no longer than this for a mover.
const HOVERING_MAX: Micros = 25_000_000;
/// It ends this long after the last motion, so that all are seen at rest.
const SETTLING: Micros = 400_000;

pub(super) enum Verdict {
    Arrived,
    Stalled,
    TimedOut,
}

/// How a mission stands at one sample.
pub(super) struct Balance {
    pub time: Micros,
    pub began: Micros,
    pub all_home: bool,
    pub expects_orders: bool,
    /// Whether the coordination state has handed out its last waypoint.
    pub is_finished: bool,
    /// Whether a search for new routes may yet get the swarm going.
    pub is_searching: bool,
}

pub(super) struct EndWatch {
    standstill: Standstill,
    /// While a mover moves, drones may be right to wait for it.
    movers_standstill: Standstill,
    /// The most waypoints that an agent has seen handed out, and since when.
    waypoints: u64,
    waypoints_since: Micros,
    /// When a search was last on. The drones get a moment to act on its routes.
    searched_at: Micros,
    lease: Micros,
    /// How long the slowest agent takes over one edge of the grid.
    slowest_edge: Micros,
}

impl EndWatch {
    pub fn new(scenario: &Scenario) -> Self {
        let speeds = scenario
            .mission
            .vehicles()
            .map(|vehicle| vehicle.max_vel.min());
        let edge_m = scenario.params.grid_size * scenario.mission.vehicle.downwash;
        Self {
            slowest_edge: micros(edge_m / speeds.fold(f64::MAX, f64::min)),
            standstill: Standstill::new(MOTION_M, 0),
            movers_standstill: Standstill::new(MOTION_M, 0),
            searched_at: 0,
            lease: scenario.lease(),
            waypoints: 0,
            waypoints_since: 0,
        }
    }

    pub fn still_since(&self) -> Micros {
        self.standstill.since()
    }

    pub fn observe(&mut self, trail: &Trail) {
        let drones = trail.positions.iter().copied().map(Vec3::from);
        self.standstill.observe(trail.time, drones);
        if !trail.movers.is_empty() {
            self.movers_standstill
                .observe(trail.time, trail.movers.iter().map(proto::to_position));
        }
    }

    pub fn note_waypoints(&mut self, time: Micros, count: u64) {
        if count > self.waypoints {
            self.waypoints = count;
            self.waypoints_since = time;
        }
    }

    pub fn verdict(&mut self, scenario: &Scenario, balance: &Balance) -> Option<Verdict> {
        let &Balance {
            time,
            began,
            all_home,
            expects_orders,
            is_finished,
            is_searching,
        } = balance;
        if expects_orders || (scenario.faults.will_ease(time - began) && !all_home) {
            self.standstill.restart(time);
            self.waypoints_since = time;
        }
        let still = time - self.standstill.since();
        let aimless = time - self.waypoints_since.max(began);

        if is_searching {
            self.searched_at = time;
        }
        // Old cells bind for a lease, and a drone then flies a plan or two.
        let still_max = STILL_MAX.max(3 * self.lease);
        let grace = 2 * scenario.faults.blackout;
        let is_draining = scenario.mission.floor.is_some() && still > HOVERING_MAX;
        let waits_for_a_mover =
            time - self.movers_standstill.since() <= still_max + grace && !is_draining;
        if all_home && still >= SETTLING && (is_finished || still >= STILL_MAX) {
            Some(Verdict::Arrived)
        } else if (still > still_max + grace
            && !waits_for_a_mover
            && time - self.searched_at > SETTLING + 2 * self.lease)
            || aimless > AIMLESS_MAX + grace + 4 * self.slowest_edge
        {
            Some(Verdict::Stalled)
        } else if time - began > scenario.time_limit {
            Some(Verdict::TimedOut)
        } else {
            None
        }
    }
}
