//! The Python package's end of a flight: a request on standard input, and the state in answer, each
//! a line of JSON. The package and the command are installed together, so this may change.
//!
//! When the script closes its pipe or dies, the swarm lands.

use std::collections::BTreeMap;
use std::io::{Write, stdin, stdout};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use planner::basics::{Micros, Vec3, micros, seconds};
use proto::TICK;
use proto::orders::{self, OrderState, Receipt};
use record::outputs::Folder;
use record::summary::Outcome;
use rustix::process::{Pid, getppid};
use serde::Deserialize;
use serde_json::{Value, json};
use wire::Wire;

use crate::monitor::Monitor;

/// Above the script's own ids, and below those of a scenario's orders.
const LANDING_ID: u64 = 1 << 63;
const PARENT_CHECK_PERIOD: Duration = Duration::from_millis(200);

#[derive(Default, Deserialize)]
#[serde(default)]
struct Request {
    /// The answer repeats it. Without one, there is no answer.
    number: Option<u64>,
    order: Option<orders::Request>,
    /// They hold the order's tracks.
    files: Vec<PathBuf>,
    steering: Option<Value>,
    /// How long to fly before the answer.
    seconds: f64,
    /// Whether the answer is to have the world, and where each drone is going.
    describes: bool,
    confirms: bool,
    lands: bool,
    cuts_motors: bool,
}

#[derive(Default)]
struct Signals {
    /// Whether the script has asked for the end, and whether its pipe has closed.
    lands: AtomicBool,
    has_closed: AtomicBool,
    cuts_motors: AtomicBool,
}

/// What a script or a user at the terminal asks of the flight's driver.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Wish {
    GoOn,
    Stop,
    CutMotors,
}

pub struct Script {
    requests: Arc<Mutex<Receiver<Request>>>,
    signals: Arc<Signals>,
    /// A child that the script has forked would keep the pipe open after its death.
    parent: Option<Pid>,
    /// The flight's time as the script has it. It runs up to a sample ahead of the positions.
    clock: Micros,
    /// In real time, the newest sample's time and when that came.
    sampled: (Micros, Micros),
    /// The request in hand, and when to answer it.
    due: Option<(u64, Micros)>,
    describes: bool,
    /// By id, the script's orders that it has no verdict on.
    receipts: BTreeMap<u64, Option<Receipt>>,
    has_ordered_landing: bool,
}

fn say(message: &Value) {
    let _ = writeln!(stdout(), "{message}");
}

fn scene(monitor: &Monitor) -> Value {
    const OBSTACLES_MAX: usize = 20_000;
    let mission = &monitor.scenario.mission;
    let obstacles = mission.world.obstacles();
    let ways = (0..mission.tasks.len()).map(|agent| monitor.way_ahead(agent));
    json!({
        "bounds": mission.world.bounds(),
        "obstacles": obstacles[..obstacles.len().min(OBSTACLES_MAX)],
        "radii": mission.vehicles().map(|vehicle| vehicle.radius).collect::<Vec<_>>(),
        "ways": ways.collect::<Vec<_>>(),
    })
}

impl Script {
    pub fn listen(folder: &Folder) -> Self {
        let (sender, requests) = sync_channel(1024);
        let signals = Arc::<Signals>::default();
        let theirs = signals.clone();
        std::thread::spawn(move || {
            let lines = stdin().lines().map_while(Result::ok);
            for request in lines.map_while(|line| serde_json::from_str::<Request>(&line).ok()) {
                theirs
                    .cuts_motors
                    .fetch_or(request.cuts_motors, Ordering::Relaxed);
                theirs.lands.fetch_or(request.lands, Ordering::Relaxed);
                // A full queue must not keep the emergency stop from being read.
                let _ = sender.try_send(request);
            }
            theirs.has_closed.store(true, Ordering::Relaxed);
        });
        say(&json!({ "folder": folder.path().to_string_lossy() }));
        Self {
            requests: Arc::new(requests.into()),
            signals,
            parent: getppid(),
            clock: 0,
            sampled: (0, 0),
            due: None,
            describes: false,
            receipts: BTreeMap::new(),
            has_ordered_landing: false,
        }
    }

    /// Has the script ask its user whether to start the motors.
    pub fn asker(&self) -> impl FnOnce() -> bool + Send + use<> {
        let requests = self.requests.clone();
        move || {
            say(&json!({ "asks": true }));
            requests
                .lock()
                .is_ok_and(|requests| requests.recv().is_ok_and(|request| request.confirms))
        }
    }

    fn is_gone(&self) -> bool {
        self.signals.lands.load(Ordering::Relaxed) || self.has_died()
    }

    fn has_died(&self) -> bool {
        let is_cut_off =
            self.signals.has_closed.load(Ordering::Relaxed) || getppid() != self.parent;
        is_cut_off && !self.signals.lands.load(Ordering::Relaxed)
    }

