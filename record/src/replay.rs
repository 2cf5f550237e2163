//! Computes the agents' states again from a recording, and compares the digests.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use agent::Replica;
use anyhow::{Result, bail, ensure};
use planner::{Coordinator, Itinerary};
use proto::Frame;

use crate::recording::{Record, Recording};

pub struct Replayed {
    pub frames: usize,
    pub confirmed: usize,
    /// The first recorded digest that is not what the frames give.
    pub mismatch: Option<String>,
    /// Whether the recording reaches the end of the flight.
    pub is_complete: bool,
}

/// What a replay must know before it begins.
#[derive(Default)]
struct Survey {
    /// By frame: per agent, whether the round that took effect there listed it.
    rounds: BTreeMap<u64, Vec<bool>>,
    is_complete: bool,
}

pub fn replay(path: &Path) -> Result<Replayed> {
    replay_recording(&Recording::open(path)?)
}

fn replay_recording(recording: &Recording) -> Result<Replayed> {
    let path = recording.path.display();
    let replayed = compare(recording);
    let agrees = replayed
        .as_ref()
        .is_ok_and(|replayed| replayed.mismatch.is_none());
    if !agrees && recording.made_by.planning_revision != proto::PLANNING_REVISION {
        let release = recording.made_by.release.escape_debug();
        bail!(
            "{path}: was recorded by mc-swarm {release}, which plans this mission differently; replay it with that release. `report` still reads it"
        );
    }
    let replayed = replayed?;
    ensure!(
        replayed.confirmed > 0 || !agrees,
        "{path}: holds no digests to confirm; no agent applied a frame"
    );
    Ok(replayed)
}

impl Survey {
    fn of(recording: &Recording) -> Self {
        let mut survey = Self::default();
        for (_, record) in recording.records(&["/rounds", "/summary"]) {
            match record {
                Record::Round(round) => {
                    let listed = (0..recording.scenario.agents())
                        .map(|agent| round.reached.contains(&agent));
                    survey.rounds.insert(round.frame, listed.collect());
                }
                _ => survey.is_complete = true,
            }
        }
        survey
    }
}

/// Of each state in turn, as this observer has them. With shared sensing that is nobody.
fn digests(
    recording: &Recording,
    survey: &Survey,
    itinerary: &Arc<Itinerary>,
    observer: Option<usize>,
) -> Vec<u64> {
    let mut state = Coordinator::new(itinerary.clone());
    let mut digests = Vec::new();
    for (_, record) in recording.records(&["/frames"]) {
        if let Record::Frame(frame) = record
            && frame.number == state.steps()
        {
            let mut frame = Frame::from(frame);
            if observer.is_some() {
                recording
                    .scenario
                    .faults
                    .add_noise(frame.number, observer, &mut frame.positions);
            }
            state.apply(&frame, survey.rounds.get(&frame.number).map(Vec::as_slice));
            digests.push(state.digest());
        }
    }
    digests
}

/// It reads the recording several times, and keeps only the digests, so that hours of flight fit.
fn compare(recording: &Recording) -> Result<Replayed> {
    let scenario = &recording.scenario;
    let itinerary = Arc::new(scenario.plan()?);
    let survey = Survey::of(recording);
    let mut replayed = Replayed {
        frames: 0,
        confirmed: 0,
        mismatch: None,
        is_complete: survey.is_complete,
    };
    let mut by_observer = BTreeMap::new();
    for (_, record) in recording.records(&["/states"]) {
        let Record::State(state) = record else {
            continue;
        };
        let observer = scenario.params.independent_sensing.then_some(state.agent);
        let digests = by_observer
            .entry(observer)
            .or_insert_with(|| digests(recording, &survey, &itinerary, observer));
        replayed.frames = digests.len();
        let step = state.steps.wrapping_sub(1);
        match state.digest.zip(digests.get(step as usize)) {
            Some((reported, digest)) if reported == format!("{digest:016x}") => {
                replayed.confirmed += 1
            }
            Some(_) => {
                let agent = scenario.label(state.agent);
                replayed.mismatch = Some(format!(
                    "by step {step}, {agent} had another state than the frames give"
                ));
                break;
            }
            None => {}
        }
    }
    Ok(replayed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_release_that_planned_differently_is_named_in_place_of_a_mismatch() {
        let path = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../tests/fixtures/recording-v1.mcap"
        );
        let mut recording = Recording::open(path.as_ref()).unwrap();
        recording.scenario.params.grid_size = 0.6;
        recording.made_by.planning_revision = proto::PLANNING_REVISION;
        assert!(replay_recording(&recording).unwrap().mismatch.is_some());
        recording.made_by.planning_revision += 1;
        let error = replay_recording(&recording).err().unwrap().to_string();
        assert!(
            error.contains("mc-swarm 0.1.0, which plans this mission differently"),
            "{error}"
        );
    }
}
