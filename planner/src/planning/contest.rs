//! Chooses the routes and the pace of mode `ordered`. Where the effort allows, a trial flight
//! judges each candidate, and else its cost model does.

use std::sync::Arc;

use super::complete;
use super::sources::{Source, Sources};
use super::trial::{self, Trial};
use crate::basics::seconds;
use crate::params::{LATENCY_BUDGET, Micros, Params};
use crate::refusal::Refusal;
use crate::routes::action_graph::Routing;
use crate::routes::free::DISTURBANCE_S;
use crate::routes::itinerary::Itinerary;
use crate::routes::pace::Pace;
use crate::routes::validator::{Flaw, Terms};
use crate::world::mission::Mission;

/// In about µs, times the effort. Once there are routes, no source is asked that would pass it.
const BUDGET: f64 = 1.1e6;
/// Within this of the slowest agent alone, no other source is asked, and none is asked again.
const GOOD_ENOUGH: [f64; 2] = [1.03, 1.08];
/// After each source has had a turn, the best are asked again, this often at most.
const FINALS: u64 = 6;
/// A source that has had a final must be better by this to get the next too.
const FATIGUE: f64 = 1.025;
/// What a second of the mean arrival counts, against one of the last.
const MEAN_WEIGHT: f64 = 0.1;
/// Routes on which nobody swerves are kept unless others take under this share of their time.
const STRAIGHT_FAVOUR: f64 = 0.82;
/// Under a jerk limit and a lease this long, routes that just work can cost a whole lease when frames
/// are late. So they get a second trial, with all the latency that the lease allows for.
const DELICATE_LEASE: Micros = 1_000_000;

#[derive(Clone)]
struct Entry {
    source: Source,
    routing: Arc<Routing>,
    pace: usize,
    time_s: f64,
    /// Infinite if its trial took too long to matter.
    score: f64,
}

struct Contest<'a> {
    mission: &'a Mission,
    params: &'a Params,
    paces: &'a [Pace],
    sources: Sources<'a>,
    has_trials: bool,
    entries: Vec<Entry>,
    /// Of all searches and trials so far, and of the last trial.
    work: u64,
    trial_work: u64,
}

pub(super) fn hold(
    mission: &Mission,
    params: &Params,
    paces: &[Pace],
) -> Result<Itinerary, Refusal> {
    let sources = Sources::new(mission, params);
    let has_trials = trial::is_affordable(params, &paces[0], sources.least_time(&paces[0]));
    let mut contest = Contest {
        mission,
        params,
        paces,
        sources,
        has_trials,
        entries: Vec::new(),
        work: 0,
        trial_work: 0,
    };
    contest.ask_each_source(0)?;
    if contest.entries.is_empty() {
        contest.ask_the_last_resorts()?;
    }
    if has_trials {
        contest.try_slower_paces()?;
        contest.hold_finals()?;
    }
    Ok(contest.itinerary(contest.best()))
}

