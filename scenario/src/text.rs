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

/// Reads a text file of up to 8 MiB in UTF-8 or UTF-16, with any line endings.
pub fn read_text(path: &Path) -> Result<String, Error> {
    decode(&read_bytes(path, TEXT_MAX)?, false).map_err(|message| Error::new(path, message))
}

/// `lossy` is for formats whose text carries no meaning, where a legacy code page does no harm.
pub(crate) fn decode(bytes: &[u8], lossy: bool) -> Parsed<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>());
        match text {
            Ok(text) if rest.is_empty() => Ok(text),
            _ => Err("is damaged UTF-16; save it again as UTF-8"),
        }
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(u16::from_be_bytes)?,
        _ if lossy => String::from_utf8_lossy(bytes).into_owned(),
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let line = 1 + bytes[..error.utf8_error().valid_up_to()]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count();
            format!(
                "line {line} is not UTF-8, and its code page cannot be told; save the file as UTF-8"
            )
        })?,
    };
    if text.contains('\0') {
        return Err("is not a text file; save it as UTF-8 text".into());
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
