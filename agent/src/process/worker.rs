//! The planner thread.

use std::sync::Arc;
use std::time::Duration;

use planner::basics::Micros;
use planner::{Coordinator, Itinerary, Task};
use proto::{Checkpoint, Setup};
use tokio::sync::mpsc::{Receiver, Sender, channel};

use crate::error::StartError;
use crate::solver::{Job, TimedSolver};

pub(super) enum Work {
    Prepare(Vec<Arc<Task>>),
    Resume(Arc<Checkpoint>),
    Solve {
        job: Box<Job>,
        fails: bool,
        delay: Micros,
    },
}

pub(super) enum Done {
    Prepared(Result<Box<Coordinator>, StartError>),
    /// With the microseconds that it took.
    Solved(Box<Job>, Option<f32>),
}

/// The thread ends when either channel is dropped.
pub(super) fn spawn(setup: Arc<Setup>) -> (Sender<Work>, Receiver<Done>) {
    // The agent has at most a solve and a checkpoint out at a time.
    let (work_sender, work) = channel(1);
    let (done, done_receiver) = channel(1);
    std::thread::spawn(move || work_until_dropped(&setup, work, &done));
    (work_sender, done_receiver)
}

fn work_until_dropped(setup: &Setup, mut queue: Receiver<Work>, done: &Sender<Done>) {
    let mut solver = None;
    while let Some(work) = queue.blocking_recv() {
        let mut prepared = |made: Result<(Arc<Itinerary>, Coordinator), StartError>| {
            Done::Prepared(made.map(|(itinerary, state)| {
                solver = Some(TimedSolver::new(itinerary, setup.solver));
                Box::new(state)
            }))
        };
        let result = match work {
            Work::Prepare(tasks) => {
                let tasks = tasks.iter().map(|task| Task::clone(task)).collect();
                let mission = setup.mission_with(tasks);
                let itinerary = Itinerary::plan(mission, setup.params.clone()).map(Arc::new);
                prepared(
                    itinerary
                        .map(|itinerary| (itinerary.clone(), Coordinator::new(itinerary)))
                        .map_err(StartError::from),
                )
            }
            Work::Resume(checkpoint) => {
                prepared(checkpoint.restore(setup).ok_or(StartError::BadCheckpoint))
            }
            Work::Solve {
                mut job,
                fails,
                delay,
            } => {
                let Some(solver) = &mut solver else { return };
                let took = solver.solve(&mut job, fails);
                if delay > 0 {
                    std::thread::sleep(Duration::from_micros(delay as u64));
                }
                Done::Solved(job, took)
            }
        };
        if done.blocking_send(result).is_err() {
            return;
        }
    }
}
