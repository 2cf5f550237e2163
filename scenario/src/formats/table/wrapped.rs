//! A spreadsheet quotes a cell that holds line breaks, so one row can span several lines.

use super::splitter::DELIMITERS;

/// The shortest row is a track's. Text with this many numbers may be rows between two stray quotes.
const ROW_NUMBERS_MIN: usize = 4;

/// Puts each row on its first line. Empty lines follow it, so that later ones keep their numbers.
pub(crate) fn unwrap_cells(text: &str) -> String {
    let mut pieces = text.split('"').peekable();
    let mut unwrapped = String::from(pieces.next().unwrap_or_default());
    let mut breaks_owed = 0;
    while let Some(piece) = pieces.next() {
        let opens_a_cell = unwrapped.is_empty() || unwrapped.ends_with(ends_a_cell);
        let closes_it = |next: &&str| next.is_empty() || next.starts_with(ends_a_cell);
        unwrapped.push('"');
        if opens_a_cell && pieces.peek().is_some_and(closes_it) && !may_hold_a_row(piece) {
            breaks_owed += piece.matches('\n').count();
            unwrapped += &piece.replace('\n', " ");
        } else if let Some((row_end, rest)) = piece.split_once('\n') {
            unwrapped.extend([row_end, &"\n".repeat(1 + breaks_owed), rest]);
            breaks_owed = 0;
        } else {
            unwrapped += piece;
        }
    }
    unwrapped
}

fn ends_a_cell(character: char) -> bool {
    character == '\n' || DELIMITERS.map(char::from).contains(&character)
}

fn may_hold_a_row(text: &str) -> bool {
    let numbers = text.split(|c: char| !c.is_ascii_digit());
    numbers.filter(|digits| !digits.is_empty()).count() >= ROW_NUMBERS_MIN
}
