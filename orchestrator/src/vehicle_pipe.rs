//! Keeps step with vehicles that the Python package flies. `python/mc_swarm/_vehicle.py` is the other end.
//!
//! Before each tick their setpoints leave on standard output, as a line of JSON. Their positions come back on a pipe of
//! their own, as little-endian doubles. NaN stands for a vehicle that is not seen.

use std::fs::File;
use std::io::{Read, Write, stdout};
use std::path::Path;

use anyhow::{Context, Result};
use planner::Vec3;
use serde_json::json;
use simulator::Simulator;

pub struct VehiclePipe {
    /// `None` once it has closed. The vehicles are then not seen, which ends the flight.
    positions: Option<File>,
    /// Until they have been sent.
    names: Option<Vec<String>>,
}

impl VehiclePipe {
    pub fn open(path: &Path, names: Vec<String>) -> Result<Self> {
        let file = File::open(path).with_context(|| {
            format!(
                "cannot read the vehicles' positions from {}",
                path.display()
            )
        })?;
        Ok(Self {
            positions: Some(file),
            names: Some(names),
        })
    }

    /// Has the vehicles fly until the simulator's next tick.
    pub(crate) fn step(&mut self, simulator: &mut Simulator) {
        let Some(positions) = &mut self.positions else {
            return;
        };
        let line =
            json!({ "setpoints": simulator.setpoints(), "names": self.names.take() }).to_string();
        let mut answer = vec![[[0; 8]; 3]; simulator.setpoints().len()];
        let bytes = answer.as_flattened_mut().as_flattened_mut();
        if writeln!(stdout(), "{line}")
            .and_then(|()| positions.read_exact(bytes))
            .is_err()
        {
            self.positions = None;
            return;
        }
        for (agent, axes) in answer.into_iter().enumerate() {
            simulator.place(agent, Vec3::from(axes.map(f64::from_le_bytes)));
        }
    }
}
