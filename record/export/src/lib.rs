//! A recorded flight as files for other programs, which fly it with no feedback between drones.
//!
//! Internal to mc-swarm: its items may change in any release.

mod files;
mod fit;
mod refit;
mod slowing;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use planner::basics::{Micros, Vec3, micros, seconds, wrapped};
use planner::{Event, Order};
use proto::{TICK, Xyz};
use record::outputs::{CRAZYSWARM, SKYBRUSH};
use record::recording::{Record, Recording};
use referee::Referee;
use scenario::{Model, Scenario};

use self::fit::{Curve, PIECES_MAX};
use self::slowing::STRAY_MAX_M;

const POSITIONS_MAX: usize = 5_000_000;
/// After all have come within reach of their goals, they get this long to stop there.
const SETTLING: Micros = 1_000_000;
/// Every track ends with this many samples at rest.
const REST_SAMPLES: usize = 30;
/// Frames that begin later follow a take-off.
const TAKE_OFF_LEAST: Micros = 1_000_000;
const CHECKS_PER_SAMPLE: usize = 10;
/// In s per radian. A smoother fit needs less slowing, and cuts more corners. The first that keeps
/// the flight's distances is taken.
const SMOOTHINGS_S: [f64; 3] = [0.08, 0.045, 0.02];

/// Is told what the export is at.
pub type Show<'a> = &'a mut dyn FnMut(&str);

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    /// A CSV of polynomials per drone, for uploadTrajectory
    Crazyswarm,
    /// A zip with a CSV of positions per drone
    Skybrush,
}

/// How close a flight comes.
pub struct Margins {
    pub separation_m: Option<f64>,
    pub clearance_m: Option<f64>,
}

/// What is known of the polynomials.
pub struct Fit {
    pub margins: Margins,
    /// Their furthest distance from the flight's way.
    pub deviation_m: f64,
    /// They take this many times as long as the flight.
    pub slowing: f64,
    /// The furthest that a modelled drone gets from them.
    pub stray_m: f64,
}

pub struct Exported {
    /// If polynomials were written.
    pub fit: Option<Fit>,
    pub warnings: Vec<String>,
}

struct Flight {
    scenario: Scenario,
    /// Per agent, a position every tick of the mission.
    tracks: Vec<Vec<Vec3>>,
    /// Likewise its heading, without jumps of a full turn.
    yaws: Vec<Vec<f64>>,
    is_from_the_floor: bool,
    /// Whether some drones land while others fly on.
    has_landings: bool,
}

/// Writes both formats, or only one. It writes nothing if a check fails.
pub fn export(source: &Path, out: &Path, only: Option<Format>, show: Show) -> Result<Exported> {
    ensure!(
        out.symlink_metadata().is_err(),
        "{} already exists; choose another --out",
        out.display()
    );
    show("reading the flight");
    let flight = Flight::read(source)?;
    flight
        .judge_as_flown(&flight.scenario)
        .with_context(|| format!("{}: the flight itself is unsafe", source.display()))?;
    let mut fitted = None;
    if only != Some(Format::Skybrush) {
        let fit = flight.check_downwash().and_then(|()| flight.fit(show));
        fitted = Some(fit.with_context(|| source.display().to_string())?);
    }
    let slowing = fitted.as_ref().map_or(1.0, |(_, fit)| fit.slowing);
    let names = files::names(&flight.scenario.names);
    let write = || -> Result<()> {
        fs::create_dir_all(out)?;
        if let Some((curves, ..)) = &fitted {
            files::write_crazyswarm(&out.join(CRAZYSWARM), &names, curves)?;
        }
        if only != Some(Format::Crazyswarm) {
            let tracks: Vec<_> = flight
                .tracks
                .iter()
                .map(|track| slowed(track, slowing))
                .collect();
            files::write_skybrush(&out.join(SKYBRUSH), &names, &tracks)?;
        }
        Ok(())
    };
    write().with_context(|| format!("{}: cannot be written", out.display()))?;
    let is_too_abrupt = flight.scenario.mission.vehicle.max_jerk.is_none() && fitted.is_none();
    let warnings = [
        (
            !flight.scenario.mission.movers.is_empty(),
            "this flight dodged movers, and the exported one will not see them; keep people out of it",
        ),
        (
            is_too_abrupt,
            "this flight has no jerk limit, so a Crazyflie cannot follow it; simulate it with --vehicle crazyflie",
        ),
        (
            flight.has_landings,
            "some drones are told to land, so their tracks end at the floor; stop their motors there",
        ),
    ];
    Ok(Exported {
        fit: fitted.map(|(_, fit)| fit),
        warnings: warnings
            .iter()
            .filter(|warning| warning.0)
            .map(|warning| warning.1.into())
            .collect(),
    })
}

