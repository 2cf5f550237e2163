//! Chooses the routes and the pace of mode `ordered`. Where the effort allows, a trial flight
//! judges each candidate, and else the cost model does.

use std::sync::Arc;

use super::candidates::{Candidate, Candidates};
use super::trial::{self, Trial};
use crate::basics::{Ranking, seconds};
use crate::params::{LATENCY_BUDGET, Micros, Params};
use crate::refusal::Refusal;
use crate::routes::itinerary::Itinerary;
use crate::routes::pace::Pace;
use crate::routes::search::{DISTURBANCE_S, Outset, Style};
use crate::world::mission::Mission;

/// In a search's units of work, times the effort. Once there are routes, no search begins that would pass it.
const BUDGET: f64 = 1.15e7;
/// For refining one candidate. A small swarm gets most per agent: there it pays.
const WORK_PER_FIRST_TEN: f64 = 1.5e4;
const WORK_PER_AGENT: f64 = 1.5e3;
/// Within this of the slowest agent alone, no other outset is tried, and no final is held.
const GOOD_ENOUGH: [f64; 2] = [1.03, 1.06];
/// After each outset has had a turn, the best candidates are refined further, this often at most and so much longer.
const FINALS: u64 = 12;
const SECOND_WIND: f64 = 5.0;
const LENGTH_PER_EXCESS: f64 = 22.0;
/// An outset that has had a final must be better by this to get the next too.
const FATIGUE: f64 = 1.025;
/// Lanes are quick to draw and differ much by chance. The longer the lease, the more they save.
const LEASE_PER_DRAW: Micros = 350_000;
const DRAWS_MAX: i64 = 6;
/// What a second of the mean arrival counts, against one of the last.
const MEAN_WEIGHT: f64 = 0.1;
/// Routes on which nobody swerves are kept unless others take under this share of their time.
const STRAIGHT_FAVOUR: f64 = 0.82;
/// Under a jerk limit and a lease this long, routes that just work can cost a whole lease when frames
/// are late. So they get a second trial, with all the latency that the lease allows for.
const DELICATE_LEASE: Micros = 1_000_000;

#[derive(Clone)]
struct Entry {
    outset: Outset,
    candidate: Candidate,
    pace: usize,
    time_s: f64,
    /// Infinite if its trial took too long to matter.
    score: f64,
}

struct Contest<'a> {
    mission: &'a Mission,
    params: &'a Params,
    paces: &'a [Pace],
    /// By pace, of the slowest agent alone.
    least_s: Vec<f64>,
    candidates: Candidates<'a>,
    has_trials: bool,
    entries: Vec<Entry>,
    searches: u64,
    /// Of all searches and trials so far, and of the last trial.
    work: u64,
    trial_work: u64,
}

