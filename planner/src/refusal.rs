//! Why a mission cannot be flown.

use std::fmt;

use crate::basics::Vec3;

/// Why a mission cannot be flown. A `stop` is 0 for the start and counts goals from 1.
/// In an order it is [`Refusal::ORDERED_STOP`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variants' docs cover their fields")]
pub enum Refusal {
    /// A number is not finite or outside its limits.
    OutOfRange {
        what: String,
        value: f64,
        min: f64,
        max: f64,
    },
    /// Deadlock freedom needs a grid size above `least`.
    GridTooFine { size: f64, radius: f64, least: f64 },
    /// A stop is out of bounds or off the flight plane. `nearest` is a place that would work.
    Outside {
        agent: usize,
        stop: usize,
        at: Vec3,
        nearest: Option<Vec3>,
    },
    /// A stop is within the radius of an obstacle.
    Blocked {
        agent: usize,
        stop: usize,
        at: Vec3,
        nearest: Option<Vec3>,
    },
    /// Two agents' stops are less than `least` apart.
    Shared {
        agent: usize,
        other: usize,
        stop: usize,
        at: Vec3,
        least: f64,
        nearest: Option<Vec3>,
    },
    /// No free straight line joins a stop to the grid.
    OffGrid {
        agent: usize,
        stop: usize,
        at: Vec3,
        nearest: Option<Vec3>,
    },
    /// No path leads to a goal.
    Unreachable {
        agent: usize,
        stop: usize,
        at: Vec3,
        nearest: Option<Vec3>,
    },
    /// These agents cannot get past the others on any graph of places that was tried. A tighter squeeze may exist.
    Unsolvable { agents: Vec<usize>, stop: usize },
    /// The search ran out of iterations before it found a plan or showed that there is none.
    BudgetSpent { agents: Vec<usize>, stop: usize },
    /// The validator rejected the route plan. This is a bug in the planner.
    InvalidPlan(String),
    /// The paper's preset was given a jerk limit.
    JerkInPaper,
    /// An agent has a vehicle or via points of its own, in a mode that keeps the paper's rules.
    NeedsOrdered { agent: usize },
    /// A via point, counted from 0, is out of bounds or within the radius of an obstacle.
    ViaBlocked {
        agent: usize,
        number: usize,
        at: Vec3,
    },
    /// The way to a goal leads through a gap that is too narrow. One of `needed` is sure to be found.
    TooNarrow {
        agent: usize,
        stop: usize,
        gap: Vec3,
        width: f64,
        needed: f64,
    },
    /// The search among the obstacles reached its limit before it found a way to a goal.
    WorldTooIntricate { agent: usize, stop: usize },
    /// Routes cannot change in flight, for this cause.
    FixedRoutes(&'static str),
    /// Several laps were asked of agents that wait for each other at every goal.
    LapsInSync,
    /// The order is for an agent that has landed or is landing.
    Landed { agent: usize },
    /// The lower bound has no free place that this agent can reach.
    NoLandingPlace { agent: usize },
    /// An obstacle is beside or above the place where this agent is to land.
    NoRoomToLand { agent: usize, at: Vec3 },
    /// This agent has been called down for good.
    Recalled { agent: usize },
}

impl Refusal {
    /// The `stop` of a goal that an order gives.
    pub const ORDERED_STOP: usize = usize::MAX;

    pub(crate) fn unless_within(what: &str, value: f64, min: f64, max: f64) -> Result<(), Self> {
        if (min..=max).contains(&value) {
            return Ok(());
        }
        Err(Self::OutOfRange {
            what: what.to_owned(),
            value,
            min,
            max,
        })
    }

    pub(crate) fn unless_counted(
        what: &str,
        count: usize,
        [min, max]: [usize; 2],
    ) -> Result<(), Self> {
        Self::unless_within(what, count as f64, min as f64, max as f64)
    }

    /// For the coordinates of some points.
    pub(crate) fn unless_near<'a>(
        what: &str,
        points: impl IntoIterator<Item = &'a Vec3>,
        most: f64,
    ) -> Result<(), Self> {
        let mut coordinates = points.into_iter().flatten();
        coordinates.try_for_each(|&value| Self::unless_within(what, value, -most, most))
    }

