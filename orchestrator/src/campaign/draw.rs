//! Draws the arguments of one run from its seed.

use planner::basics::Random;

/// Background faults and short ones are over by then, in ms of flight.
const FAULTS_END_MS: usize = 12_000;

/// What is the same in all runs. The rest is drawn.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Fixed {
    /// Fly only this mode [default: all three]
    #[arg(long, value_parser = ["ordered", "n", "c"])]
    pub mode: Option<String>,
    /// Fly a baseline in place of our method
    #[arg(long, value_parser = ["paper"])]
    pub preset: Option<String>,
    /// Whether agents share the noise [default: shared]
    #[arg(long, value_parser = ["shared", "independent"])]
    pub sensing: Option<String>,
    /// Fly only this vehicle [default: all three]
    #[arg(long, value_parser = ["ideal", "quadrotor", "crazyflie"])]
    pub vehicle: Option<String>,
    /// Add random orders and permanent deaths, in mode ordered
    #[arg(long, conflicts_with_all = ["mode", "preset", "sensing"])]
    pub orders: bool,
    /// Add people and balls that cross the bounds and stop outside them, in mode ordered
    #[arg(long, conflicts_with_all = ["mode", "preset", "sensing"])]
    pub movers: bool,
    /// Add random and hostile steering to orders and deaths, and to movers in some runs
    #[arg(long, conflicts_with_all = ["mode", "preset", "sensing", "orders", "movers"])]
    pub steering: bool,
    /// Fly Crazyflies from floor to floor, with low batteries, lost radios, swapped bodies and mocap gaps
    #[arg(long, conflicts_with_all = ["mode", "preset", "sensing", "vehicle", "orders", "movers", "steering"])]
    pub from_floor: bool,
    /// Fly stock Crazyflies under steering, tracks, timed moves, orders and late plans, and fail any that strays
    #[arg(long, conflicts_with_all = ["mode", "preset", "sensing", "vehicle", "orders", "movers", "steering", "from_floor"])]
    pub tracking: bool,
    /// From the floor: with Lighthouse, its jumps and gaps, lost base stations and radio backlogs
    #[arg(long, requires = "from_floor")]
    pub positioning: Option<scenario::Positioning>,
}