pub(super) fn hold(
    mission: &Mission,
    params: &Params,
    paces: &[Pace],
) -> Result<Itinerary, Refusal> {
    let mut candidates = Candidates::new(mission, params);
    let least_s = Vec::from_iter(paces.iter().map(|pace| candidates.least_time(pace)));
    let mut contest = Contest {
        mission,
        params,
        paces,
        has_trials: trial::is_affordable(params, &paces[0], least_s[0]),
        least_s,
        candidates,
        entries: Vec::new(),
        searches: 0,
        work: 0,
        trial_work: 0,
    };
    contest.try_each_outset(0)?;
    if contest.has_trials {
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
        let least = self.entries.iter().least_by(|entry| rank(entry));
        least.expect("the search finds routes or refuses")
    }

    fn itinerary(&self, entry: &Entry) -> Itinerary {
        let (pace, routing) = (&self.paces[entry.pace], entry.candidate.routing.clone());
        Itinerary::ordered(self.mission, self.params, pace, routing, entry.time_s)
    }

    /// Whether a search of this work, and its trial, are within the budget.
    fn can_afford(&self, work: u64) -> bool {
        let total = self.work + work + self.trial_work;
        !self.has_trials || total as f64 <= BUDGET * self.params.effort || self.entries.is_empty()
    }

    fn is_within(&self, factor: f64, pace: usize) -> bool {
        let lone_s = self.least_s[pace] + seconds(self.paces[pace].lease) / 2.0;
        !self.entries.is_empty()
            && self.best().score.is_finite()
            && self.best().time_s <= factor * lone_s
    }

    fn ask(
        &mut self,
        outset: Outset,
        pace: usize,
        length: f64,
        earlier: Option<&Candidate>,
    ) -> Result<(), Refusal> {
        let agents = self.mission.tasks.len() as f64;
        let work = WORK_PER_FIRST_TEN * agents.min(10.0) + WORK_PER_AGENT * agents;
        self.searches += 1;
        let style = Style {
            outset,
            refinement: (work * self.params.effort * length) as u64,
            work_max: None,
            seed: self.searches,
        };
        if !self.can_afford(style.refinement) {
            return Ok(());
        }
        let must = outset == Outset::Afresh && self.entries.is_empty();
        match self.candidates.ask(&self.paces[pace], style, earlier, must) {
            Ok(candidate) => {
                self.work += candidate.work;
                self.enter(outset, candidate, pace);
            }
            Err(refusal) if must => return Err(refusal),
            // The search is only a heuristic, so routes that are not valid are no routes.
            Err(_) => {}
        }
        Ok(())
    }

    fn try_each_outset(&mut self, pace: usize) -> Result<(), Refusal> {
        let mut outsets = vec![Outset::Straight, Outset::Afresh];
        outsets.extend(self.has_trials.then_some(Outset::Graph));
        // Lanes are too seldom better to be worth their time when only the cost model can judge them.
        if self.has_trials && self.params.plane.is_none() && self.candidates.are_mostly_straight() {
            let draws = (self.paces[pace].lease / LEASE_PER_DRAW).clamp(1, DRAWS_MAX);
            outsets.extend((0..draws).map(|_| Outset::Lanes));
        }
        for outset in outsets {
            if !self.is_within(GOOD_ENOUGH[0], pace) {
                self.ask(outset, pace, 1.0, None)?;
            }
        }
        Ok(())
    }

    /// Routes suit any pace. The pace that flies the best ones quickest then gets routes of its own.
    fn try_slower_paces(&mut self) -> Result<(), Refusal> {
        for pace in 1..self.paces.len() {
            let best = self.best().clone();
            if self.least_s[pace] < best.time_s && self.can_afford(0) {
                self.enter(best.outset, best.candidate, pace);
            }
        }
        match self.best().pace {
            0 => Ok(()),
            pace => self.try_each_outset(pace),
        }
    }

    fn hold_finals(&mut self) -> Result<(), Refusal> {
        let mut handicaps = [1.0; 4];
        for round in 0..FINALS {
            let pace = self.best().pace;
            if self.is_within(GOOD_ENOUGH[1], pace) {
                break;
            }
            let entry = self.least_by(|entry| entry.score * handicaps[entry.outset as usize]);
            let (outset, candidate) = (entry.outset, entry.candidate.clone());
            handicaps[outset as usize] *= FATIGUE;
            let goes_on = matches!(outset, Outset::Afresh | Outset::Graph) && round % 2 == 1;
            // Near the lone time, more trials gain more than longer searches.
            let excess = self.best().time_s / self.least_s[pace] - 1.0;
            let length = (LENGTH_PER_EXCESS * excess).clamp(0.5, SECOND_WIND);
            self.ask(outset, pace, length, goes_on.then_some(&candidate))?;
        }
        Ok(())
    }

    fn enter(&mut self, outset: Outset, candidate: Candidate, pace: usize) {
        let favour = match outset {
            Outset::Straight => STRAIGHT_FAVOUR,
            _ => 1.0,
        };
        let time_s = candidate.routing.expected_s;
        let mut entry = Entry {
            outset,
            candidate,
            pace,
            time_s,
            score: time_s,
        };
        if self.has_trials {
            self.try_out(&mut entry, favour);
        }
        entry.score = favour * entry.score + DISTURBANCE_S * entry.candidate.disturbances as f64;
        self.entries.push(entry);
    }

    fn try_out(&mut self, entry: &mut Entry, favour: f64) {
        // A near miss may yet earn its outset a final.
        let scores = self.entries.iter().map(|rival| 1.05 * rival.score / favour);
        let limit_s = scores.fold(3.0 * entry.time_s + 20.0, f64::min);
        let itinerary = Arc::new(self.itinerary(entry));
        let prompt = trial::fly(&itinerary, 0, limit_s);
        self.trial_work = prompt.work;
        entry.score = score(&prompt);
        if let Some(arrivals) = &prompt.arrivals {
            entry.time_s = arrivals.iter().largest();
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
    arrivals.iter().largest() + MEAN_WEIGHT * mean_s
}
