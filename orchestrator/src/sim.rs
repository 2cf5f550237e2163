//! Attends a flight in virtual time.

use std::sync::Arc;

use anyhow::{Result, ensure};
use planner::{Itinerary, Vec3};
use proto::{Control, Load};
use record::outputs::{Folder, Outputs};
use scenario::{Drone, Model, Scenario};
use simulator::{EPOCH, Simulator};

use crate::monitor::{Flown, Monitor};
use crate::progress::Progress;
use crate::script::{Script, Wish};
use crate::vehicle_pipe::VehiclePipe;

#[derive(Default)]
pub struct Options<'a> {
    pub folder: Option<&'a Folder>,
    /// Gets the progress every virtual second, and returns false to interrupt.
    pub watcher: Option<&'a mut dyn FnMut(Progress) -> bool>,
    pub script: Option<Script>,
    pub vehicles: Option<VehiclePipe>,
    pub single_markers: bool,
    pub simulator: simulator::Options,
}

/// A mission that begins on the floor gets an emulated drone below each start.
pub fn load(scenario: Arc<Scenario>, single_markers: bool) -> Arc<Load> {
    let floor = scenario.mission.floor;
    let drone = |(name, task): (&String, &planner::Task)| {
        let mut drone = Drone::new(
            name.clone(),
            String::new(),
            task.start.xy().push(floor?.height),
        );
        drone.marker = single_markers.then(Vec3::zeros);
        Some(drone)
    };
    let drones = scenario
        .names
        .iter()
        .zip(&scenario.mission.tasks)
        .filter_map(drone)
        .collect();
    Load::new(scenario, drones, EPOCH).into()
}

/// `itinerary` is the scenario's first plan.
pub fn fly(
    scenario: Arc<Scenario>,
    itinerary: Arc<Itinerary>,
    mut options: Options,
) -> Result<Flown> {
    ensure!(
        scenario.model != Model::External || options.vehicles.is_some(),
        "in virtual time, an external vehicle needs the Python package's `simulate` or `Swarm`; for another program, use `run`"
    );
    let load = load(scenario, options.single_markers);
    let mut simulator = Simulator::new(load.clone(), itinerary, options.simulator)?;
    let outputs = options
        .folder
        .map(|folder| Outputs::create(folder, &load.scenario));
    let mut monitor = Monitor::new(&load, outputs.transpose()?, !load.drones.is_empty());
    monitor.wishes.may_start = true;
    while !monitor.is_over() {
        simulator.direct(Control::Attend(monitor.wishes.clone()));
        if let Some(vehicles) = &mut options.vehicles {
            vehicles.step(&mut simulator);
        }
        simulator.step(&mut monitor);
        if let Some(script) = &mut options.script {
            if script.tend(&mut monitor, true) == Wish::CutMotors {
                simulator.cut_motors();
            }
            script
                .outbox
                .drain(..)
                .for_each(|control| simulator.direct(control));
        }
        // Nobody waits for these here, and the record has them.
        monitor.notes.clear();
        monitor.receipts.clear();
        if monitor.trail.time % 1_000_000 == 0
            && let Some(watcher) = &mut options.watcher
            && !watcher(monitor.progress())
        {
            monitor.interrupt("interrupted".into());
        }
    }
    let mut flown = monitor.finish();
    let agents = 0..flown.positions.len();
    flown.ends = agents
        .map(|agent| simulator.conductor().mission.end_of(agent))
        .collect();
    Ok(flown)
}
