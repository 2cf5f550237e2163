//! The commands that fly many missions.

use std::path::PathBuf;

use anyhow::{Result, bail};
use orchestrator::bench::{self, Row};
use orchestrator::campaign::Judged;
use orchestrator::{Outcome, campaign};
use parking_lot::Mutex;
use proto::conduct::Mishap;
use scenario::Positioning;

use crate::cli::Format;
use crate::display::{StatusLine, say};

/// Counts finished flights on the status line.
struct Tally(Mutex<(usize, StatusLine)>, usize);

impl Tally {
    fn new(total: usize) -> Self {
        Self(Mutex::new((0, StatusLine::new())), total)
    }

    fn count(&self, line_to_keep: Option<String>) {
        let (done, line) = &mut *self.0.lock();
        *done += 1;
        if let Some(text) = line_to_keep {
            line.clear();
            say(text);
        }
        line.set(&format!("{done} of {} flights", self.1));
    }
}

/// Prints each refusal and complaint as it comes, with the command that repeats it.
fn fly(
    first_seed: u64,
    runs: u64,
    fixed: &campaign::Fixed,
    complaint_of: impl Fn(&Judged) -> Option<String> + Sync,
) -> Vec<Judged> {
    let tally = Tally::new(runs as usize);
    campaign::fly(first_seed..first_seed + runs, fixed, |run| {
        tally.count(run.map_or_else(Some, |run| {
            let complaint = complaint_of(run)?;
            Some(format!("{complaint}\n  mc-swarm sim {}", run.arguments))
        }))
    })
}

fn campaign_from_floor(first_seed: u64, runs: u64, fixed: &campaign::Fixed) -> Result<u8> {
    let is_breach = |run: &Judged| run.flown.outcome_but_for_touches == Outcome::Breach;
    let flown = fly(first_seed, runs, fixed, |run| {
        let has_touched = run.flown.summary.outcome == Outcome::Breach;
        let touch = run.flown.summary.reason.as_ref().filter(|_| has_touched);
        touch.or(run.flaw.as_ref()).cloned()
    });
    let refused = runs as usize - flown.len();
    let count = |test: &dyn Fn(&Judged) -> bool| flown.iter().filter(|run| test(run)).count();
    let (breaches, flaws) = (count(&is_breach), count(&|run| run.flaw.is_some()));
    say(format_args!(
        "{runs} runs: {breaches} breaches, {flaws} with a wrong verdict or a drone left in the air, {refused} refused"
    ));
    say(format_args!(
        "a drone that had lost its radio touched something in {} runs",
        count(&|run| run.flown.summary.outcome == Outcome::Breach && !is_breach(run))
    ));
    if fixed.positioning == Some(Positioning::Lighthouse) {
        let has_jumped = |run: &Judged| {
            run.flown
                .cause()
                .is_some_and(|first| first.cause.kind == Mishap::Jumped)
        };
        say(format_args!(
            "all landed for a jump beyond the margin in {} runs, and for a long outage of one station in {}",
            count(&has_jumped),
            count(&|run| run.was_shadowed)
        ));
    }
    Ok((breaches + flaws + refused > 0).into())
}

pub fn campaign(first_seed: u64, runs: u64, fixed: &campaign::Fixed) -> Result<u8> {
    if fixed.from_floor {
        return campaign_from_floor(first_seed, runs, fixed);
    }
    let flown = fly(first_seed, runs, fixed, |run| {
        let error_m = run.flown.summary.max_tracking_error_m.unwrap_or(0.0);
        let stray = (fixed.tracking && run.has_strayed())
            .then(|| format!("a drone strayed {error_m:.3} m from its plan"));
        run.flown
            .summary
            .reason
            .clone()
            .filter(|_| run.has_failed())
            .or(stray)
    });
    let count = |outcome| {
        flown
            .iter()
            .filter(|run| run.flown.outcome_but_for_touches == outcome && !run.has_only_cut_off)
            .count()
    };
    let arrived = count(Outcome::Arrived);
    let breaches = count(Outcome::Breach);
    let stalls = count(Outcome::Stalled);
    let cut_off = flown.iter().filter(|run| run.has_only_cut_off).count();
    let others = runs as usize - arrived - cut_off - breaches - stalls;
    let but_for = if fixed.orders || fixed.steering || fixed.tracking {
        format!(", {cut_off} but for the dead and those cut off")
    } else {
        String::new()
    };
    say(format_args!(
        "{runs} runs: {arrived} arrived{but_for}, {breaches} breaches, {stalls} stalls, {others} other failures"
    ));
    if fixed.movers || fixed.steering {
        let touches = flown
            .iter()
            .filter_map(|run| run.flown.summary.mover_touches);
        say(format_args!(
            "a mover touched a drone {} times, in {} runs",
            touches.clone().sum::<u64>(),
            touches.filter(|&count| count > 0).count()
        ));
    }
    let strays = if fixed.tracking {
        tell_of_tracking(&flown)
    } else {
        0
    };
    Ok((arrived + cut_off < runs as usize || strays > 0).into())
}

