//! The settings that all agents must share.

use serde::{Deserialize, Serialize};

use crate::basics::{micros, seconds};
use crate::refusal::Refusal;
use crate::world::geometry::Aabb;
use crate::world::mission::Mission;
use crate::world::vehicle::Vehicle;

/// An instant or a duration in microseconds.
pub type Micros = i64;

/// Added to the radius in every plane, so that rounding and solver tolerance never eat into it.
pub(crate) const GUARD_M: f64 = 2e-5;
/// What a subgoal keeps clear beyond the radius, so that noise and drift close no gap.
pub(crate) const MARGIN_M: f64 = 0.02;

/// What the default lease allows for the age of a frame and the time of a solve.
pub(crate) const LATENCY_BUDGET: Micros = 110_000;
/// What it adds under a jerk limit, where five equal pieces cannot make the hardest stop.
const RAMP_ALLOWANCE: Micros = 40_000;
/// With less, a plan's pieces would be too short to be smooth.
pub(crate) const SHORTEST_BRAKING_S: f64 = 0.2;
/// On the paper's grid, the old cells of a longer lease cost more than its speed gains.
const LOCKSTEP_BRAKING_MAX_S: f64 = 1.0;
const LEASE_MAX: Micros = 10_000_000;
/// To cruise, a plan needs one of its five pieces to go on, and four to brake in. Up to this
/// braking time, the latency budget covers that.
const BRAKING_COVERED_S: f64 = 0.6;
/// Each change of routes in flight looks at all of them, which takes too long in a larger swarm.
const AGENTS_WITH_EVENTS_MAX: usize = 1000;
const LAPS_MAX: f64 = 100_000.0;
/// The paper's, in m.
pub(crate) const GRID_SIZE_M: f64 = 0.5;

/// When an agent takes its next waypoint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Mode {
    /// When every subgoal has reached its waypoint (the paper's Algorithm 2).
    #[serde(rename = "n")]
    NoCommunication,
    /// When all agents agree that its own has (the paper's Algorithm 3).
    #[serde(rename = "c")]
    Communication,
    /// When its own has, and all who are planned to go first have gone.
    #[default]
    #[serde(rename = "ordered")]
    Ordered,
}

/// The settings that all agents must share.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Params {
    /// When an agent takes its next waypoint.
    pub mode: Mode,
    /// The paper's literal method: no leases, no margins, constraints at the knots. Not safe.
    pub paper: bool,
    /// Fly in 2D at this height. Every start and goal must lie there.
    pub plane: Option<f64>,
    /// The grid's horizontal spacing in m. Its vertical spacing is this times the downwash factor.
    /// Mode `ordered` widens the default where the vehicles or the world need that.
    pub grid_size: f64,
    /// The time between frames.
    pub state_period: Micros,
    /// The longest time between replans.
    pub replan_period: Micros,
    /// A plan comes to rest within this time of the frame that it was made from. `None` takes the
    /// braking time plus the replan period plus a budget for latency.
    pub lease: Option<Micros>,
    /// A bound in m on the distance between a measured position and the planned one.
    pub position_error: f64,
    /// Plan for a vehicle that cannot step its acceleration.
    pub smooth: bool,
    /// Whether each agent measures positions for itself, so that replicas differ.
    pub independent_sensing: bool,
    /// Scales the number of iterations spent on improving the route plan.
    pub effort: f64,
    /// Seeds the route search.
    pub seed: u64,
    /// Whether all agents visit their first goals before any goes on to its second, and so on.
    #[serde(default = "yes")]
    pub sync: bool,
    /// How often each agent flies its list of goals. More than once needs `sync` off.
    #[serde(default = "once")]
    pub laps: u32,
    /// The searches give up sooner, since drones are waiting in the air.
    #[serde(skip)]
    pub(crate) is_in_flight: bool,
}

fn yes() -> bool {
    true
}

fn once() -> u32 {
    1
}

impl Default for Params {
    fn default() -> Self {
        Self {
            mode: Mode::default(),
            paper: false,
            plane: None,
            grid_size: GRID_SIZE_M,
            state_period: 20_000,
            replan_period: 40_000,
            lease: None,
            position_error: 0.0,
            smooth: false,
            independent_sensing: false,
            effort: 1.0,
            seed: 1,
            sync: true,
            laps: 1,
            is_in_flight: false,
        }
    }
}

impl Params {
    /// The lease that lets this vehicle fly at its speed limit, unless one is set.
    pub fn lease_for(&self, vehicle: &Vehicle) -> Micros {
        // A weaker z axis climbs below its speed limit, which costs far less than a longer lease.
        self.lease
            .unwrap_or(self.lease_to_brake_in(vehicle.braking_time(), vehicle))
    }

    /// The longest [`lease_for`](Self::lease_for) any agent. Mode `ordered` takes a shorter one if
    /// that makes the flight quicker.
    pub fn longest_lease(&self, mission: &Mission) -> Micros {
        self.lease
            .unwrap_or(self.lease_to_brake_in(mission.braking_time(), &mission.vehicle))
    }

