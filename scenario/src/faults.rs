//! The fault model, as data. `sim` and `run` read the same description.

use std::fmt;

use planner::basics::{Micros, Random, seconds};
use serde::{Deserialize, Serialize};

use crate::settings::Positioning;

/// What happens to the messages on one link into an agent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LinkFaults {
    pub delay: Micros,
    pub jitter: Micros,
    pub loss: f64,
    pub burst: f64,
    pub duplicate: f64,
    pub reorder: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SolverFaults {
    pub failure: f64,
    pub delay: Micros,
}

/// The far end of a link into an agent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sender {
    Bridge,
    Agent(usize),
}

/// `None` for an agent or a source means all of them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fault {
    Link {
        agent: Option<usize>,
        from: Option<Sender>,
        faults: LinkFaults,
    },
    Solver {
        agent: Option<usize>,
        faults: SolverFaults,
    },
    MocapLoss {
        agent: usize,
    },
    MoverLoss {
        mover: usize,
    },
    Freeze {
        agent: usize,
    },
    /// The agent is started again when the fault ends.
    Kill {
        agent: usize,
    },
    KillBridge,
    KillOrchestrator,
    // The rest need software Crazyflies.
    RadioLoss {
        agent: usize,
    },
    LowBattery {
        agent: usize,
    },
    Gust {
        agent: usize,
    },
    /// Mocap mistakes this drone and the next for each other.
    SwapBodies {
        agent: usize,
    },
    /// All that the drone sends waits in its queue.
    RadioBacklog {
        agent: usize,
    },
    // These need a Lighthouse deck too.
    StationLoss {
        agent: usize,
    },
    /// Its deck measures a wrong place, as it does from a reflection.
    Jump {
        agent: usize,
        metres: f64,
    },
}

/// A fault from `at` until `end`, in flight time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TimedFault {
    pub at: Micros,
    pub end: Option<Micros>,
    pub fault: Fault,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Faults {
    pub seed: u64,
    pub link: LinkFaults,
    pub blackout: Micros,
    pub noise: f64,
    pub clock_offset: Micros,
    pub clock_drift_ppm: f64,
    pub solver: SolverFaults,
    /// When `link`, `uplink_loss`, `blackout` and `solver` end.
    pub until: Option<Micros>,
    pub schedule: Vec<TimedFault>,
    /// The share that is lost of what an agent sends to the bridge and to its vehicle.
    pub uplink_loss: Option<f64>,
}

/// The start or the end of a scheduled fault.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct FaultChange {
    /// In flight time.
    pub time: Micros,
    pub fault: Fault,
    pub begins: bool,
}

impl Faults {
    pub(crate) fn check_for(&self, positioning: Positioning) -> Result<(), String> {
        let is_foreign = |fault: &Fault| fault.positioning().is_some_and(|own| own != positioning);
        let mut faults = self.schedule.iter().map(|timed| timed.fault);
        faults.find(is_foreign).map_or(Ok(()), |fault| {
            Err(format!(
                "the fault \"{fault}\" needs another --positioning; change that, or drop the fault"
            ))
        })
    }

    /// Those that one agent's computer injects: on the links into it, in its solver and in its clock.
    pub fn of_computer(&self, own: usize) -> Self {
        let mut faults = self.clone();
        faults.schedule.retain(|timed| {
            matches!(timed.fault, Fault::Link { agent, .. } | Fault::Solver { agent, .. } if agent.unwrap_or(own) == own)
        });
        faults
    }

    /// The longest error that noise can give: 3 sigma on each of three axes.
    pub fn noise_bound(&self) -> f64 {
        self.noise * 3.0 * 3f64.sqrt()
    }

    /// The scheduled faults in force. `flight_time` is `None` before the start.
    pub fn active(&self, flight_time: Option<Micros>) -> impl DoubleEndedIterator<Item = Fault> {
        let is_on = move |timed: &&TimedFault| {
            flight_time.is_some_and(|t| timed.at <= t && timed.end.is_none_or(|end| t < end))
        };
        self.schedule.iter().filter(is_on).map(|timed| timed.fault)
    }

