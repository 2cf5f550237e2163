//! Refuses a scenario that has too many entries or points, before it is parsed. Parsing takes 80 times its size.

use std::collections::BTreeMap;

use planner::Mission;
use toml_parser::Source;
use toml_parser::lexer::TokenKind::{
    Atom, BasicString, Equals, LeftCurlyBracket, LeftSquareBracket, LiteralString, Newline,
    RightCurlyBracket, RightSquareBracket,
};

use crate::error::Parsed;
use crate::orders::ORDERS_MAX;
use crate::settings::Overrides;

/// A smaller file is cheap to parse, and the checks that follow name its faults better.
const SMALL_BYTES: usize = 1 << 19;
/// It also bounds a file from which `--agents` takes the first few.
const ALL_GOALS_MAX: usize = Mission::AGENTS_MAX * Mission::GOALS_MAX;

/// How many points a list may have under this key, in this table.
fn limit(table: &str, key: &str) -> usize {
    match (table, key) {
        ("agents", "goals") => Mission::GOALS_MAX,
        (_, "via" | "path") => Mission::VIA_MAX,
        _ => Mission::AGENTS_MAX,
    }
}

pub(super) fn check(text: &str, flags: &Overrides) -> Parsed<()> {
    if text.len() <= SMALL_BYTES {
        return Ok(());
    }
    // `--agents` may take the first few of any number.
    let agents_max = flags.agents.map_or(Mission::AGENTS_MAX, |_| usize::MAX);
    // Each with its count so far, and its limit.
    let mut entries = BTreeMap::from([
        ("agents", (0, agents_max)),
        ("orders", (0, ORDERS_MAX)),
        ("movers", (0, Mission::MOVERS_MAX)),
    ]);
    let (mut table, mut key, mut word) = ("", "", "");
    // The brackets that are open, and whether those are a header's.
    let (mut depth, mut is_header, mut has_headers) = (0usize, true, false);
    let (mut points, mut all_goals, mut list_depth) = (0, 0, 0);
    for token in Source::new(text).lex() {
        let span = token.span();
        let line = || 1 + text[..span.start()].matches('\n').count();
        let mut begins_an_entry = false;
        match token.kind() {
            Atom | BasicString | LiteralString => {
                word = text[span.start()..span.end()].trim_matches(['"', '\'']);
                if is_header && depth > 0 {
                    (table, has_headers) = (word, true);
                    begins_an_entry = depth == 2;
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
                return Err(format!(
                    "line {}: {what} `{key}` is over the limit of {most} points; give fewer, or use `laps` or orders",
                    line()
                ));
            }
            LeftSquareBracket => depth += 1,
            LeftCurlyBracket => {
                begins_an_entry = depth == 1 && !has_headers;
                depth += 1;
            }
            RightSquareBracket | RightCurlyBracket => depth = depth.saturating_sub(1),
            Newline if depth == 0 => is_header = true,
            _ => {}
        }
        if begins_an_entry && let Some((count, most)) = entries.get_mut(table) {
            *count += 1;
            if count > most {
                return Err(format!(
                    "line {}: has more than {most} {table}; give fewer",
                    line()
                ));
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(text: &str) -> Parsed<()> {
        super::check(text, &Overrides::default())
    }

    fn check_first_ten(text: &str) -> Parsed<()> {
        let flags = Overrides {
            agents: Some(10),
            ..Overrides::default()
        };
        super::check(text, &flags)
    }

    #[test]
    fn it_counts_entries_unless_only_the_first_agents_are_taken() {
        let agent = format!("start = [0, 0, 1], name = '{}'", "a".repeat(100));
        let listed = |count| format!("agents = [\n{}]", format!("{{ {agent} }},\n").repeat(count));
        assert_eq!(check(&listed(5000)), Ok(()));
        assert_eq!(
            check(&listed(5001)).unwrap_err(),
            "line 5002: has more than 5000 agents; give fewer"
        );
        assert_eq!(check_first_ten(&listed(5001)), Ok(()));
        assert_eq!(
            check(&"[[orders]]\nat = '1s'\n".repeat(30_000)).unwrap_err(),
            "line 20001: has more than 10000 orders; give fewer"
        );
    }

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
                .contains("5000 agents")
        );
        assert!(
            check_first_ten(&agents(5001, 100))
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
