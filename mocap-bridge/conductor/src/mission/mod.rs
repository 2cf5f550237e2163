//! What each drone has yet to do, and when that is all done or hopeless. Its times count from the flight's origin.

mod ending;
mod goals;
mod orders;
mod steering;

use std::ops::Range;
use std::sync::Arc;

use planner::basics::{Micros, Vec3, seconds};
use proto::conduct::{DroneState, Incident, Mishap, Standing, Subject};
use proto::{Frame, MoreOrders, Trail, Truth, Xyz};
use scenario::Scenario;

use self::ending::{Balance, EndWatch, Verdict};
use self::goals::Goals;
use crate::order_queue::OrderQueue;
use crate::roll::Roll;
use crate::steering::{Controllers, Outbox, Play};

/// All hold for a mover that mocap has lost, but for no longer than this.
const LOST_PATIENCE: Micros = 10_000_000;

pub(crate) enum Ending {
    Arrived,
    Failed(Box<Incident>),
}

/// How one agent stood when the flight was over, for a judge.
#[derive(Clone, Debug)]
pub struct End {
    /// Its via points and its next goal, unless it was landing.
    pub destinations: Vec<Xyz>,
    /// From each time that it was told to land until its next take-off, since the first frame.
    pub ordered_down: Vec<Range<Micros>>,
}

pub struct Mission {
    pub(crate) scenario: Arc<Scenario>,
    pub trail: Trail,
    /// On the bridge's clock.
    origin: Micros,
    /// When the frames begin.
    began: Option<Micros>,
    goals: Vec<Goals>,
    goals_reached: u64,
    slowest_goal: Option<Micros>,
    /// Since when all have been at their last goals.
    all_home_since: Option<Micros>,
    /// Per agent, whether a fault has taken it out of the mission.
    has_dropped_out: Vec<bool>,
    /// Per agent, whether its pilot has yet to trim its thrust.
    is_climbing: Vec<bool>,
    ordered_down: Vec<Vec<Range<Micros>>>,
    pub(crate) orders: OrderQueue,
    outbox: Outbox,
    plays: Vec<Play>,
    controllers: Controllers,
    /// When the last of a user's steering lapses.
    steered_until: Micros,
    /// When a drone was last told a heading.
    turned_at: Micros,
    /// One that the newest frame has long lacked.
    lost_mover: Option<usize>,
    end_watch: EndWatch,
    has_arrived: bool,
    is_closed: bool,
}

impl Mission {
    pub(crate) fn new(scenario: Arc<Scenario>) -> Self {
        let agents = scenario.agents();
        Self {
            trail: Trail::default(),
            origin: 0,
            began: None,
            goals: (0..agents)
                .map(|agent| Goals::listed(&scenario, agent))
                .collect(),
            goals_reached: 0,
            slowest_goal: None,
            all_home_since: None,
            has_dropped_out: vec![false; agents],
            is_climbing: vec![false; agents],
            ordered_down: vec![Vec::new(); agents],
            orders: OrderQueue::new(scenario.clone()),
            outbox: Outbox::new(&scenario),
            plays: Vec::new(),
            controllers: Controllers::new(&scenario),
            steered_until: 0,
            turned_at: 0,
            lost_mover: None,
            end_watch: EndWatch::new(&scenario),
            has_arrived: false,
            is_closed: false,
            scenario,
        }
    }

    /// Both are on the bridge's clock.
    pub(crate) fn begin(&mut self, origin: Micros, start: Micros) {
        (self.origin, self.began) = (origin, Some(start - origin));
    }

    /// Since the first frame.
    fn flown(&self) -> Micros {
        self.began.map_or(0, |began| self.trail.time - began)
    }

