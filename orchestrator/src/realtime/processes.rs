//! The child processes of a flight.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Lines, PipeWriter, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, sync_channel};

use anyhow::{Context, Result};
use emulator::{Addresses, Cue, Layout, RoomReport};
use mocap_bridge::Source;
use record::outputs::{Folder, LOGS, PROCESSES};
use rustix::process::{Pid, Signal};
use scenario::{Fault, FaultChange};
use transport::Network;

pub(super) const BRIDGE: &str = "bridge";
pub(super) const PILOTS: &str = "pilots";
const EMULATOR: &str = "emulator";

fn agent_name(agent: usize) -> String {
    format!("agent-{agent}")
}

pub(super) struct Death {
    pub name: String,
    pub description: String,
    pub was_orderly: bool,
}

/// Dropping it ends them all, unless drones are in the air.
pub(super) struct Processes {
    program: PathBuf,
    folder: PathBuf,
    /// Where the bridge listens.
    pub network: Network,
    /// The pilots hold it too, so that the computer stays awake while they live.
    pub awake: Option<PipeWriter>,
    children: BTreeMap<String, Child>,
    started: BTreeSet<String>,
    /// While this is set the children outlive us, and land the drones by themselves.
    pub hold_drones: bool,
    /// In a rehearsal, what the emulator reports.
    room_reports: Option<Receiver<RoomReport>>,
}

impl Processes {
    pub fn new(program: PathBuf, folder: &Folder) -> Result<Self> {
        let folder = folder.path().to_owned();
        fs::create_dir_all(folder.join(LOGS))
            .with_context(|| format!("{}: cannot be written", folder.display()))?;
        Ok(Self {
            program,
            folder,
            network: Network::default(),
            awake: None,
            children: BTreeMap::new(),
            started: BTreeSet::new(),
            hold_drones: false,
            room_reports: None,
        })
    }

    fn log(&self, name: &str) -> PathBuf {
        self.folder.join(LOGS).join(format!("{name}.log"))
    }

    /// A child has a process group of its own, so that Ctrl-C reaches only us, and watches its
    /// standard input to learn of our death.
    fn spawn(&mut self, name: &str, arguments: &[&str], stdout: Stdio) -> Result<()> {
        // A restarted child adds to its log.
        let is_new = self.started.insert(name.to_owned());
        let log = if is_new {
            File::create(self.log(name))?
        } else {
            File::options().append(true).open(self.log(name))?
        };
        let mut command = Command::new(&self.program);
        command
            .args(arguments)
            .arg("--child")
            .stdin(Stdio::piped())
            .stdout(stdout)
            .stderr(log)
            .process_group(0);
        let child = command
            .spawn()
            .with_context(|| format!("cannot start the process {name}"))?;
        self.children.insert(name.to_owned(), child);
        // Until the bridge listens, the list would name a wrong address.
        match self.network.address {
            Some(_) => self.write_list(),
            None => Ok(()),
        }
    }

    /// The line that a child prints when it is up, and the rest of its output.
    fn first_line(&mut self, name: &str) -> Result<(String, Lines<BufReader<ChildStdout>>)> {
        let lines = self
            .children
            .get_mut(name)
            .and_then(|child| child.stdout.take())
            .map(|stdout| BufReader::new(stdout).lines());
        let found = lines.and_then(|mut lines| Some((lines.next()?.ok()?, lines)));
        found.with_context(|| {
            format!(
                "the process {name} did not start: {}",
                self.last_words(name)
            )
        })
    }

    pub fn spawn_emulator(&mut self, layout: &Layout) -> Result<Addresses> {
        self.spawn(EMULATOR, &["emulator"], Stdio::piped())?;
        self.cue(layout);
        let (line, rest) = self.first_line(EMULATOR)?;
        let (sender, reports) = sync_channel(10_000);
        std::thread::spawn(move || {
            rest.map_while(|line| serde_json::from_str(&line.ok()?).ok())
                .try_for_each(|report| sender.send(report).ok())
        });
        self.room_reports = Some(reports);
        Ok(serde_json::from_str(&line)?)
    }

    pub fn has_emulator(&self) -> bool {
        self.room_reports.is_some()
    }

    pub fn next_room_report(&self) -> Option<RoomReport> {
        self.room_reports.as_ref()?.try_recv().ok()
    }

    /// Does nothing without an emulator.
    pub fn cue(&mut self, message: &impl serde::Serialize) {
        if let Some(stdin) = self
            .children
            .get_mut(EMULATOR)
            .and_then(|child| child.stdin.as_mut())
        {
            let _ = writeln!(stdin, "{}", serde_json::json!(message));
        }
    }

