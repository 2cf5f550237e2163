//! What keeps a drone on the floor, or brings it down. `docs/hardware.md` lists each action.

use planner::basics::{Micros, Vec3};
use serde::{Deserialize, Serialize};

use crate::conduct::Mishap;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum Trouble {
    // The preflight.
    #[error("{0}")]
    SetUp(String),
    #[error("mocap does not see it")]
    Unseen,
    #[error("its state is {0}; stand it upright and restart it")]
    NeedsRestart(String),
    #[error("its battery has {voltage:.2} V, under the critical {critical} V; change it")]
    FlatBattery { voltage: f64, critical: f64 },
    #[error(
        "mocap has it at z = {height:.2} m or tilted, not level on the floor; check the up axis (--up) and the ground plane"
    )]
    NotOnTheFloor { height: f64 },
    #[error("its computer's clock is {} ms off the bridge's; synchronise them", offset / 1000)]
    ClockOffset { offset: Micros },
    #[error("poses and radio take {} ms, and the lease leaves {} ms; raise --lease", latency / 1000, budget / 1000)]
    Latency { latency: Micros, budget: Micros },
    #[error(
        "its own estimate is {error:.2} m from mocap's; keep it still, and check that mocap streams in metres"
    )]
    Estimate { error: f64 },
    #[error("its own heading is {degrees:.0}° from mocap's; keep it still, and restart it")]
    EstimatedHeading { degrees: f64 },
    #[error(
        "it uses {count} base stations, and needs two; check that it sees them, and that it has their geometry (--base-stations)"
    )]
    FewStations { count: u32 },
    #[error("it is tilted; stand it level on the floor")]
    Tilted,
    #[error("its estimate does not settle; keep it still, away from sunlight and mirrors")]
    Unsettled,
    #[error(
        "it believes that it is at ({:.2}, {:.2}, {:.2}), which is {distance:.2} m from its initial_position; if it does stand on that, its base-station geometry is stale, so estimate that again in the Crazyflie client",
        at.x, at.y, at.z
    )]
    Misplaced { at: Vec3, distance: f64 },
    // The hop and the take-off.
    #[error(
        "its estimate did not follow its test hop; check that its deck sits the right way round, and its base-station geometry"
    )]
    HopAstray,
    #[error("it does not arm; its state is {0}")]
    NotArming(String),
    #[error(
        "the body {body:?} moved when {lifters} lifted; two rigid bodies, stands or radio addresses are swapped"
    )]
    SwappedBodies {
        drone: usize,
        body: String,
        lifters: String,
    },
    #[error(
        "when it lifted, its body did not move up; the up axis is wrong, so check --up against Motive"
    )]
    WrongUpAxis,
    #[error(
        "it was told to lift and its body did not move; check its propellers and its load, and that the body is its own"
    )]
    NoLift,
    #[error("it feels itself rise, and its body does not move; the body is not its own")]
    NotItsBody,
    #[error(
        "it did not move the way that it was told to, so its heading is wrong; create its rigid body again while it faces +x, or with a single marker stand it facing +x"
    )]
    WrongHeading,
    #[error(
        "it has been moved since the mission was planned, or its position is measured wrongly; start again"
    )]
    Moved,
    // The failsafes.
    #[error(
        "its thrust cannot be calibrated; check its propellers, its battery and its load, and that its position is measured steadily"
    )]
    Uncalibrated,
    #[error("its radio link is lost")]
    RadioLost,
    #[error("its logs have stopped, so its battery is unwatched; restart it")]
    NoLogs,
    #[error(
        "it is out of control ({outside:.1} m outside the bounds, {state}), so its motors are cut"
    )]
    OutOfControl { outside: f64, state: String },
    #[error("no poses of it come")]
    Blind,
    #[error("it strayed while no poses of it came")]
    StrayedBlind,
    #[error("it strayed while its radio link was lost")]
    StrayedDeaf,
    #[error("its poses come {} ms late", age / 1000)]
    LatePoses { age: Micros },
    #[error("its radio has a backlog, so its estimates come {} ms late; stop other logs and prints, or put fewer drones on its dongle", age / 1000)]
    Backlog { age: Micros },
    #[error(
        "it has lost all its base stations; check that nothing hides them, and that they reach all of the bounds"
    )]
    NoStation,
    #[error(
        "it has lost all its base stations but one, so its estimate drifts; check that two reach all of the bounds"
    )]
    OneStation,
    #[error(
        "its estimate has jumped by more than the margin allows; cover mirrors and windows, and check the base-station geometry and that nothing hides a station"
    )]
    Jumped,
    #[error(
        "its estimate stays away from its plan; check for draughts and reflections, and that nobody has moved it"
    )]
    OffPlan,
    #[error("it has left the bounds")]
    OutOfBounds,
    #[error("its tracking error is {error:.2} m")]
    OffCourse { error: f64 },
    #[error("its battery is low ({voltage:.2} V)")]
    LowBattery { voltage: f64 },
    #[error("it does not disarm, so its propellers may still turn")]
    NotDisarming,
    #[error("{0}")]
    Dismissed(String),
    #[error("its pilot died in flight, and a new one has taken it over")]
    Restarted,
    #[error("emergency stop")]
    EmergencyStop,
}

impl Trouble {
    pub fn kind(&self) -> Mishap {
        match self {
            Self::RadioLost | Self::StrayedDeaf | Self::NoLogs => Mishap::RadioLost,
            Self::Blind | Self::StrayedBlind => Mishap::NotTracked,
            Self::OutOfControl { .. } => Mishap::OutOfControl,
            Self::LatePoses { .. } => Mishap::LatePoses,
            Self::Backlog { .. } => Mishap::RadioBacklog,
            Self::NoStation | Self::OneStation => Mishap::LostBaseStations,
            Self::Jumped => Mishap::Jumped,
            Self::OutOfBounds => Mishap::OutOfBounds,
            Self::OffCourse { .. } | Self::OffPlan => Mishap::OffCourse,
            Self::LowBattery { .. } => Mishap::LowBattery,
            Self::SwappedBodies { .. } => Mishap::SwappedBodies,
            Self::Restarted => Mishap::PilotSilent,
            Self::Dismissed(_) => Mishap::PilotQuit,
            Self::EmergencyStop => Mishap::EmergencyStop,
            _ => Mishap::FailedCheck,
        }
    }

    /// Whether plans can no longer bring the drone down. With any other, the conductor decides.
    pub fn ends_plans(&self) -> bool {
        matches!(
            self,
            Self::RadioLost
                | Self::Blind
                | Self::LatePoses { .. }
                | Self::Backlog { .. }
                | Self::NoStation
                | Self::OffPlan
                | Self::OutOfControl { .. }
        )
    }
}