    pub(crate) fn observe(&mut self, origin: Micros, truth: &Truth) {
        let time = truth.time - origin;
        self.trail.observe(time, truth);
        if self.is_over() {
            return;
        }
        self.end_watch.observe(&self.trail);
        let mut all_home = true;
        for (goals, &position) in self.goals.iter_mut().zip(&self.trail.positions) {
            goals.observe(time, position, |took| {
                self.goals_reached += 1;
                self.slowest_goal = self.slowest_goal.max(Some(took));
            });
            all_home &= goals.is_home(position);
        }
        self.all_home_since = self.all_home_since.or(Some(time)).filter(|_| all_home);
    }

    pub fn hear_frame(&mut self, frame: &Frame) {
        let mut sightings = frame.movers.iter();
        self.lost_mover = sightings.position(|seen| frame.time - seen.stamp_us >= LOST_PATIENCE);
    }

    /// Call after each sample.
    pub(crate) fn tend(&mut self, more_orders: MoreOrders, roll: &Roll) -> Option<Ending> {
        if self.has_arrived {
            return Some(Ending::Arrived);
        }
        let began = self
            .began
            .filter(|&began| self.trail.time >= began && !self.trail.positions.is_empty())?;
        self.tend_orders();
        self.tend_steering();
        let now = self.origin + self.trail.time;
        if let Some(mover) = self
            .lost_mover
            .filter(|_| !self.scenario.faults.will_ease(self.flown()))
        {
            let text = format!(
                "mocap has lost mover {mover} for {} s; keep it in view",
                seconds(LOST_PATIENCE)
            );
            return Some(Ending::Failed(
                Incident::new(now, Mishap::MoverLost, Vec::new(), text).into(),
            ));
        }
        let balance = Balance {
            time: self.trail.time,
            began,
            all_home: self.is_content()
                && self.plays.is_empty()
                && !(0..self.goals.len()).any(|agent| self.is_turning(agent)),
            expects_orders: self.expects_orders(more_orders),
            is_finished: roll.is_finished(),
            is_searching: roll.is_searching(now),
        };
        let incident = match self.end_watch.verdict(&self.scenario, &balance)? {
            Verdict::Stalled => self.stall(roll),
            // That is no failure for a swarm that only waits for more orders.
            Verdict::TimedOut if !(balance.expects_orders && self.is_content()) => {
                let limit = seconds(self.scenario.time_limit);
                let text = format!("not all arrived within {limit} s; raise --time-limit");
                Incident::new(now, Mishap::TimeLimit, Vec::new(), text)
            }
            Verdict::Arrived | Verdict::TimedOut => {
                self.has_arrived = true;
                return Some(Ending::Arrived);
            }
        };
        Some(Ending::Failed(incident.into()))
    }

    fn is_content(&self) -> bool {
        self.all_home_since.is_some() && !self.orders.awaits_verdict()
    }

    /// A swarm that stays has arrived if it is stopped with nothing left to do.
    pub(crate) fn end_if_content(&mut self) -> bool {
        self.has_arrived |=
            self.scenario.stays && self.began.is_some() && self.all_home_since.is_some();
        self.has_arrived
    }

    pub(crate) fn is_over(&self) -> bool {
        self.has_arrived || self.is_closed
    }

    pub(crate) fn can_be_recalled(&self, roll: &Roll) -> bool {
        self.scenario.params.takes_events(self.goals.len())
            || (self.all_home_since.is_some() && roll.is_finished())
    }

    /// From here on it only follows the drones.
    pub(crate) fn close(&mut self) {
        if std::mem::replace(&mut self.is_closed, true) {
            return;
        }
        let flown = self.flown();
        for spans in &mut self.ordered_down {
            spans.push(flown..Micros::MAX);
        }
        let mut goals = self.goals.iter().enumerate();
        let missed = goals.find_map(|(agent, goals)| Some((agent, goals.next_via()?)));
        if let Some((agent, [x, y, z])) = missed.filter(|_| self.has_arrived) {
            let agent = self.scenario.label(agent);
            let text = format!(
                "{agent} missed its via point ({x}, {y}, {z}) by over 0.1 m; lower --max-vel"
            );
            self.orders.warn(Subject::Other.note(text));
        }
        if self.orders.has_scheduled() {
            self.orders
                .warn(Subject::Other.note("the flight was over before the scenario's last orders"));
        }
    }

