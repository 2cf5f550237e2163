//! The files that Crazyswarm and Skybrush read.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::Result;
use planner::basics::Vec3;
use proto::TICK;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::fit::Curve;

/// The agents' own names, if every one is a plain and distinct file name. Otherwise their numbers.
pub(crate) fn names(given: &[String]) -> Vec<String> {
    let is_plain = |name: &String| {
        name.starts_with(char::is_alphanumeric)
            && name.len() <= 128
            && name
                .chars()
                .all(|c| c.is_alphanumeric() || "-_ ".contains(c))
    };
    let distinct: std::collections::BTreeSet<_> =
        given.iter().map(|name| name.to_lowercase()).collect();
    if given.iter().all(is_plain) && distinct.len() == given.len() {
        return given.to_vec();
    }
    let digits = (given.len() - 1).to_string().len();
    (0..given.len())
        .map(|agent| format!("agent{agent:0digits$}"))
        .collect()
}

pub(crate) fn write_crazyswarm(folder: &Path, names: &[String], curves: &[Curve]) -> Result<()> {
    fs::create_dir(folder)?;
    for (name, curve) in names.iter().zip(curves) {
        let mut file = BufWriter::new(File::create_new(folder.join(format!("{name}.csv")))?);
        write!(file, "duration")?;
        for axis in ["x", "y", "z", "yaw"] {
            (0..8).try_for_each(|power| write!(file, ",{axis}^{power}"))?;
        }
        writeln!(file)?;
        for piece in &curve.0 {
            write!(file, "{}", piece.duration_s)?;
            // As doubles, so that a reader in either precision gets the numbers that were checked.
            piece
                .axes
                .iter()
                .flatten()
                .chain(&piece.yaw)
                .try_for_each(|&term| write!(file, ",{:?}", f64::from(term)))?;
            writeln!(file)?;
        }
        file.flush()?;
    }
    Ok(())
}

pub(crate) fn write_skybrush(path: &Path, names: &[String], tracks: &[Vec<Vec3>]) -> Result<()> {
    let mut zip = ZipWriter::new(BufWriter::new(File::create_new(path)?));
    for (name, track) in names.iter().zip(tracks) {
        let mut rows = Vec::new();
        writeln!(rows, "Time_msec,x_m,y_m,z_m,Red,Green,Blue")?;
        for (at, sample) in track.iter().zip(0..) {
            writeln!(
                rows,
                "{},{:.6},{:.6},{:.6},255,255,255",
                sample * TICK / 1000,
                at.x,
                at.y,
                at.z
            )?;
        }
        zip.start_file(
            format!("{name}.csv"),
            SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
        )?;
        zip.write_all(&rows)?;
    }
    Ok(zip.finish()?.flush()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_leave_the_folder_or_replace_another() {
        let named = |given: [&str; 2]| names(&given.map(String::from));
        assert_eq!(named(["cf1", "Späher 2"]), ["cf1", "Späher 2"]);
        for given in [["../a", "b"], ["a", "A"], ["", "b"], ["-r", "b"]] {
            assert_eq!(named(given), ["agent0", "agent1"]);
        }
    }
}
