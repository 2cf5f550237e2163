//! The fault model.

use proto::movers::MoverLoss;
use scenario::{Fault, Faults, LinkFaults, Sender, SolverFaults, TimedFault};

use crate::wire::Wire;

/// Protocol 1's schedule has no such fault, so it is among the set-up's additions.
pub(crate) fn mover_loss(timed: &TimedFault) -> Option<MoverLoss> {
    match timed.fault {
        Fault::MoverLoss { mover } => Some(MoverLoss {
            mover,
            at: timed.at,
            end: timed.end,
        }),
        _ => None,
    }
}

pub(crate) fn to_timed_fault(&MoverLoss { mover, at, end }: &MoverLoss) -> TimedFault {
    TimedFault {
        at,
        end,
        fault: Fault::MoverLoss { mover },
    }
}

impl Wire for Faults {
    type Form = proto::Faults;

    fn to_wire(&self) -> Self::Form {
        proto::Faults {
            seed: self.seed,
            link: self.link.to_wire(),
            blackout: self.blackout,
            noise: self.noise,
            clock_offset: self.clock_offset,
            clock_drift_ppm: self.clock_drift_ppm,
            solver: self.solver.to_wire(),
            until: self.until,
            schedule: self
                .schedule
                .iter()
                .filter(|timed| mover_loss(timed).is_none())
                .map(Wire::to_wire)
                .collect(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            seed: form.seed,
            link: Wire::from_wire(&form.link),
            blackout: form.blackout,
            noise: form.noise,
            clock_offset: form.clock_offset,
            clock_drift_ppm: form.clock_drift_ppm,
            solver: Wire::from_wire(&form.solver),
            until: form.until,
            schedule: Wire::from_wire(&form.schedule),
            // It is among the set-up's additions.
            uplink_loss: None,
        }
    }
}

impl Wire for LinkFaults {
    type Form = proto::LinkFaults;

    fn to_wire(&self) -> Self::Form {
        proto::LinkFaults {
            delay: self.delay,
            jitter: self.jitter,
            loss: self.loss,
            burst: self.burst,
            duplicate: self.duplicate,
            reorder: self.reorder,
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            delay: form.delay,
            jitter: form.jitter,
            loss: form.loss,
            burst: form.burst,
            duplicate: form.duplicate,
            reorder: form.reorder,
        }
    }
}

impl Wire for SolverFaults {
    type Form = proto::SolverFaults;

    fn to_wire(&self) -> Self::Form {
        proto::SolverFaults {
            failure: self.failure,
            delay: self.delay,
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            failure: form.failure,
            delay: form.delay,
        }
    }
}

impl Wire for TimedFault {
    type Form = proto::TimedFault;

    fn to_wire(&self) -> Self::Form {
        proto::TimedFault {
            at: self.at,
            end: self.end,
            fault: self.fault.to_wire(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            at: form.at,
            end: form.end,
            fault: Wire::from_wire(&form.fault),
        }
    }
}

impl Wire for Sender {
    type Form = proto::Sender;

    fn to_wire(&self) -> Self::Form {
        match *self {
            Self::Bridge => proto::Sender::Bridge,
            Self::Agent(agent) => proto::Sender::Agent(agent),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        match *form {
            proto::Sender::Bridge => Self::Bridge,
            proto::Sender::Agent(agent) => Self::Agent(agent),
        }
    }
}

impl Wire for Fault {
    type Form = proto::Fault;

    fn to_wire(&self) -> Self::Form {
        match *self {
            Self::Link {
                agent,
                from,
                faults,
            } => proto::Fault::Link {
                agent,
                from: from.to_wire(),
                faults: faults.to_wire(),
            },
            Self::Solver { agent, faults } => proto::Fault::Solver {
                agent,
                faults: faults.to_wire(),
            },
            Self::MocapLoss { agent } => proto::Fault::MocapLoss { agent },
            Self::MoverLoss { .. } => unreachable!("it is among the set-up's additions"),
            Self::Freeze { agent } => proto::Fault::Freeze { agent },
            Self::Kill { agent } => proto::Fault::Kill { agent },
            Self::RadioLoss { agent } => proto::Fault::RadioLoss { agent },
            Self::LowBattery { agent } => proto::Fault::LowBattery { agent },
            Self::Gust { agent } => proto::Fault::Gust { agent },
            Self::SwapBodies { agent } => proto::Fault::SwapBodies { agent },
            Self::KillBridge => proto::Fault::KillBridge,
            Self::KillOrchestrator => proto::Fault::KillOrchestrator,
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        match *form {
            proto::Fault::Link {
                agent,
                from,
                faults,
            } => Self::Link {
                agent,
                from: Wire::from_wire(&from),
                faults: Wire::from_wire(&faults),
            },
            proto::Fault::Solver { agent, faults } => Self::Solver {
                agent,
                faults: Wire::from_wire(&faults),
            },
            proto::Fault::MocapLoss { agent } => Self::MocapLoss { agent },
            proto::Fault::Freeze { agent } => Self::Freeze { agent },
            proto::Fault::Kill { agent } => Self::Kill { agent },
            proto::Fault::RadioLoss { agent } => Self::RadioLoss { agent },
            proto::Fault::LowBattery { agent } => Self::LowBattery { agent },
            proto::Fault::Gust { agent } => Self::Gust { agent },
            proto::Fault::SwapBodies { agent } => Self::SwapBodies { agent },
            proto::Fault::KillBridge => Self::KillBridge,
            proto::Fault::KillOrchestrator => Self::KillOrchestrator,
        }
    }
}
