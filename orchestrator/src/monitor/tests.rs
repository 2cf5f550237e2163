use proto::{Report, Status, TICK, Truth};
use record::summary::Outcome;

use super::Monitor;

fn lab() -> scenario::Scenario {
    scenario::load("lab".as_ref(), &Default::default(), Default::default()).unwrap()
}

fn monitor() -> Monitor {
    Monitor::new(&proto::Load::new(lab(), Vec::new(), 0), None, false)
}

#[test]
fn a_gap_in_the_positions_fails_the_run() {
    let mut monitor = monitor();
    monitor.origin = Some(0);
    let tasks = &lab().mission.tasks;
    let positions: Vec<_> = tasks
        .iter()
        .map(|task| proto::to_point(task.start))
        .collect();
    for (ticks, has_failed) in [(0, false), (1, false), (1, false), (3, true)] {
        monitor.truth(&Truth {
            yaws: Vec::new(),
            movers: Vec::new(),
            time: ticks * TICK,
            positions: positions.clone(),
        });
        assert_eq!(!monitor.wishes.halts.is_empty(), has_failed);
    }
    assert!(
        monitor
            .finish()
            .summary
            .reason
            .unwrap()
            .contains("from 0.02 to 0.03 s never came")
    );
}

#[test]
fn the_first_differing_digest_fails_the_run() {
    let mut monitor = monitor();
    let report = |steps, digests: &[u64]| Report {
        status: Status {
            steps,
            digests: digests.to_vec(),
            ..Status::default()
        }
        .into(),
        ..Report::default()
    };
    monitor.hear_agent(0, &report(5, &[10, 11, 12, 13, 14]));
    monitor.hear_agent(3, &report(2, &[10, 11]));
    assert!(monitor.wishes.halts.is_empty());
    monitor.hear_agent(3, &report(5, &[12, 99, 98]));
    let summary = monitor.finish().summary;
    assert_eq!(summary.outcome, Outcome::Diverged);
    assert_eq!(
        summary.reason.unwrap(),
        "agent 0 and agent 3 computed different states, first at step 3"
    );
}
