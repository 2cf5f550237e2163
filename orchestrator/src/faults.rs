//! Carries out scheduled faults, in virtual time and real time alike. Faults of links, solvers and
//! simulated mocap need no action: those stages read the schedule themselves.

use anyhow::Result;
use scenario::{Fault, FaultChange};

/// The processes of a flight, real or simulated.
pub(crate) trait FaultTarget {
    fn freeze(&mut self, agent: usize);
    fn thaw(&mut self, agent: usize);
    fn kill(&mut self, agent: usize);
    /// Does nothing to an agent that is alive.
    fn restart(&mut self, agent: usize) -> Result<()>;
    fn kill_bridge(&mut self);
    fn kill_orchestrator(&mut self) -> Result<()>;
    /// Does nothing without a software lab.
    fn tell_lab(&mut self, change: FaultChange);
}

pub(crate) fn dispatch(change: FaultChange, target: &mut impl FaultTarget) -> Result<()> {
    match change.fault {
        Fault::Link { .. } | Fault::Solver { .. } => {}
        Fault::Freeze { agent } if change.begins => target.freeze(agent),
        Fault::Freeze { agent } => target.thaw(agent),
        Fault::Kill { agent } if change.begins => target.kill(agent),
        Fault::Kill { agent } => target.restart(agent)?,
        Fault::KillBridge => target.kill_bridge(),
        Fault::KillOrchestrator => target.kill_orchestrator()?,
        _ => target.tell_lab(change),
    }
    Ok(())
}

/// As the recording has it. The viewer pairs an end with its start by this text.
pub(crate) fn describe(change: FaultChange) -> String {
    if change.begins {
        change.fault.to_string()
    } else {
        format!("over: {}", change.fault)
    }
}
