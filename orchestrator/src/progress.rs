//! What a flight tells its user while it is on.

pub enum Progress {
    Waiting(String),
    Flying {
        time_s: f64,
        home: usize,
        agents: usize,
        closest_m: Option<f64>,
    },
    /// A line that should stay on the screen.
    Note(proto::conduct::Note),
}
