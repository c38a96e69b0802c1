//! The expanded text as tokens.

use muvm_source::{Diagnostic, nearest_name};

use super::keywords::{Keyword, keyword, spellings};
use super::messages::shortened;
use super::traced::{Expanded, Extent};

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Note {
        pitch: Pitch,
        length: Length,
        tied: bool,
    },
    Rest(Length),
    Space(Length),
    /// `z`.
    Instant,
    Number {
        value: f64,
        tied: bool,
    },
    Star {
        tied: bool,
    },
    Text(String),
    Keyword(Keyword),
    Barline,
    DoubleBarline,
    /// A bracket or a colon.
    Sign(char),
    End,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pitch {
    /// 0 is C and 6 is B.
    pub letter: i64,
    pub sharps: i64,
    pub octaves: i64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Length {
    /// The length without its dots in 1024ths of a crotchet, if one is written.
    pub qbeats: Option<u32>,
    pub dots: u8,
}

pub const CROTCHET: u32 = 1024;

/// How deep brackets and operators may go, in music and in `$eval`.
pub const DEEPEST_NESTING: usize = 200;
const MOST_DOTS: usize = 12;
const LARGEST_NUMBER: f64 = 1e6;

pub fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\0' | '\x1a' | '\u{200b}' | '\u{feff}')
}

/// Undoes what a word processor does to quotes and minus signs.
pub fn plain(character: char) -> char {
    match character {
        '‘' | '’' | '′' => '\'',
        '“' | '”' => '"',
        '−' | '–' => '-',
        '˜' | '∼' => '~',
        '∗' => '*',
        other => other,
    }
}

