//! Which types are messages, and what travels beside each.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::additions::{Pacing, Remarks, Shape};
use crate::codec::Reject;
use crate::control::{Beacon, Briefing, Control, Telemetry};
use crate::frames::{BridgeReply, BridgeRequest, Frames};
use crate::hardware::{PilotStatus, Poses, Setpoints};
use crate::peers::Peer;
use crate::plans::{Command, Correction};
use crate::status::Report;

/// Its serialised fields are its payload. The fields that serde skips are its attachment.
pub trait Message: Serialize + DeserializeOwned {
    fn attachment(&self) -> Option<Vec<u8>> {
        None
    }

    fn attach(&mut self, _attachment: &[u8]) -> Result<(), Reject> {
        Ok(())
    }
}

fn to_json<T: Serialize + Default + PartialEq>(addition: &T) -> Option<Vec<u8>> {
    if *addition == T::default() {
        return None;
    }
    Some(serde_json::to_vec(addition).expect("additions are plain data"))
}

fn from_json<T: DeserializeOwned>(attachment: &[u8]) -> Result<T, Reject> {
    serde_json::from_slice(attachment).map_err(|_| Reject::Malformed)
}

impl Message for () {}
impl Message for BridgeReply {}
impl Message for BridgeRequest {}

impl Message for Frames {}
impl Message for Peer {}
impl Message for Poses {}
impl Message for Setpoints {}

impl Message for Command {
    fn attachment(&self) -> Option<Vec<u8>> {
        let ramped = matches!(self, Self::Fly(plan) if plan.trajectory.is_ramped);
        to_json(&Shape { ramped })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        if let Self::Fly(plan) = self {
            plan.trajectory.is_ramped = from_json::<Shape>(attachment)?.ramped;
        }
        Ok(())
    }
}

impl Message for Correction {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&Shape {
            ramped: self.newest.trajectory.is_ramped,
        })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        self.newest.trajectory.is_ramped = from_json::<Shape>(attachment)?.ramped;
        Ok(())
    }
}

/// The plans of one run all have one shape.
impl Message for Telemetry {
    fn attachment(&self) -> Option<Vec<u8>> {
        let ramped = self.plans.iter().any(|(_, plan)| plan.trajectory.is_ramped);
        to_json(&Shape { ramped })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        let Shape { ramped } = from_json(attachment)?;
        for (_, plan) in &mut self.plans {
            plan.trajectory.is_ramped = ramped;
        }
        Ok(())
    }
}

impl Message for Beacon {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&Remarks {
            revision: self.speaks.revision,
            warnings: self.warnings.clone(),
        })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        let remarks: Remarks = from_json(attachment)?;
        self.speaks.revision = remarks.revision;
        self.warnings = remarks.warnings;
        Ok(())
    }
}

impl Message for PilotStatus {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&Remarks {
            revision: self.speaks.revision,
            warnings: self.warnings.clone(),
        })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        let remarks: Remarks = from_json(attachment)?;
        self.speaks.revision = remarks.revision;
        self.warnings = remarks.warnings;
        Ok(())
    }
}

impl Message for Report {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&Pacing {
            revision: self.status.speaks.revision,
            lease: self.status.lease,
        })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        let pacing: Pacing = from_json(attachment)?;
        self.status.speaks.revision = pacing.revision;
        self.status.lease = pacing.lease;
        Ok(())
    }
}

impl Message for Briefing {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&self.setup.additions)
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        Arc::make_mut(&mut self.setup).additions = from_json(attachment)?;
        Ok(())
    }
}

impl Message for Control {
    fn attachment(&self) -> Option<Vec<u8>> {
        match self {
            Self::Load { setup, .. } => to_json(&setup.additions),
            _ => None,
        }
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        if let Self::Load { setup, .. } = self {
            Arc::make_mut(setup).additions = from_json(attachment)?;
        }
        Ok(())
    }
}