    pub(crate) fn lease_to_brake_in(&self, braking_s: f64, vehicle: &Vehicle) -> Micros {
        let budget = LATENCY_BUDGET + vehicle.max_jerk.map_or(0, |_| RAMP_ALLOWANCE);
        let flight_s = match self.mode {
            Mode::Ordered => braking_s + (braking_s - BRAKING_COVERED_S).max(0.0) / 3.0,
            Mode::NoCommunication | Mode::Communication => braking_s.min(LOCKSTEP_BRAKING_MAX_S),
        };
        (micros(flight_s.max(SHORTEST_BRAKING_S)) + self.replan_period + budget).min(LEASE_MAX)
    }

    /// Whether a swarm of this size can change its routes in flight, as [events](crate::Event) and
    /// goals without `sync` need.
    pub fn takes_events(&self, agents: usize) -> bool {
        self.why_routes_are_fixed(agents).is_none()
    }

    /// The same, with the reason.
    pub fn check_events(&self, agents: usize) -> Result<(), Refusal> {
        self.why_routes_are_fixed(agents)
            .map_or(Ok(()), |cause| Err(Refusal::FixedRoutes(cause)))
    }

    fn why_routes_are_fixed(&self, agents: usize) -> Option<&'static str> {
        if self.paper || self.mode != Mode::Ordered {
            Some("the paper's method has no such thing; use mode ordered without a preset")
        } else if self.independent_sensing {
            Some(
                "replicas that sense for themselves would choose different ones; use shared sensing",
            )
        } else {
            (agents > AGENTS_WITH_EVENTS_MAX)
                .then_some("that is limited to 1,000 agents; use fewer")
        }
    }

    /// For searches that are made while the drones fly.
    #[doc(hidden)]
    pub fn in_flight(&self) -> Self {
        Self {
            is_in_flight: true,
            ..self.clone()
        }
    }

    /// Two measured places that are no further apart, in m, may be one.
    pub(crate) fn play(&self) -> f64 {
        self.position_error + MARGIN_M
    }

    /// Of a plan.
    pub(crate) fn axes(&self, mission: &Mission) -> usize {
        if self.plane.is_some() && mission.floor.is_none() {
            2
        } else {
            3
        }
    }

    pub(crate) fn validate(&self, mission: &Mission) -> Result<(), Refusal> {
        let check = Refusal::unless_within;
        let times = [
            self.state_period,
            self.replan_period,
            self.longest_lease(mission),
        ];
        let [period_s, replan_s, lease_s] = times.map(seconds);
        check("grid_size", self.grid_size, 0.01, 100.0)?;
        check("the state period in s", period_s, 0.005, 0.2)?;
        check("replan in s", replan_s, 0.001, 5.0)?;
        check("lease in s", lease_s, 0.1, seconds(LEASE_MAX))?;
        let radii = mission.vehicles().map(|vehicle| vehicle.radius);
        let error_max = radii.fold(f64::MAX, f64::min) / 2.0;
        check("position_error", self.position_error, 0.0, error_max)?;
        if let Some(height) = self.plane {
            let Aabb { min, max } = mission.world.bounds();
            check("the flight plane's height", height, min.z, max.z)?;
        }
        if let Some(&agent) = mission.individuals.keys().next()
            && (self.paper || self.mode != Mode::Ordered)
        {
            return Err(Refusal::NeedsOrdered { agent });
        }
        if !self.sync
            || !mission.movers.is_empty()
            || mission.floor.is_some_and(|floor| floor.waits)
        {
            self.check_events(mission.tasks.len())?;
        }
        check("laps", self.laps.into(), 1.0, LAPS_MAX)?;
        if self.sync && self.laps > 1 {
            return Err(Refusal::LapsInSync);
        }
        if self.paper && mission.vehicle.max_jerk.is_some() {
            return Err(Refusal::JerkInPaper);
        }
        check("effort", self.effort, 0.0, 100.0)
    }
}

/// The settings in which the paper's method differs from ours.
impl Params {
    /// The paper's literal method in its silent mode, with its replan period. Not safe.
    pub fn paper_preset() -> Self {
        Self {
            paper: true,
            mode: Mode::NoCommunication,
            replan_period: 200_000,
            ..Self::default()
        }
    }

    /// Whether an agent whose solve has failed tries again at the next frame, and does not wait
    /// for its next replan.
    pub fn retries_at_once(&self) -> bool {
        !self.paper
    }

    /// What a subgoal keeps clear beyond the radius, in m.
    pub(crate) fn margin(&self) -> f64 {
        if self.paper { 0.0 } else { MARGIN_M }
    }

    /// Whether PIBT has the swap rule.
    pub(crate) fn pibt_swaps(&self) -> bool {
        !self.paper
    }
}
