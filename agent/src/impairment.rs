//! Applies the fault model to what an agent receives, in virtual time and real time alike.

use std::collections::BTreeMap;
use std::sync::Arc;

use planner::basics::{Micros, Random};
use proto::{Frames, Setup};
use scenario::{Faults, LinkFaults, Sender};

use crate::io::Output;

const REORDER_HOLD: f64 = 100_000.0;
const BLACKOUT_GAP: (f64, f64) = (2e6, 4e6);

struct Link {
    random: Random,
    lost_last: bool,
}

/// The faults of all links into one agent, and of its solver.
pub struct Impairment {
    faults: Arc<Faults>,
    has_own_noise: bool,
    agent: usize,
    flight_start: Option<Micros>,
    links: BTreeMap<Sender, Link>,
    random: Random,
    uplink: Random,
    blackout: std::ops::Range<Micros>,
}

impl Impairment {
    pub fn new(faults: Arc<Faults>, setup: &Setup, agent: usize, now: Micros) -> Self {
        let random = Random::keyed(&[faults.seed, 0xB1AC, agent as u64]);
        Self {
            uplink: Random::keyed(&[faults.seed, 0x0B11, agent as u64]),
            faults,
            has_own_noise: setup.params.independent_sensing,
            agent,
            flight_start: None,
            links: BTreeMap::new(),
            random,
            blackout: now..now,
        }
    }

    pub fn set_flight_start(&mut self, start: Micros) {
        self.flight_start = Some(start);
    }

    fn flight_time(&self, now: Micros) -> Option<Micros> {
        self.flight_start
            .map(|start| now.saturating_sub(start))
            .filter(|&time| time >= 0)
    }

    /// When a message that is sent now arrives: never, once or twice.
    pub fn arrivals(&mut self, now: Micros, source: Sender) -> [Option<Micros>; 2] {
        let faults = self
            .faults
            .link_at(self.flight_time(now), source, self.agent);
        if faults == LinkFaults::default() {
            return [Some(now), None];
        }
        let sender = if let Sender::Agent(sender) = source {
            1 + sender as u64
        } else {
            0
        };
        let keys = [self.faults.seed, 0x11C, self.agent as u64, sender];
        let link = self.links.entry(source).or_insert_with(|| Link {
            random: Random::keyed(&keys),
            lost_last: false,
        });
        // A two-state chain with the given mean share of losses and mean length of a run of them.
        let recovery = (1.0 / faults.burst.max(1.0)).min(1.0 - faults.loss);
        let chance = match link.lost_last {
            _ if faults.loss >= 1.0 => 1.0,
            true => 1.0 - recovery,
            false => recovery * faults.loss / (1.0 - faults.loss),
        };
        link.lost_last = link.random.chance(chance);
        [
            !link.lost_last,
            !link.lost_last && link.random.chance(faults.duplicate),
        ]
        .map(|arrives| {
            let hold = if link.random.chance(faults.reorder) {
                REORDER_HOLD
            } else {
                0.0
            };
            arrives.then(|| {
                now + faults.delay + link.random.between(0.0, faults.jitter as f64 + hold) as Micros
            })
        })
    }

    /// Whether a message that arrives now is lost in a blackout.
    pub fn is_blacked_out(&mut self, now: Micros) -> bool {
        let longest = self.faults.blackout;
        while longest > 0 && self.blackout.end <= now {
            let start =
                self.blackout.end + self.random.between(BLACKOUT_GAP.0, BLACKOUT_GAP.1) as Micros;
            self.blackout = start..start + self.random.between(0.0, longest as f64) as Micros;
        }
        self.blackout.contains(&now) && self.faults.background_is_on(self.flight_time(now))
    }

    /// Whether an output is lost on its way to the bridge or the vehicle.
    pub fn loses(&mut self, now: Micros, output: &Output) -> bool {
        let Some(loss) = self.faults.uplink_loss else {
            return false;
        };
        matches!(output, Output::Bridge(_) | Output::Vehicle(_))
            && self.faults.background_is_on(self.flight_time(now))
            && self.uplink.chance(loss)
    }

    /// Whether a solve that begins now is to fail, and how much longer it is to take.
    pub fn solve(&mut self, now: Micros) -> (bool, Micros) {
        let faults = self.faults.solver_at(self.flight_time(now), self.agent);
        (
            self.random.chance(faults.failure),
            self.random.between(0.0, faults.delay as f64) as Micros,
        )
    }

    /// With independent sensing, turns the bridge's exact frames into this agent's own view.
    pub fn sense(&self, frames: &mut Frames) {
        if !self.has_own_noise {
            return;
        }
        for frame in &mut frames.frames {
            let frame = Arc::make_mut(frame);
            self.faults
                .add_noise(frame.number, Some(self.agent), &mut frame.positions);
        }
    }
}

#[cfg(test)]
mod tests {
    use scenario::{Model, Overrides};

    use super::*;

    #[test]
    fn a_link_loses_the_share_asked_for_in_runs_of_the_length_asked_for() {
        let scenario = scenario::load("empty".as_ref(), &Overrides::default(), Model::Ideal);
        let setup = Setup::new(&proto::Load::new(scenario.unwrap(), Vec::new(), 0));
        let link = LinkFaults {
            delay: 100,
            jitter: 50,
            loss: 0.3,
            burst: 5.0,
            duplicate: 0.1,
            reorder: 0.0,
        };
        let faults = Faults {
            link,
            ..Faults::default()
        };
        let mut links = Impairment::new(faults.into(), &setup, 0, 0);
        let fates: Vec<_> = (0..100_000)
            .map(|_| links.arrivals(0, Sender::Bridge))
            .collect();
        let lost = fates.iter().filter(|fate| fate[0].is_none()).count() as f64;
        let runs = fates
            .windows(2)
            .filter(|pair| pair[0][0].is_some() && pair[1][0].is_none())
            .count() as f64;
        let doubled = fates.iter().filter(|fate| fate[1].is_some()).count() as f64;
        assert!(
            (lost / 1e5 - 0.3).abs() < 0.02
                && (lost / runs - 5.0).abs() < 0.3
                && (doubled / 7e4 - 0.1).abs() < 0.01
        );
        assert!(
            fates
                .iter()
                .flatten()
                .flatten()
                .all(|arrival| (100..=150).contains(arrival))
        );
    }
}