    /// Whether that fault has, by then, lasted this long without a break.
    pub fn has_lasted(&self, fault: Fault, span: Micros, flight_time: Micros) -> bool {
        self.schedule.iter().any(|timed| {
            let until = timed.end.map_or(flight_time, |end| end.min(flight_time));
            timed.fault == fault && until - timed.at >= span
        })
    }

    pub fn background_is_on(&self, flight_time: Option<Micros>) -> bool {
        flight_time
            .zip(self.until)
            .is_none_or(|(time, until)| time < until)
    }

    /// What the last scheduled fault that `pick` takes says, or else the background while that is on.
    fn in_force<T: Default>(
        &self,
        flight_time: Option<Micros>,
        background: T,
        pick: impl Fn(Fault) -> Option<T>,
    ) -> T {
        let background = self.background_is_on(flight_time).then_some(background);
        let scheduled = self.active(flight_time).rev().find_map(pick);
        scheduled.or(background).unwrap_or_default()
    }

    pub fn link_at(&self, flight_time: Option<Micros>, source: Sender, into: usize) -> LinkFaults {
        self.in_force(flight_time, self.link, |fault| match fault {
            Fault::Link {
                agent,
                from,
                faults,
            } if agent.unwrap_or(into) == into && from.unwrap_or(source) == source => Some(faults),
            _ => None,
        })
    }

    pub fn solver_at(&self, flight_time: Option<Micros>, of: usize) -> SolverFaults {
        self.in_force(flight_time, self.solver, |fault| match fault {
            Fault::Solver { agent, faults } if agent.unwrap_or(of) == of => Some(faults),
            _ => None,
        })
    }

    /// Every start and end of a scheduled fault, in order of time.
    pub fn changes(&self) -> Vec<FaultChange> {
        let change = |time, fault, begins| FaultChange {
            time,
            fault,
            begins,
        };
        let all = self.schedule.iter();
        let starts = all.clone().map(|timed| change(timed.at, timed.fault, true));
        let ends = all.filter_map(|timed| Some(change(timed.end?, timed.fault, false)));
        let mut changes: Vec<_> = starts.chain(ends).collect();
        changes.sort_by_key(|change| change.time);
        changes
    }

    pub fn ends_processes(&self) -> bool {
        let mut faults = self.schedule.iter().map(|timed| timed.fault);
        faults.any(|fault| {
            matches!(
                fault,
                Fault::Freeze { .. }
                    | Fault::Kill { .. }
                    | Fault::KillBridge
                    | Fault::KillOrchestrator
            )
        })
    }

    /// Whether a fault that is known to end is in force, so that a standstill proves nothing yet.
    pub fn will_ease(&self, flight_time: Micros) -> bool {
        let lasts = |timed: &TimedFault| timed.at <= flight_time && timed.end > Some(flight_time);
        self.until > Some(flight_time) || self.schedule.iter().any(lasts)
    }

    /// How the clock of an agent's computer runs, given when the run was set up.
    pub fn clock(&self, agent: usize, epoch: Micros) -> SkewedClock {
        let mut random = Random::keyed(&[self.seed, 0xC10C, agent as u64]);
        let offset = random.between(-1.0, 1.0) * self.clock_offset as f64;
        let drift = random.between(-1.0, 1.0) * self.clock_drift_ppm / 1e6;
        SkewedClock {
            epoch,
            offset,
            drift,
        }
    }

    /// Adds the noise that one observer, or else the shared sensor, has in this frame.
    pub fn add_noise(&self, frame: u64, observer: Option<usize>, positions_um: &mut [[i32; 3]]) {
        if self.noise == 0.0 {
            return;
        }
        let observer = observer.map_or(0, |agent| 1 + agent as u64);
        let mut random = Random::keyed(&[self.seed, 0x4015E, observer, frame]);
        for coordinate in positions_um.iter_mut().flatten() {
            // Twelve uniforms are close to a normal and need no logarithm, so any machine can replay them.
            let normal: f64 = (0..12).map(|_| random.between(-0.5, 0.5)).sum();
            let error_um = normal.clamp(-3.0, 3.0) * self.noise * 1e6;
            *coordinate = coordinate.saturating_add(error_um as i32);
        }
    }
}

/// The clock of one agent's computer.
#[derive(Clone, Copy, Debug)]
pub struct SkewedClock {
    epoch: Micros,
    offset: f64,
    drift: f64,
}

