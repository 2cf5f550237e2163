//! The ways in which candidates for the routes of mode `ordered` are made.

use crate::params::{Micros, Params};
use crate::refusal::Refusal;
use crate::routes::action_graph::{Routing, TimedRoutes};
use crate::routes::free::{self, Outset, SoloPaths, Style};
use crate::routes::grid::Grid;
use crate::routes::lattice::Lattice;
use crate::routes::mapf;
use crate::routes::pace::Pace;
use crate::world::mission::Mission;

/// The search in free space, in its units of work. A small swarm gets most per agent: there it pays.
const WORK_PER_FIRST_TEN: f64 = 2e4;
const WORK_PER_AGENT: f64 = 2e3;
const PATIENCE: [u64; 2] = [30_000, 1_000];
/// How many times longer it searches when it is asked again, and when the lattice has no plan.
const SECOND_WIND: f64 = 5.0;
const LAST_RESORT: f64 = 30.0;
/// Of the search on the lattice. The others' units take longer.
const UNITS_PER_MICROSECOND: u64 = 13;
const LEASE_PER_DRAW: Micros = 350_000;
const DRAWS_MAX: i64 = 6;
/// By round, as a share of the way.
const BOWS: [f64; 4] = [0.27, 0.3, 0.26, 0.28];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    /// Every agent on or near its lone way.
    Straight,
    /// The search in free space, from those ways.
    Afresh,
    /// The same, from ways that all bow to the right.
    KeepRight,
    /// Straight ways, spread over heights so that they do not meet.
    Lanes,
    Lattice,
    /// The search in free space, from the lattice's latest plan.
    Polished,
}

impl Source {
    pub const ALL: [Self; 6] = [
        Self::Straight,
        Self::Afresh,
        Self::KeepRight,
        Self::Lanes,
        Self::Lattice,
        Self::Polished,
    ];

    /// Lanes are quick to draw and differ much by chance. The longer the lease, the more they save.
    pub fn first_draws(self, pace: &Pace) -> u64 {
        match self {
            Self::Lanes => (pace.lease / LEASE_PER_DRAW).clamp(1, DRAWS_MAX) as u64,
            _ => 1,
        }
    }

    /// Whether it is too seldom better to be worth its time when only cost models can judge it.
    pub fn needs_trials(self) -> bool {
        matches!(self, Self::KeepRight | Self::Lanes | Self::Polished)
    }
}

pub(super) struct Sources<'a> {
    mission: &'a Mission,
    params: &'a Params,
    lone: Result<SoloPaths<'a>, Refusal>,
    /// Laid out when it is first needed.
    lattice: Option<Result<Lattice, Refusal>>,
    sketches: Vec<TimedRoutes>,
}

impl<'a> Sources<'a> {
    pub fn new(mission: &'a Mission, params: &'a Params) -> Self {
        Self {
            mission,
            params,
            lone: SoloPaths::find(mission, params),
            lattice: None,
            sketches: Vec::new(),
        }
    }

    /// Of the slowest agent on its lone way, at full speed throughout.
    pub fn least_time(&self, pace: &Pace) -> f64 {
        match &self.lone {
            Ok(lone) => lone.least_time(pace),
            // The lattice can pass a gap that is hardly wider than the agent.
            Err(_) => {
                let straight = self.mission.tasks.iter().zip(pace.vehicles.iter());
                straight
                    .map(|(task, vehicle)| vehicle.travel_time(task.stop(1) - task.start))
                    .fold(0.0, f64::max)
            }
        }
    }

    /// Of the search in free space.
    fn budget(&self, round: u64) -> u64 {
        let agents = self.mission.tasks.len() as f64;
        let work = WORK_PER_FIRST_TEN * agents.min(10.0) + WORK_PER_AGENT * agents;
        (work * self.params.effort * if round > 0 { SECOND_WIND } else { 1.0 }) as u64
    }

    /// What asking a source takes, in about µs.
    pub fn work(&self, source: Source, round: u64) -> u64 {
        let agents = self.mission.tasks.len();
        let units = match source {
            Source::Lattice => {
                let vertices = Grid::fitted_vertices(self.mission, self.params);
                mapf::refine_budget(agents, self.params) + mapf::table_work(agents, vertices)
            }
            Source::Lanes => self.budget(round) * 6,
            _ => self.budget(round) * 3 / 2,
        };
        units / UNITS_PER_MICROSECOND
    }

    /// Each round draws differently. An error is a bug.
    pub fn route(
        &mut self,
        source: Source,
        pace: &Pace,
        round: u64,
    ) -> Result<Option<Routing>, Refusal> {
        // The headways are fitted to trial flights.
        let (outset, headway) = match source {
            Source::Lattice => return self.route_on_the_lattice(pace, round),
            Source::Straight => (Outset::Straight, 0.3),
            Source::Afresh => (Outset::Afresh, 0.35),
            Source::KeepRight => (Outset::KeepRight(BOWS[round as usize % BOWS.len()]), 0.3),
            Source::Lanes if !self.has_room_for_lanes() => return Ok(None),
            Source::Lanes => (Outset::Lanes, 0.4),
            Source::Polished if self.sketches.is_empty() => return Ok(None),
            Source::Polished => (Outset::Lattice(&self.sketches), 0.25),
        };
        let style = Style {
            outset,
            headway,
            patience: PATIENCE,
            budget: self.budget(round),
            seed: round,
        };
        Ok(self
            .lone
            .as_mut()
            .ok()
            .and_then(|lone| free::route(lone, pace, style).ok()))
    }

    /// A source must be better by this to be asked again. In the open, the lattice's draws differ little.
    pub fn handicap(&self, source: Source) -> f64 {
        match source {
            Source::Lattice | Source::Polished if self.is_open() => 1.2,
            _ => 1.0,
        }
    }

    fn is_open(&self) -> bool {
        self.lone.as_ref().is_ok_and(SoloPaths::are_mostly_straight)
    }

    fn has_room_for_lanes(&self) -> bool {
        self.params.plane.is_none() && self.is_open()
    }

    fn route_on_the_lattice(
        &mut self,
        pace: &Pace,
        round: u64,
    ) -> Result<Option<Routing>, Refusal> {
        if self.mission.has_via() {
            return Ok(None);
        }
        let lay_out = || Lattice::lay_out(self.mission, self.params);
        let Ok(lattice) = self.lattice.get_or_insert_with(lay_out) else {
            return Ok(None);
        };
        let (routing, sketches) = lattice.routing(pace, round)?;
        self.sketches = sketches;
        Ok(Some(routing))
    }

    /// For when no source has found routes: a longer search in free space. It is an error if
    /// an agent has no way even alone.
    pub fn search_longer(&mut self, pace: &Pace) -> Result<Option<Routing>, Refusal> {
        let factor = LAST_RESORT * self.params.effort.max(1.0);
        let style = Style {
            outset: Outset::Afresh,
            headway: 0.1,
            patience: PATIENCE.map(|work| (work as f64 * factor) as u64),
            budget: 0,
            seed: 1,
        };
        let lone = self
            .lone
            .as_mut()
            .map_err(|refusal| match self.lattice.take() {
                // These two show that each agent has a way, and name all who are concerned.
                Some(Err(jam @ (Refusal::Unsolvable { .. } | Refusal::BudgetSpent { .. }))) => jam,
                _ => refusal.clone(),
            })?;
        Ok(free::route(lone, pace, style).ok())
    }
}
