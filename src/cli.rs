//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use orchestrator::floor::{self, OnFault};
use proto::orders::Action;
use scenario::{Controller, Overrides, Positioning, WorldSettings};
use transport::Network;

pub use crate::mocap_flags::Mocap;

const EXAMPLES: &str = "\
Examples:
  mc-swarm run forest --view              ten processes cross a forest; watch them live
  mc-swarm sim maze --plane 1 --seed 7    the same agents in virtual time
  mc-swarm sim forest --loss 0.3 --delay 100ms --fault kill,agent=3,at=2s,for=1s
  mc-swarm init mine.toml                 write a commented scenario to edit
  mc-swarm check mine.toml                can it be flown, and in how long?
  mc-swarm fly lab --rehearse             floor to floor with software Crazyflies

Exit status: 0 all arrived safely, 1 the flight failed, 2 the input was refused.";

/// Flies a swarm of quadrotors through cluttered space: no collision, no deadlock, no talk.
#[derive(Parser)]
#[command(name = "mc-swarm", version, after_help = EXAMPLES)]
pub struct Cli {
    /// Print each note, warning and error as a line of JSON. It must come first
    #[arg(long, hide = true)]
    pub for_python: bool,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Fly simulated vehicles in real time, with one process per agent
    #[command(
        after_help = "Example:\n  mc-swarm run mission.json --world forest1.csv --mode c --view"
    )]
    Run(RealTime),
    /// Fly the same agents in virtual time, repeatably from the seed
    #[command(
        after_help = "Example:\n  mc-swarm sim empty --agents 200 --loss 0.1 --out runs/crowd"
    )]
    Sim(Sim),
    /// Fly Crazyflies from floor to floor, or rehearse it with software ones
    #[command(
        after_help = "Examples:\n  mc-swarm fly lab --rehearse\n  mc-swarm fly lab --fleet crazyflies.yaml --natnet motive-pc --up z\n  mc-swarm fly empty --rehearse --positioning lighthouse"
    )]
    Fly(Fly),
    /// Give an order to a flight that is on, and wait until it is done
    #[command(
        after_help = "Examples:\n  mc-swarm order goto 0=1,-2,1 3=0,0,1.5\n  mc-swarm order follow 0=figure8.csv\n  mc-swarm order hold 2\n  mc-swarm order land"
    )]
    Order(Order),
    /// Cut the motors of all drones at once. They fall
    Stop {
        /// Connect now, and cut them when Enter is pressed, so that no time goes on connecting
        #[arg(long)]
        on_enter: bool,
        #[command(flatten)]
        network: Network,
    },
    /// Say whether a mission can be flown, how long it takes, and which gaps are too narrow
    #[command(
        after_help = "Example:\n  mc-swarm check mission.json --world building.bt --radius 0.2 --draw routes.html"
    )]
    Check {
        /// Draw the routes in the viewer, and write it to this .html file
        #[arg(long, value_name = "FILE")]
        draw: Option<PathBuf>,
        /// Replace that file if it exists
        #[arg(long, requires = "draw")]
        overwrite: bool,
        #[command(flatten)]
        mission: Mission,
    },
    /// Write a commented scenario to start from
    #[command(
        after_help = "Examples:\n  mc-swarm init mine.toml\n  mc-swarm init mine.toml --from mission.json --world maze1.csv"
    )]
    Init {
        /// The TOML file to write
        file: PathBuf,
        /// The built-in or file to copy
        #[arg(long, value_name = "SCENARIO", default_value = "lab")]
        from: PathBuf,

        /// The number of agents
        #[arg(long, value_name = "N")]
        agents: Option<usize>,
        /// Picks a built-in's world
        #[arg(long, value_name = "N")]
        seed: Option<u64>,
        #[command(flatten)]
        world: WorldSettings,
    },
    /// Fly the paper's benchmarks with every method, on all cores
    #[command(
        after_help = "Examples:\n  mc-swarm bench forest2d maze2d\n  mc-swarm bench --worlds my-forests --format csv"
    )]
    Bench {
        /// Only these suites [default: empty5 to empty20, forest3d, forest2d, maze3d, maze2d, errands, door, dead-end, depot]
        suites: Vec<String>,
        /// Use this folder's missions, or its one mission in each of its worlds. Repeatable
        #[arg(long, value_name = "DIR")]
        worlds: Vec<PathBuf>,
        /// Runs per suite and method
        #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u16).range(1..))]
        runs: u16,
        #[arg(long, default_value = "table")]
        format: Format,
    },
    /// Fly random worlds under random faults, on all cores, and list the failures
    #[command(after_help = "Example:\n  mc-swarm campaign --runs 2000 --mode ordered")]
    Campaign {
        #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
        runs: u32,
        /// The first seed
        #[arg(long, default_value_t = 1)]
        seed: u32,
        #[command(flatten)]
        fixed: orchestrator::campaign::Fixed,
    },
    /// Compute the agents' states again from a recording, and confirm their digests
    Replay {
        /// An output folder
        dir: PathBuf,
    },
    /// Write report.html again from a recording
    Report {
        /// An output folder
        dir: PathBuf,
    },
    /// Write a flight as Crazyswarm's polynomials and as Skybrush's CSVs
    #[command(
        after_help = "Example:\n  mc-swarm sim lab --vehicle crazyflie --out show && mc-swarm export show"
    )]
    Export {
        /// An output folder
        dir: PathBuf,
        /// The folder to make [default: DIR/export]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Write only this [default: both]
        #[arg(long)]
        format: Option<export::Format>,
    },
    /// Write a folder per computer, with its keys and systemd unit, or a compose file
    #[command(
        after_help = "Examples:\n  mc-swarm deploy --fleet crazyflies.yaml --hosts nuc1,nuc2 --bridge lab-pc:7447 --natnet motive-pc --up z --out computers\n  mc-swarm deploy --compose forest --out containers"
    )]
    Deploy(Deploy),
    /// Be one agent, for one mission after another
    #[command(
        after_help = "Example:\n  mc-swarm agent --id 0 & mc-swarm agent --id 1 & mc-swarm mocap-bridge &\n  mc-swarm run empty --agents 2 --attach\n\nWith --world it uses this computer's own map, and the others refuse to start if theirs differs."
    )]
    Agent {
        /// Its place in the mission's list of agents, from 0
        #[arg(long)]
        id: usize,

        /// Also pilot this agent's Crazyflie, over this computer's dongle
        #[arg(long)]
        pilot: bool,
        #[command(flatten)]
        node: Node,

        #[command(flatten)]
        world: WorldSettings,
    },
    /// Pilot several Crazyflies over this computer's dongles, for one mission after another
    Pilot {
        /// Their places in the fleet, from 0
        #[arg(long, required = true, value_delimiter = ',')]
        ids: Vec<usize>,
        #[command(flatten)]
        node: Node,
    },
    /// The software Crazyflies and NatNet server of a rehearsal
    #[command(hide = true)]
    Emulator {
        #[arg(long)]
        child: bool,
    },
    /// Print a fleet's drones as JSON, for the Python package
    #[command(hide = true)]
    Fleet { file: PathBuf },
    /// Be the mocap bridge and the Zenoh router, for one mission after another
    MocapBridge {
        #[command(flatten)]
        mocap: Mocap,
        #[command(flatten)]
        node: Node,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(mc-swarm completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Table,
    Json,
    Csv,
}

#[derive(Args)]
pub struct Order {
    pub action: Action,
    /// The agents' numbers [default: all]. For goto, and to land on a table or pad, AGENT=X,Y,Z for each. For follow, AGENT=FILE
    #[arg(value_name = "AGENT")]
    pub agents: Vec<String>,
    /// For takeoff, the height in m to rise to [default: 1]
    #[arg(long, value_name = "Z", allow_negative_numbers = true)]
    pub height: Option<f64>,
    /// For goto, the heading to turn to, in rad counter-clockwise from +x
    #[arg(long, value_name = "RAD", allow_negative_numbers = true)]
    pub yaw: Option<f64>,
    /// For goto, fly gently from rest to rest in this time
    #[arg(long, value_name = "TIME")]
    pub duration: Option<scenario::Duration>,
    /// For goto, let any of the agents take any of the goals
    #[arg(long)]
    pub assign: bool,
    /// Return as soon as the order is accepted
    #[arg(long)]
    pub no_wait: bool,
    #[command(flatten)]
    pub network: Network,
}

#[derive(Args)]
pub struct Mission {
    /// A .toml, .json, .yaml or .scen file, or a built-in: empty, forest, maze, lab, clutter, rooms, warren, errands, door, dead-end, depot
    pub scenario: PathBuf,
    #[command(flatten)]
    pub flags: Overrides,
}

#[derive(Args)]
pub struct Flight {
    /// The output folder [default: runs/NAME-N]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace an earlier flight's files in the output folder
    #[arg(long, requires = "out")]
    pub overwrite: bool,
    /// Leave the Crazyflies on the floor until an order has them take off. The scenario's goals are not flown
    #[arg(long)]
    pub wait_on_floor: bool,
    /// Hover at the starts, and obey the Python package on standard input
    #[arg(long, hide = true)]
    pub script: bool,
    #[command(flatten)]
    pub mission: Mission,
}

#[derive(Args)]
pub struct Sim {
    /// Where the Python package writes the positions of its own vehicles
    #[arg(long, hide = true)]
    pub vehicle_pipe: Option<PathBuf>,
    #[command(flatten)]
    pub floor: floor::SimFlags,
    #[command(flatten)]
    pub flight: Flight,
}

#[derive(Args)]
#[command(mut_arg("keys", |arg| arg.requires("attach")), mut_arg("insecure_no_tls", |arg| arg.requires("attach")))]
pub struct RealTime {
    /// Serve a live view on loopback
    #[arg(long)]
    pub view: bool,
    /// Keep the swarm in the air for orders, until Ctrl-C or until all have been told to land
    #[arg(long)]
    pub stay: bool,
    /// Start no process: use the bridge at --bridge and the agents connected to it
    #[arg(long)]
    pub attach: bool,
    #[command(flatten)]
    pub flight: Flight,
    #[command(flatten)]
    pub network: Network,
}

#[derive(Args)]
pub struct Fly {
    /// Crazyswarm's crazyflies.yaml. Its k-th enabled drone is agent k
    #[arg(long, value_name = "FILE", required_unless_present = "rehearse")]
    pub fleet: Option<PathBuf>,
    /// Fly with this controller and the Kalman estimator, whatever the fleet file sets
    #[arg(long, requires = "fleet")]
    pub controller: Option<Controller>,
    /// Track every drone by one unlabelled marker, from its initial_position
    #[arg(long)]
    pub single_markers: bool,
    /// With Lighthouse, the system configuration that the Crazyflie client saves. It is written to each drone
    #[arg(long, value_name = "FILE")]
    pub base_stations: Option<PathBuf>,
    /// Fly software Crazyflies, under a software NatNet server or software base stations
    #[arg(long, conflicts_with_all = ["attach", "keys", "natnet", "mocap"])]
    pub rehearse: bool,
    /// Set the rehearsal up wrongly, to see the preflight or the hops catch it
    #[arg(long, requires = "rehearse")]
    pub mistake: Option<emulator::Mistake>,
    /// What a low battery, a dead planner or a tracking error of one drone leads to
    #[arg(long, value_name = "RESPONSE", default_value = "land-all")]
    pub on_fault: OnFault,
    /// Do not ask before the motors start
    #[arg(long)]
    pub yes: bool,
    #[command(flatten)]
    pub real_time: RealTime,
    #[command(flatten)]
    pub mocap: Mocap,
}

#[derive(Args)]
pub struct Deploy {
    /// The folder to make
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Crazyswarm's crazyflies.yaml
    #[arg(long, value_name = "FILE", required_unless_present = "compose", requires_all = ["hosts", "bridge"])]
    pub fleet: Option<PathBuf>,
    /// Fly with this controller and the Kalman estimator, whatever the fleet file sets
    #[arg(long, requires = "fleet")]
    pub controller: Option<Controller>,
    /// Where the drones' positions come from
    #[arg(long, requires = "fleet")]
    pub positioning: Option<Positioning>,
    /// With Lighthouse, the system configuration that the Crazyflie client saves
    #[arg(long, value_name = "FILE", requires = "positioning")]
    pub base_stations: Option<PathBuf>,
    /// The computer of each enabled drone, in the fleet's order
    #[arg(long, value_name = "HOST,...", value_delimiter = ',')]
    pub hosts: Vec<String>,
    /// The address of the bridge's computer on the lab's network
    #[arg(long, value_name = "HOST:PORT")]
    pub bridge: Option<String>,
    /// Make no keys: anyone on the network can then fly the drones
    #[arg(long, conflicts_with = "compose")]
    pub insecure_no_tls: bool,
    /// Write a docker-compose project that flies this scenario with simulated vehicles
    #[arg(long, value_name = "SCENARIO", conflicts_with_all = ["fleet", "hosts", "bridge", "source"])]
    pub compose: Option<PathBuf>,
    /// With --compose, after `--`: the flags of `mc-swarm run`
    #[arg(last = true, value_name = "FLAGS", requires = "compose")]
    pub flags: Vec<String>,
    #[command(flatten)]
    pub mocap: Mocap,
}

#[derive(Args)]
pub struct Node {
    /// Serve one flight, and end after it even if the orchestrator has died
    #[arg(long, hide = true)]
    pub child: bool,
    #[command(flatten)]
    pub network: Network,
}
