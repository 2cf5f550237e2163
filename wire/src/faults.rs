//! The faults that protocol 1 can express. Newer ones need no line here: see `newer.rs`.

use proto::movers::MoverLoss;
use scenario::{Fault, Faults, LinkFaults, Sender, SolverFaults, TimedFault};

use crate::conversion::Wire;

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
            schedule: self.schedule.iter().filter_map(to_released).collect(),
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
            schedule: form.schedule.iter().map(from_released).collect(),
            ..Self::default()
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

fn to_released(&TimedFault { at, end, fault }: &TimedFault) -> Option<proto::TimedFault> {
    let fault = match fault {
        Fault::Link {
            agent,
            from,
            faults,
        } => proto::Fault::Link {
            agent,
            from: from.to_wire(),
            faults: faults.to_wire(),
        },
        Fault::Solver { agent, faults } => proto::Fault::Solver {
            agent,
            faults: faults.to_wire(),
        },
        Fault::MocapLoss { agent } => proto::Fault::MocapLoss { agent },
        Fault::Freeze { agent } => proto::Fault::Freeze { agent },
        Fault::Kill { agent } => proto::Fault::Kill { agent },
        Fault::RadioLoss { agent } => proto::Fault::RadioLoss { agent },
        Fault::LowBattery { agent } => proto::Fault::LowBattery { agent },
        Fault::Gust { agent } => proto::Fault::Gust { agent },
        Fault::SwapBodies { agent } => proto::Fault::SwapBodies { agent },
        Fault::KillBridge => proto::Fault::KillBridge,
        Fault::KillOrchestrator => proto::Fault::KillOrchestrator,
        _ => return None,
    };
    Some(proto::TimedFault { at, end, fault })
}

fn from_released(&proto::TimedFault { at, end, fault }: &proto::TimedFault) -> TimedFault {
    let fault = match fault {
        proto::Fault::Link {
            agent,
            from,
            faults,
        } => Fault::Link {
            agent,
            from: Wire::from_wire(&from),
            faults: Wire::from_wire(&faults),
        },
        proto::Fault::Solver { agent, faults } => Fault::Solver {
            agent,
            faults: Wire::from_wire(&faults),
        },
        proto::Fault::MocapLoss { agent } => Fault::MocapLoss { agent },
        proto::Fault::Freeze { agent } => Fault::Freeze { agent },
        proto::Fault::Kill { agent } => Fault::Kill { agent },
        proto::Fault::RadioLoss { agent } => Fault::RadioLoss { agent },
        proto::Fault::LowBattery { agent } => Fault::LowBattery { agent },
        proto::Fault::Gust { agent } => Fault::Gust { agent },
        proto::Fault::SwapBodies { agent } => Fault::SwapBodies { agent },
        proto::Fault::KillBridge => Fault::KillBridge,
        proto::Fault::KillOrchestrator => Fault::KillOrchestrator,
    };
    TimedFault { at, end, fault }
}
