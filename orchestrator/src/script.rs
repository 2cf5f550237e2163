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

use planner::basics::{Micros, micros};
use proto::conduct::{DroneState, Mishap, Stage};
use proto::orders::{self, OrderState, Receipt, SteeringRequest};
use proto::{Control, MoreOrders, TICK, clock};
use record::outputs::Folder;
use record::summary::Outcome;
use rustix::process::{Pid, getppid};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::monitor::Monitor;

/// Above the script's own ids, and below those of a scenario's orders.
const LANDING_ID: u64 = 1 << 63;
const ENDED: &str = "the script has ended";
const REPEAT: Micros = 300_000;
const PARENT_CHECK_PERIOD: Duration = Duration::from_millis(200);

#[derive(Default, Deserialize)]
#[serde(default)]
struct Request {
    /// The answer repeats it. Without one, there is no answer.
    number: Option<u64>,
    order: Option<orders::Request>,
    /// They hold the order's tracks.
    files: Vec<PathBuf>,
    steering: Option<SteeringRequest>,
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

/// What a script asks of the flight's driver, beside all that the conductor does.
#[derive(PartialEq)]
pub(crate) enum Wish {
    GoOn,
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
    /// Those that the conductor has not answered at all, each with when to send it again.
    unheard: Vec<(Micros, orders::Request)>,
    /// For the driver to pass on.
    pub(crate) outbox: Vec<Control>,
    has_ordered_landing: bool,
}

fn say(message: &Value) {
    let _ = writeln!(stdout(), "{message}");
}

fn scene(monitor: &Monitor) -> Value {
    const OBSTACLES_MAX: usize = 20_000;
    let mission = &monitor.scenario.mission;
    let obstacles = mission.world.obstacles();
    // Each drone's subgoal, its waypoint, and any goal.
    let drones = monitor.agents.statuses.iter().zip(&monitor.standing.drones);
    let ways = drones.map(|(status, drone)| {
        let near = status
            .iter()
            .flat_map(|status| [&status.subgoal, &status.waypoint]);
        near.map(proto::to_metres)
            .chain(drone.goal)
            .collect::<Vec<_>>()
    });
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
            unheard: Vec::new(),
            outbox: Vec::new(),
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

    /// Call at every turn, before the monitor's receipts are cleared. In virtual time, which stands
    /// still while the script thinks, it `waits` for the next request.
    pub(crate) fn tend(&mut self, monitor: &mut Monitor, waits: bool) -> Wish {
        self.hear_receipts(monitor);
        monitor.wishes.more_orders = if self.has_ordered_landing {
            MoreOrders::No
        } else {
            MoreOrders::AlsoOnTheFloor
        };
        while monitor.standing.takes_orders && !self.is_gone() && !self.cuts_motors() {
            self.keep_time(monitor.trail.time, waits);
            self.answer_if_due(monitor);
            let patience = if waits && self.due.is_none() {
                PARENT_CHECK_PERIOD
            } else {
                Duration::ZERO
            };
            match self.next_request(patience) {
                Some(request) => self.take(request, monitor),
                None if patience.is_zero() => break,
                None => {}
            }
        }
        if self.cuts_motors() {
            monitor.halt(Mishap::EmergencyStop, "the script cut the motors".into());
            return Wish::CutMotors;
        }
        if self.is_gone() && !self.has_ordered_landing {
            self.land(monitor);
        }
        Wish::GoOn
    }

    fn cuts_motors(&self) -> bool {
        self.signals.cuts_motors.load(Ordering::Relaxed)
    }

    fn hear_receipts(&mut self, monitor: &mut Monitor) {
        for receipt in std::mem::take(&mut monitor.receipts) {
            self.unheard
                .retain(|(_, order)| Some(order.id) != receipt.id);
            if receipt.id == Some(LANDING_ID) && receipt.state == OrderState::Refused {
                monitor.interrupt(ENDED.into());
            }
            let verdict = receipt.id.and_then(|id| self.receipts.get_mut(&id));
            if let Some(verdict) = verdict.filter(|_| receipt.state != OrderState::Queued) {
                verdict.get_or_insert(receipt);
            }
        }
        for (due, order) in self
            .unheard
            .iter_mut()
            .filter(|(due, _)| *due <= monitor.trail.time)
        {
            *due = monitor.trail.time + REPEAT;
            self.outbox.push(Control::Order(order.clone()));
        }
    }

    fn give(&mut self, order: orders::Request) {
        self.unheard.push((self.clock + REPEAT, order.clone()));
        self.outbox.push(Control::Order(order));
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
                self.sampled = (sample, clock::now());
            }
            sample + (clock::now() - self.sampled.1).min(AHEAD_MAX)
        };
        self.clock = self.clock.max(time).max(sample);
    }

    fn take(&mut self, request: Request, monitor: &Monitor) {
        if let Some(steering) = request.steering {
            let time = monitor.origin.unwrap_or(0) + self.clock;
            self.outbox.push(Control::Steer(time, steering));
        }
        if let Some(mut order) = request.order {
            self.receipts.insert(order.id, None);
            let tracks = request.files.iter().map(|file| scenario::read_track(file));
            match tracks.collect::<Result<Vec<_>, _>>() {
                Ok(tracks) => {
                    order.tracks.extend(tracks);
                    self.give(order);
                }
                Err(error) => {
                    let refusal = Receipt::refusal(Some(order.id), error.to_string());
                    self.receipts.insert(order.id, Some(refusal));
                }
            }
        }
        if let Some(number) = request.number {
            self.describes = request.describes;
            self.due = Some((number, self.clock.saturating_add(micros(request.seconds))));
        }
    }

    fn answer_if_due(&mut self, monitor: &Monitor) {
        let Some((number, _)) = self.due.take_if(|(_, time)| *time <= self.clock) else {
            return;
        };
        let drones = || monitor.standing.drones.iter();
        let each = |flag: fn(&DroneState) -> bool| drones().map(flag).collect::<Vec<_>>();
        let statuses = monitor.agents.statuses.iter();
        let limited =
            statuses.map(|status| status.as_ref().is_some_and(|status| status.is_limited));
        let verdicts = self.receipts.extract_if(.., |_, verdict| verdict.is_some());
        let mut answer = monitor.trail.state_at(self.clock);
        for (key, value) in [
            ("number", json!(number)),
            (
                "names",
                json!((number == 0).then(|| &monitor.scenario.names)),
            ),
            ("limited", limited.collect()),
            (
                "movers",
                monitor.trail.movers.iter().map(proto::to_metres).collect(),
            ),
            (
                "voltages",
                drones().filter_map(|drone| drone.voltage).collect(),
            ),
            ("scene", json!(self.describes.then(|| scene(monitor)))),
            ("down", each(|drone| drone.is_landing).into()),
            ("turning", each(|drone| drone.is_turning).into()),
            ("arrived", each(|drone| drone.is_home).into()),
            ("held", each(|drone| drone.is_held).into()),
            (
                "verdicts",
                verdicts.map(|(_, verdict)| json!(verdict)).collect(),
            ),
        ] {
            answer[key] = value;
        }
        say(&answer);
    }

    /// By an order, so that the flight has arrived when all are down.
    fn land(&mut self, monitor: &mut Monitor) {
        self.has_ordered_landing = true;
        if self.has_died() && monitor.standing.stage <= Stage::Mission {
            monitor.blame(
                Outcome::Aborted,
                "the script died, so its swarm was landed".into(),
            );
        }
        if !monitor.standing.takes_orders {
            return monitor.interrupt(ENDED.into());
        }
        let order = json!({ "id": LANDING_ID, "action": "land" });
        self.give(serde_json::from_value(order).expect("an order"));
    }
}