    /// The mission goes on without it.
    pub(crate) fn drop_out(&mut self, agent: usize) {
        if !self.is_over() {
            self.has_dropped_out[agent] = true;
            self.goals[agent] = Goals::down();
        }
    }

    /// Per agent, whether it has done all that it was told.
    fn homes(&self) -> Vec<bool> {
        let mut homes = vec![false; self.goals.len()];
        for ((is_home, goals), &position) in
            homes.iter_mut().zip(&self.goals).zip(&self.trail.positions)
        {
            *is_home = goals.is_home(position);
        }
        for agent in self.plays.iter().flat_map(Play::agents) {
            homes[agent] = false;
        }
        homes
    }

    fn destinations(&self, agent: usize) -> impl DoubleEndedIterator<Item = Xyz> {
        let position = self.trail.positions.get(agent).copied();
        self.goals[agent].ahead(position.unwrap_or_default())
    }

    pub(crate) fn standing(&self) -> Standing {
        let (homes, awaited) = (self.homes(), self.orders.agents_with_more());
        let state = |(agent, goals): (usize, &Goals)| DroneState {
            goal: self.destinations(agent).next_back(),
            is_home: homes[agent] && !awaited.contains(&agent),
            is_held: self.orders.held.contains(&agent),
            is_turning: self.is_turning(agent),
            is_landing: goals.is_landing(),
            is_down: goals.is_down,
            has_dropped_out: self.has_dropped_out[agent],
            ..DroneState::default()
        };
        Standing {
            takes_orders: self.takes_orders(),
            arrived_at: self
                .all_home_since
                .filter(|_| self.has_arrived)
                .map(|time| self.origin + time),
            goals_reached: self.goals_reached,
            slowest_goal: self.slowest_goal,
            drones: self.goals.iter().enumerate().map(state).collect(),
            ..Standing::default()
        }
    }

    pub fn end_of(&self, agent: usize) -> End {
        End {
            destinations: self.destinations(agent).collect(),
            ordered_down: self.ordered_down[agent].clone(),
        }
    }

    fn stall(&self, roll: &Roll) -> Incident {
        let (now, homes) = (self.origin + self.trail.time, self.homes());
        let why = roll.standstill(
            &self.scenario,
            now,
            self.flown(),
            &self.orders.held,
            |agent| homes[agent],
        );
        let hint = self.nearest_mover_in_the_way(&homes).unwrap_or_default();
        let (since, text) = (
            self.origin + self.end_watch.still_since(),
            format!("no progress: {why}{hint}"),
        );
        Incident {
            blockers: roll.blockers(),
            ..Incident::new(since, Mishap::NoProgress, Vec::new(), text)
        }
    }

    /// The mover that is nearest to a drone that is not home, or to where that is going.
    fn nearest_mover_in_the_way(&self, homes: &[bool]) -> Option<String> {
        let late = (0..homes.len()).filter(|&agent| !homes[agent]);
        let points = late.flat_map(|agent| {
            self.destinations(agent)
                .chain([self.trail.positions[agent]])
        });
        let points: Vec<_> = points.map(Vec3::from).collect();
        let places = self.trail.movers.iter().map(proto::to_position);
        let movers = self.scenario.mission.movers.iter().zip(places).enumerate();
        let gaps = movers.map(|(number, (mover, place))| {
            let gaps = points
                .iter()
                .map(|&point| scenario::clearance(mover, place, point));
            (gaps.fold(f64::MAX, f64::min), number, place)
        });
        let (_, number, place) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(format!(
            "; mover {number} at ({:.2}, {:.2}) may be in the way",
            place.x, place.y
        ))
    }
}
