//! What the emulator and its parent tell each other.

use std::net::SocketAddr;
use std::sync::Arc;

use planner::basics::{Micros, Vec3};
use planner::{Aabb, World};
use proto::{Load, Truth};
use scenario::{Airframe, Estimate, Fault, Positioning, Script};
use serde::{Deserialize, Serialize};

/// Something to get wrong on purpose, to see the preflight catch it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Mistake {
    /// Motive streams Y-up, and the bridge is told Z-up
    YUp,
    /// The first two drones have each other's rigid body, or with single markers each other's stand
    SwappedBodies,
    /// The first drone has firmware from before 2026.04
    OldFirmware,
    /// The first drone has firmware 2026.04, which does not report a loose deck
    NoDeckWatch,
    /// The first drone's battery is flat
    FlatBattery,
    /// The first drone faced a quarter turn from +x when its rigid body was created, or with a single marker does now
    WrongHeading,
    /// The dongles manage only 300 packets a second, as older ones do
    SlowDongle,
    /// Markers and bodies hide for 100 ms at random, and reflections come and go
    FlickeringMarkers,
    /// The first drone carries a Flow deck
    FlowDeck,
    /// With Lighthouse: the first drone has no deck
    NoDeck,
    /// With Lighthouse: the first drone has stored the base stations 8 cm from where the others have
    StaleGeometry,
    /// With Lighthouse: the base stations have been moved by 0.3 m since their geometry was estimated
    MovedStations,
}

impl Mistake {
    /// Whether only the radio's own code would notice it, which a [`DirectLink`](crate::DirectLink) leaves out.
    pub fn needs_a_radio(self) -> bool {
        use Mistake::*;
        matches!(
            self,
            OldFirmware | NoDeckWatch | SlowDongle | FlowDeck | NoDeck | StaleGeometry
        )
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Layout {
    pub drones: Vec<Stand>,
    pub mistake: Option<Mistake>,
    pub airframe: Airframe,
    pub estimate: Estimate,
    /// Draws the masses and the noise.
    pub seed: u64,
    /// For clients that cannot take unicast.
    pub multicasts: bool,
    pub movers: Vec<Walk>,
    /// Each with its number. If there are any, the drones have Lighthouse decks.
    pub base_stations: Vec<(u8, Vec3)>,
    /// For the obstacles that a drone can come to rest on.
    pub world: Option<Arc<World>>,
}

impl Layout {
    /// For the drones of a run. Each stands at its initial position.
    pub fn of(load: &Load, mistake: Option<Mistake>) -> Result<Self, scenario::Error> {
        let scenario = &load.scenario;
        let stand = |drone: &scenario::Drone| Stand {
            body: drone.body.clone(),
            position: drone.initial_position,
            yaw: 0.0,
            dongle: drone.dongle().unwrap_or(0),
            packets_per_s: drone.radio().map(|radio| radio.rate.fastest_dongle()),
            marker: drone.marker,
        };
        let sources = scenario.mover_sources.iter().zip(&scenario.mission.movers);
        let walks =
            scenario
                .scripts()?
                .into_iter()
                .zip(sources)
                .map(|(script, (source, mover))| Walk {
                    script,
                    body: source.body.clone(),
                    height: mover.height.unwrap_or(0.0),
                });
        Ok(Self {
            drones: load.drones.iter().map(stand).collect(),
            mistake,
            airframe: scenario.airframe,
            estimate: scenario.estimate,
            seed: scenario.faults.seed,
            multicasts: false,
            movers: walks.collect(),
            base_stations: match scenario.positioning {
                Positioning::Mocap => Vec::new(),
                Positioning::Lighthouse => origins(load),
            },
            world: Some(scenario.mission.world.clone()),
        })
    }
}

/// Those of the lab, or else two above opposite corners of the bounds.
fn origins(load: &Load) -> Vec<(u8, Vec3)> {
    if let Some(stations) = &load.base_stations {
        let places = stations.places.iter();
        return places
            .map(|(&number, place)| (number, place.origin.into()))
            .collect();
    }
    let Aabb { min, max } = load.scenario.mission.world.bounds();
    let corners = [min.xy().add_scalar(-1.0), max.xy().add_scalar(1.0)];
    (0..)
        .zip(corners.map(|corner| corner.push(max.z + 1.0)))
        .collect()
}

/// A mover, which waits at its first point for [`Cue::MoversStart`].
#[derive(Serialize, Deserialize)]
pub struct Walk {
    pub script: Script,
    /// Without one, the cameras do not see it.
    pub body: Option<String>,
    /// Of the body, above the mover's position.
    pub height: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum Cue {
    /// With whether it begins.
    Fault(Fault, bool),
    MoversStart {
        at: Micros,
    },
}

/// A drone on the floor.
#[derive(Serialize, Deserialize)]
pub struct Stand {
    pub body: String,
    pub position: Vec3,
    /// Counter-clockwise from +x, in rad.
    #[serde(default)]
    pub yaw: f64,
    pub dongle: usize,
    /// The most packets a second that its data rate allows.
    #[serde(default)]
    pub packets_per_s: Option<f64>,
    /// Where its single marker sits, if it has no rigid body.
    #[serde(default)]
    pub marker: Option<Vec3>,
}

#[derive(Serialize, Deserialize)]
pub struct Addresses {
    pub natnet: SocketAddr,
    pub drones: Vec<SocketAddr>,
}

/// What no real lab could tell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RoomReport {
    pub truth: Truth,
    /// How often the firmware's watchdogs have tripped in all.
    pub watchdog_trips: u64,
    /// How many drones would now ignore another program's high-level commands.
    #[serde(default)]
    pub streamed_to: usize,
    /// How far the emulator is behind its schedule.
    pub lag: Micros,
}
