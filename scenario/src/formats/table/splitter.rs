//! Splits lines into cells, by whichever delimiter each uses.

use std::collections::BTreeMap;
use std::io::{Cursor, SeekFrom};

/// A comma comes last, because beside another delimiter it is a decimal comma.
pub(super) const DELIMITERS: [u8; 4] = *b";\t|,";

/// A line's cells, less the empty ones at either end.
pub(crate) struct Row {
    /// The number of empty cells in front.
    pub blanks: usize,
    pub cells: Vec<String>,
    /// Whether only spaces part the cells.
    pub is_prose: bool,
    /// The number of cells, with all the empty ones.
    pub width: usize,
}

impl Row {
    fn whole(cells: Vec<String>, is_prose: bool) -> Self {
        Self {
            blanks: 0,
            width: cells.len(),
            cells,
            is_prose,
        }
    }

    /// Its cells from the line's start.
    pub fn columns(&self) -> Vec<String> {
        let blanks = std::iter::repeat_n(String::new(), self.blanks);
        blanks.chain(self.cells.iter().cloned()).collect()
    }
}

#[derive(Default)]
pub(crate) struct Splitter {
    only: Option<u8>,
    /// By delimiter. Making one is slow, so they are kept.
    readers: BTreeMap<u8, csv::Reader<Cursor<Vec<u8>>>>,
}

impl Splitter {
    /// From now on, only this line's delimiter counts.
    pub fn settle_on(&mut self, line: &str) {
        self.only = self.delimiter_of(line);
    }

    fn delimiter_of(&self, line: &str) -> Option<u8> {
        let line = line.trim().as_bytes();
        self.only
            .or_else(|| DELIMITERS.into_iter().find(|byte| line.contains(byte)))
    }

    pub fn split(&mut self, line: &str) -> Row {
        let Some(delimiter) = self.delimiter_of(line) else {
            return Row::whole(line.split_whitespace().map(str::to_owned).collect(), true);
        };
        let line = if delimiter == b'\t' {
            line
        } else {
            line.trim()
        };
        let Ok(record) = self.read(line, delimiter) else {
            return Row::whole(vec![line.to_owned()], false);
        };
        let trimmed = record
            .iter()
            .map(|cell| cell.trim().trim_matches('"').trim().to_owned());
        let mut cells: Vec<_> = trimmed.skip_while(String::is_empty).collect();
        let blanks = record.len() - cells.len();
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        Row {
            blanks,
            cells,
            is_prose: false,
            width: record.len(),
        }
    }

    fn read(&mut self, line: &str, delimiter: u8) -> csv::Result<csv::StringRecord> {
        let reader = self.readers.entry(delimiter).or_insert_with(|| {
            csv::ReaderBuilder::new()
                .delimiter(delimiter)
                .has_headers(false)
                .flexible(true)
                .from_reader(Cursor::default())
        });
        line.as_bytes().clone_into(reader.get_mut().get_mut());
        reader.seek_raw(SeekFrom::Start(0), csv::Position::new())?;
        let mut record = csv::StringRecord::new();
        reader.read_record(&mut record)?;
        Ok(record)
    }
}
