//! What the viewer shows, thinned out as a flight grows so that the page stays small.
//! Lengths are millimetres and times are seconds.

use planner::basics::{Micros, Vec3, seconds};
use planner::{Aabb, Itinerary};
use referee::{Limits, Sweep, Xyz, distance};
use scenario::Scenario;
use serde::Serialize;
use serde_json::{Value, json};

use crate::recording::{Record, State};
use crate::stored::Subject;
use crate::summary::Summary;

const POSITIONS_MAX: usize = 600_000;
const INTENTS_MAX: usize = 40_000;
const OBSTACLES_MAX: usize = 20_000;
const EVENTS_MAX: usize = 2000;

#[derive(Serialize)]
struct Sample {
    t: f64,
    positions: Vec<i32>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    movers: Vec<[i32; 3]>,
    /// In mrad.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    yaws: Vec<i16>,
    /// The worst of each since the sample before.
    #[serde(flatten)]
    worst: Worst,
}

#[derive(Clone, Copy, Default, Serialize)]
struct Worst {
    closest: Option<i32>,
    speed: i32,
    age_ms: i32,
    stray: Option<i32>,
}

impl Worst {
    fn merge(&mut self, other: Self) {
        self.closest = self.closest.into_iter().chain(other.closest).min();
        self.speed = self.speed.max(other.speed);
        self.age_ms = self.age_ms.max(other.age_ms);
        self.stray = self.stray.max(other.stray);
    }
}

#[derive(Serialize)]
struct Intent {
    t: f64,
    agent: usize,
    waypoint: [i32; 3],
    subgoal: [i32; 3],
    waits_for: Option<usize>,
    age_ms: i32,
    cell: Vec<[i32; 4]>,
    corridor: Vec<[i32; 4]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    wish: Option<[i32; 3]>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    limited: bool,
    /// Its place among the agent's states.
    #[serde(skip)]
    number: usize,
}

/// How much a live page already has. `generation` changes whenever old entries are thinned out.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub generation: usize,
    pub samples: usize,
    pub intents: usize,
}

pub struct View {
    scene: Value,
    sweep: Sweep,
    generation: usize,
    samples: Vec<Sample>,
    sample_period: Micros,
    last: (Micros, Vec<Xyz>),
    last_movers: Vec<[i32; 3]>,
    last_yaws: Vec<i16>,
    worst: Worst,
    ages_ms: Vec<i32>,
    intents: Vec<Intent>,
    intent_stride: usize,
    states_seen: Vec<usize>,
    events: Vec<(f64, String, Subject)>,
    summary: Option<Summary>,
}

fn millimetres(point: Vec3) -> [i32; 3] {
    point.map(|metres| (metres * 1e3).round() as i32).into()
}

