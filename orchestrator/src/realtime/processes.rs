//! The child processes of a flight.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Lines, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, sync_channel};

use anyhow::{Context, Result};
use emulator::{Addresses, LabReport, Layout};
use record::outputs::{Folder, LOGS, PROCESSES};
use rustix::process::{Pid, Signal};
use scenario::FaultChange;

use crate::faults::FaultTarget;

pub(super) const BRIDGE: &str = "bridge";
const LAB: &str = "lab";

fn agent_name(agent: usize) -> String {
    format!("agent-{agent}")
}

/// Dropping it ends them all, unless drones are in the air.
pub(super) struct Processes {
    program: PathBuf,
    folder: PathBuf,
    pub bridge_address: String,
    children: BTreeMap<String, Child>,
    started: BTreeSet<String>,
    /// While this is set the children outlive us, and land the drones by themselves.
    pub hold_drones: bool,
    /// In a rehearsal, what the software lab reports.
    lab_reports: Option<Receiver<LabReport>>,
}

impl Processes {
    pub fn new(program: PathBuf, folder: &Folder) -> Result<Self> {
        let folder = folder.path().to_owned();
        fs::create_dir_all(folder.join(LOGS))
            .with_context(|| format!("{}: cannot be written", folder.display()))?;
        Ok(Self {
            program,
            folder,
            bridge_address: String::new(),
            children: BTreeMap::new(),
            started: BTreeSet::new(),
            hold_drones: false,
            lab_reports: None,
        })
    }

    fn log(&self, name: &str) -> PathBuf {
        self.folder.join(LOGS).join(format!("{name}.log"))
    }

    /// A child has a process group of its own, so that Ctrl-C reaches only us, and watches its
    /// standard input to learn of our death.
    pub fn spawn(&mut self, name: &str, arguments: &[&str], stdout: Stdio) -> Result<()> {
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
        self.write_list()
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

    pub fn spawn_lab(&mut self, layout: &Layout) -> Result<Addresses> {
        self.spawn(LAB, &["software-lab"], Stdio::piped())?;
        self.write_to_lab(layout);
        let (line, rest) = self.first_line(LAB)?;
        let (sender, reports) = sync_channel(10_000);
        std::thread::spawn(move || {
            rest.map_while(|line| serde_json::from_str(&line.ok()?).ok())
                .try_for_each(|report| sender.send(report).ok())
        });
        self.lab_reports = Some(reports);
        Ok(serde_json::from_str(&line)?)
    }

    pub fn next_lab_report(&self) -> Option<LabReport> {
        self.lab_reports.as_ref()?.try_recv().ok()
    }

    pub fn write_to_lab(&mut self, message: &impl serde::Serialize) {
        if let Some(stdin) = self
            .children
            .get_mut(LAB)
            .and_then(|child| child.stdin.as_mut())
        {
            let _ = writeln!(stdin, "{}", serde_json::json!(message));
        }
    }

    pub fn spawn_bridge(&mut self, address: &str, more: &[&str]) -> Result<()> {
        self.spawn(
            BRIDGE,
            &[&["mocap-bridge", "--bridge", address], more].concat(),
            Stdio::piped(),
        )?;
        let (line, _) = self.first_line(BRIDGE)?;
        self.bridge_address = line.rsplit(' ').next().unwrap_or_default().to_owned();
        self.write_list()
    }

    pub fn spawn_agent(&mut self, agent: usize) -> Result<()> {
        let id = agent.to_string();
        let address = self.bridge_address.clone();
        self.spawn(
            &agent_name(agent),
            &["agent", "--id", &id, "--bridge", &address],
            Stdio::null(),
        )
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
                serde_json::json!({ "bridge": self.bridge_address, "pids": pids })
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
    pub fn reap(&mut self) -> Option<(String, String)> {
        let (name, status) = self
            .children
            .iter_mut()
            .find_map(|(name, child)| Some((name.clone(), child.try_wait().ok()??)))?;
        self.children.remove(&name);
        let description = format!(
            "the process {name} ended ({status}) {}",
            self.last_words(&name)
        );
        Some((name, description.trim_end().to_owned()))
    }

    fn last_words(&self, name: &str) -> String {
        fs::read_to_string(self.log(name))
            .unwrap_or_default()
            .lines()
            .last()
            .unwrap_or_default()
            .to_owned()
    }
}

impl FaultTarget for Processes {
    fn freeze(&mut self, agent: usize) {
        self.signal(&agent_name(agent), Signal::STOP);
    }

    fn thaw(&mut self, agent: usize) {
        self.signal(&agent_name(agent), Signal::CONT);
    }

    fn kill(&mut self, agent: usize) {
        self.end(&agent_name(agent));
    }

    fn restart(&mut self, agent: usize) -> Result<()> {
        if self.children.contains_key(&agent_name(agent)) {
            return Ok(());
        }
        self.spawn_agent(agent)
    }

    fn kill_bridge(&mut self) {
        self.signal(BRIDGE, Signal::KILL);
    }

    fn kill_orchestrator(&mut self) -> Result<()> {
        Ok(rustix::process::kill_process(
            rustix::process::getpid(),
            Signal::KILL,
        )?)
    }

    fn tell_lab(&mut self, change: FaultChange) {
        self.write_to_lab(&emulator::Cue::Fault(change.fault, change.begins));
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        if self.hold_drones {
            return;
        }
        for child in self.children.values_mut() {
            let _ = child.kill();
        }
        for child in self.children.values_mut() {
            let _ = child.wait();
        }
    }
}
