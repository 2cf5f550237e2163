//! The one place where files are read and decoded.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Error, Parsed};

pub(crate) const MIB: u64 = 1 << 20;
pub(crate) const TEXT_MAX: u64 = 8 * MIB;

pub(crate) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let unreadable = |error| Error::new(path, format!("cannot be read: {error}; check the path"));
    let metadata = path.metadata().map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Error::new(
            path,
            "is not a regular file; name the file itself",
        ));
    }
    if metadata.len() > limit {
        return Err(Error::new(
            path,
            format!("is over the limit of {} MiB; make it smaller", limit / MIB),
        ));
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)
        .and_then(|file| file.take(limit).read_to_end(&mut bytes))
        .map_err(unreadable)?;
    Ok(bytes)
}

/// Reads a text file of up to 8 MiB in UTF-8, or in UTF-16 with a byte-order mark.
pub fn read_text(path: &Path) -> Result<String, Error> {
    decode(&read_bytes(path, TEXT_MAX)?, false).map_err(|message| Error::new(path, message))
}

/// `lossy` is for formats whose text carries no meaning, where a legacy code page does no harm.
pub(crate) fn decode(bytes: &[u8], lossy: bool) -> Parsed<String> {
    // A byte-order mark chooses UTF-16.
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    if text.contains('\0') {
        return Err("is not text, or is UTF-16 without a byte-order mark; save it as UTF-8".into());
    }
    if is_damaged && !lossy {
        let before = text.split(char::REPLACEMENT_CHARACTER).next();
        let line = 1 + before.unwrap_or_default().matches('\n').count();
        return Err(format!(
            "line {line} is not UTF-8, and its code page cannot be told; save the file as UTF-8"
        ));
    }
    // 0x1A is the end-of-file mark of DOS tools.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\x1A');
    Ok(match text.contains('\r') {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text.into(),
    })
}

pub(crate) fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}
