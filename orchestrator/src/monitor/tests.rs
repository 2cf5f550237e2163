use std::sync::Arc;

use proto::{Report, Status, TICK, Truth};
use record::summary::Outcome;

use super::Monitor;

fn lab() -> scenario::Scenario {
    scenario::load("lab".as_ref(), &Default::default(), Default::default()).unwrap()
}

fn monitor() -> Monitor {
    Monitor::new(Arc::new(lab()), &wire::Setup::new(&lab(), 0), None)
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
        assert_eq!(monitor.wants_landing(), has_failed);
    }
    assert!(
        monitor
            .finish()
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
        },
        ..Report::default()
    };
    monitor.report(0, report(5, &[10, 11, 12, 13, 14]));
    monitor.report(3, report(2, &[10, 11]));
    assert!(!monitor.is_over());
    monitor.report(3, report(5, &[12, 99, 98]));
    let summary = monitor.finish();
    assert_eq!(summary.outcome, Outcome::Diverged);
    assert_eq!(
        summary.reason.unwrap(),
        "agent 0 and agent 3 computed different states, first at step 3"
    );
}

#[test]
fn agents_with_different_first_plans_do_not_start() {
    let mut monitor = monitor();
    let report = |first_plan| Report {
        status: Status {
            additions: proto::StatusAdditions {
                first_plan,
                ..Default::default()
            },
            ..Status::default()
        },
        ..Report::default()
    };
    for (agent, digest) in [None, Some(7), Some(7), None].into_iter().enumerate() {
        monitor.report(agent, report(digest));
    }
    assert!(!monitor.is_over());
    monitor.report(4, report(Some(8)));
    let summary = monitor.finish();
    assert_eq!(summary.outcome, Outcome::Refused);
    assert!(
        summary
            .reason
            .unwrap()
            .contains("agent 1 and agent 4 made different first plans")
    );
}
