//! Errors that name the file, the place, the cause and the cure.

use std::fmt::Display;
use std::path::Path;

#[derive(Debug, thiserror::Error)]
#[error("{origin}: {message}")]
pub struct Error {
    /// The file or built-in.
    pub origin: String,
    pub message: String,
}

impl Error {
    pub fn new(origin: &Path, message: impl Display) -> Self {
        // Parsers quote the offending line, which may be megabytes long.
        const LINE_MAX: usize = 400;
        let shorten = |line: &str| match line.char_indices().nth(LINE_MAX) {
            Some((end, _)) => format!("{}...", &line[..end]),
            None => line.to_owned(),
        };
        let message = message
            .to_string()
            .lines()
            .map(shorten)
            .collect::<Vec<_>>()
            .join("\n");
        Self {
            origin: origin.display().to_string(),
            message,
        }
    }
}

/// What a reader returns; the caller adds the file's name.
pub(crate) type Parsed<T> = Result<T, String>;
