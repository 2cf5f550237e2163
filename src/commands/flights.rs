//! The commands that fly one mission.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use emulator::Mistake;
use orchestrator::floor::{self, OnFault};
use orchestrator::{Flown, Folder, Script, VehiclePipe, realtime, sim};
use scenario::{
    BaseStations, Controller, Fault, Fleet, FleetOptions, Model, Overrides, Positioning, Scenario,
};
use transport::{Bus, Network, Parent};

use crate::cli::{Flight, Fly, Mission, RealTime, Sim};
use crate::display::{self, StatusLine};

fn folder(flight: &Flight) -> Result<Folder> {
    match &flight.out {
        Some(path) => Folder::at(path, flight.overwrite),
        None => Folder::numbered(
            &flight
                .mission
                .scenario
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy(),
        ),
    }
}

/// The first of its faults that only software Crazyflies can have.
fn crazyflie_fault(scenario: &Scenario) -> Option<Fault> {
    let mut faults = scenario.faults.schedule.iter().map(|timed| timed.fault);
    faults.find(Fault::needs_crazyflies)
}

fn refuse_crazyflie_faults(scenario: &Scenario) -> Result<()> {
    match crazyflie_fault(scenario) {
        Some(fault) => bail!(
            "{}: the fault \"{fault}\" needs software Crazyflies; use `sim` or `fly --rehearse`",
            scenario.origin
        ),
        None => Ok(()),
    }
}

fn set_stay(scenario: &mut Scenario, flight: &Flight, stays: bool) {
    scenario.stays = stays;
    if flight.script {
        scenario.wait_at_starts();
    }
}

/// A built-in has as many agents as the fleet, unless a flag says otherwise.
fn sized_for(fleet: Option<&Fleet>, mission: &Mission) -> Overrides {
    let mut flags = mission.flags.clone();
    let name = mission.scenario.to_str().unwrap_or_default();
    if scenario::BUILT_INS.contains(&name) {
        flags.agents = flags.agents.or(fleet.map(|fleet| fleet.drones.len()));
    }
    flags
}

fn load_for_sim(
    Sim {
        floor: flags,
        flight,
        ..
    }: &Sim,
) -> Result<Scenario> {
    let path = &flight.mission.scenario;
    ensure!(
        !flags.mistake.is_some_and(Mistake::needs_a_radio),
        "`sim` leaves out the radio, which is what would notice that mistake; use `fly --rehearse`"
    );
    // The software drones of `sim` have one controller.
    let options = FleetOptions {
        controller: Some(Controller::Mellinger),
        mocap: None,
    };
    let fleet = flags.fleet.as_ref().map(|path| Fleet::read(path, options));
    let fleet = fleet.transpose()?;
    let overrides = &sized_for(fleet.as_ref(), &flight.mission);
    let mut scenario = scenario::load(path, overrides, Model::Ideal)?;
    let is_from_the_floor = flags.from_floor
        || flight.wait_on_floor
        || fleet.is_some()
        || flags.single_markers
        || flags.mistake.is_some()
        || scenario.positioning == Positioning::Lighthouse;
    if !is_from_the_floor && crazyflie_fault(&scenario).is_none() {
        set_stay(&mut scenario, flight, false);
        return Ok(scenario);
    }
    scenario = floor::load_for_crazyflies(path, overrides)?;
    set_stay(&mut scenario, flight, false);
    floor::for_the_simulator(scenario, fleet, flags.on_fault, flight.wait_on_floor)
}

pub fn sim(arguments: &Sim) -> Result<u8> {
    let (scenario, flight) = (load_for_sim(arguments)?, &arguments.flight);
    let itinerary = Arc::new(display::while_busy("planning", || scenario.plan())?);
    let folder = folder(flight)?;
    let runtime = super::runtime::runtime()?;
    let interrupted = Arc::new(AtomicBool::new(false));
    let flag = interrupted.clone();
    runtime.spawn(async move {
        tokio::signal::ctrl_c()
            .await
            .map(|()| flag.store(true, Ordering::Relaxed))
    });
    let mut line = StatusLine::new();
    let mut watcher = |progress| {
        line.show(progress);
        !interrupted.load(Ordering::Relaxed)
    };
    let pipe = arguments.vehicle_pipe.as_ref();
    let vehicles = pipe.map(|path| VehiclePipe::open(path, scenario.names.clone()));
    let options = sim::Options {
        vehicles: vehicles.transpose()?,
        folder: Some(&folder),
        watcher: Some(&mut watcher),
        script: flight.script.then(|| Script::listen(&folder)),
        single_markers: arguments.floor.single_markers,
        simulator: simulator::Options {
            mistake: arguments.floor.mistake,
            ..Default::default()
        },
    };
    let flown = sim::fly(Arc::new(scenario), itinerary, options)?;
    drop(line);
    Ok(display::verdict(&flown, &folder))
}

/// What `run` and `fly` share: the checks of `--attach`, the output folder, the display and the verdict.
async fn in_real_time(
    arguments: RealTime,
    scenario: Scenario,
    fly: impl AsyncFnOnce(Scenario, realtime::Options) -> Result<Flown>,
) -> Result<u8> {
    let RealTime {
        view,
        attach,
        flight,
        network,
        ..
    } = arguments;
    ensure!(
        !attach || !scenario.faults.ends_processes(),
        "--attach starts no process, so it cannot freeze or kill one"
    );
    network.check_holder("orchestrator")?;
    let folder = folder(&flight)?;
    let mut line = StatusLine::new();
    let options = realtime::Options {
        folder: folder.clone(),
        program: std::env::current_exe()?,
        network,
        attaches: attach,
        view,
        script: flight.script.then(|| Script::listen(&folder)),
        show: &mut |progress| line.show(progress),
    };
    let flown = fly(scenario, options).await;
    drop(line);
    if flown.is_err() && flight.out.is_none() {
        // This fails, as it should, if the folder holds logs.
        let _ = std::fs::remove_dir(folder.path());
    }
    Ok(display::verdict(&flown?, &folder))
}