impl Flight {
    fn read(source: &Path) -> Result<Self> {
        let recording = Recording::open(source)?;
        let name = recording.path.display();
        let mut tracks = vec![Vec::new(); recording.scenario.agents()];
        let mut yaws: Vec<Vec<f64>> = vec![Vec::new(); tracks.len()];
        let mut began = None;
        let mut rising = recording.scenario.mission.floor.map_or(0, |_| tracks.len());
        let mut arrived = None;
        let mut all_land_at = None;
        let mut has_landings = false;
        for (time, record) in recording.records(&["/truth", "/frames", "/summary"]) {
            match record {
                Record::Truth(truth) => {
                    for (track, point) in tracks.iter_mut().zip(&truth.positions_um) {
                        track.push(proto::to_position(point));
                    }
                    for (agent, own) in yaws.iter_mut().enumerate() {
                        let last = own.last().copied().unwrap_or(0.0);
                        own.push(last + wrapped(proto::yaw_of(&truth.yaws_mrad, agent) - last));
                    }
                }
                Record::Summary(summary) => arrived = summary.flight_time_s.map(micros),
                Record::Frame(frame) => {
                    // From the floor, the mission begins when the last drone has risen.
                    let frame = proto::Frame::from(frame);
                    let is_trimmed = |event: &&Event| matches!(event, Event::Trimmed(_));
                    rising = rising.saturating_sub(frame.events.iter().filter(is_trimmed).count());
                    began = began.or((rising == 0).then_some(time));
                    for landers in frame.events.iter().filter_map(landers) {
                        if landers == tracks.len() {
                            all_land_at.get_or_insert(time);
                        } else {
                            has_landings = true;
                        }
                    }
                }
                _ => {}
            }
            ensure!(
                tracks.len() * tracks[0].len() <= POSITIONS_MAX,
                "{name}: has over {POSITIONS_MAX} positions; export a shorter flight"
            );
        }
        let (Some(began), Some(arrived)) = (began, arrived) else {
            bail!("{name}: not all drones arrived; export a flight that ended well");
        };
        let is_from_the_floor = began > TAKE_OFF_LEAST;
        let first = if is_from_the_floor {
            (began / TICK) as usize
        } else {
            0
        };
        let end = (all_land_at.unwrap_or(arrived.saturating_add(SETTLING)) / TICK) as usize;
        let mission = first..end.min(tracks[0].len());
        ensure!(!mission.is_empty(), "{name}: holds no mission");
        Ok(Self {
            scenario: recording.scenario,
            tracks: tracks
                .iter()
                .map(|track| rested(&track[mission.clone()]))
                .collect(),
            yaws: yaws
                .iter()
                .map(|yaws| rested(&yaws[mission.clone()]))
                .collect(),
            is_from_the_floor,
            has_landings,
        })
    }

    fn judge_as_flown(&self, scenario: &Scenario) -> Result<Margins> {
        let flown = |agent: usize, check: usize| self.tracks[agent][check / CHECKS_PER_SAMPLE];
        self.judge(scenario, CHECKS_PER_SAMPLE, flown)
    }

    /// Polynomials are for Crazyflies, so they must keep the distance in height that plans for those would.
    fn check_downwash(&self) -> Result<()> {
        let mut scenario = self.scenario.clone();
        let factor = Model::Crazyflie.profile().downwash;
        if scenario.mission.vehicle.downwash >= factor {
            return Ok(());
        }
        (scenario.model, scenario.mission.vehicle.downwash) = (Model::Crazyflie, factor);
        let radii = scenario.mission.vehicles().map(|vehicle| vehicle.radius);
        let least_m = 2.0 * radii.fold(f64::MAX, f64::min) - STRAY_MAX_M;
        let margins = self.judge_as_flown(&scenario);
        ensure!(
            margins.is_ok_and(|margins| margins
                .separation_m
                .is_none_or(|closest_m| closest_m >= least_m)),
            "one Crazyflie would fly in the downwash of another; simulate it with --vehicle crazyflie, and a --downwash of {factor} or more"
        );
        Ok(())
    }

