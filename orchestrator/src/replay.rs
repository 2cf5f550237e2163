//! Computes the agents' states again from a recording, and compares the digests.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use agent::Replica;
use anyhow::{Result, ensure};
use planner::Coordinator;

use crate::recording::{Record, Recording};

pub struct Replayed {
    pub frames: usize,
    pub confirmed: usize,
    /// The first recorded digest that is not what the frames give.
    pub mismatch: Option<String>,
    /// Whether the recording reaches the end of the flight.
    pub is_complete: bool,
}

pub fn replay(path: &Path) -> Result<Replayed> {
    let recording = Recording::open(path)?;
    let scenario = &recording.scenario;
    let mut frames = Vec::new();
    let mut rounds = BTreeMap::new();
    let mut is_complete = false;
    // By observer, then by number of steps: who reported which digest.
    let mut digests = BTreeMap::<Option<usize>, BTreeMap<u64, Vec<(usize, String)>>>::new();
    for (_, record) in recording.records(&["/frames", "/states", "/rounds", "/summary"]) {
        match record {
            Record::Frame(frame) if frame.number == frames.len() as u64 => frames.push(frame),
            Record::Round(round) => {
                rounds.insert(round.frame, round.reached);
            }
            Record::State(state) => {
                let observer = scenario.params.independent_sensing.then_some(state.agent);
                let reports = digests
                    .entry(observer)
                    .or_default()
                    .entry(state.steps)
                    .or_default();
                reports.extend(state.digest.map(|digest| (state.agent, digest)));
            }
            Record::Summary(_) => is_complete = true,
            _ => {}
        }
    }
    let itinerary = Arc::new(scenario.plan()?);
    let mut replayed = Replayed {
        frames: frames.len(),
        confirmed: 0,
        mismatch: None,
        is_complete,
    };
    for (observer, reports) in digests {
        let mut state = Coordinator::new(itinerary.clone());
        for recorded in &frames {
            let mut frame = proto::Frame {
                number: recorded.number,
                time: recorded.stamp_us,
                positions: recorded.positions_um.clone(),
            };
            if observer.is_some() {
                scenario
                    .faults
                    .add_noise(frame.number, observer, &mut frame.positions);
            }
            let members = |reached: &Vec<usize>| {
                (0..scenario.agents())
                    .map(|agent| reached.contains(&agent))
                    .collect::<Vec<_>>()
            };
            state.apply(&frame, rounds.get(&frame.number).map(members).as_deref());
            for (agent, digest) in reports.get(&state.steps()).into_iter().flatten() {
                if *digest != format!("{:016x}", state.digest()) {
                    let agent = scenario.label(*agent);
                    let step = frame.number;
                    replayed.mismatch = Some(format!(
                        "by step {step}, {agent} had another state than the frames give"
                    ));
                    return Ok(replayed);
                }
                replayed.confirmed += 1;
            }
        }
    }
    ensure!(
        replayed.confirmed > 0,
        "{}: holds no digests to confirm; no agent applied a frame",
        path.display()
    );
    Ok(replayed)
}
