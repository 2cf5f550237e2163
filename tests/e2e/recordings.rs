//! Recordings, reports and the output folder.

use crate::support::{Scratch, fixture};

#[test]
fn replay_confirms_the_digests_of_every_kind_of_run() {
    let scratch = Scratch::new();
    for flags in [
        "",
        "--mode c --loss 0.2 --fault kill,agent=1,at=1s,for=1s",
        "--mode c --sensing independent --noise 0.003",
    ] {
        scratch.fly(0, &format!("sim lab --effort 0.02 {flags}"));
        assert!(
            scratch
                .expect(0, "replay out")
                .contains("digests confirmed")
        );
    }
}

#[test]
fn a_report_is_rebuilt_to_the_byte_and_keeps_names_as_text() {
    let scratch = Scratch::new();
    std::fs::copy(fixture("scenario-v1.toml"), scratch.path("a.toml")).unwrap();
    scratch.fly(0, "sim a.toml");
    let page = scratch.read("out/report.html");
    assert!(page.contains(r"\u003c/script>\u003cb>") && !page.contains("<b>\""));
    scratch.expect(0, "report out");
    assert!(page == scratch.read("out/report.html"));
}

#[test]
fn the_recording_of_format_1_opens_whole() {
    let scratch = Scratch::new();
    std::fs::copy(fixture("recording-v1.mcap"), scratch.path("recording.mcap")).unwrap();
    scratch.expect(0, "report .");
    let page = scratch.read("report.html");
    assert!(
        [
            "\"outcome\":\"arrived\"",
            "agent 1 killed",
            "\"subgoal\":[",
            "Zoë"
        ]
        .iter()
        .all(|part| page.contains(part))
    );
    assert!(
        scratch
            .expect(2, "replay .")
            .contains("mc-swarm 0.1.0, which plans this mission differently")
    );
}

#[test]
fn a_damaged_recording_gives_what_it_can_or_a_message() {
    let scratch = Scratch::new();
    let whole = std::fs::read(fixture("recording-v1.mcap")).unwrap();
    for cut in (0..whole.len()).step_by(whole.len() / 12) {
        let mut flipped = whole.clone();
        flipped[cut] ^= 0x55;
        for damaged in [&whole[..cut], &flipped] {
            scratch.write("recording.mcap", damaged);
            let output = scratch.command("report .").output().unwrap();
            assert!(
                output.status.success()
                    || (output.status.code() == Some(2)
                        && output.stderr.starts_with(b"error: ./recording.mcap"))
            );
        }
    }
}

#[test]
fn an_output_folder_is_never_overwritten_silently() {
    let scratch = Scratch::new();
    let first = scratch.fly(0, "sim empty --agents 2").csv;
    scratch.write("out/notes.txt", "mine");
    assert!(
        scratch
            .expect(2, "sim empty --agents 3 --out out")
            .contains("--overwrite")
    );
    assert!(scratch.flight().csv == first && scratch.fly(0, "sim empty --agents 3").csv != first);
    assert_eq!(scratch.read("out/notes.txt"), "mine");
    assert!(
        scratch
            .expect(0, "sim empty --agents 1")
            .contains("empty-1")
            && scratch
                .expect(0, "sim empty --agents 1")
                .contains("empty-2")
    );
}

#[test]
fn a_flight_is_exported_only_if_it_is_whole_and_fits() {
    let scratch = Scratch::new();
    scratch.fly(0, "sim lab --agents 4 --effort 0.05");
    assert!(scratch.expect(0, "export out").contains("slowed to"));
    let show = scratch.expect(0, "export out --out show --format skybrush");
    assert!(show.contains("no jerk limit"));
    let polynomials = scratch.read("out/export/crazyswarm/agent3.csv");
    assert!(
        polynomials.lines().count() <= 32
            && polynomials.lines().all(|row| row.split(',').count() == 33)
    );
    assert!(scratch.expect(2, "export out").contains("already exists"));

    scratch.fly(0, "sim errands --agents 2 --laps 2 --downwash 2.25");
    assert!(
        scratch
            .expect(2, "export out --out long")
            .contains("31 pieces")
            && !scratch.path("long").exists()
    );
    scratch.expect(0, "export out --out long --format skybrush");
    scratch.fly(1, "sim lab --agents 4 --effort 0 --time-limit 1s");
    assert!(
        scratch
            .expect(2, "export out --out cut")
            .contains("not all drones arrived")
    );
}

#[test]
fn nothing_stale_stays_after_an_overwrite_and_a_drawing_is_not_replaced_in_silence() {
    let scratch = Scratch::new();
    scratch.fly(0, "sim lab --agents 2 --effort 0");
    scratch.expect(0, "export out");
    std::fs::create_dir(scratch.path("out/logs")).unwrap();
    scratch.write("out/logs/mine.log", "mine");
    scratch.fly(0, "sim lab --agents 1 --effort 0");
    assert!(!scratch.path("out/export").exists() && scratch.path("out/logs/mine.log").exists());

    scratch.write("routes.html", "mine");
    let draw = "check lab --agents 1 --draw routes.html";
    assert!(scratch.expect(2, draw).contains("--overwrite"));
    assert_eq!(scratch.read("routes.html"), "mine");
    scratch.expect(0, &format!("{draw} --overwrite"));
    assert!(scratch.read("routes.html").contains("<html"));
}
