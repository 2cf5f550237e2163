//! The output folder of a flight.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use planner::basics::{Micros, seconds};
use proto::pilots::SentSetpoint;
use scenario::{Model, Scenario};

use crate::recording::{self, Record, Recorder};
use crate::report::{self, SharedView, View};
use crate::summary::Summary;

const TRAJECTORIES: &str = "trajectories.csv";
const MOVERS: &str = "movers.csv";
const HEADINGS: &str = "headings.csv";
const SETPOINTS: &str = "setpoints.csv";
const SUMMARY: &str = "summary.json";
pub const PROCESSES: &str = "processes.json";
pub const LOGS: &str = "logs";
/// Where `mc-swarm export` writes by default, and what.
pub const EXPORT: &str = "export";
pub const CRAZYSWARM: &str = "crazyswarm";
pub const SKYBRUSH: &str = "skybrush.zip";

/// A folder that holds no other flight.
#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
    /// It keeps other flights out until this process ends, however that comes.
    _lock: Arc<File>,
}

impl Folder {
    fn locked(path: &Path) -> Result<Self> {
        let lock =
            File::open(path).with_context(|| format!("{}: cannot be opened", path.display()))?;
        // Some network file systems have no locks, which is no reason not to fly.
        ensure!(
            !matches!(lock.try_lock(), Err(TryLockError::WouldBlock)),
            "{}: a flight that is still on writes there; wait for it, or choose another --out",
            path.display()
        );
        Ok(Self {
            path: path.to_owned(),
            _lock: lock.into(),
        })
    }

    /// The first of `runs/NAME-1`, `runs/NAME-2` and so on that does not exist.
    pub fn numbered(name: &str) -> Result<Self> {
        let cannot = || "cannot make a folder in runs/; choose another with --out";
        fs::create_dir_all("runs").with_context(cannot)?;
        let made = (1..)
            .map(|number| Path::new("runs").join(format!("{name}-{number}")))
            .find_map(|path| match fs::create_dir(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => None,
                result => Some(result.map(|()| path)),
            });
        Self::locked(&made.context("no number is free")?.with_context(cannot)?)
    }

    /// With `overwrite`, removes the files of an earlier flight, and only those.
    pub fn at(path: &Path, overwrite: bool) -> Result<Self> {
        let cannot = || {
            format!(
                "{}: cannot be used as the output folder; choose another with --out",
                path.display()
            )
        };
        fs::create_dir_all(path).with_context(cannot)?;
        let folder = Self::locked(path)?;
        let ours = [
            TRAJECTORIES,
            MOVERS,
            HEADINGS,
            SETPOINTS,
            SUMMARY,
            recording::FILE,
            report::FILE,
            PROCESSES,
        ]
        .map(|name| path.join(name));
        let has_a_flight = ours.iter().any(|file| file.symlink_metadata().is_ok());
        let by_products = folder.by_products();
        for file in ours.iter().filter(|file| file.symlink_metadata().is_ok()) {
            ensure!(
                overwrite,
                "{} already exists; choose another --out, or add --overwrite",
                file.display()
            );
            fs::remove_file(file).with_context(cannot)?;
        }
        if has_a_flight {
            by_products
                .iter()
                .try_for_each(fs::remove_file)
                .with_context(cannot)?;
            // A folder stays if the user has put more into it.
            for name in [LOGS, &format!("{EXPORT}/{CRAZYSWARM}"), EXPORT] {
                let _ = fs::remove_dir(path.join(name));
            }
        }
        Ok(folder)
    }

    /// The logs of a flight's processes, and its export. What lies behind a link is the user's.
    fn by_products(&self) -> Vec<PathBuf> {
        let listed = fs::read(self.path.join(PROCESSES)).unwrap_or_default();
        let processes: serde_json::Value = serde_json::from_slice(&listed).unwrap_or_default();
        let names = processes["pids"]
            .as_object()
            .into_iter()
            .flat_map(|pids| pids.keys());
        let logs = names.map(|name| self.path.join(LOGS).join(format!("{name}.log")));
        let export = self.path.join(EXPORT);
        let entries = fs::read_dir(export.join(CRAZYSWARM))
            .into_iter()
            .flatten()
            .flatten();
        let polynomials = entries
            .map(|entry| entry.path())
            .filter(|file| file.extension().is_some_and(|own| own == "csv"));
        let is_within = |file: &PathBuf| {
            let mut steps = file.ancestors().take_while(|&step| step != self.path);
            file.is_file() && steps.all(|step| !step.is_symlink() && step.file_name().is_some())
        };
        logs.chain(polynomials)
            .chain([export.join(SKYBRUSH)])
            .filter(is_within)
            .collect()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn report(&self) -> PathBuf {
        self.path.join(report::FILE)
    }
}

pub struct Outputs {
    folder: Folder,
    trajectories: BufWriter<File>,
    /// Only with movers.
    movers: Option<BufWriter<File>>,
    /// Only once a drone has turned.
    headings: Option<BufWriter<File>>,
    /// Only with Crazyflies.
    setpoints: Option<BufWriter<File>>,
    recorder: Recorder,
    pub view: SharedView,
    /// A full disk must not end a flight, so it only ends the writing.
    error: Option<anyhow::Error>,
    has_warned: bool,
}

impl Outputs {
    pub fn create(folder: &Folder, scenario: &Arc<Scenario>) -> Result<Self> {
        let create = |name: &str| {
            let path = folder.path.join(name);
            File::create_new(&path)
                .map(BufWriter::new)
                .with_context(|| format!("{}: cannot be written", path.display()))
        };
        let mut trajectories = create(TRAJECTORIES)?;
        writeln!(trajectories, "t,agent,x,y,z")?;
        let mut movers = None;
        if !scenario.mission.movers.is_empty() {
            writeln!(movers.insert(create(MOVERS)?), "t,mover,x,y,z")?;
        }
        let mut setpoints = None;
        if scenario.model == Model::Crazyflie {
            let file = setpoints.insert(create(SETPOINTS)?);
            writeln!(file, "t,agent,x,y,z,vx,vy,vz,ax,ay,az,wx,wy,wz")?;
        }
        let recorder = Recorder::new(create(recording::FILE)?, scenario)?;
        Ok(Self {
            folder: folder.clone(),
            trajectories,
            movers,
            headings: None,
            setpoints,
            recorder,
            view: SharedView::new(View::new(scenario).into()),
            error: None,
            has_warned: false,
        })
    }

