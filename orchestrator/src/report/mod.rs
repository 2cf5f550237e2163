//! The viewer: one page that is both `report.html` and the live view.

mod live;
mod view;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::{Context, Result};
pub(crate) use live::serve;
use scenario::Scenario;
use view::View;

use crate::recording::Recording;

pub(crate) const FILE: &str = "report.html";
const SCRIPTS: [&str; 5] = [
    include_str!("viewer/flight.js"),
    include_str!("viewer/geometry.js"),
    include_str!("viewer/scene.js"),
    include_str!("viewer/plots.js"),
    include_str!("viewer/main.js"),
];

/// What the flight adds to and the live server reads.
#[derive(Clone)]
pub(crate) struct SharedView(Arc<Mutex<View>>);

impl SharedView {
    pub fn new(scenario: &Scenario) -> Self {
        Self(Arc::new(Mutex::new(View::new(scenario))))
    }

    pub fn lock(&self) -> MutexGuard<'_, View> {
        self.0
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

impl View {
    fn page(&self, is_live: bool) -> String {
        // With every `<` escaped, no name can end the script element or open a comment.
        let data = self.document(is_live).replace('<', "\\u003c");
        let style = include_str!("viewer/style.css");
        let script = SCRIPTS.concat();
        format!(
            include_str!("viewer/page.html"),
            style = style,
            data = data,
            script = script
        )
    }

    pub fn write_page(&self, path: &Path) -> Result<()> {
        std::fs::write(path, self.page(false))
            .with_context(|| format!("{}: cannot be written", path.display()))
    }
}

/// Writes the report of a recording, even one that was cut short, beside it.
pub fn rebuild(path: &Path) -> Result<PathBuf> {
    let recording = Recording::open(path)?;
    let mut view = View::new(&recording.scenario);
    recording
        .records(&["/truth", "/states", "/events", "/summary"])
        .for_each(|(time, record)| view.add(time, &record));
    let page = if path.is_dir() {
        path.join(FILE)
    } else {
        path.with_file_name(FILE)
    };
    view.write_page(&page).map(|()| page)
}
