//! Recordings, reports and the output folder.

use crate::support::{Bench, fixture};

#[test]
fn replay_confirms_the_digests_of_every_kind_of_run() {
    let bench = Bench::new();
    for flags in [
        "",
        "--mode c --loss 0.2 --fault kill,agent=1,at=1s,for=1s",
        "--mode c --sensing independent --noise 0.003",
    ] {
        bench.fly(0, &format!("sim lab --effort 0.02 {flags}"));
        assert!(bench.expect(0, "replay out").contains("digests confirmed"));
    }
}

#[test]
fn a_report_is_rebuilt_to_the_byte_and_keeps_names_as_text() {
    let bench = Bench::new();
    std::fs::copy(fixture("scenario-v1.toml"), bench.path("a.toml")).unwrap();
    bench.fly(0, "sim a.toml");
    let page = bench.read("out/report.html");
    assert!(page.contains(r"\u003c/script>\u003cb>") && !page.contains("<b>\""));
    bench.expect(0, "report out");
    assert!(page == bench.read("out/report.html"));
}

#[test]
fn the_recording_of_format_1_opens_whole() {
    let bench = Bench::new();
    std::fs::copy(fixture("recording-v1.mcap"), bench.path("recording.mcap")).unwrap();
    bench.expect(0, "report .");
    let page = bench.read("report.html");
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
    let printed = bench.expect(0, "replay .");
    assert!(printed.contains("digests confirmed") && !printed.contains("warning"));
}

#[test]
fn a_damaged_recording_gives_what_it_can_or_a_message() {
    let bench = Bench::new();
    let whole = std::fs::read(fixture("recording-v1.mcap")).unwrap();
    for cut in (0..whole.len()).step_by(whole.len() / 12) {
        let mut flipped = whole.clone();
        flipped[cut] ^= 0x55;
        for damaged in [&whole[..cut], &flipped] {
            bench.write("recording.mcap", damaged);
            let output = bench.command("report .").output().unwrap();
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
    let bench = Bench::new();
    let first = bench.fly(0, "sim empty --agents 2").csv;
    bench.write("out/notes.txt", "mine");
    assert!(
        bench
            .expect(2, "sim empty --agents 3 --out out")
            .contains("--overwrite")
    );
    assert!(bench.flight().csv == first && bench.fly(0, "sim empty --agents 3").csv != first);
    assert_eq!(bench.read("out/notes.txt"), "mine");
    assert!(
        bench.expect(0, "sim empty --agents 1").contains("empty-1")
            && bench.expect(0, "sim empty --agents 1").contains("empty-2")
    );
}