impl Contest<'_> {
    fn best(&self) -> &Entry {
        self.least_by(|entry| entry.score)
    }

    /// Call once there is an entry.
    fn least_by(&self, rank: impl Fn(&Entry) -> f64) -> &Entry {
        let least = self
            .entries
            .iter()
            .min_by(|a, b| rank(a).total_cmp(&rank(b)));
        least.expect("the last resort enters routes or refuses")
    }

    fn itinerary(&self, entry: &Entry) -> Itinerary {
        let (pace, routing) = (&self.paces[entry.pace], entry.routing.clone());
        Itinerary::ordered(self.mission, self.params, pace, routing, entry.time_s)
    }

    /// Whether a search of this work, and its trial, are within the budget.
    fn can_afford(&self, work: u64) -> bool {
        let total = self.work + work + self.trial_work;
        !self.has_trials || total as f64 <= BUDGET * self.params.effort || self.entries.is_empty()
    }

    fn is_within(&self, factor: f64, pace: usize) -> bool {
        let pace = &self.paces[pace];
        let lone_s = self.sources.least_time(pace) + seconds(pace.lease) / 2.0;
        !self.entries.is_empty()
            && self.best().score.is_finite()
            && self.best().time_s <= factor * lone_s
    }

    fn ask(&mut self, source: Source, pace: usize, round: u64) -> Result<(), Refusal> {
        let work = self.sources.work(source, round);
        if self.can_afford(work)
            && let Some(routing) = self.sources.route(source, &self.paces[pace], round)?
        {
            self.work += work;
            // A source is only a heuristic, so routes that are not valid are no routes.
            if self.validate(&routing).is_ok() {
                self.enter(source, Arc::new(routing), pace);
            }
        }
        Ok(())
    }

    /// A longer search in free space, and then the complete one.
    fn ask_the_last_resorts(&mut self) -> Result<(), Refusal> {
        let pace = &self.paces[0];
        let found = self.sources.search_longer(pace)?;
        let routing = match found.filter(|routing| self.validate(routing).is_ok()) {
            Some(routing) => routing,
            None => complete::route(self.mission, self.params, pace)?,
        };
        self.validate(&routing)
            .map_err(|flaw| Refusal::InvalidPlan(flaw.to_string()))?;
        self.enter(Source::Afresh, Arc::new(routing), 0);
        Ok(())
    }

    fn validate(&self, routing: &Routing) -> Result<(), Flaw> {
        for (leg, graph) in routing.legs.iter().enumerate() {
            let starts = self.mission.stops(leg);
            let mut terms = Terms::new(self.mission, self.params, &starts);
            terms.stops = (0..starts.len())
                .map(|agent| self.mission.stops_in_leg(agent, leg))
                .collect();
            terms.check(graph)?;
        }
        Ok(())
    }

    fn ask_each_source(&mut self, pace: usize) -> Result<(), Refusal> {
        for source in Source::ALL {
            for draw in 0..source.first_draws(&self.paces[pace]) {
                if (self.has_trials || !source.needs_trials())
                    && !self.is_within(GOOD_ENOUGH[0], pace)
                {
                    // The finals have the rounds up to their last price.
                    self.ask(source, pace, draw * 2 * FINALS)?;
                }
            }
        }
        Ok(())
    }

    /// Routes suit any pace. The pace that flies the best ones quickest then gets routes of its own.
    fn try_slower_paces(&mut self) -> Result<(), Refusal> {
        for pace in 1..self.paces.len() {
            let best = self.best().clone();
            if self.sources.least_time(&self.paces[pace]) < best.time_s && self.can_afford(0) {
                self.enter(best.source, best.routing, pace);
            }
        }
        match self.best().pace {
            0 => Ok(()),
            pace => self.ask_each_source(pace),
        }
    }

    fn hold_finals(&mut self) -> Result<(), Refusal> {
        let mut handicaps = Source::ALL.map(|source| self.sources.handicap(source));
        for round in 1..=FINALS {
            if self.is_within(GOOD_ENOUGH[1], self.best().pace) {
                break;
            }
            let pace = self.best().pace;
            let source = self
                .least_by(|entry| entry.score * handicaps[entry.source as usize])
                .source;
            handicaps[source as usize] *= FATIGUE;
            self.ask(source, pace, round)?;
        }
        Ok(())
    }

    fn enter(&mut self, source: Source, routing: Arc<Routing>, pace: usize) {
        let favour = if source == Source::Straight {
            STRAIGHT_FAVOUR
        } else {
            1.0
        };
        let disturbance_s = DISTURBANCE_S * routing.disturbances(self.mission) as f64;
        let time_s = routing.expected_s;
        let mut entry = Entry {
            source,
            routing,
            pace,
            time_s,
            score: time_s,
        };
        if self.has_trials {
            self.try_out(&mut entry, favour);
        }
        entry.score = favour * entry.score + disturbance_s;
        self.entries.push(entry);
    }

    fn try_out(&mut self, entry: &mut Entry, favour: f64) {
        // A near miss may yet earn its source a final.
        let scores = self.entries.iter().map(|rival| 1.05 * rival.score / favour);
        let limit_s = scores.fold(3.0 * entry.time_s + 20.0, f64::min);
        let itinerary = Arc::new(self.itinerary(entry));
        let prompt = trial::fly(&itinerary, 0, limit_s);
        self.trial_work = prompt.work;
        entry.score = score(&prompt);
        if let Some(arrivals) = &prompt.arrivals {
            entry.time_s = arrivals.iter().copied().fold(0.0, f64::max);
            if self.mission.vehicle.max_jerk.is_some() && self.paces[0].lease >= DELICATE_LEASE {
                let late = trial::fly(&itinerary, LATENCY_BUDGET, 2.0 * limit_s);
                self.trial_work += late.work;
                entry.score = (entry.score + score(&late)) / 2.0;
            }
        }
        self.work += self.trial_work;
    }
}

fn score(trial: &Trial) -> f64 {
    let Some(arrivals) = &trial.arrivals else {
        return f64::INFINITY;
    };
    let mean_s = arrivals.iter().sum::<f64>() / arrivals.len() as f64;
    arrivals.iter().copied().fold(0.0, f64::max) + MEAN_WEIGHT * mean_s
}