    /// Call at every turn, before the order queue's answers are cleared. In virtual time, which stands
    /// still while the script thinks, it `waits` for the next request.
    pub(crate) fn tend(&mut self, mut monitor: Option<&mut Monitor>, waits: bool) -> Wish {
        if self.signals.cuts_motors.load(Ordering::Relaxed) {
            if let Some(monitor) = monitor {
                monitor.fail(Outcome::Aborted, "the script cut the motors".into());
            }
            return Wish::CutMotors;
        }
        if let Some(monitor) = &mut monitor {
            monitor.expects_take_offs = !self.is_gone();
            self.blame_its_death(monitor);
        }
        let Some(monitor) = monitor.filter(|monitor| monitor.takes_orders()) else {
            return if self.is_gone() && !self.has_ordered_landing {
                Wish::Stop
            } else {
                Wish::GoOn
            };
        };
        while !self.is_gone() {
            self.keep_time(monitor.time, waits);
            self.answer_if_due(monitor);
            let patience = if waits && self.due.is_none() {
                PARENT_CHECK_PERIOD
            } else {
                Duration::ZERO
            };
            match self.next_request(patience) {
                Some(request) => self.take(request, monitor),
                None if patience.is_zero() => return Wish::GoOn,
                None => {}
            }
        }
        self.blame_its_death(monitor);
        self.land(monitor)
    }

    fn blame_its_death(&self, monitor: &mut Monitor) {
        if self.has_died() && !monitor.is_over() {
            monitor.blame(
                Outcome::Aborted,
                "the script died, so its swarm was landed".into(),
            );
        }
    }

    fn next_request(&self, patience: Duration) -> Option<Request> {
        self.requests.lock().ok()?.recv_timeout(patience).ok()
    }

    /// Virtual time stops at the very moment that the script has asked for, also between two samples.
    fn keep_time(&mut self, sample: Micros, is_virtual: bool) {
        /// Real time waits for samples that are later than this.
        const AHEAD_MAX: Micros = 3 * TICK;
        let time = if is_virtual {
            let due = self.due.map(|(_, time)| time);
            due.filter(|&time| time < sample + TICK).unwrap_or(sample)
        } else {
            if self.sampled.0 != sample {
                self.sampled = (sample, transport::now());
            }
            sample + (transport::now() - self.sampled.1).min(AHEAD_MAX)
        };
        self.clock = self.clock.max(time).max(sample);
    }

    fn take(&mut self, request: Request, monitor: &mut Monitor) {
        if let Some(steering) = request.steering {
            // The package has checked it.
            let _ = monitor.read_steering(steering.to_string().as_bytes(), self.clock);
        }
        if let Some(mut order) = request.order {
            self.receipts.insert(order.id, None);
            let tracks = request.files.iter().map(|file| scenario::read_track(file));
            match tracks.collect::<Result<Vec<_>, _>>() {
                Ok(tracks) => {
                    order.tracks.extend(tracks.to_wire());
                    monitor.take_order(order);
                }
                Err(error) => monitor.orders.turn_away(Some(order.id), error.to_string()),
            }
        }
        if let Some(number) = request.number {
            self.describes = request.describes;
            self.due = Some((number, self.clock.saturating_add(micros(request.seconds))));
        }
    }

    fn answer_if_due(&mut self, monitor: &Monitor) {
        for receipt in monitor
            .orders
            .answers
            .iter()
            .filter(|receipt| receipt.state != OrderState::Queued)
        {
            if let Some(verdict) = receipt.id.and_then(|id| self.receipts.get_mut(&id)) {
                verdict.get_or_insert_with(|| receipt.clone());
            }
        }
        let Some((number, _)) = self.due.take_if(|(_, time)| *time <= self.clock) else {
            return;
        };
        let agents = 0..monitor.positions.len();
        let verdicts = self.receipts.extract_if(.., |_, verdict| verdict.is_some());
        let velocities: Vec<_> = agents
            .clone()
            .map(|agent| monitor.velocity(agent))
            .collect();
        let ahead_s = seconds(self.clock - monitor.time);
        let position =
            |agent: usize| Vec3::from(monitor.positions[agent]) + velocities[agent] * ahead_s;
        say(&json!({
            "number": number,
            "time": seconds(self.clock),
            "names": (number == 0).then(|| &monitor.scenario.names),
            "positions": agents.clone().map(position).collect::<Vec<_>>(),
            "velocities": velocities,
            "yaws": agents.clone().map(|agent| proto::yaw_of(&monitor.yaws, agent)).collect::<Vec<_>>(),
            "limited": agents.clone().map(|agent| monitor.is_limited(agent)).collect::<Vec<_>>(),
            "movers": monitor.mover_positions.iter().map(proto::to_metres).collect::<Vec<_>>(),
            "down": agents.clone().map(|agent| monitor.is_down(agent)).collect::<Vec<_>>(),
            "voltages": monitor.voltages,
            "scene": self.describes.then(|| scene(monitor)),
            "turning": agents.clone().map(|agent| monitor.is_turning(agent)).collect::<Vec<_>>(),
            "arrived": agents.map(|agent| monitor.is_home(agent)).collect::<Vec<_>>(),
            "held": monitor.orders.held,
            "verdicts": verdicts.map(|(_, verdict)| verdict).collect::<Vec<_>>(),
        }));
    }

    /// By an order, so that the flight has arrived when all are down.
    fn land(&mut self, monitor: &mut Monitor) -> Wish {
        if !std::mem::replace(&mut self.has_ordered_landing, true) {
            monitor.has_had_its_last_order = true;
            monitor.read_order(
                json!({ "id": LANDING_ID, "action": "land" })
                    .to_string()
                    .as_bytes(),
            );
        }
        let is_refused = |receipt: &Receipt| {
            receipt.id == Some(LANDING_ID) && receipt.state == OrderState::Refused
        };
        if monitor.orders.answers.iter().any(is_refused) {
            return Wish::Stop;
        }
        Wish::GoOn
    }
}