fn scene(scenario: &Scenario) -> Value {
    let mission = &scenario.mission;
    let faults = &scenario.faults;
    let corners = |b: Aabb| [millimetres(b.min), millimetres(b.max)];
    // Unknown space reaches for kilometres, so boxes are cut off just outside the bounds.
    let bounds = mission.world.bounds();
    let low = bounds.min - Vec3::new(0.5, 0.5, 0.0);
    let high = bounds.max + Vec3::new(0.5, 0.5, 0.0);
    let clipped = mission.world.obstacles().iter().map(|b| Aabb {
        min: b.min.sup(&low),
        max: b.max.inf(&high),
    });
    let mut obstacles: Vec<_> = clipped.filter(|b| b.min <= b.max).collect();
    let hidden = obstacles.len().saturating_sub(OBSTACLES_MAX);
    obstacles.sort_by(|a, b| (b.max - b.min).sum().total_cmp(&(a.max - a.min).sum()));
    obstacles.truncate(OBSTACLES_MAX);
    let limits = Limits::of(scenario);
    let link = faults.link;
    let background = [
        (link.delay > 0).then(|| format!("delay {} ms", link.delay / 1000)),
        (link.jitter > 0).then(|| format!("jitter {} ms", link.jitter / 1000)),
        (link.loss > 0.0).then(|| format!("loss {:.0}%", link.loss * 100.0)),
        faults
            .uplink_loss
            .map(|loss| format!("uplink loss {:.0}%", loss * 100.0)),
        (faults.blackout > 0).then(|| format!("blackouts up to {} s", seconds(faults.blackout))),
        (faults.noise > 0.0).then(|| format!("noise {} mm", faults.noise * 1e3)),
        (faults.solver != Default::default()).then(|| "solver faults".into()),
    ];
    json!({
        "title": std::path::Path::new(&scenario.origin).file_name().unwrap_or_default().to_string_lossy(),
        "mode": scenario.params.mode,
        "paper": scenario.params.paper,
        "names": scenario.names,
        "goals": mission.tasks.iter().map(|task| task.goals.iter().copied().map(millimetres).collect()).collect::<Vec<Vec<_>>>(),
        "bounds": corners(bounds),
        "obstacles": obstacles.into_iter().map(corners).collect::<Vec<_>>(),
        "hidden_obstacles": hidden,
        "radii": mission.vehicles().map(|vehicle| vehicle.radius * 1e3).collect::<Vec<_>>(),
        "movers": mission.movers.iter().map(|mover| json!({ "radius": mover.radius * 1e3, "height": mover.height.map(|height| height * 1e3) })).collect::<Vec<_>>(),
        "routes": [],
        "reach": mission.vehicle.max_vel.x * scenario.lease() as f64 / 1e3,
        "takes_orders": scenario.params.takes_events(scenario.agents()),
        "is_flat": scenario.params.plane.is_some(),
        "downwash": mission.vehicle.downwash,
        "limit": limits.least_separation() * 1e3,
        "limit_shares": limits.separation_shares.iter().map(|share| share * 1e3).collect::<Vec<_>>(),
        "tracking_bound": limits.tracking_error * 1e3,
        "lease_ms": scenario.lease() / 1000,
        "background": background.into_iter().flatten().collect::<Vec<String>>().join(", "),
        "background_until": faults.until.map(seconds),
    })
}