    /// Holds the positions at every `stride`-th check to what the referee requires.
    fn judge(
        &self,
        scenario: &Scenario,
        stride: usize,
        position: impl Fn(usize, usize) -> Vec3,
    ) -> Result<Margins> {
        let mut referee = Referee::new(scenario, self.is_from_the_floor);
        for check in (0..=(self.tracks[0].len() - 1) * CHECKS_PER_SAMPLE).step_by(stride) {
            let positions: Vec<Xyz> = (0..self.tracks.len())
                .map(|agent| position(agent, check).into())
                .collect();
            if let Some(breach) = referee.judge(&positions) {
                bail!(
                    "at {:.2} s, {}",
                    time_of(check),
                    breach.describe(&self.scenario)
                );
            }
        }
        Ok(Margins {
            separation_m: referee.min_separation,
            clearance_m: referee.min_clearance,
        })
    }

    /// Polynomials that a stock Crazyflie can fly.
    fn fit(&self, show: Show) -> Result<(Vec<Curve>, Fit)> {
        let [smoothest, others @ ..] = SMOOTHINGS_S;
        let shaped = others
            .into_iter()
            .fold(self.shape(smoothest, show), |shaped, smoothing_s| {
                shaped.or_else(|_| self.shape(smoothing_s, show))
            });
        let (mut curves, margins, deviation_m) = shaped.with_context(|| {
            format!("does not fit the firmware's {PIECES_MAX} pieces; fly shorter missions, or give --format skybrush")
        })?;
        for (curve, yaws) in curves.iter_mut().zip(&self.yaws) {
            curve.turn(yaws);
        }
        let least = slowing::within_limits(&self.scenario, &curves);
        let (factor, stray_m) = slowing::until_followed(&curves, least, show).with_context(|| {
            format!(
                "a Crazyflie could not follow it at 1/{} of its speed; simulate it with --vehicle crazyflie",
                slowing::FACTOR_MAX
            )
        })?;
        let fit = Fit {
            margins,
            deviation_m,
            slowing: factor,
            stray_m,
        };
        Ok((
            curves.iter().map(|curve| curve.slowed(factor)).collect(),
            fit,
        ))
    }

    /// At the flight's own speed.
    fn shape(&self, smoothing_s: f64, show: Show) -> Result<(Vec<Curve>, Margins, f64)> {
        let is_bounded = !self.is_from_the_floor;
        let (curves, deviation_m) =
            refit::within_limits(&self.scenario, &self.tracks, is_bounded, smoothing_s, show)?;
        show("judging the polynomials");
        let margins = self.judge(&self.scenario, 1, |agent, check| {
            curves[agent].at(time_of(check))
        })?;
        Ok((curves, margins, deviation_m))
    }
}

/// The samples, and then the last for a while.
fn rested<T: Copy>(samples: &[T]) -> Vec<T> {
    [samples, &[samples[samples.len() - 1]; REST_SAMPLES]].concat()
}

/// The same way in this many times as long, still with a position every tick.
fn slowed(track: &[Vec3], factor: f64) -> Vec<Vec3> {
    let last = track.len() - 1;
    let position = |sample: usize| {
        let place = sample as f64 / factor;
        let before = place as usize;
        track[before].lerp(&track[last.min(before + 1)], place.fract())
    };
    (0..=(last as f64 * factor) as usize)
        .map(position)
        .collect()
}

/// How many drones it tells to land.
fn landers(event: &Event) -> Option<usize> {
    match event {
        Event::Order(order @ (Order::Land(_) | Order::LandOn(_))) => Some(order.agents().count()),
        _ => None,
    }
}

fn time_of(check: usize) -> f64 {
    seconds(TICK) * check as f64 / CHECKS_PER_SAMPLE as f64
}
