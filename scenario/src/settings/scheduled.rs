//! A timed fault as users write it: a TOML table, or `kind,key=value,...` in a flag.

use std::str::FromStr;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::ranges::{span, within};
use super::values::Duration;
use crate::error::Parsed;
use crate::faults::{Fault, LinkFaults, Sender, SolverFaults, TimedFault};

const KINDS: &str = "link, partition, solver, mocap-loss, freeze, kill, kill-bridge, kill-orchestrator, radio-loss, low-battery, gust, swap-bodies, radio-backlog, station-loss, jump";

/// Twice the worst of a healthy deck.
const JUMP_M: f64 = 0.42;

#[derive(Deserialize)]
pub(super) struct LinkKeys {
    pub delay: Option<Duration>,
    pub jitter: Option<Duration>,
    pub loss: Option<f64>,
    pub burst: Option<f64>,
    pub duplicate: Option<f64>,
    pub reorder: Option<f64>,
}

impl LinkKeys {
    pub fn resolve(&self) -> Parsed<LinkFaults> {
        Ok(LinkFaults {
            delay: span(self.delay),
            jitter: span(self.jitter),
            loss: within("loss", self.loss, 0.0, 1.0)?,
            burst: within("burst", self.burst, 1.0, 1e4)?,
            duplicate: within("duplicate", self.duplicate, 0.0, 1.0)?,
            reorder: within("reorder", self.reorder, 0.0, 1.0)?,
        })
    }
}

#[derive(Deserialize)]
pub(super) struct SolverKeys {
    pub solve_failure: Option<f64>,
    pub solve_delay: Option<Duration>,
}

impl SolverKeys {
    pub fn resolve(&self) -> Parsed<SolverFaults> {
        Ok(SolverFaults {
            failure: within("solve_failure", self.solve_failure, 0.0, 1.0)?,
            delay: span(self.solve_delay),
        })
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "Table")]
pub struct Scheduled(pub(super) TimedFault);

impl TryFrom<Table> for Scheduled {
    type Error = String;

    fn try_from(mut table: Table) -> Parsed<Self> {
        let kind: String = take(&mut table, "kind")?.ok_or("a fault needs a `kind`")?;
        let Duration(at) = take(&mut table, "at")?.ok_or("a fault needs a time, as in at=2s")?;
        let end = take(&mut table, "for")?.map(|Duration(length)| at + length);
        let agent =
            take(&mut table, "agent").map_err(|_| "`agent` takes an agent's number, from 0")?;
        check_keys(&kind, &table)?;
        let fault = fault_of(&kind, agent, table)?;
        let is_for_good = matches!(fault, Fault::KillBridge | Fault::KillOrchestrator);
        if is_for_good && (end.is_some() || agent.is_some()) {
            return Err(format!(
                "the fault `{kind}` is for good and takes only `at`"
            ));
        }
        Ok(Self(TimedFault { at, end, fault }))
    }
}

fn take<T: DeserializeOwned>(table: &mut Table, key: &str) -> Parsed<Option<T>> {
    let value = table.remove(key).map(T::deserialize).transpose();
    value.map_err(|error| format!("`{key}`: {}", error.message()))
}

fn check_keys(kind: &str, table: &Table) -> Parsed<()> {
    let allowed: &[&str] = match kind {
        "link" => &[
            "from",
            "delay",
            "jitter",
            "loss",
            "burst",
            "duplicate",
            "reorder",
        ],
        "partition" => &["from"],
        "mocap-loss" => &["mover"],
        "jump" => &["by"],
        "solver" => &["solve_failure", "solve_delay"],
        _ => &[],
    };
    if let Some(key) = table.keys().find(|key| !allowed.contains(&key.as_str())) {
        let keys = [&["at", "for", "agent"], allowed].concat().join(", ");
        return Err(format!(
            "unknown key `{key}` for the fault `{kind}`; it takes {keys}"
        ));
    }
    Ok(())
}

fn fault_of(kind: &str, agent: Option<usize>, mut table: Table) -> Parsed<Fault> {
    let from = match table.remove("from") {
        None => None,
        Some(Value::String(name)) if name == "bridge" => Some(Sender::Bridge),
        Some(Value::Integer(from)) if from >= 0 => Some(Sender::Agent(from as usize)),
        Some(_) => return Err("`from` must be an agent's number or \"bridge\"".into()),
    };
    let unreadable = |error: toml::de::Error| error.to_string();
    let one = || {
        agent.ok_or(format!(
            "the fault `{kind}` needs an `agent`, numbered from 0"
        ))
    };
    Ok(match kind {
        "link" => Fault::Link {
            agent,
            from,
            faults: LinkKeys::deserialize(table)
                .map_err(unreadable)?
                .resolve()?,
        },
        "partition" => Fault::Link {
            agent,
            from,
            faults: LinkFaults {
                loss: 1.0,
                ..LinkFaults::default()
            },
        },
        "solver" => Fault::Solver {
            agent,
            faults: SolverKeys::deserialize(table)
                .map_err(unreadable)?
                .resolve()?,
        },
        "mocap-loss" => {
            match take(&mut table, "mover").map_err(|_| "`mover` takes a mover's number, from 0")? {
                Some(_) if agent.is_some() => {
                    return Err(
                        "the fault `mocap-loss` takes an `agent` or a `mover`; keep one".into(),
                    );
                }
                Some(mover) => Fault::MoverLoss { mover },
                None => Fault::MocapLoss { agent: one()? },
            }
        }
        "freeze" => Fault::Freeze { agent: one()? },
        "kill" => Fault::Kill { agent: one()? },
        "radio-loss" => Fault::RadioLoss { agent: one()? },
        "low-battery" => Fault::LowBattery { agent: one()? },
        "gust" => Fault::Gust { agent: one()? },
        "swap-bodies" => Fault::SwapBodies { agent: one()? },
        "radio-backlog" => Fault::RadioBacklog { agent: one()? },
        "station-loss" => Fault::StationLoss { agent: one()? },
        "jump" => Fault::Jump {
            agent: one()?,
            metres: within("by", take(&mut table, "by")?.or(Some(JUMP_M)), 0.0, 10.0)?,
        },
        "kill-bridge" => Fault::KillBridge,
        "kill-orchestrator" => Fault::KillOrchestrator,
        _ => return Err(format!("unknown fault `{kind}`; use one of {KINDS}")),
    })
}

impl FromStr for Scheduled {
    type Err = String;

    fn from_str(text: &str) -> Parsed<Self> {
        let mut table = Table::new();
        for part in text.split(',').map(str::trim) {
            let (key, word) = part.split_once('=').unwrap_or(("kind", part));
            let is_time = matches!(key, "at" | "for");
            let value = match word.parse::<Value>() {
                Ok(number) if !is_time && !number.is_str() => number,
                _ => word.into(),
            };
            table.insert(key.to_owned(), value);
        }
        Self::try_from(table)
    }
}
