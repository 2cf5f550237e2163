//! Which types are messages, and what travels beside each.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::additions::{Applied, Cargo, Pacing, Remarks};
use crate::checkpoints::{Checkpoint, CheckpointRequest};
use crate::codec::Reject;
use crate::control::{Beacon, Briefing, Control, Telemetry};
use crate::frames::{BridgeReply, BridgeRequest, Frame, Frames};
use crate::hardware::{PilotStatus, Poses, Setpoints};
use crate::orders::Relay;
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
impl Message for Checkpoint {}
impl Message for CheckpointRequest {}
impl Message for Peer {}
impl Message for Poses {}
impl Message for Relay {}
impl Message for Setpoints {}

/// So a flight without movers has no attachment for them.
fn all_or_none<'a, T: Clone + 'a>(lists: impl Iterator<Item = &'a Vec<T>> + Clone) -> Vec<Vec<T>> {
    if lists.clone().all(Vec::is_empty) {
        return Vec::new();
    }
    lists.cloned().collect()
}

impl Cargo {
    fn of(frames: &[Arc<Frame>]) -> Self {
        let eventful = frames.iter().filter(|frame| !frame.events.is_empty());

        Self {
            events: eventful
                .map(|frame| (frame.number, frame.events.clone()))
                .collect(),
            movers: all_or_none(frames.iter().map(|frame| &frame.movers)),
            ..Self::default()
        }
    }

    fn unload_into(mut self, frames: &mut [Arc<Frame>]) {
        for (frame, movers) in frames.iter_mut().zip(self.movers) {
            Arc::make_mut(frame).movers = movers;
        }
        for frame in frames {
            if let Some(events) = self.events.remove(&frame.number) {
                Arc::make_mut(frame).events = events;
            }
        }
    }
}

impl Message for Frames {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&Cargo::of(&self.frames))
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        from_json::<Cargo>(attachment)?.unload_into(&mut self.frames);
        Ok(())
    }
}

impl Message for BridgeReply {
    fn attachment(&self) -> Option<Vec<u8>> {
        match self {
            Self::Pong { shelf, .. } => to_json(shelf),
            Self::Frames(frames) => frames.attachment(),
        }
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        match self {
            Self::Pong { shelf, .. } => *shelf = from_json(attachment)?,
            Self::Frames(frames) => frames.attach(attachment)?,
        }
        Ok(())
    }
}

impl Message for BridgeRequest {
    fn attachment(&self) -> Option<Vec<u8>> {
        match *self {
            Self::Ping { steps, .. } => to_json(&Applied { steps }),
            _ => None,
        }
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        if let Self::Ping { steps, .. } = self {
            *steps = from_json::<Applied>(attachment)?.steps;
        }
        Ok(())
    }
}

impl Message for Command {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&Cargo {
            ramped: matches!(self, Self::Fly(plan) if plan.trajectory.is_ramped),
            should_land: matches!(
                self,
                Self::Heartbeat {
                    should_land: true,
                    ..
                }
            ),
            ..Cargo::default()
        })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        let cargo: Cargo = from_json(attachment)?;
        match self {
            Self::Fly(plan) => plan.trajectory.is_ramped = cargo.ramped,
            Self::Heartbeat { should_land, .. } => *should_land = cargo.should_land,
        }
        Ok(())
    }
}

impl Message for Correction {
    fn attachment(&self) -> Option<Vec<u8>> {
        Command::Fly(self.newest).attachment()
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        self.newest.trajectory.is_ramped = from_json::<Cargo>(attachment)?.ramped;
        Ok(())
    }
}

/// The plans of one run all have one shape.
impl Message for Telemetry {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&Cargo {
            ramped: self.plans.iter().any(|(_, plan)| plan.trajectory.is_ramped),
            true_movers: all_or_none(self.truths.iter().map(|truth| &truth.movers)),
            ..Cargo::of(&self.frames)
        })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        let mut cargo: Cargo = from_json(attachment)?;
        for (_, plan) in &mut self.plans {
            plan.trajectory.is_ramped = cargo.ramped;
        }
        for (truth, movers) in self.truths.iter_mut().zip(cargo.true_movers.drain(..)) {
            truth.movers = movers;
        }
        cargo.unload_into(&mut self.frames);
        Ok(())
    }
}

impl Message for Beacon {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&Remarks {
            revision: self.speaks.revision,
            warnings: self.warnings.clone(),
            ..Remarks::default()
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
            lands_alone: self.lands_alone,
        })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        let remarks: Remarks = from_json(attachment)?;
        self.speaks.revision = remarks.revision;
        self.warnings = remarks.warnings;
        self.lands_alone = remarks.lands_alone;
        Ok(())
    }
}

impl Message for Report {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&Pacing {
            revision: self.status.speaks.revision,
            lease: self.status.lease,
            verdicts: self.status.verdicts.clone(),
            has_landed: self.status.has_landed,
            first_plan: self.status.first_plan,
            is_searching: self.status.is_searching,
            obstruction: self.status.obstruction.clone(),
        })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        let pacing: Pacing = from_json(attachment)?;
        self.status.speaks.revision = pacing.revision;
        self.status.lease = pacing.lease;
        self.status.verdicts = pacing.verdicts;
        self.status.has_landed = pacing.has_landed;
        self.status.first_plan = pacing.first_plan;
        self.status.is_searching = pacing.is_searching;
        self.status.obstruction = pacing.obstruction;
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
