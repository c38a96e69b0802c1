//! The characters that count, picked out from the blanks, capitals and other comment around them.

use std::ops::Range;

use crate::historic::as_typed;

const COMBINING_LOW_LINE: char = '\u{332}';

#[derive(Clone, Copy)]
pub struct Symbol {
    pub character: char,
    pub underlined: bool,
    /// The symbol's bytes in the file.
    pub start: usize,
    pub end: usize,
}

impl Symbol {
    pub fn plain(self) -> Option<char> {
        (!self.underlined).then_some(self.character)
    }
}

pub fn is_letter(character: char) -> bool {
    matches!(character, 'a'..='z' | 'æ' | 'ø')
}

/// Whether the character may follow `beat_`.
pub fn can_be_beaten(character: char) -> bool {
    is_letter(character) || matches!(character, '0'..='9' | ',' | '.' | '-')
}

#[derive(Clone)]
pub struct Symbols<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Symbols<'a> {
    pub fn new(text: &'a str, range: Range<usize>) -> Symbols<'a> {
        Symbols { text: &text[..range.end], at: range.start }
    }
}

impl Iterator for Symbols<'_> {
    type Item = Symbol;

    fn next(&mut self) -> Option<Symbol> {
        let mut underline = None;
        loop {
            let (start, typed) = (self.at, self.text[self.at..].chars().next()?);
            self.at += typed.len_utf8();
            let character = as_typed(typed);
            if character == '_' {
                underline = Some(start);
            } else if character.is_uppercase() {
                underline = None;
            } else if can_be_beaten(character) || "+*/=;".contains(character) {
                let combined = self.text[self.at..].starts_with(COMBINING_LOW_LINE);
                self.at += if combined { COMBINING_LOW_LINE.len_utf8() } else { 0 };
                let (underlined, start) = (combined || underline.is_some(), underline.unwrap_or(start));
                return Some(Symbol { character, underlined, start, end: self.at });
            }
        }
    }
}
