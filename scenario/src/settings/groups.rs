//! The tables of a scenario file, which are also the groups of flags.

use std::path::PathBuf;

use clap::Args;
use planner::{Mode, Params, Solver};
use serde::Deserialize;
use serde::de::IntoDeserializer;

use super::ranges::{span, within};
use super::scheduled::{LinkKeys, Scheduled, SolverKeys};
use super::values::{
    Airframe, Duration, Estimate, Model, PerAxis, Positioning, Preset, Sensing, Unknown,
};
use crate::error::Parsed;
use crate::faults::{Fault, Faults, TimedFault};

const SCHEDULE_MAX: usize = 1000;

/// Parses a flag by the names that the file uses.
fn by_name<T: for<'a> Deserialize<'a>>(text: &str) -> Result<T, serde::de::value::Error> {
    T::deserialize(text.into_deserializer())
}

/// Declares a group of optional settings, with `or` to lay one over another.
macro_rules! settings {
    ($heading:literal, $name:ident { $($(#[$meta:meta])* $field:ident: $kind:ty,)* }) => {
        #[derive(Clone, Debug, Default, Args, Deserialize)]
        #[serde(deny_unknown_fields)]
        #[command(next_help_heading = $heading)]
        pub struct $name {
            $($(#[$meta])* pub $field: Option<$kind>,)*
        }

        impl $name {
            pub(crate) fn or(&self, other: Self) -> Self {
                Self { $($field: self.$field.clone().or(other.$field),)* }
            }
        }
    };
}

settings!(
    "World",
    WorldSettings {
        /// Obstacles: a .csv, a .bt, .pcd or .ply, a ROS map's .yaml, or the MovingAI .map of a .scen
        #[arg(long = "world", id = "world", value_name = "FILE")]
        file: PathBuf,
        /// What the unknown space of an OctoMap or a ROS map counts as [default: free, and occupied for Crazyflies]
        #[arg(long)]
        unknown: Unknown,
        /// The edge in m of the cells that a cloud fills, or that a ROS map is coarsened to [default: 0.1; the map's]
        #[arg(long, value_name = "M")]
        resolution: f64,
        /// The height in m of a ROS map's walls [default: the top of the bounds]
        #[arg(long, value_name = "Z")]
        height: f64,
        /// Leave out a cloud's points up to this height in m, so that drones can take off
        #[arg(long, value_name = "Z", allow_negative_numbers = true)]
        floor: f64,
    }
);

settings!(
    "Vehicle",
    VehicleSettings {
        /// How simulated vehicles fly [default: ideal in virtual time, crazyflie in real time]
        #[arg(long = "vehicle", value_name = "MODEL")]
        model: Model,
        /// Which Crazyflie is simulated or rehearsed [default: stock]
        #[arg(long)]
        airframe: Airframe,
        /// The state that a simulated or rehearsed Crazyflie flies by [default: kalman]
        #[arg(long)]
        estimate: Estimate,
        /// Where the positions of Crazyflies come from [default: mocap]
        #[arg(long)]
        positioning: Positioning,
        /// The most that an external vehicle strays from its setpoints, in m [default: 0.05]
        #[arg(long, value_name = "E")]
        tracking_error: f64,
        /// Planning radius in m: the body plus the allowed error [default: 0.15; with Lighthouse 0.35, or 0.4 if there are obstacles; more for a larger tracking error]
        #[arg(long, value_name = "R")]
        radius: f64,
        /// Keep this many times more distance in z than in x and y [default: 1, and 2.25 for Crazyflies and external vehicles]
        #[arg(long, value_name = "K")]
        downwash: f64,
        /// Speed limit per axis in m/s: one number or X,Y,Z [default: 1]
        #[arg(long, value_name = "V")]
        max_vel: PerAxis,
        /// Acceleration limit per axis in m/s²: one number or X,Y,Z [default: 5, and 4,4,1.5 for Crazyflies]
        #[arg(long, value_name = "A")]
        max_acc: PerAxis,
        /// Jerk limit per axis in m/s³: one number, X,Y,Z, or inf for none [default: none, and 19,19,7 for Crazyflies]
        #[arg(long, value_name = "J")]
        max_jerk: PerAxis,
    }
);

settings!(
    "Planner",
    PlannerSettings {
        /// Waypoint rule: ordered, n (the paper's silent one) or c (its talking one) [default: ordered]
        #[arg(long, value_parser = by_name::<Mode>)]
        mode: Mode,
        /// Replace our method by a baseline
        #[arg(long)]
        preset: Preset,
        /// Fly in 2D at this height in m
        #[arg(long, value_name = "Z", allow_negative_numbers = true)]
        plane: f64,
        /// Whether all agents visit their first goals before any goes on, and so on [default: true]
        #[arg(long, value_name = "BOOL")]
        sync: bool,
        /// Whether any agent may take any goal, so that the longest flight is least [default: false]
        #[arg(long, value_name = "BOOL")]
        assign: bool,
        /// Fly each list of goals this often; it needs `--sync false` [default: 1]
        #[arg(long, value_name = "N")]
        laps: u32,
        /// Horizontal grid spacing in m [default: 0.5; in mode ordered, more if the mission needs it]
        #[arg(long, value_name = "D")]
        grid_size: f64,
        /// Replan at random intervals up to this long [default: 40ms]
        #[arg(long, value_name = "TIME")]
        replan: Duration,
        /// Every plan stops within this time of its frame; raise it for a slow network [default: from the braking time and the mission]
        #[arg(long, value_name = "TIME")]
        lease: Duration,
        /// Stated bound in m on the gap between measured and planned position [default: from the noise and the vehicle]
        #[arg(long, value_name = "E")]
        position_error: f64,
        /// Scales the iterations spent on the route plan [default: 1]
        #[arg(long, value_name = "FACTOR")]
        effort: f64,
        /// QP solver: active-set, or osqp if built with that feature [default: active-set]
        #[arg(long, value_parser = by_name::<Solver>)]
        solver: Solver,
        /// Seeds built-in worlds, the route search and the faults [default: 1]
        #[arg(long, value_name = "N")]
        seed: u64,
        /// Give up after this much flight [default: 30min]
        #[arg(long, value_name = "TIME")]
        time_limit: Duration,
    }
);

impl PlannerSettings {
    pub(crate) fn resolve(&self) -> Params {
        let mut params = match self.preset {
            Some(Preset::Paper) => Params::paper_preset(),
            None => Params::default(),
        };
        params.mode = self.mode.unwrap_or(params.mode);
        params.plane = self.plane;
        params.grid_size = self.grid_size.unwrap_or(params.grid_size);
        params.replan_period = self.replan.map_or(params.replan_period, |period| period.0);
        params.lease = self.lease.map(|lease| lease.0);
        params.effort = self.effort.unwrap_or(params.effort);
        params.sync = self.sync.unwrap_or(params.sync);
        params.laps = self.laps.unwrap_or(params.laps);
        params.seed = self.seed.unwrap_or(params.seed);
        params
    }
}

settings!("Faults", FaultSettings {
    /// Delay on every link into an agent
    #[arg(long, value_name = "TIME")]
    delay: Duration,
    /// Further delay of up to this long, drawn per message
    #[arg(long, value_name = "TIME")]
    jitter: Duration,
    /// Share of messages lost, 0 to 1
    #[arg(long, value_name = "P")]
    loss: f64,
    /// Losses come in runs of this many messages on average
    #[arg(long, value_name = "N")]
    burst: f64,
    /// Share of messages delivered twice
    #[arg(long, value_name = "P")]
    duplicate: f64,
    /// Share of messages held back by up to 100 ms, so that later ones overtake them
    #[arg(long, value_name = "P")]
    reorder: f64,
    /// Share lost of what an agent sends to the bridge and to its own vehicle
    #[arg(long, value_name = "P")]
    uplink_loss: f64,
    /// Each agent loses all input for up to this long, about 3 s apart
    #[arg(long, value_name = "TIME")]
    blackout: Duration,
    /// Position noise per axis: sigma in m, cut at 3 sigma
    #[arg(long, value_name = "SIGMA")]
    noise: f64,
    /// Whether agents share the noise [default: shared]
    #[arg(long)]
    sensing: Sensing,
    /// Each agent's clock is off by up to this much
    #[arg(long, value_name = "TIME")]
    clock_offset: Duration,
    /// Each agent's clock drifts by up to this many parts per million
    #[arg(long, value_name = "PPM")]
    clock_drift: f64,
    /// Share of solves that fail
    #[arg(long, value_name = "P")]
    solve_failure: f64,
    /// Each solve takes up to this much longer
    #[arg(long, value_name = "TIME")]
    solve_delay: Duration,
    /// End the link and solver faults above at this time of the flight
    #[arg(long = "faults-until", value_name = "TIME")]
    until: Duration,
    /// A timed fault, as in kill,agent=3,at=2s,for=1s. Repeatable; see docs/faults.md
    #[arg(long = "fault", value_name = "FAULT")]
    schedule: Vec<Scheduled>,
});

impl FaultSettings {
    pub(crate) fn resolve(&self, seed: u64, agents: usize, movers: usize) -> Parsed<Faults> {
        let link = LinkKeys {
            delay: self.delay,
            jitter: self.jitter,
            loss: self.loss,
            burst: self.burst,
            duplicate: self.duplicate,
            reorder: self.reorder,
        };
        let solver = SolverKeys {
            solve_failure: self.solve_failure,
            solve_delay: self.solve_delay,
        };
        let schedule: Vec<_> = self
            .schedule
            .iter()
            .flatten()
            .map(|entry| entry.0)
            .collect();
        if schedule.len() > SCHEDULE_MAX {
            return Err(format!(
                "the schedule is over the limit of {SCHEDULE_MAX} faults; shorten it"
            ));
        }
        if let Some(timed) = schedule
            .iter()
            .find(|timed| timed.fault.highest_agent() >= Some(agents))
        {
            return Err(format!(
                "the fault \"{}\" names no agent; they are numbered 0 to {}",
                timed.fault,
                agents - 1
            ));
        }
        let names_no_mover = |timed: &&TimedFault| matches!(timed.fault, Fault::MoverLoss { mover } if mover >= movers);
        if let Some(timed) = schedule.iter().find(names_no_mover) {
            return Err(format!(
                "the fault \"{}\" names no mover; there are {movers}, numbered from 0",
                timed.fault
            ));
        }
        within("uplink_loss", self.uplink_loss, 0.0, 1.0)?;
        Ok(Faults {
            uplink_loss: self.uplink_loss,
            seed,
            link: link.resolve()?,
            blackout: span(self.blackout),
            noise: within("noise", self.noise, 0.0, 0.05)?,
            clock_offset: span(self.clock_offset),
            clock_drift_ppm: within("clock_drift", self.clock_drift, 0.0, 1000.0)?,
            solver: solver.resolve()?,
            until: self.until.map(|until| until.0),
            schedule,
        })
    }
}

/// What the command line says about a scenario.
#[derive(Clone, Debug, Default, Args)]
pub struct Overrides {
    /// The number of agents of a built-in, or the first N of a file
    #[arg(long, value_name = "N")]
    pub agents: Option<usize>,
    /// Give this many seeded orders in the first 9 s: new goals, holds and landings. Some drones take off again later
    #[arg(long, value_name = "N")]
    pub random_orders: Option<usize>,
    /// Start this many seeded bursts of timed moves or short tracks in the first 9 s
    #[arg(long, value_name = "N")]
    pub random_moves: Option<u8>,
    /// Start this many seeded controllers in the first 9 s. They steer drones at random, or at each other
    #[arg(long, value_name = "N")]
    pub random_steering: Option<u8>,
    /// Add this many seeded people and balls, which cross the bounds and stop outside them
    #[arg(long, value_name = "N")]
    pub random_movers: Option<usize>,
    #[command(flatten)]
    pub world: WorldSettings,
    #[command(flatten)]
    pub vehicle: VehicleSettings,
    #[command(flatten)]
    pub planner: PlannerSettings,
    #[command(flatten)]
    pub faults: FaultSettings,
}
