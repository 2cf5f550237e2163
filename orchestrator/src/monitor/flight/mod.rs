//! Takes all that is heard of a flight to the referee, the end watch and the outputs.

mod conclusion;
mod movers;
mod orders;
mod reports;
mod samples;
mod steering;
mod supervision;

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use models::Vehicles;
use planner::basics::{Micros, seconds};
use proto::codec::Dropped;
use proto::hardware::SentSetpoint;
use proto::orders::Event;
use proto::supervision::Supervision;
use proto::{Frame, Point, TICK};
use record::outputs::Outputs;
use record::recording::{self, Record};
use record::summary::Outcome;
use referee::{Breach, MoverReferee, PlanReferee, Referee, Xyz};
use scenario::{Positioning, Scenario};
use wire::Setup;

use super::agents::Agents;
use super::diagnosis;
use super::digests::Digests;
use super::ending::EndWatch;
use super::verdict::{Failure, Verdict};
use crate::order_queue::OrderQueue;
use crate::progress::Progress;
use crate::steering::{Controllers, Outbox, Play};

/// The record goes on this long, so that it ends with all at rest, even one that has been dropped.
pub(crate) const AFTER_LANDING: Micros = 1_000_000;

/// What only the driver of a flight can count.
#[derive(Default)]
pub(crate) struct Tallies {
    pub peer_messages: u64,
    pub peer_bytes: u64,
    /// By other processes than the agents.
    pub dropped: Dropped,
    pub watchdog_trips: Option<u64>,
}

impl Tallies {
    pub fn count_peer_message(&mut self, bytes: usize) {
        self.peer_messages += 1;
        self.peer_bytes += bytes as u64;
    }
}

pub(crate) struct Monitor {
    pub scenario: Arc<Scenario>,
    outputs: Option<Outputs>,
    referee: Referee,
    plan_referee: PlanReferee,
    mover_referee: MoverReferee,
    is_from_the_floor: bool,
    pub agents: Agents,
    digests: Digests,
    pub orders: OrderQueue,
    outbox: Outbox,
    plays: Vec<Play>,
    controllers: Controllers,
    /// When the last of a user's steering lapses.
    steered_until: Micros,
    /// When a drone was last told a heading.
    turned_at: Micros,
    /// For the user, of orders and drop-outs.
    notes: Vec<String>,
    has_frames: bool,
    end_watch: EndWatch,
    verdict: Verdict,
    pub tallies: Tallies,
    pub warnings: Vec<String>,
    /// The bridge's time at `t = 0`.
    pub origin: Option<Micros>,
    /// When the frames began. With Crazyflies on the floor, that is after their hops.
    pub mission_began: Option<Micros>,
    /// Of the newest positions.
    pub time: Micros,
    pub positions: Vec<Xyz>,
    /// With Lighthouse, the newest frame's. A drone has arrived when it believes so, as in a real flight.
    reported: Option<Vec<Xyz>>,
    /// Those of the samples before, the oldest first.
    earlier_positions: VecDeque<Vec<Xyz>>,
    /// A drone without a radio, and another that it has touched.
    touched_pairs: BTreeSet<[usize; 2]>,
    /// As a [`proto::Truth`] has them.
    pub yaws: Vec<i16>,
    /// Each battery's, as its pilot last told. It is empty without pilots.
    pub voltages: Vec<f64>,
    /// Each mover's. Where a sample lacks them, the last stand.
    pub mover_positions: Vec<Point>,
    latency_budget: Micros,
    rounds_recorded: u64,
    flight_time_s: Option<f64>,
    is_over: bool,
    /// The supervisor's newest report.
    supervision: Supervision,
    /// Per agent, whether a fault has taken it out of the mission.
    has_dropped_out: Vec<bool>,
    /// Per agent, as its `End` has that.
    ordered_down: Vec<Vec<Range<Micros>>>,
    /// Whether a failure has made the rest of the mission pointless.
    is_given_up: bool,
    /// Whether the flight goes on when all have landed.
    pub expects_take_offs: bool,
    /// From then on, a swarm that stays can stall like any other.
    pub has_had_its_last_order: bool,
}

impl Monitor {
    pub fn new(scenario: Arc<Scenario>, setup: &Setup, outputs: Option<Outputs>) -> Self {
        let is_from_the_floor = !setup.drones.is_empty();
        let waits_on_floor = scenario.mission.floor.is_some_and(|floor| floor.waits);
        let mut referee = Referee::new(&scenario, is_from_the_floor);
        if waits_on_floor {
            (0..scenario.agents()).for_each(|agent| referee.excuse(agent));
        }
        Self {
            outputs,
            referee,
            mover_referee: MoverReferee::new(&scenario),
            is_from_the_floor,
            plan_referee: PlanReferee::new(&scenario, setup.epoch),
            agents: Agents::new(scenario.agents()),
            digests: Digests::default(),
            orders: OrderQueue::new(scenario.clone()),
            outbox: Outbox::new(&scenario),
            plays: Vec::new(),
            controllers: Controllers::new(&scenario),
            steered_until: 0,
            turned_at: 0,
            notes: Vec::new(),
            has_frames: false,
            end_watch: EndWatch::new(&scenario),
            verdict: Verdict::default(),
            tallies: Tallies::default(),
            warnings: scenario.warnings(),
            origin: None,
            mission_began: if is_from_the_floor { None } else { Some(0) },
            time: 0,
            positions: Vec::new(),
            reported: None,
            earlier_positions: VecDeque::new(),
            touched_pairs: BTreeSet::new(),
            yaws: Vec::new(),
            voltages: Vec::new(),
            mover_positions: Vec::new(),
            latency_budget: setup.latency_budget(),
            rounds_recorded: 0,
            flight_time_s: None,
            is_over: false,
            supervision: Supervision::default(),
            has_dropped_out: vec![false; scenario.agents()],
            ordered_down: vec![Vec::new(); scenario.agents()],
            is_given_up: false,
            expects_take_offs: waits_on_floor,
            has_had_its_last_order: false,
            scenario,
        }
    }