/// Returns in how many runs a drone strayed.
fn tell_of_tracking(flown: &[Judged]) -> usize {
    let strays = flown.iter().filter(|run| run.has_strayed()).count();
    let errors = flown
        .iter()
        .filter_map(|run| run.flown.summary.max_tracking_error_m);
    let (sum_m, worst_m) = (errors.clone().sum::<f64>(), errors.fold(0.0, f64::max));
    say(format_args!(
        "a drone strayed past the stated error in {strays} runs; a run's worst error was {:.3} m on average, and {worst_m:.3} m at most",
        sum_m / flown.len().max(1) as f64
    ));
    strays
}

pub fn bench(names: &[String], folders: &[PathBuf], runs: usize, format: Format) -> Result<u8> {
    let mut suites = if folders.is_empty() {
        bench::built_in_suites(runs)
    } else {
        Vec::new()
    };
    for folder in folders {
        suites.extend(bench::folder_suites(folder, runs)?);
    }
    let known: Vec<_> = suites.iter().map(|suite| suite.name.clone()).collect();
    if let Some(unknown) = names.iter().find(|name| !known.contains(name)) {
        bail!(
            "there is no suite {unknown:?}; choose from {}",
            known.join(", ")
        );
    }
    suites.retain(|suite| names.is_empty() || names.contains(&suite.name));
    let tally = Tally::new(bench::flights(&suites));
    let rows = bench::fly(&suites, || tally.count(None))?;
    drop(tally);
    say(match format {
        Format::Table => table(&rows),
        Format::Json => serde_json::to_string_pretty(&rows)?,
        Format::Csv => csv(rows)?,
    });
    Ok(0)
}

fn csv(rows: Vec<Row>) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for mut row in rows {
        // A suite is named after the user's folder, and a spreadsheet must not run that name.
        if row.suite.starts_with(['=', '+', '-', '@', '\t', '\r']) {
            row.suite.insert(0, '\'');
        }
        writer.serialize(row)?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?
        .trim_end()
        .to_owned())
}

fn table(rows: &[Row]) -> String {
    let number = |value: Option<f64>, decimals: usize| {
        value.map_or("-".into(), |value| format!("{value:.decimals$}"))
    };
    let header = [
        "suite",
        "method",
        "success",
        "flight s",
        "paper's s",
        "x alone",
        "closest m",
        "step us",
        "plan us",
        "sent kB",
        "goals/min",
    ];
    let cells = |row: &Row| {
        [
            row.suite.clone(),
            row.method.into(),
            format!("{}/{}", row.successes, row.runs),
            number(row.flight_time_s, 2),
            number(row.paper_flight_time_s, 2),
            number(row.lone_ratio, 2),
            number(row.closest_m, 3),
            number(row.step_time_us, 1),
            number(row.plan_time_us, 1),
            number(row.peer_bytes.map(|bytes| bytes / 1e3), 0),
            number(row.goals_per_minute, 0),
        ]
    };
    let line = |[suite, method, numbers @ ..]: [String; 11]| {
        format!(
            "{suite:10}{method:8}{}",
            numbers.map(|cell| format!("{cell:>10}")).concat()
        )
    };
    [header.map(String::from)]
        .into_iter()
        .chain(rows.iter().map(cells))
        .map(line)
        .collect::<Vec<_>>()
        .join("\n")
}