impl View {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            scene: scene(scenario),
            sweep: Sweep::new(scenario),
            generation: 0,
            samples: Vec::new(),
            sample_period: 40_000,
            last: (0, Vec::new()),
            last_movers: Vec::new(),
            last_yaws: Vec::new(),
            worst: Worst::default(),
            ages_ms: vec![0; scenario.agents()],
            intents: Vec::new(),
            intent_stride: 1,
            states_seen: vec![0; scenario.agents()],
            events: Vec::new(),
            summary: None,
        }
    }

    /// The swarm at its starts, with the routes that it would fly.
    pub fn of_routes(scenario: &Scenario, itinerary: &Itinerary) -> Self {
        let mut view = Self::new(scenario);
        let route = |agent| {
            itinerary
                .route(agent)
                .into_iter()
                .map(millimetres)
                .collect()
        };
        view.scene["routes"] = json!((0..scenario.agents()).map(route).collect::<Vec<Vec<_>>>());
        view.scene["expected_s"] = json!(itinerary.expected_flight_time());
        view.add_truth(
            0,
            scenario
                .mission
                .tasks
                .iter()
                .map(|task| task.start.into())
                .collect(),
        );
        view
    }

    pub fn add(&mut self, time: Micros, record: &Record) {
        match record {
            Record::Truth(truth) => {
                self.last_yaws.clone_from(&truth.yaws_mrad);
                self.last_movers = truth
                    .movers_um
                    .iter()
                    .map(proto::to_position)
                    .map(millimetres)
                    .collect();
                self.add_truth(
                    time,
                    truth.positions_um.iter().map(proto::to_metres).collect(),
                );
            }
            Record::State(state) => self.add_state(time, state),
            Record::Tracking(tracking) => {
                self.worst.stray = self.worst.stray.max(Some(tracking.error_um / 1000));
            }
            Record::Event(event) if self.events.len() < EVENTS_MAX => {
                self.events
                    .push((seconds(time), event.text.clone(), event.subject()))
            }
            Record::Summary(summary) => {
                self.summary = Some(Summary::clone(summary));
                if self
                    .samples
                    .last()
                    .is_some_and(|sample| sample.t < seconds(self.last.0))
                {
                    self.take_sample();
                }
            }
            _ => {}
        }
    }

    fn add_truth(&mut self, time: Micros, positions: Vec<Xyz>) {
        let step = self
            .last
            .1
            .iter()
            .zip(&positions)
            .map(|(&a, &b)| distance(a, b))
            .fold(0.0, f64::max);
        self.worst.merge(Worst {
            closest: self.sweep.closest(&positions).map(|gap| (gap * 1e3) as i32),
            speed: (step * 1e3 / seconds(time - self.last.0).max(1e-3)) as i32,
            age_ms: self.ages_ms.iter().copied().max().unwrap_or(0),
            stray: None,
        });
        self.last = (time, positions);
        if time % self.sample_period == 0 {
            self.take_sample();
        }
        if self.samples.len() * (self.ages_ms.len() + self.last_movers.len()) > POSITIONS_MAX {
            self.sample_period *= 2;
            self.generation += 1;
            let mut index = 0;
            let mut carried = Worst::default();
            self.samples.retain_mut(|sample| {
                index += 1;
                sample.worst.merge(std::mem::take(&mut carried));
                carried = if index % 2 == 0 {
                    sample.worst
                } else {
                    carried
                };
                index % 2 == 1
            });
            self.worst.merge(carried);
        }
    }

    fn take_sample(&mut self) {
        let positions = self
            .last
            .1
            .iter()
            .flat_map(|&position| millimetres(position.into()))
            .collect();
        self.samples.push(Sample {
            t: seconds(self.last.0),
            positions,
            movers: self.last_movers.clone(),
            yaws: self.last_yaws.clone(),
            worst: std::mem::take(&mut self.worst),
        });
    }

    fn add_state(&mut self, time: Micros, state: &State) {
        let agent = state.agent;
        let age_ms = (state.data_age_us / 1000).clamp(0, 1 << 30) as i32;
        let number = self.states_seen[agent];
        self.states_seen[agent] = number + 1;
        self.ages_ms[agent] = age_ms;
        if number.is_multiple_of(self.intent_stride) {
            let [waypoint, subgoal] =
                [state.waypoint_um, state.subgoal_um].map(|point| point.map(|um| um / 1000));
            let cell = state.cell.clone();
            let corridor = state.corridor.clone();
            let waits_for = state.waits_for;
            self.intents.push(Intent {
                t: seconds(time),
                agent,
                waypoint,
                subgoal,
                waits_for,
                age_ms,
                cell,
                corridor,
                wish: state.wish_um.map(|point| point.map(|um| um / 1000)),
                limited: state.limited,
                number,
            });
        }
        if self.intents.len() > INTENTS_MAX {
            self.intent_stride *= 2;
            self.generation += 1;
            self.intents
                .retain(|intent| intent.number.is_multiple_of(self.intent_stride));
        }
    }

    pub(super) fn is_over(&self) -> bool {
        self.summary.is_some()
    }

    /// As JSON, what has come since the cursor, or everything if that is out of date.
    pub(super) fn update(&self, cursor: Cursor) -> String {
        #[derive(Serialize)]
        struct Update<'a> {
            generation: usize,
            samples: &'a [Sample],
            intents: &'a [Intent],
            events: &'a [(f64, String, Subject)],
            summary: &'a Option<Summary>,
        }
        let cursor = if cursor.generation == self.generation {
            cursor
        } else {
            Cursor::default()
        };
        let update = Update {
            generation: self.generation,
            samples: self.samples.get(cursor.samples..).unwrap_or_default(),
            intents: self.intents.get(cursor.intents..).unwrap_or_default(),
            events: &self.events,
            summary: &self.summary,
        };
        serde_json::to_string(&update).expect("plain data")
    }

    pub(super) fn document(&self) -> String {
        format!(
            r#"{{"scene":{},"update":{}}}"#,
            self.scene,
            self.update(Cursor::default())
        )
    }
}