    /// The message, with each agent called as `name` says.
    pub fn describe(&self, name: &dyn Fn(usize) -> String) -> String {
        let about = |agent: &usize, stop: &usize, at: &Vec3, nearest: &Option<Vec3>| {
            let what = format!("{} of {} at {}", stop_name(*stop), name(*agent), place(at));
            let cure = match nearest {
                Some(point) => format!("the nearest place that would work is {}", place(point)),
                None => "no free place would work; enlarge the bounds or reduce the radius".into(),
            };
            move |problem: &str| format!("{what} {problem}; {cure}")
        };
        let list = |agents: &[usize]| {
            let names: Vec<_> = agents.iter().take(8).map(|&agent| name(agent)).collect();
            match agents.len() - names.len() {
                0 => names.join(", "),
                more => format!("{} and {more} more", names.join(", ")),
            }
        };
        match self {
            Self::OutOfRange {
                what,
                value,
                min,
                max,
            } => {
                format!("{what} is {value}; it must be a number from {min} to {max}")
            }
            Self::GridTooFine {
                size,
                radius,
                least,
            } => format!(
                "a grid of {size} m is too fine for a radius of {radius} m, so agents could deadlock; \
                 make the grid size larger than {least:.3} m or reduce the radius"
            ),
            Self::Outside {
                agent,
                stop,
                at,
                nearest,
            } => about(agent, stop, at, nearest)("is outside the world's bounds"),
            Self::Blocked {
                agent,
                stop,
                at,
                nearest,
            } => about(agent, stop, at, nearest)("is blocked: an obstacle is within the radius"),
            Self::Shared {
                agent,
                other,
                stop,
                at,
                least,
                nearest,
            } => {
                let problem = format!(
                    "is shared with {} or too close: they must be {least:.2} m apart",
                    name(*other)
                );
                let cure = match *stop {
                    Self::ORDERED_STOP => {
                        ". If that drone is to leave, send both in one order, as with swarm.go_to"
                    }
                    _ => "",
                };
                about(agent, stop, at, nearest)(&problem) + cure
            }
            Self::OffGrid {
                agent,
                stop,
                at,
                nearest,
            } => about(agent, stop, at, nearest)(
                "has no free straight line to a grid vertex of its own",
            ),
            Self::Unreachable {
                agent,
                stop,
                at,
                nearest,
            } => about(agent, stop, at, nearest)("is unreachable: no path is wide enough"),
            Self::Unsolvable { agents, stop } => format!(
                "no plan was found: on no grid or roadmap that was tried can {} get past the others to {}; \
                 make room to pass or exchange their goals",
                list(agents),
                stop_name(*stop)
            ),
            Self::BudgetSpent { agents, stop } => format!(
                "the search budget was spent before a way to {} was found for {}; \
                 make room to pass, or use fewer agents",
                stop_name(*stop),
                list(agents)
            ),
            Self::NeedsOrdered { agent } => format!(
                "{} has a radius, limits or via points of its own, which the paper's method has not; use mode ordered without a preset",
                name(*agent)
            ),
            Self::ViaBlocked { agent, number, at } => format!(
                "via point {number} (counting from 0) of {} at {} is out of bounds or within the radius of an obstacle; move it",
                name(*agent),
                place(at)
            ),
            Self::TooNarrow {
                agent,
                stop,
                gap,
                width,
                needed,
            } => format!(
                "{} of {} is unreachable: the gap at {} is {width:.2} m wide; widen it to {needed:.2} m or reduce the radius",
                stop_name(*stop),
                name(*agent),
                place(gap)
            ),
            Self::WorldTooIntricate { agent, stop } => format!(
                "no way to {} of {} was found before the search reached its limit; use a coarser map or tighter bounds",
                stop_name(*stop),
                name(*agent)
            ),
            Self::FixedRoutes(cause) => {
                format!(
                    "orders, movers, `sync = false` and landing one drone alone change routes in flight, and {cause}"
                )
            }
            Self::LapsInSync => "laps need `sync = false`; set that, or leave them out".into(),
            Self::Landed { agent } => format!(
                "{} has been told to land; have it take off first",
                name(*agent)
            ),
            Self::NoLandingPlace { agent } => format!(
                "{} can reach no free place on the lower bound; send it elsewhere first",
                name(*agent)
            ),
            Self::NoRoomToLand { agent, at } => format!(
                "{} has no room to land at ({:.2}, {:.2}, {:.2}); choose a place with its radius free round it and above it, and away from an edge",
                name(*agent),
                at.x,
                at.y,
                at.z
            ),
            Self::Recalled { agent } => format!(
                "{} has been called down for the rest of this flight; start another",
                name(*agent)
            ),
            Self::JerkInPaper => {
                "the paper's method has no jerk limit; drop max_jerk or the preset".into()
            }
            Self::InvalidPlan(flaw) => {
                format!("bug: the route plan failed validation ({flaw}); please report it")
            }
        }
    }
}

fn place(point: &Vec3) -> String {
    let point = point.map(|x| (x * 1e3).round() / 1e3 + 0.0);
    format!("({}, {}, {})", point.x, point.y, point.z)
}

fn stop_name(stop: usize) -> String {
    match stop {
        0 => "the start".to_owned(),
        Refusal::ORDERED_STOP => "the new goal".to_owned(),
        _ => format!("goal {stop}"),
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&|agent| format!("agent {agent}")))
    }
}

impl std::error::Error for Refusal {}