pub struct Lexer<'a> {
    source: &'a Expanded,
    rest: &'a str,
    start: u32,
    /// The first length that is written with `q`, which only the 2023 dialect has.
    pub first_q_length: Option<Extent>,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Expanded) -> Lexer<'a> {
        Lexer { source, rest: &source.traced.text, start: 0, first_q_length: None }
    }

    /// The extent of the latest token.
    pub fn extent(&self) -> Extent {
        Extent { start: self.start, end: (self.source.traced.text.len() - self.rest.len()) as u32 }
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.extent(), message)
    }

    fn peek(&self) -> Option<char> {
        self.rest.chars().next().map(|character| plain(character).to_ascii_lowercase())
    }

    fn take(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let first = characters.next();
        self.rest = characters.as_str();
        first
    }

    fn accept(&mut self, wanted: char) -> bool {
        self.peek() == Some(wanted) && self.take().is_some()
    }

    fn accept_word(&mut self, word: &str) -> bool {
        let found = self.rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        self.rest = &self.rest[if found { word.len() } else { 0 }..];
        found
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        taken
    }

    pub fn next(&mut self) -> Result<Token, Diagnostic> {
        self.skip_blanks_and_comments()?;
        let Some(first) = self.peek() else { return Ok(Token::End) };
        if matches!(first, '0'..='9' | '.' | '+' | '-') {
            return self.number();
        }
        self.take();
        Ok(match first {
            'a'..='g' => {
                Token::Note { pitch: self.pitch(first), length: self.length()?, tied: self.accept('~') }
            }
            'r' => Token::Rest(self.length()?),
            's' => Token::Space(self.length()?),
            'z' => Token::Instant,
            '*' => Token::Star { tied: self.accept('~') },
            '"' => Token::Text(self.string()?),
            '\\' => Token::Keyword(self.keyword()?),
            '|' if self.accept('|') => Token::DoubleBarline,
            '|' => Token::Barline,
            '(' | ')' | '[' | ']' | '{' | '}' | ':' => Token::Sign(first),
            _ => return Err(self.stray(first)),
        })
    }

    fn skip_blanks_and_comments(&mut self) -> Result<(), Diagnostic> {
        loop {
            self.take_while(is_blank);
            self.start = self.extent().end;
            if self.accept_word("//") {
                self.take_while(|character| character != '\n');
            } else if self.accept_word("/*") {
                let (opening, mut depth) = (self.extent(), 1);
                while depth > 0 {
                    if self.accept_word("/*") {
                        depth += 1;
                    } else if self.accept_word("*/") {
                        depth -= 1;
                    } else if self.take().is_none() {
                        return Err(self.source.error(opening, "this `/*` has no `*/` to close it"));
                    }
                }
            } else {
                return Ok(());
            }
        }
    }

    fn stray(&self, character: char) -> Diagnostic {
        let typed = self.source.text(self.extent());
        let shown =
            if character.is_control() { typed.escape_default().to_string() } else { typed.to_owned() };
        let error = self.error(format!("`{shown}` has no meaning here"));
        match character {
            '~' => error.help("a tie comes straight after a note or a shape's value, as in `c4.~`"),
            '\'' | ',' => error.help("octave marks come between a note's name and its length, as in `cis'4`"),
            '#' | '♯' | '♭' | 'i' => error.help("a sharp is written as in `fis`, and a flat as in `bes`"),
            'h' => error.help("B is `b`, and B flat is `bes`"),
            ';' | '!' | '>' => error.help("it belongs in a macro call or a quotation, and none is open"),
            '$' => error.help("this call was quoted with `< >` once too often, so it was never made"),
            _ => error,
        }
    }

    fn pitch(&mut self, letter: char) -> Pitch {
        let accidentals = [("isis", 2), ("is", 1), ("eses", -2), ("es", -1)];
        let sharps =
            accidentals.into_iter().find(|(ending, _)| self.accept_word(ending)).map_or(0, |found| found.1);
        let marks = self.take_while(|mark| matches!(plain(mark), '\'' | ','));
        let octaves = marks.chars().map(|mark| if mark == ',' { -1 } else { 1 }).sum();
        Pitch { letter: (letter as i64 - 'c' as i64).rem_euclid(7), sharps, octaves }
    }

    fn length(&mut self) -> Result<Length, Diagnostic> {
        let in_qbeats = self.accept('q');
        let digits = self.take_while(|digit| digit.is_ascii_digit());
        let dots = self.take_while(|dot| dot == '.').len();
        let qbeats = match digits.parse::<u32>() {
            Ok(qbeats) if in_qbeats && f64::from(qbeats) <= LARGEST_NUMBER => {
                self.first_q_length = self.first_q_length.or(Some(self.extent()));
                Some(qbeats)
            }
            _ if in_qbeats => {
                let error = self.error(format!("`q` needs a whole number up to {LARGEST_NUMBER}"));
                return Err(error.help("it gives a length in 1024ths of a crotchet, as in `cq1536`"));
            }
            _ if digits.is_empty() => None,
            Ok(0) => Some(8 * CROTCHET),
            Ok(number @ ..=128) if number.is_power_of_two() => Some(4 * CROTCHET / number),
            _ => {
                let error = self.error(format!("there is no note length {}", shortened(digits)));
                let help = "lengths are 0, 1, 2, 4, 8, 16, 32, 64 and 128; an octave goes before its note";
                return Err(error.help(help));
            }
        };
        if dots > MOST_DOTS {
            return Err(self.error(format!("a length cannot have more than {MOST_DOTS} dots")));
        }
        Ok(Length { qbeats, dots: dots as u8 })
    }

    fn number(&mut self) -> Result<Token, Diagnostic> {
        let sign = if !self.accept('+') && self.accept('-') { -1.0 } else { 1.0 };
        let digits = self.take_while(|digit| digit.is_ascii_digit() || digit == '.');
        match digits.parse::<f64>() {
            Ok(size) if size <= LARGEST_NUMBER => {
                Ok(Token::Number { value: sign * size, tied: self.accept('~') })
            }
            Ok(_) => Err(self.error(format!("numbers cannot be larger than {LARGEST_NUMBER}"))),
            Err(_) => {
                Err(self.error(format!("`{}` is not a number", shortened(self.source.text(self.extent())))))
            }
        }
    }

    fn keyword(&mut self) -> Result<Keyword, Diagnostic> {
        let word = self.take_while(|letter| letter.is_ascii_alphabetic() || letter == '_');
        keyword(word).ok_or_else(|| {
            let word = shortened(word);
            let error = self.error(format!("there is no `\\{word}` in MUS"));
            match nearest_name(&word.to_lowercase(), spellings()) {
                _ if ["p", "pp", "ppp", "mp", "mf", "f", "ff", "fff"].contains(&word.as_str()) => {
                    error.help(format!("dynamics are macros: write `${word};`"))
                }
                Some(near) => error.help(format!("did you mean `\\{near}`?")),
                None => error,
            }
        })
    }

    fn string(&mut self) -> Result<String, Diagnostic> {
        // Curly quotes inside straight ones are part of the text.
        let straight = self.source.text(self.extent()) == "\"";
        let mut text = String::new();
        loop {
            text.push(match self.take() {
                None | Some('\n') => return Err(self.error("this string has no closing `\"` on its line")),
                Some(end) if end == '"' || (!straight && plain(end) == '"') => return Ok(text),
                Some('\\') => match self.take() {
                    Some('t' | 'T') => '\t',
                    Some('n' | 'N') => '\n',
                    Some(same) if matches!(plain(same), '\\' | '"' | '\'') => plain(same),
                    _ => return Err(self.error("in a string, `\\` can only come before \\, \", ', t or n")),
                },
                Some(other) => other,
            });
        }
    }
}