impl SkewedClock {
    /// What it reads at a true time.
    pub fn at(&self, time: Micros) -> Micros {
        time + (self.offset + self.drift * (time - self.epoch) as f64) as Micros
    }
}

impl Fault {
    pub fn needs_crazyflies(&self) -> bool {
        matches!(
            self,
            Self::RadioLoss { .. }
                | Self::LowBattery { .. }
                | Self::Gust { .. }
                | Self::SwapBodies { .. }
                | Self::RadioBacklog { .. }
                | Self::StationLoss { .. }
                | Self::Jump { .. }
        )
    }

    /// The one that it can befall, if only one.
    fn positioning(&self) -> Option<Positioning> {
        match self {
            Self::MocapLoss { .. } | Self::SwapBodies { .. } => Some(Positioning::Mocap),
            Self::StationLoss { .. } | Self::Jump { .. } => Some(Positioning::Lighthouse),
            _ => None,
        }
    }

    pub(crate) fn highest_agent(&self) -> Option<usize> {
        match *self {
            Self::Link {
                agent,
                from: Some(Sender::Agent(from)),
                ..
            } => agent.max(Some(from)),
            Self::Link { agent, .. } | Self::Solver { agent, .. } => agent,
            Self::MocapLoss { agent } | Self::Freeze { agent } | Self::Kill { agent } => {
                Some(agent)
            }
            Self::RadioLoss { agent }
            | Self::LowBattery { agent }
            | Self::Gust { agent }
            | Self::RadioBacklog { agent }
            | Self::StationLoss { agent }
            | Self::Jump { agent, .. }
            | Self::SwapBodies { agent } => Some(agent),
            Self::MoverLoss { .. } | Self::KillBridge | Self::KillOrchestrator => None,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let who = |agent: Option<usize>| {
            agent.map_or("every agent".into(), |agent| format!("agent {agent}"))
        };
        match *self {
            Self::Link {
                agent,
                from,
                faults,
            } => {
                let from = match from {
                    None => "everyone".into(),
                    Some(Sender::Bridge) => "the bridge".into(),
                    Some(Sender::Agent(from)) => who(Some(from)),
                };
                let agent = who(agent);
                let loss = faults.loss * 100.0;
                let delay = seconds(faults.delay + faults.jitter);
                write!(
                    f,
                    "link from {from} to {agent}: {loss:.0}% loss, up to {delay} s delay"
                )
            }
            Self::Solver { agent, .. } => write!(f, "failing or slow solves in {}", who(agent)),
            Self::MocapLoss { agent } => write!(f, "mocap has lost agent {agent}"),
            Self::MoverLoss { mover } => write!(f, "mocap has lost mover {mover}"),
            Self::Freeze { agent } => write!(f, "agent {agent} frozen"),
            Self::Kill { agent } => write!(f, "agent {agent} killed"),
            Self::RadioLoss { agent } => write!(f, "radio of agent {agent} out of range"),
            Self::LowBattery { agent } => write!(f, "battery of agent {agent} failing"),
            Self::Gust { agent } => write!(f, "gust on agent {agent}"),
            Self::SwapBodies { agent } => write!(f, "mocap swaps agent {agent} with the next"),
            Self::RadioBacklog { agent } => write!(f, "backlog in the radio of agent {agent}"),
            Self::StationLoss { agent } => write!(f, "base stations hidden from agent {agent}"),
            Self::Jump { agent, metres } => {
                write!(f, "jump of {metres} m in the position of agent {agent}")
            }
            Self::KillBridge => f.write_str("bridge killed"),
            Self::KillOrchestrator => f.write_str("orchestrator killed"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_has_lasted_only_for_as_long_as_it_was_on() {
        let fault = Fault::RadioLoss { agent: 1 };
        let has_lasted = |end, time| {
            let faults = Faults {
                schedule: vec![TimedFault { at: 10, end, fault }],
                ..Faults::default()
            };
            faults.has_lasted(fault, 5, time)
        };
        assert!(!has_lasted(None, 14) && has_lasted(None, 15));
        assert!(!has_lasted(Some(14), 99) && has_lasted(Some(15), 99));
    }
}