    fn mission_time(&self) -> Micros {
        self.time - self.mission_began.unwrap_or(self.time)
    }

    fn record(&mut self, record: impl FnOnce() -> Record) {
        if let Some(outputs) = &mut self.outputs {
            outputs.write(self.time, &record());
            self.notes.extend(outputs.take_warning());
        }
    }

    pub fn event(&mut self, text: String) {
        tracing::debug!(time_s = seconds(self.time), "{text}");
        self.record(|| Record::Event(recording::Event { text }));
    }

    pub fn frame(&mut self, frame: &Frame) {
        self.has_frames = true;
        self.record(|| Record::Frame(frame.into()));
        if self.scenario.positioning == Positioning::Lighthouse
            && frame.positions.len() == self.scenario.agents()
        {
            self.reported = Some(frame.positions.iter().map(proto::to_metres).collect());
        }
        self.hear_sightings(frame);
        for event in &frame.events {
            self.hear_event(event);
        }
        let turn = |event: &Event| match *event {
            Event::Turn(turn) => Some(turn),
            _ => None,
        };
        let turns = frame.events.iter().filter_map(turn);
        if turns.clone().next().is_some() {
            self.turned_at = self.time;
        }
        self.outbox.note_turns(turns);
    }

    pub fn setpoint(&mut self, agent: usize, setpoint: &SentSetpoint) {
        if let Some(outputs) = &mut self.outputs
            && let Some(origin) = self.origin
            && setpoint.time >= origin
        {
            outputs.write_setpoint(setpoint.time - origin, agent, setpoint);
        }
    }

    /// Takes what simulated vehicles can tell of their last tick, beside their positions.
    pub fn inspect(&mut self, vehicles: &Vehicles) {
        for (agent, setpoint) in vehicles.setpoints() {
            self.setpoint(*agent, setpoint);
        }
        if let Some(agent) = vehicles.first_tumbled() {
            self.fail(
                Outcome::Breach,
                Breach::Tumble { agent }.describe(&self.scenario),
            );
        }
    }

    /// Notes a failure. The flight goes on.
    pub fn blame(&mut self, outcome: Outcome, reason: String) {
        let time = match outcome {
            Outcome::Stalled => self.end_watch.still_since(),
            _ => self.time,
        };
        self.is_given_up = true;
        self.note_failure(Failure {
            outcome,
            reason,
            time,
            cause: None,
        });
    }

    fn note_failure(&mut self, failure: Failure) {
        if self.verdict.would_change(failure.outcome) {
            self.event(failure.reason.clone());
            self.verdict.replace(failure);
        }
    }

    pub fn fail(&mut self, outcome: Outcome, reason: String) {
        self.blame(outcome, reason);
        self.is_over = true;
    }

    /// From here on it still referees and records, but no longer waits for arrival or a stall.
    pub fn stop_watching(&mut self, why: &str) {
        self.event(why.to_owned());
        self.is_over = true;
    }

    /// No more positions will come. The flight has failed for this reason, unless all have arrived.
    pub fn conclude(&mut self, reason: &str) {
        if self.is_over {
            return;
        }
        self.is_over = true;
        self.flight_time_s = self.referee.arrived_at;
        if self.flight_time_s.is_none() {
            self.blame(Outcome::Aborted, reason.into());
        }
    }

    /// Whether the supervisor should be asked to bring all down.
    pub fn wants_landing(&self) -> bool {
        self.is_over || self.is_given_up || self.verdict.has_touch()
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    pub fn is_home(&self, agent: usize) -> bool {
        let believed = self.reported.as_ref().unwrap_or(&self.positions);
        self.referee.is_home(agent, believed[agent])
            && !self.is_playing(agent)
            && !self.orders.has_more_for(agent)
    }

    /// Its subgoal, its waypoint, and any goal.
    pub fn way_ahead(&self, agent: usize) -> Vec<Xyz> {
        let status = self.agents.statuses[agent].iter();
        let near = status.flat_map(|status| [&status.subgoal, &status.waypoint]);
        let far = self.referee.destinations(agent, self.positions[agent]);
        near.map(proto::to_metres)
            .chain(far.last().copied())
            .collect()
    }

    /// Whether it stands, or has been told to land.
    pub fn is_down(&self, agent: usize) -> bool {
        self.referee.is_landing(agent)
    }

    pub fn unready(&self) -> String {
        diagnosis::unready(&self.scenario, &self.agents.statuses)
    }

    /// How long to wait between all being ready and the first frame: until every late question of
    /// the start-up exchange has been answered.
    pub fn start_delay(&self) -> Micros {
        let link = &self.scenario.faults.link;
        (400_000 + link.delay + link.jitter) / TICK * TICK
    }

    pub fn progress(&self) -> Progress {
        Progress::Flying {
            time_s: seconds(self.time),
            home: (0..self.positions.len())
                .filter(|&agent| self.is_home(agent))
                .count(),
            agents: self.scenario.agents(),
            closest_m: self.referee.min_separation,
        }
    }
}