    pub fn write(&mut self, time: Micros, record: &Record) {
        self.view.lock().add(time, record);
        if self.error.is_none() {
            self.error = self.try_write(time, record).err();
        }
    }

    /// Once, when the writing has stopped.
    pub fn take_warning(&mut self) -> Option<String> {
        let error = self.error.as_ref().filter(|_| !self.has_warned)?;
        self.has_warned = true;
        Some(format!(
            "warning: the recording has stopped ({error:#}); the flight goes on"
        ))
    }

    pub fn write_setpoint(&mut self, time: Micros, agent: usize, setpoint: &SentSetpoint) {
        if let Some(file) = &mut self.setpoints
            && self.error.is_none()
        {
            self.error = write_setpoint_row(file, time, agent, setpoint)
                .err()
                .map(Into::into);
        }
    }

    fn try_write(&mut self, time: Micros, record: &Record) -> Result<()> {
        if let Record::Truth(truth) = record {
            write_rows(&mut self.trajectories, time, &truth.positions_um)?;
            if let Some(file) = &mut self.movers {
                write_rows(file, time, &truth.movers_um)?;
            }
            self.write_headings(time, truth)?;
        }
        self.recorder.write(time, record)
    }

    fn write_headings(&mut self, time: Micros, truth: &recording::Truth) -> io::Result<()> {
        if self.headings.is_none() && !truth.yaws_mrad.is_empty() {
            let file = File::create_new(self.folder.path.join(HEADINGS))?;
            writeln!(self.headings.insert(BufWriter::new(file)), "t,agent,yaw")?;
        }
        if let Some(file) = &mut self.headings {
            for agent in 0..truth.positions_um.len() {
                let yaw = proto::yaw_of(&truth.yaws_mrad, agent);
                writeln!(file, "{:.2},{agent},{yaw:.3}", seconds(time))?;
            }
        }
        Ok(())
    }

    pub fn finish(mut self, time: Micros, summary: &Summary) -> Result<()> {
        self.write(time, &Record::Summary(Box::new(summary.clone())));
        let folder = self.folder.path.clone();
        let record = || {
            self.error.map_or(Ok(()), Err)?;
            self.trajectories.flush()?;
            let optional = [&mut self.movers, &mut self.headings, &mut self.setpoints];
            for file in optional.into_iter().flatten() {
                file.flush()?;
            }
            self.recorder.finish()
        };
        let recorded = record();
        // The summary is small, and may fit where the record did not. Half of one would only mislead.
        let summed_up = fs::write(
            folder.join(SUMMARY),
            serde_json::to_string_pretty(summary)? + "\n",
        )
        .inspect_err(|_| drop(fs::remove_file(folder.join(SUMMARY))));
        recorded
            .and(summed_up.map_err(Into::into))
            .and_then(|()| self.view.lock().write_page(&self.folder.report()))
            .with_context(|| format!("{}: the outputs are incomplete", folder.display()))
    }
}

fn write_rows(file: &mut impl Write, time: Micros, positions: &[proto::Point]) -> io::Result<()> {
    for (agent, position) in positions.iter().enumerate() {
        write!(
            file,
            "{}.{:02},{agent}",
            time / 1_000_000,
            time % 1_000_000 / 10_000
        )?;
        write_millionths(file, position)?;
        file.write_all(b"\n")?;
    }
    Ok(())
}

fn write_setpoint_row(
    file: &mut impl Write,
    time: Micros,
    agent: usize,
    setpoint: &SentSetpoint,
) -> io::Result<()> {
    write!(
        file,
        "{}.{:03},{agent}",
        time / 1_000_000,
        time % 1_000_000 / 1000
    )?;
    for vector in [
        setpoint.position,
        setpoint.velocity,
        setpoint.acceleration,
        setpoint.rates,
    ] {
        write_millionths(file, &proto::to_point(vector))?;
    }
    file.write_all(b"\n")
}

/// From whole millionths, so the text is exact and there is no negative zero.
fn write_millionths(file: &mut impl Write, point: &proto::Point) -> io::Result<()> {
    for coordinate in point {
        let sign = if *coordinate < 0 { "-" } else { "" };
        let size = coordinate.unsigned_abs();
        write!(file, ",{sign}{}.{:06}", size / 1_000_000, size % 1_000_000)?;
    }
    Ok(())
}
