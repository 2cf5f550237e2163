//! The MovingAI benchmark's `.scen` and `.map`. Its y axis points down; ours is flipped to point up.

use std::path::Path;

use super::lattice::{self, Cell};
use crate::draft::Draft;
use crate::error::{Error, Parsed};
use crate::import::Import;
use crate::settings::Overrides;
use crate::text::read_text;

pub(super) struct Scen {
    map: String,
    size: Cell,
    trips: Vec<(Cell, Cell)>,
}

pub(super) fn read(path: &Path, flags: &Overrides) -> Result<Draft, Error> {
    let scen = parse_scen(&read_text(path)?).map_err(|message| Error::new(path, message))?;
    let beside = path.with_file_name(Path::new(&scen.map).file_name().unwrap_or_default());
    if flags.world.file.is_none() && !beside.exists() {
        return Err(Error::new(
            path,
            format!(
                "its map {} is not beside it; give the map to --world",
                scen.map
            ),
        ));
    }
    let map = flags.world.file.as_ref().unwrap_or(&beside);
    let walls =
        parse_map(&read_text(map)?, scen.size).map_err(|message| Error::new(map, message))?;
    let draft = lattice::draft(scen.size, &walls, &scen.trips, flags)
        .map_err(|message| Error::new(map, message))?;
    Ok(Draft {
        import: Import {
            files: vec![map.clone()],
            ..Import::default()
        },
        ..draft
    })
}

pub(super) fn parse_scen(text: &str) -> Parsed<Scen> {
    let mut lines = text
        .lines()
        .zip(1..)
        .filter(|(line, _)| !line.trim().is_empty());
    if !lines
        .next()
        .is_some_and(|(line, _)| line.trim().starts_with("version 1"))
    {
        return Err("line 1: expected `version 1`; is this a MovingAI scenario?".into());
    }
    let mut scen: Option<Scen> = None;
    for (line, number) in lines {
        let words: Vec<_> = line.split_whitespace().collect();
        let numbers = words
            .len()
            .checked_sub(7)
            .filter(|&first| first >= 2)
            .and_then(|first| {
                let parsed: Option<Vec<i32>> = words[first..first + 6]
                    .iter()
                    .map(|word| word.parse().ok())
                    .collect();
                Some((
                    words[1..first].join(" "),
                    <[i32; 6]>::try_from(parsed?).ok()?,
                ))
            });
        let Some((map, [width, height, x0, y0, x1, y1])) = numbers else {
            return Err(format!(
                "line {number}: expected bucket, map, width, height, start x y, goal x y and length"
            ));
        };
        let scen = scen.get_or_insert_with(|| Scen {
            map: map.clone(),
            size: [width, height],
            trips: Vec::new(),
        });
        let is_inside = [x0, x1].iter().all(|x| (0..width).contains(x))
            && [y0, y1].iter().all(|y| (0..height).contains(y));
        if !is_inside || scen.size != [width, height] || scen.map != map {
            return Err(format!(
                "line {number}: is not on the map of the first row; correct or remove it"
            ));
        }
        scen.trips
            .push(([x0, height - 1 - y0], [x1, height - 1 - y1]));
    }
    scen.ok_or("has no agents; add a row for each".into())
}

/// The blocked cells. Water counts as blocked, since it cannot be entered from land.
pub(super) fn parse_map(text: &str, [width, height]: Cell) -> Parsed<Vec<Cell>> {
    let mut lines = text
        .lines()
        .map(str::trim)
        .zip(1..)
        .filter(|(line, _)| !line.is_empty());
    let header: Vec<_> = lines.by_ref().map(|(line, _)| line).take(4).collect();
    let states = |key: &str, value: i32| {
        header
            .iter()
            .any(|line| line.split_whitespace().eq([key, &value.to_string()]))
    };
    if !(states("width", width) && states("height", height) && header.last() == Some(&"map")) {
        return Err(format!(
            "its header must give `height {height}` and `width {width}` as the scenario does, then `map`"
        ));
    }
    let mut walls = Vec::new();
    for y in (0..height).rev() {
        let (row, number) = lines
            .next()
            .ok_or(format!("is cut short: it needs {height} rows"))?;
        if row.len() != width as usize {
            return Err(format!(
                "line {number}: has {} cells, not {width}",
                row.len()
            ));
        }
        for (cell, x) in row.chars().zip(0..) {
            match cell {
                '.' | 'G' | 'S' => {}
                '@' | 'O' | 'T' | 'W' => walls.push([x, y]),
                _ => {
                    return Err(format!(
                        "line {number}: `{cell}` is no terrain; use one of . G S @ O T W"
                    ));
                }
            }
        }
    }
    lines.next().map_or(Ok(walls), |(_, number)| {
        Err(format!("line {number}: is past the map's {height} rows"))
    })
}