/// A chance, a flag, and the values that it may take.
pub(super) type Choice = (f64, &'static str, &'static [&'static str]);

const PLANNER: [Choice; 3] = [
    (0.4, "plane", &["1"]),
    (0.3, "downwash", &["2"]),
    (0.4, "replan", &["20ms", "100ms", "200ms"]),
];
const LEASE: [Choice; 1] = [(0.25, "lease", &["250ms", "500ms", "1s", "2s"])];
/// No real vehicle tracks these within its stated error.
const IDEAL_VEHICLE: [Choice; 3] = [
    (0.3, "max-acc", &["2", "2,2,1", "8", "15"]),
    (0.35, "max-vel", &["0.4", "1,1,0.3", "2", "3"]),
    (0.3, "radius", &["0.06", "0.1", "0.13"]),
];
const TRACKING_VEHICLE: [Choice; 2] = [
    (0.3, "max-acc", &["2", "2,2,1"]),
    (0.3, "max-vel", &["0.4", "0.7"]),
];
const JERK_SHARE: f64 = 0.25;
/// Under a jerk limit, speed falls with the square of the lease, so a short one leaves only a crawl.
const JERK: [Choice; 2] = [
    (1.0, "max-jerk", &["8", "20", "40,40,10", "200"]),
    (0.2, "lease", &["1s", "2s"]),
];
/// Within its limits, and with a lease that is longer than its braking time, as `fly` demands.
const CRAZYFLIE: [Choice; 4] = [
    (0.75, "airframe", &["upgrade", "brushless", "mixed"]),
    (0.3, "max-acc", &["3,3,1.5", "3,3,1"]),
    (0.2, "max-vel", &["0.5", "0.7"]),
    (0.2, "lease", &["800ms", "1s", "1.5s"]),
];
const FAULTS: [Choice; 12] = [
    (0.5, "delay", &["20ms", "50ms", "100ms", "200ms", "600ms"]),
    (0.5, "jitter", &["10ms", "50ms", "200ms"]),
    (0.5, "loss", &["0.05", "0.2", "0.5"]),
    (0.3, "burst", &["3", "10"]),
    (0.3, "duplicate", &["0.1", "0.5"]),
    (0.3, "reorder", &["0.1", "0.5"]),
    (0.3, "uplink-loss", &["0.05", "0.2", "0.5"]),
    (0.3, "blackout", &["300ms", "2s"]),
    (0.3, "clock-offset", &["5ms", "40ms"]),
    (0.3, "clock-drift", &["100", "500", "1000"]),
    (0.3, "solve-failure", &["0.1", "0.5", "0.9"]),
    (0.3, "solve-delay", &["10ms", "50ms", "300ms"]),
];
const NOISES: &[&str] = &["0.0005", "0.002", "0.005"];

/// A world, and the most agents of a usual run and of a large one.
const WORLDS: [(&str, usize, usize); 7] = [
    ("empty", 16, 60),
    ("forest", 10, 60),
    ("maze", 10, 24),
    ("lab", 10, 16),
    ("clutter", 10, 16),
    ("clutter", 10, 16),
    ("rooms", 6, 12),
];
/// Their routes change in flight.
const ERRANDS: [(&str, usize, usize); 2] = [("errands", 6, 12), ("depot", 8, 16)];
const NARROW: [(&str, usize, usize); 3] = [("warren", 6, 8), ("door", 12, 30), ("dead-end", 7, 10)];
/// At full effort, the first plan takes longer than the flight.
const FULL_EFFORT_SHARE: f64 = 0.03;
const LONG_FAULT_SHARE: f64 = 0.25;
const LONG_FAULT_MAX_MS: usize = 30_000;
/// With faults, a run's cost grows with the square of the swarm.
const LARGE_SHARE: f64 = 0.08;

pub(super) struct Draw {
    pub random: Random,
    /// For the rare and hard choices, so that a seed without them draws as it would if there were none.
    rarely: Random,
    pub words: Vec<String>,
}

impl Draw {
    pub fn new(random: Random, seed: u64) -> Self {
        Self {
            random,
            rarely: Random::keyed(&[seed, 0x4A4E]),
            words: Vec::new(),
        }
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.below(choices.len())]
    }

    pub fn flag(&mut self, name: &str, value: impl std::fmt::Display) {
        self.words.push(format!("--{name} {value}"));
    }

    pub fn maybe(&mut self, choices: &[Choice]) {
        for &(chance, name, values) in choices {
            if self.random.chance(chance) {
                let value = self.pick(values);
                self.flag(name, value);
            }
        }
    }

    /// Returns the number of agents.
    fn mission(&mut self, is_ordered: bool, has_orders: bool) -> usize {
        // Only that mode takes the last world's mixed vehicles.
        let worlds = &WORLDS[..WORLDS.len() - usize::from(!is_ordered)];
        let (world, usual, large) = if has_orders && self.random.chance(0.12) {
            self.pick(&ERRANDS)
        } else if is_ordered && self.rarely.chance(0.24) {
            self.pick(&NARROW)
        } else if is_ordered && self.random.chance(0.2) {
            WORLDS[WORLDS.len() - 1]
        } else {
            self.pick(worlds)
        };
        let (least, most) = if self.random.chance(LARGE_SHARE) {
            (usual + 1, large)
        } else {
            (2, usual)
        };
        let agents = least + self.random.below(most + 1 - least);
        self.words.push(world.into());
        self.flag("agents", agents);
        agents
    }

    fn vehicle(&mut self, fixed: &Fixed) {
        // The paper's method has no jerk limit, and a Crazyflie needs one.
        let has_jerk = fixed.preset.is_none();
        let last = if has_jerk { "crazyflie" } else { "ideal" };
        let drawn = self.pick(&["ideal", "ideal", "ideal", "quadrotor", last]);
        let model = fixed.vehicle.as_deref().unwrap_or(drawn);
        self.flag("vehicle", model);
        if model == "crazyflie" {
            return self.maybe(&CRAZYFLIE);
        }
        self.maybe(if model == "ideal" {
            &IDEAL_VEHICLE
        } else {
            &TRACKING_VEHICLE
        });
        if has_jerk && self.random.chance(JERK_SHARE) {
            self.maybe(&JERK);
        } else {
            self.maybe(&LEASE);
        }
    }

    fn orders_and_deaths(&mut self, agents: usize) {
        let orders = self.random.below(12);
        self.flag("random-orders", orders);
        for _ in 0..self.random.below(3).min(agents - 1) {
            let agent = self.random.below(agents);
            let at = self.random.below(FAULTS_END_MS - 3000);
            self.flag("fault", format!("kill,agent={agent},at={at}ms"));
        }
    }

    fn movers(&mut self) {
        let movers = 1 + self.random.below(3);
        self.flag("random-movers", movers);
        if self.random.chance(0.3) {
            let mover = self.random.below(movers);
            let (at, span) = self.period();
            self.flag(
                "fault",
                format!("mocap-loss,mover={mover},at={at}ms,for={span}ms"),
            );
        }
    }

    /// The start and the length of a fault, in ms.
    fn period(&mut self) -> (usize, usize) {
        (
            self.random.below(FAULTS_END_MS - 3000),
            20 + self.random.below(2980),
        )
    }

    /// One computer cannot fly for long, though it may go on answering.
    fn long_fault(&mut self, agents: usize) {
        let slow_link = format!("link,delay={}ms", 300 + self.random.below(700));
        let kind = self.pick(&[
            &slow_link,
            "solver,solve_failure=1",
            "freeze",
            "partition,from=bridge",
        ]);
        let (agent, (at, _)) = (self.random.below(agents), self.period());
        let span = 1000 + self.random.below(LONG_FAULT_MAX_MS);
        self.flag(
            "fault",
            format!("{kind},agent={agent},at={at}ms,for={span}ms"),
        );
    }

    pub fn background_faults(&mut self) {
        self.maybe(&FAULTS);
        self.flag("faults-until", format!("{FAULTS_END_MS}ms"));
    }

    pub fn schedule(&mut self, agents: usize) {
        let mut has_killed = false;
        for _ in 0..self.random.below(5) {
            let agent = self.random.below(agents);
            let from_peer = format!("partition,from={}", self.random.below(agents));
            // Mode c is only promised to survive one restart at a time.
            let kill = if has_killed { "freeze" } else { "kill" };
            let kind = self.pick(&[
                "freeze",
                kill,
                "mocap-loss",
                "partition,from=bridge",
                "partition",
                &from_peer,
            ]);
            has_killed |= kind == "kill";
            let (at, span) = self.period();
            self.flag(
                "fault",
                format!("{kind},agent={agent},at={at}ms,for={span}ms"),
            );
        }
    }
}

pub(super) fn draw(seed: u64, fixed: &Fixed) -> String {
    let mut draw = Draw::new(Random::keyed(&[seed, 0xCA3]), seed);
    let has_orders = fixed.orders || fixed.steering;
    let modes = if has_orders || fixed.movers {
        &["ordered"][..]
    } else if fixed.preset.is_some() {
        &["n", "c"][..]
    } else {
        &["ordered", "n", "c"]
    };
    let mode = draw.pick(modes);
    let mode = fixed.mode.as_deref().unwrap_or(mode);
    let agents = draw.mission(mode == "ordered" && fixed.preset.is_none(), has_orders);
    draw.flag("seed", seed);
    let effort = if draw.rarely.chance(FULL_EFFORT_SHARE) {
        1.0
    } else {
        0.02
    };
    draw.flag("effort", effort);
    draw.flag("mode", mode);
    if let Some(preset) = &fixed.preset {
        draw.flag("preset", preset);
    }
    if let Some(sensing) = &fixed.sensing {
        draw.flag("sensing", sensing);
    }
    draw.maybe(&PLANNER);
    draw.vehicle(fixed);
    let is_independent = fixed.sensing.as_deref() == Some("independent");
    draw.maybe(&[(if is_independent { 1.0 } else { 0.4 }, "noise", NOISES)]);
    draw.background_faults();
    draw.schedule(agents);
    if fixed.steering {
        let controllers = 1 + draw.random.below(5);
        draw.flag("random-steering", controllers);
    }
    if has_orders {
        draw.orders_and_deaths(agents);
    }
    if fixed.movers || (fixed.steering && draw.random.chance(0.25)) {
        draw.movers();
    }
    if draw.rarely.chance(LONG_FAULT_SHARE) {
        draw.long_fault(agents);
    }
    draw.words.join(" ")
}