    pub fn spawn_bridge(&mut self, address: &str, source: Option<Source>) -> Result<()> {
        let flags: Vec<_> = source.iter().flat_map(Source::flags).collect();
        let words = ["mocap-bridge", "--bridge", address]
            .into_iter()
            .chain(flags.iter().map(String::as_str));
        self.spawn(BRIDGE, &words.collect::<Vec<_>>(), Stdio::piped())?;
        let (line, _) = self.first_line(BRIDGE)?;
        self.network = Network::plain(line.trim_start_matches("listening on "));
        self.write_list()
    }

    pub fn spawn_agent(&mut self, agent: usize) -> Result<()> {
        let id = agent.to_string();
        let address = self.network.address().to_owned();
        self.spawn(
            &agent_name(agent),
            &["agent", "--id", &id, "--bridge", &address],
            Stdio::null(),
        )
    }

    pub fn spawn_pilots(&mut self, drones: usize) -> Result<()> {
        let ids: Vec<_> = (0..drones).map(|id| id.to_string()).collect();
        let address = self.network.address().to_owned();
        let awake = self.awake.as_ref().map(PipeWriter::try_clone).transpose()?;
        let words = ["pilot", "--ids", &ids.join(","), "--bridge", &address];
        self.spawn(PILOTS, &words, awake.map_or(Stdio::null(), Stdio::from))
    }

    /// Written whole and then renamed, for whoever reads it meanwhile.
    fn write_list(&self) -> Result<()> {
        let pids: BTreeMap<_, _> = self
            .children
            .iter()
            .map(|(name, child)| (name, child.id()))
            .collect();
        let draft = self.folder.join(LOGS).join(PROCESSES);
        fs::write(
            &draft,
            format!(
                "{:#}\n",
                serde_json::json!({ "bridge": self.network.address(), "endpoint": self.network.endpoint(), "pids": pids })
            ),
        )?;
        Ok(fs::rename(draft, self.folder.join(PROCESSES))?)
    }

    /// A child that is in the map has not been waited for, so its id is still its own.
    pub fn signal(&self, name: &str, signal: Signal) {
        if let Some(child) = self.children.get(name) {
            let _ = rustix::process::kill_process(Pid::from_child(child), signal);
        }
    }

    fn end(&mut self, name: &str) {
        if let Some(mut child) = self.children.remove(name) {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }

    /// Forgets one child that has ended by itself, and describes it.
    pub fn reap(&mut self) -> Option<Death> {
        let (name, status) = self
            .children
            .iter_mut()
            .find_map(|(name, child)| Some((name.clone(), child.try_wait().ok()??)))?;
        self.children.remove(&name);
        let description = format!(
            "the process {name} ended ({status}) {}",
            self.last_words(&name)
        );
        Some(Death {
            name,
            description: description.trim_end().to_owned(),
            was_orderly: status.success(),
        })
    }

    fn last_words(&self, name: &str) -> String {
        fs::read_to_string(self.log(name))
            .unwrap_or_default()
            .lines()
            .last()
            .unwrap_or_default()
            .to_owned()
    }

    /// Faults of links, solvers and modelled mocap need no action: those stages read the schedule themselves.
    pub fn inject(&mut self, change: FaultChange) -> Result<()> {
        match (change.fault, change.begins) {
            (Fault::Freeze { agent }, true) => self.signal(&agent_name(agent), Signal::STOP),
            (Fault::Freeze { agent }, false) => self.signal(&agent_name(agent), Signal::CONT),
            (Fault::Kill { agent }, true) => self.end(&agent_name(agent)),
            (Fault::Kill { agent }, false) if !self.children.contains_key(&agent_name(agent)) => {
                self.spawn_agent(agent)?
            }
            (Fault::KillBridge, _) => self.signal(BRIDGE, Signal::KILL),
            (Fault::KillOrchestrator, _) => {
                rustix::process::kill_process(rustix::process::getpid(), Signal::KILL)?
            }
            (fault, begins) => self.cue(&Cue::Fault(fault, begins)),
        }
        Ok(())
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        if self.hold_drones {
            if !self.children.contains_key(BRIDGE) {
                self.network.remove_socket();
            }
            return;
        }
        for child in self.children.values_mut() {
            let _ = child.kill();
        }
        for child in self.children.values_mut() {
            let _ = child.wait();
        }
        self.network.remove_socket();
    }
}
