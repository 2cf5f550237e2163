//! Which types are messages, and what travels beside each.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::additions::{Applied, FlightAdditions, Impairments};
use crate::codec::Reject;
use crate::orders::{Commands, Relay};
use crate::own_pose::OwnPose;
use crate::v1::checkpoints::{Checkpoint, CheckpointRequest};
use crate::v1::control::{Beacon, Briefing, Control, Telemetry};
use crate::v1::frames::{BridgeReply, BridgeRequest, Frame, Frames};
use crate::v1::hardware::{PilotStatus, Poses, Setpoints};
use crate::v1::peers::Peer;
use crate::v1::plans::{Command, Correction};
use crate::v1::status::Report;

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
impl Message for Commands {}
impl Message for OwnPose {}
impl Message for Peer {}
impl Message for Impairments {}
impl Message for Relay {}
impl Message for Setpoints {}

/// So a flight without movers has no attachment for them.
fn all_or_none<'a, T: Clone + 'a>(lists: impl Iterator<Item = &'a Vec<T>> + Clone) -> Vec<Vec<T>> {
    if lists.clone().all(Vec::is_empty) {
        return Vec::new();
    }
    lists.cloned().collect()
}

impl FlightAdditions {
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

    fn add_to(mut self, frames: &mut [Arc<Frame>]) {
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
        to_json(&FlightAdditions::of(&self.frames))
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        from_json::<FlightAdditions>(attachment)?.add_to(&mut self.frames);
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
            Self::Ping {
                steps, revision, ..
            } => to_json(&Applied {
                steps,
                revision: (revision > 0).then_some(revision),
            }),
            _ => None,
        }
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        if let Self::Ping {
            steps, revision, ..
        } = self
        {
            let applied: Applied = from_json(attachment)?;
            (*steps, *revision) = (applied.steps, applied.revision.unwrap_or(0));
        }
        Ok(())
    }
}

impl Message for Command {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&match *self {
            Self::Fly(plan) => FlightAdditions {
                ramped: plan.trajectory.is_ramped,
                ..FlightAdditions::default()
            },
            Self::Heartbeat {
                should_land,
                should_take_off,
                heading,
                ..
            } => FlightAdditions {
                should_land,
                should_take_off,
                heading,
                ..FlightAdditions::default()
            },
        })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        let additions: FlightAdditions = from_json(attachment)?;
        match self {
            Self::Fly(plan) => plan.trajectory.is_ramped = additions.ramped,
            Self::Heartbeat {
                should_land,
                should_take_off,
                heading,
                ..
            } => {
                *should_land = additions.should_land;
                *should_take_off = additions.should_take_off;
                *heading = additions.heading;
            }
        }
        Ok(())
    }
}

impl Message for Correction {
    fn attachment(&self) -> Option<Vec<u8>> {
        Command::Fly(self.newest).attachment()
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        self.newest.trajectory.is_ramped = from_json::<FlightAdditions>(attachment)?.ramped;
        Ok(())
    }
}

/// The plans of one run all have one shape.
impl Message for Telemetry {
    fn attachment(&self) -> Option<Vec<u8>> {
        to_json(&FlightAdditions {
            ramped: self.plans.iter().any(|(_, plan)| plan.trajectory.is_ramped),
            true_movers: all_or_none(self.truths.iter().map(|truth| &truth.movers)),
            true_yaws: all_or_none(self.truths.iter().map(|truth| &truth.yaws)),
            supervision: self.supervision.clone(),
            ..FlightAdditions::of(&self.frames)
        })
    }

    fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
        let mut additions: FlightAdditions = from_json(attachment)?;
        for (_, plan) in &mut self.plans {
            plan.trajectory.is_ramped = additions.ramped;
        }
        for (truth, movers) in self.truths.iter_mut().zip(additions.true_movers.drain(..)) {
            truth.movers = movers;
        }
        for (truth, yaws) in self.truths.iter_mut().zip(additions.true_yaws.drain(..)) {
            truth.yaws = yaws;
        }
        self.supervision = additions.supervision.take();
        additions.add_to(&mut self.frames);
        Ok(())
    }
}

/// For a message that has all that is newer in one field.
macro_rules! with_additions {
    ($($message:ty => $($field:ident).+,)*) => {
        $(impl Message for $message {
            fn attachment(&self) -> Option<Vec<u8>> {
                to_json(&self.$($field).+)
            }

            fn attach(&mut self, attachment: &[u8]) -> Result<(), Reject> {
                self.$($field).+ = from_json(attachment)?;
                Ok(())
            }
        })*
    };
}

with_additions! {
    Beacon => additions,
    PilotStatus => additions,
    Poses => additions,
    Report => status.additions,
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
