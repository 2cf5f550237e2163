//! Text that went through a word processor or a web page has characters that only look right.

fn is_no_break_space(character: char) -> bool {
    matches!(character, '\u{A0}' | '\u{202F}')
}

fn cure_for(character: char) -> Option<&'static str> {
    match character {
        _ if is_no_break_space(character) => Some("a no-break space; type a plain space"),
        '“' | '”' | '„' | '‘' | '’' => Some("curly quotes; type straight ones"),
        '−' | '–' => Some("a typographic minus or dash; type a hyphen"),
        _ => None,
    }
}

/// Names the first of the `suspects` that is in no comment and between no straight quotes.
fn find(text: &str, suspects: impl Fn(char) -> bool) -> Option<String> {
    text.lines().zip(1..).find_map(|(line, number)| {
        let mut quote = None;
        for (character, column) in line.chars().zip(1..) {
            match (quote, character) {
                (None, '#') => break,
                (None, '"' | '\'') => quote = Some(character),
                (None, _)
                    if suspects(character)
                        && let Some(cure) = cure_for(character) =>
                {
                    return Some(format!("line {number}, column {column} has {cure}"));
                }
                (Some(open), _) if open == character => quote = None,
                _ => {}
            }
        }
        None
    })
}

/// Names a no-break space that stands in for a plain one. Between two words, as in a file's name, it is harmless.
pub(super) fn find_stray_space(text: &str) -> Option<String> {
    let mut characters: Vec<char> = text.chars().collect();
    for index in 2..characters.len() {
        if let [before, space, after] = &mut characters[index - 2..=index]
            && is_no_break_space(*space)
            && before.is_alphanumeric()
            && after.is_alphanumeric()
        {
            *space = '_';
        }
    }
    find(&String::from_iter(characters), is_no_break_space)
}

/// A parser's complaint, with the character that may have caused it.
pub(super) fn explain(text: &str, complaint: impl std::fmt::Display) -> String {
    match find(text, |_| true) {
        Some(hint) => format!("{}\n{hint}", complaint.to_string().trim_end()),
        None => complaint.to_string(),
    }
}