pub async fn run(arguments: RealTime) -> Result<u8> {
    let mission = &arguments.flight.mission;
    let mut scenario = scenario::load(&mission.scenario, &mission.flags, Model::Crazyflie)?;
    ensure!(
        scenario.positioning == Positioning::Mocap,
        "{}: the vehicles of `run` have no Lighthouse deck; use `sim` or `fly --rehearse`",
        scenario.origin
    );
    refuse_crazyflie_faults(&scenario)?;
    ensure!(
        !arguments.flight.wait_on_floor,
        "the vehicles of `run` begin in the air; for --wait-on-floor, use `sim` or `fly --rehearse`"
    );
    set_stay(&mut scenario, &arguments.flight, arguments.stay);
    scenario.check_solvable()?;
    in_real_time(arguments, scenario, async |scenario, options| {
        realtime::run(scenario, options).await
    })
    .await
}

pub async fn fly(arguments: Fly) -> Result<u8> {
    let Fly {
        fleet,
        controller,
        single_markers,
        base_stations,
        rehearse,
        mistake,
        on_fault,
        yes,
        real_time,
        mocap,
    } = arguments;
    let mission = &real_time.flight.mission;
    let mocap_file = mocap.file()?;
    let options = FleetOptions {
        controller,
        mocap: mocap_file.as_ref(),
    };
    let fleet = fleet.map(|path| Fleet::read(&path, options)).transpose()?;
    for warning in fleet.iter().flat_map(|fleet| &fleet.warnings) {
        display::warn(warning);
    }
    let flags = sized_for(fleet.as_ref(), mission);
    let mut scenario = floor::load_for_crazyflies(&mission.scenario, &flags)?;
    if !rehearse {
        refuse_crazyflie_faults(&scenario)?;
    }
    ensure!(
        base_stations.is_none() || scenario.positioning == Positioning::Lighthouse,
        "--base-stations is for --positioning lighthouse; add that"
    );
    let base_stations = base_stations
        .as_deref()
        .map(BaseStations::read)
        .transpose()?;
    let waits_on_floor = real_time.flight.wait_on_floor;
    set_stay(
        &mut scenario,
        &real_time.flight,
        real_time.stay || waits_on_floor,
    );
    scenario.lands_singly = on_fault == OnFault::LandOne;
    let doubts = [scenario.downwash_warning(), scenario.limits_warning()];
    for warning in doubts.into_iter().flatten() {
        display::warn(warning);
    }
    if let Some(cover) = scenario.cover() {
        match cover.is_enough() {
            true => display::note(format_args!("proved: {cover}")),
            false => display::warn(cover),
        }
    }
    ensure!(
        rehearse || !scenario.params.paper,
        "--preset paper can collide, so it flies only with --rehearse"
    );
    ensure!(
        !real_time.attach || (mocap.natnet.is_none() && mocap.mocap.is_none()),
        "with --attach, give --natnet or --mocap to the bridge instead"
    );
    let source = mocap.source()?;
    let equipment = if rehearse {
        realtime::Equipment::Emulated { mistake, source }
    } else {
        realtime::Equipment::Real(source)
    };
    in_real_time(real_time, scenario, async |scenario, options| {
        let confirm: Box<dyn FnOnce() -> bool + Send> = match &options.script {
            _ if rehearse || yes => Box::new(|| true),
            Some(script) => Box::new(script.asker()),
            None => Box::new(ask_to_fly),
        };
        let hardware = realtime::Hardware {
            fleet,
            equipment,
            base_stations,
            single_markers,
            waits_on_floor,
            confirm,
        };
        realtime::fly(scenario, hardware, options).await
    })
    .await
}

fn ask_to_fly() -> bool {
    display::note("Clear the room, then type `fly` to start the motors:");
    let answer = std::io::stdin().lines().next();
    answer.is_some_and(|line| line.is_ok_and(|line| line.trim() == "fly"))
}

pub async fn stop(network: &Network, on_enter: bool) -> Result<u8> {
    network.check_holder("orchestrator")?;
    let bus = Bus::join(network, Duration::from_secs(2), &Parent::default()).await?;
    if on_enter {
        display::note("Connected. Enter cuts all motors, and Ctrl-C leaves them alone.");
        let pressed =
            tokio::task::spawn_blocking(|| std::io::stdin().lines().next().is_some()).await?;
        ensure!(
            pressed,
            "the input has ended, so nothing was stopped; run this in a terminal"
        );
    }
    let confirmed = realtime::emergency_stop(&bus).await?;
    let silent: Vec<_> = (0..confirmed.len())
        .filter(|&drone| !confirmed[drone])
        .collect();
    match (confirmed.len(), silent.is_empty()) {
        (0, _) => display::note("the bridge has no flight with Crazyflies, so nothing was stopped"),
        (drones, true) => display::say(format_args!(
            "all {drones} drones have confirmed that their motors are cut"
        )),
        (_, false) => display::note(format_args!(
            "NOT CONFIRMED by drones {silent:?}; their motors may still turn"
        )),
    }
    Ok((confirmed.is_empty() || !silent.is_empty()).into())
}
