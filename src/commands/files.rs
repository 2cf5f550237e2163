//! The commands that read or write files and fly nothing.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use export::Format;
use record::outputs::EXPORT;
use scenario::{Model, Overrides, WorldSettings};

use crate::display::{StatusLine, note, say, warn};

pub fn init(
    file: &Path,
    from: &Path,
    world: WorldSettings,
    agents: Option<usize>,
    seed: Option<u64>,
) -> Result<u8> {
    let name = file.display();
    let is_toml = |path: &Path| {
        path.extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    };
    ensure!(is_toml(file), "{name}: the name must end in .toml");
    let mut flags = Overrides {
        world,
        agents,
        ..Default::default()
    };
    flags.planner.seed = seed;
    let scenario = scenario::load(from, &flags, Model::Ideal)?;
    let text = match is_toml(from) {
        true => scenario::copy_of(from, &scenario, &flags, file)?,
        false => scenario::to_toml(&scenario, file)?,
    };
    let written =
        std::fs::File::create_new(file).and_then(|mut file| file.write_all(text.as_bytes()));
    written.with_context(|| format!("{name}: cannot be created; choose another name"))?;
    say(format_args!(
        "wrote {name}; edit it, then try `mc-swarm check` and `mc-swarm sim` on it"
    ));
    Ok(0)
}

pub fn replay(dir: &Path) -> Result<u8> {
    let replayed = record::replay(dir)?;
    if !replayed.is_complete {
        warn("the recording ends before the flight did");
    }
    match &replayed.mismatch {
        Some(mismatch) => note(format_args!("mismatch: {mismatch}")),
        None => say(format_args!(
            "{} digests confirmed over {} frames",
            replayed.confirmed, replayed.frames
        )),
    }
    Ok(replayed.mismatch.is_some().into())
}

pub fn report(dir: &Path) -> Result<u8> {
    say(record::report::rebuild(dir)?.display());
    Ok(0)
}

pub fn export(dir: &Path, out: Option<PathBuf>, only: Option<Format>) -> Result<u8> {
    let out = out.unwrap_or_else(|| {
        if dir.is_dir() {
            dir.join(EXPORT)
        } else {
            dir.with_file_name(EXPORT)
        }
    });
    let mut line = StatusLine::new();
    let exported = export::export(dir, &out, only, &mut |step| line.set(step));
    drop(line);
    let exported = exported?;
    for warning in exported.warnings {
        warn(warning);
    }
    say(format_args!("wrote {}", out.display()));
    if let Some(fit) = exported.fit {
        if fit.slowing > 1.0 {
            say(format_args!(
                "  slowed to {:.2} times the flight's time, so that a stock Crazyflie can follow",
                fit.slowing
            ));
        }
        for (name, metres) in [
            ("closest approach", fit.margins.separation_m),
            ("closest obstacle", fit.margins.clearance_m),
            ("error of the fit", Some(fit.deviation_m)),
            ("model strays by ", Some(fit.stray_m)),
        ] {
            if let Some(metres) = metres {
                say(format_args!("  {name}  {metres:.3} m"));
            }
        }
    }
    Ok(0)
}

pub fn list_fleet(path: &Path) -> Result<u8> {
    // A flight judges the controller, with its own flags.
    let options = scenario::FleetOptions {
        controller: Some(scenario::Controller::Mellinger),
        mocap: None,
    };
    say(serde_json::to_string(
        &scenario::Fleet::read(path, options)?.drones,
    )?);
    Ok(0)
}
