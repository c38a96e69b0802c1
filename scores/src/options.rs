//! What the user may choose and adjust in a score.

use std::str::FromStr;

use crate::tuning::Tuning;

#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    /// One of a file's scores, by name or by number from 1.
    pub play: Option<String>,
    pub bars: Option<Bars>,
    /// Percent of the written speed.
    pub tempo: f64,
    /// Semitones up. Drums stay as they are.
    pub transpose: i32,
    /// Parts to leave out, by name or by number from 1.
    pub mute: Vec<String>,
    /// If there are any, the only parts to play.
    pub solo: Vec<String>,
    /// For `$rnd` and `$urnd`.
    pub seed: u64,
    /// The dialect of MUS. Without one, it is chosen by what the text contains.
    pub dialect: Option<Dialect>,
    /// The scale of the keys, after transposing. Without one they are equally tempered.
    pub tuning: Option<Tuning>,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            play: None,
            bars: None,
            tempo: 100.0,
            transpose: 0,
            mute: vec![],
            solo: vec![],
            seed: 0,
            dialect: None,
            tuning: None,
        }
    }
}

/// A dialect of MUS. Parses from its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dialect {
    /// The language of the manual of May 2019.
    Mus2019,
    /// The language of its author's later scores.
    Mus2023,
}

impl FromStr for Dialect {
    type Err = String;

    fn from_str(text: &str) -> Result<Dialect, String> {
        match text.trim() {
            "2019" => Ok(Dialect::Mus2019),
            "2023" => Ok(Dialect::Mus2023),
            _ => Err("the dialects of MUS are 2019 and 2023".to_owned()),
        }
    }
}

/// Bars counted from 1, with both ends included. Parses from `A..B`, `A..`, `..B` or `A`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bars {
    pub first: u32,
    pub last: Option<u32>,
}

impl FromStr for Bars {
    type Err = String;

    fn from_str(text: &str) -> Result<Bars, String> {
        let bar = |number: &str| match number.trim() {
            "" if text.contains("..") => Ok(None),
            number => match number.parse() {
                Ok(bar @ 1..) => Ok(Some(bar)),
                _ => Err(format!("`{number}` is not a bar; write a range such as 5..12, counting from 1")),
            },
        };
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        let bars = Bars { first: bar(first)?.unwrap_or(1), last: bar(last)? };
        match bars.last {
            Some(last) if last < bars.first => Err(format!("bar {last} comes before bar {}", bars.first)),
            _ => Ok(bars),
        }
    }
}

/// Whether the user's word for a part or a score is this name, whatever its case and punctuation.
pub(crate) fn is_called(name: &str, word: &str) -> bool {
    let bare = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    name == word || (!bare(word).is_empty() && bare(name) == bare(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_may_be_open_at_either_end() {
        for (text, first, last) in
            [("3..5", 3, Some(5)), ("3..", 3, None), ("..5", 1, Some(5)), ("4", 4, Some(4))]
        {
            assert_eq!(text.parse(), Ok(Bars { first, last }));
        }
        for text in ["", "0..2", "5..3", "a..b", "1-4"] {
            assert!(text.parse::<Bars>().is_err(), "{text}");
        }
    }
}
