//! A cell of a header: a whole name, and perhaps a unit after it.

use std::f64::consts::PI;

/// What may stand beside an axis in the name of a position, as in `pos_x`.
pub(crate) const CENTRE_WORDS: [&str; 7] = ["", "c", "p", "pos", "position", "centre", "center"];
const SEPARATORS: &str = "_-.,:;/#()[]{}";

/// Its units, each with its spellings and its size in SI units. The first is that of a bare name.
#[derive(Clone, Copy)]
pub(crate) struct Quantity(&'static [(&'static [&'static str], f64)]);

impl Quantity {
    pub const LENGTH: Self = Self(&[(&["m", "metre", "metres", "meter", "meters"], 1.0)]);
    pub const TIME: Self = Self(&[
        (&["s", "sec", "secs", "second", "seconds"], 1.0),
        (&["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    ]);
    pub const ANGLE: Self = Self(&[
        (&["rad", "radian", "radians"], 1.0),
        (&["deg", "degree", "degrees", "°", "º"], PI / 180.0),
    ]);

    fn size_of(self, unit: &str) -> Option<f64> {
        let known = self.0.iter().find(|(names, _)| names.contains(&unit));
        known.map(|&(_, size)| size)
    }

    /// As in "s or ms".
    pub fn units(self) -> String {
        let names: Vec<_> = self.0.iter().map(|(names, _)| names[0]).collect();
        names.join(" or ")
    }
}

/// Its words, in lower case. `Time [msec]`, `time_msec` and `timeMsec` have the same.
pub(crate) struct Column(Vec<String>);

impl Column {
    pub fn new(cell: &str) -> Self {
        let mut spaced = String::new();
        let mut last = ' ';
        for letter in cell.chars() {
            let begins_a_word = (last.is_lowercase() && letter.is_uppercase())
                || last.is_ascii_alphanumeric() != letter.is_ascii_alphanumeric();
            spaced.extend(begins_a_word.then_some(' '));
            spaced.push(letter);
            last = letter;
        }
        let words = spaced.split(|c: char| c.is_whitespace() || SEPARATORS.contains(c));
        let words = words.filter(|word| !word.is_empty());
        Self(words.map(str::to_lowercase).collect())
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }

    /// Its name if it holds this quantity, and the size of its unit. A unit that is not known stays
    /// part of the name, which then matches nothing.
    pub fn as_a(&self, quantity: Quantity) -> (String, f64) {
        let unit = self.0.last().and_then(|word| quantity.size_of(word));
        let name = match (&self.0[..], unit) {
            ([name @ .., word, _], Some(_)) if word == "in" => name,
            ([name @ .., _], Some(_)) => name,
            (all, _) => all,
        };
        (name.concat(), unit.unwrap_or(1.0))
    }
}

/// The axis that a name has before or after one of these words.
pub(crate) fn axis_of(name: &str, words: &[&str]) -> Option<usize> {
    ["x", "y", "z"].iter().position(|axis| {
        let mut rests = [name.strip_prefix(axis), name.strip_suffix(axis)].into_iter();
        rests.any(|rest| rest.is_some_and(|rest| words.contains(&rest)))
    })
}
