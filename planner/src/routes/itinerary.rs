//! The first plan: every agent's route, and the pace.

use std::hash::Hasher;
use std::sync::{Arc, OnceLock};

use twox_hash::XxHash64;

use super::action_graph::Routing;
use super::layout::Layout;
use super::pace::Pace;
use super::ways::SoloPaths;
use crate::params::{Micros, Params};
use crate::world::geometry::Vec3;
use crate::world::mission::Mission;

#[derive(Debug)]
pub(crate) enum Course {
    /// Modes `n` and `c`, on the paper's grid.
    Lockstep(Layout),
    Ordered(Arc<Routing>),
}

/// A mission that is known to be solvable, with its routes. It is a pure function of its inputs.
#[derive(Debug)]
pub struct Itinerary {
    pub(crate) mission: Mission,
    pub(crate) params: Params,
    pub(crate) pace: Pace,
    pub(crate) course: Course,
    pub(crate) expected_s: f64,
    pub(crate) digest: OnceLock<u64>,
}

impl Itinerary {
    pub(crate) fn ordered(
        mission: &Mission,
        params: &Params,
        pace: &Pace,
        routing: Arc<Routing>,
        expected_s: f64,
    ) -> Self {
        Self {
            mission: mission.clone(),
            params: params.clone(),
            pace: pace.clone(),
            course: Course::Ordered(routing),
            expected_s,
            digest: OnceLock::new(),
        }
    }

    /// The mission that was planned.
    pub fn mission(&self) -> &Mission {
        &self.mission
    }

    /// The parameters that it was planned with.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// The lease in force. It is at most [`Params::longest_lease`].
    pub fn lease(&self) -> Micros {
        self.pace.lease
    }

    /// The speed per axis that an agent's plans keep within: its limit, or less if the lease is too
    /// short to brake from that.
    pub fn top_speed(&self, agent: usize) -> Vec3 {
        self.pace.vehicles[agent].max_vel
    }

    /// The points that an agent's subgoal passes in mode `ordered`, from its start to its last goal.
    /// The other modes plan in flight, as does that one without `sync`. It then holds only the stops.
    pub fn route(&self, agent: usize) -> Vec<Vec3> {
        let task = &self.mission.tasks[agent];
        let mut points = vec![task.start];
        match &self.course {
            Course::Ordered(routing) if self.params.sync => {
                let steps = routing.legs.iter().flat_map(|leg| &leg[agent]);
                points.extend(steps.map(|step| step.to));
            }
            _ => points.extend(&task.goals),
        }
        points
    }

    /// The flight time in s that is predicted for mode `ordered` without faults.
    pub fn expected_flight_time(&self) -> f64 {
        self.expected_s
    }

    /// The predicted flight time in s of the slowest agent, if it flew alone.
    pub fn lone_flight_time(&self) -> f64 {
        SoloPaths::new(&self.mission, &self.params)
            .flight_time(&self.pace, |_, track| track.left_s[0])
    }

    /// A hash of the routes, their order and the pace. Computers that differ in it must not fly together.
    pub fn digest(&self) -> u64 {
        *self.digest.get_or_init(|| {
            let mut hasher = XxHash64::with_seed(self.pace.lease as u64);
            let mut add = |number: u64| hasher.write(&number.to_le_bytes());
            let speeds = self.pace.vehicles.iter().map(|vehicle| vehicle.max_vel);
            for point in speeds.chain(self.starts()) {
                point.iter().for_each(|x| add(x.to_bits()));
            }
            add(self.expected_s.to_bits());
            if let Course::Ordered(routing) = &self.course {
                for step in routing.legs.iter().flat_map(|leg| leg.iter().flatten()) {
                    step.to.iter().for_each(|x| add(x.to_bits()));
                    for id in &step.after {
                        add(u64::from(id.agent) << 32 | u64::from(id.step));
                    }
                }
            }
            hasher.finish()
        })
    }

    /// Those that plans move along.
    pub(crate) fn axes(&self) -> usize {
        self.params.axes(&self.mission)
    }

    /// Where the subgoals begin. On the grid, a start that is all but on a vertex is moved onto it.
    pub(crate) fn starts(&self) -> Vec<Vec3> {
        match &self.course {
            Course::Lockstep(layout) => layout.formations[0].points.clone(),
            Course::Ordered(_) => self.mission.tasks.iter().map(|task| task.start).collect(),
        }
    }
}
