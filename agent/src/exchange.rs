//! The start-up exchange: agents tell each other their tasks, and compare their maps.

use std::sync::Arc;

use planner::Task;
use planner::basics::Micros;
use proto::Peer;

use crate::error::StartError;

const REPEAT: Micros = 200_000;

pub(crate) struct Exchange {
    own: Arc<Task>,
    map_digest: u64,
    tasks: Vec<Option<Arc<Task>>>,
    missing: usize,
    /// Whether somebody is waiting to hear from us.
    is_owed: bool,
    sent_at: Option<Micros>,
}

impl Exchange {
    pub fn new(agent: usize, agents: usize, task: Task, map_digest: u64) -> Self {
        let own = Arc::new(task);
        let mut tasks = vec![None; agents];
        tasks[agent] = Some(own.clone());
        Self {
            own,
            map_digest,
            tasks,
            missing: agents - 1,
            is_owed: agents > 1,
            sent_at: None,
        }
    }

    /// Takes a `Hello`.
    pub fn hear(
        &mut self,
        from: usize,
        hello: &Peer,
        flight_is_on: bool,
    ) -> Result<(), StartError> {
        let Peer::Hello {
            task,
            map_digest,
            is_asking,
            is_rejoining,
        } = hello
        else {
            return Ok(());
        };
        if *map_digest != self.map_digest {
            return Err(StartError::OtherMap(from));
        }
        if self.tasks[from].is_none() {
            self.tasks[from] = Some(task.clone());
            self.missing -= 1;
        }
        // In flight, only a restarted agent gets an answer. Any other question is a late copy.
        self.is_owed |= *is_asking && (*is_rejoining || !flight_is_on);
        Ok(())
    }

    pub fn deadline(&self) -> Option<Micros> {
        (self.is_owed || self.missing > 0)
            .then(|| self.sent_at.map_or(Micros::MIN, |sent| sent + REPEAT))
    }

    pub fn poll(&mut self, now: Micros, flight_is_on: bool) -> Option<Peer> {
        if now < self.deadline()? {
            return None;
        }
        self.is_owed = false;
        self.sent_at = Some(now);
        Some(Peer::Hello {
            task: self.own.clone(),
            map_digest: self.map_digest,
            is_asking: self.missing > 0,
            is_rejoining: flight_is_on,
        })
    }

    pub fn missing(&self) -> impl Iterator<Item = usize> {
        (0..self.tasks.len()).filter(|&agent| self.tasks[agent].is_none())
    }

    /// Everyone's task, once all are known.
    pub fn tasks(&self) -> Option<Vec<Arc<Task>>> {
        (self.missing == 0).then(|| self.tasks.iter().flatten().cloned().collect())
    }
}
