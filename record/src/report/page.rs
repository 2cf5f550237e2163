//! Puts the viewer and its data into one page.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use planner::Itinerary;
use scenario::Scenario;

use super::view::View;
use crate::recording::Recording;

pub const FILE: &str = "report.html";
const SCRIPTS: [&str; 5] = [
    include_str!("viewer/flight.js"),
    include_str!("viewer/geometry.js"),
    include_str!("viewer/scene.js"),
    include_str!("viewer/plots.js"),
    include_str!("viewer/main.js"),
];

/// Without a flight, the page asks its server for one.
pub(super) fn page(view: Option<&View>) -> String {
    // With every `<` escaped, no name can end the script element or open a comment.
    let data = view
        .map_or("null".into(), View::document)
        .replace('<', "\\u003c");
    let style = include_str!("viewer/style.css");
    let script = SCRIPTS.concat();
    format!(
        include_str!("viewer/page.html"),
        style = style,
        data = data,
        script = script
    )
}

impl View {
    pub fn write_page(&self, path: &Path) -> Result<()> {
        std::fs::write(path, page(Some(self)))
            .with_context(|| format!("{}: cannot be written", path.display()))
    }
}

/// Writes a page that shows the routes of a mission that has not been flown.
pub fn draw_routes(scenario: &Scenario, itinerary: &Itinerary, path: &Path) -> Result<()> {
    View::of_routes(scenario, itinerary).write_page(path)
}

/// Writes the report of a recording, even one that was cut short, beside it.
pub fn rebuild(path: &Path) -> Result<PathBuf> {
    let recording = Recording::open(path)?;
    let mut view = View::new(&recording.scenario);
    for (time, record) in
        recording.records(&["/truth", "/states", "/tracking", "/events", "/summary"])
    {
        view.add(time, &record);
    }
    let page = if path.is_dir() {
        path.join(FILE)
    } else {
        path.with_file_name(FILE)
    };
    view.write_page(&page)?;
    Ok(page)
}
