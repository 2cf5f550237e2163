//! Computes the agents' states again from a recording, and compares the digests.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use agent::Replica;
use anyhow::{Result, bail, ensure};
use planner::Coordinator;
use proto::Frame;
use scenario::Scenario;

use crate::recording::{Record, Recording};

pub struct Replayed {
    pub frames: usize,
    pub confirmed: usize,
    /// The first recorded digest that is not what the frames give.
    pub mismatch: Option<String>,
    /// Whether the recording reaches the end of the flight.
    pub is_complete: bool,
}

/// By number of steps: which agent reported which digest.
type Reports = BTreeMap<u64, Vec<(usize, String)>>;

/// What a replay needs of a recording.
#[derive(Default)]
struct Inputs {
    frames: Vec<Frame>,
    /// By frame: per agent, whether the round that took effect there listed it.
    rounds: BTreeMap<u64, Vec<bool>>,
    /// By observer. With shared sensing there is one, which is nobody.
    reports: BTreeMap<Option<usize>, Reports>,
    is_complete: bool,
}

pub fn replay(path: &Path) -> Result<Replayed> {
    replay_recording(&Recording::open(path)?)
}

fn replay_recording(recording: &Recording) -> Result<Replayed> {
    let path = recording.path.display();
    let replayed = compare(&recording.scenario, Inputs::read(recording));
    let agrees = replayed
        .as_ref()
        .is_ok_and(|replayed| replayed.mismatch.is_none());
    if !agrees && recording.made_by.planning_revision != edge::PLANNING_REVISION {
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

impl Inputs {
    fn read(recording: &Recording) -> Self {
        let scenario = &recording.scenario;
        let mut inputs = Self::default();
        for (_, record) in recording.records(&["/frames", "/states", "/rounds", "/summary"]) {
            match record {
                Record::Frame(frame) if frame.number == inputs.frames.len() as u64 => {
                    inputs.frames.push(Frame {
                        number: frame.number,
                        time: frame.stamp_us,
                        positions: frame.positions_um,
                    });
                }
                Record::Round(round) => {
                    let listed = (0..scenario.agents()).map(|agent| round.reached.contains(&agent));
                    inputs.rounds.insert(round.frame, listed.collect());
                }
                Record::State(state) => {
                    let Some(digest) = state.digest else { continue };
                    let observer = scenario.params.independent_sensing.then_some(state.agent);
                    let reports = inputs.reports.entry(observer).or_default();
                    reports
                        .entry(state.steps)
                        .or_default()
                        .push((state.agent, digest));
                }
                Record::Summary(_) => inputs.is_complete = true,
                _ => {}
            }
        }
        inputs
    }
}

fn compare(scenario: &Scenario, inputs: Inputs) -> Result<Replayed> {
    let itinerary = Arc::new(scenario.plan()?);
    let mut replayed = Replayed {
        frames: inputs.frames.len(),
        confirmed: 0,
        mismatch: None,
        is_complete: inputs.is_complete,
    };
    for (observer, reports) in inputs.reports {
        let mut state = Coordinator::new(itinerary.clone());
        for mut frame in inputs.frames.iter().cloned() {
            if observer.is_some() {
                scenario
                    .faults
                    .add_noise(frame.number, observer, &mut frame.positions);
            }
            state.apply(&frame, inputs.rounds.get(&frame.number).map(Vec::as_slice));
            for (agent, digest) in reports.get(&state.steps()).into_iter().flatten() {
                if *digest != format!("{:016x}", state.digest()) {
                    let agent = scenario.label(*agent);
                    replayed.mismatch = Some(format!(
                        "by step {}, {agent} had another state than the frames give",
                        frame.number
                    ));
                    return Ok(replayed);
                }
                replayed.confirmed += 1;
            }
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
        recording.made_by.planning_revision = edge::PLANNING_REVISION;
        assert!(replay_recording(&recording).unwrap().mismatch.is_some());
        recording.made_by.planning_revision += 1;
        let error = replay_recording(&recording).err().unwrap().to_string();
        assert!(
            error.contains("mc-swarm 0.1.0, which plans this mission differently"),
            "{error}"
        );
    }
}
