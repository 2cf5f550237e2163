//! What campaigns have found. Each is pinned by its arguments, since a seed draws another run whenever the campaign changes.

use orchestrator::{Outcome, campaign};

fn runs(listed: &str) -> impl Iterator<Item = campaign::Judged> {
    let lines = listed.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| campaign::judge(line).unwrap())
}

#[test]
fn every_drone_that_has_a_way_arrives() {
    for run in runs(include_str!("../fixtures/campaign-finds.txt")) {
        assert!(
            !run.has_failed(),
            "{}: {:?}",
            run.arguments,
            run.flown.summary.reason
        );
    }
}

#[test]
fn accidents_from_the_floor_get_the_right_verdict() {
    for run in runs(include_str!("../fixtures/campaign-finds-from-floor.txt")) {
        assert_ne!(
            run.flown.outcome_but_for_touches,
            Outcome::Breach,
            "{}",
            run.arguments
        );
        assert_eq!(run.flaw, None, "{}", run.arguments);
    }
}
