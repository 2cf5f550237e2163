//! The faults that a run injects. `docs/faults.md` says what each does.

use serde::{Deserialize, Serialize};

use crate::units::Micros;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Faults {
    pub seed: u64,
    pub link: LinkFaults,
    pub blackout: Micros,
    pub noise: f64,
    pub clock_offset: Micros,
    pub clock_drift_ppm: f64,
    pub solver: SolverFaults,
    pub until: Option<Micros>,
    pub schedule: Vec<TimedFault>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LinkFaults {
    pub delay: Micros,
    pub jitter: Micros,
    pub loss: f64,
    pub burst: f64,
    pub duplicate: f64,
    pub reorder: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SolverFaults {
    pub failure: f64,
    pub delay: Micros,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TimedFault {
    pub at: Micros,
    pub end: Option<Micros>,
    pub fault: Fault,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sender {
    Bridge,
    Agent(usize),
}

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
    Freeze {
        agent: usize,
    },
    Kill {
        agent: usize,
    },
    KillBridge,
    KillOrchestrator,
    RadioLoss {
        agent: usize,
    },
    LowBattery {
        agent: usize,
    },
    Gust {
        agent: usize,
    },
    SwapBodies {
        agent: usize,
    },
}
