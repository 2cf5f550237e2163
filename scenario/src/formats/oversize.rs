//! Refuses a scenario that has too many points, before it is parsed. Parsing takes 80 times its size.

use planner::Mission;
use toml_parser::Source;
use toml_parser::lexer::TokenKind::{
    Atom, BasicString, Equals, LeftCurlyBracket, LeftSquareBracket, LiteralString, Newline,
    RightCurlyBracket, RightSquareBracket,
};

use crate::error::Parsed;

/// A smaller file is cheap to parse, and the checks that follow name its faults better.
const SMALL_BYTES: usize = 1 << 19;
const ALL_GOALS_MAX: usize = Mission::AGENTS_MAX * Mission::GOALS_MAX;

/// How many points a list may have under this key, in this table.
fn limit(table: &str, key: &str) -> usize {
    match (table, key) {
        ("agents", "goals") => Mission::GOALS_MAX,
        (_, "via" | "path") => Mission::VIA_MAX,
        _ => Mission::AGENTS_MAX,
    }
}

pub(super) fn check(text: &str) -> Parsed<()> {
    if text.len() <= SMALL_BYTES {
        return Ok(());
    }
    let (mut table, mut key, mut word) = ("", "", "");
    // The brackets that are open, and whether those are a header's.
    let (mut depth, mut is_header, mut has_headers) = (0usize, true, false);
    let (mut points, mut all_goals, mut list_depth) = (0, 0, 0);
    for token in Source::new(text).lex() {
        let span = token.span();
        match token.kind() {
            Atom | BasicString | LiteralString => {
                word = text[span.start()..span.end()].trim_matches(['"', '\'']);
                if is_header && depth > 0 {
                    (table, has_headers) = (word, true);
                }
            }
            Equals => {
                if depth == 0 && !has_headers {
                    table = word;
                }
                (key, is_header, points, list_depth) = (word, false, 0, depth + 1);
            }
            LeftSquareBracket if !is_header && depth == list_depth => {
                depth += 1;
                points += 1;
                all_goals += usize::from((table, key) == ("agents", "goals"));
                let (what, most) = match all_goals > ALL_GOALS_MAX {
                    true => ("the sum of all", ALL_GOALS_MAX),
                    false if points > limit(table, key) => ("the list", limit(table, key)),
                    false => continue,
                };
                let line = 1 + text[..span.start()].matches('\n').count();
                return Err(format!(
                    "line {line}: {what} `{key}` is over the limit of {most} points; give fewer, or use `laps` or orders"
                ));
            }
            LeftSquareBracket | LeftCurlyBracket => depth += 1,
            RightSquareBracket | RightCurlyBracket => depth = depth.saturating_sub(1),
            Newline if depth == 0 => is_header = true,
            _ => {}
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_counts_the_points_of_each_list_and_of_all_goals() {
        let agents = |count: usize, goals: usize| {
            let goals = "[1,2,1],".repeat(goals);
            format!("[[agents]]\nname = '[['\nstart = [0, 0, 1]\ngoals = [{goals}]\n").repeat(count)
        };
        assert_eq!(check(&agents(1000, 100)), Ok(()));
        assert!(
            check(&agents(1, 700_000))
                .unwrap_err()
                .starts_with("line 4: the list `goals` is over the limit of 100 ")
        );
        assert!(
            check(&agents(5001, 100))
                .unwrap_err()
                .contains("500000 points")
        );
        let inline = format!(
            "agents = [{{ goals = [\n{}] }}]",
            "[1, 2, 1],\n".repeat(90_000)
        );
        assert!(check(&inline).unwrap_err().starts_with("line 102: "));
        let order = format!(
            "[[orders]]\ngoals = [{}]\n",
            "[1.0, 2.0, 1.0],".repeat(5000)
        );
        assert_eq!(check(&order.repeat(10)), Ok(()));
    }
}
