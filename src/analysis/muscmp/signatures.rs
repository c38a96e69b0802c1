//! The call that a position is in, and its parameters.

use std::ops::Range;

use muvm_compiler::{Lexeme, Token};

use super::declarations::name_of;
use super::index::{Index, Meaning, Occurrence};
use super::predefined;
use crate::analysis::answers::{Description, Kind, Signature};

/// The most fields that are listed for an instrument which does not name them.
const MOST_UNNAMED_FIELDS: u32 = 20;

impl Index {
    pub(super) fn kind_of(&self, name: &Occurrence) -> Option<Kind> {
        match name.meaning {
            Meaning::Declared(index) => Some(self.declarations[index].form.kind()),
            Meaning::Predefined => Some(predefined::find(&self.names[name.name])?.kind),
            Meaning::Field(_) => Some(Kind::Field),
            Meaning::Unit(_) | Meaning::Unknown => None,
        }
    }

    pub fn signature(&self, at: u32) -> Option<Signature> {
        let (callee, argument) = self.call_at(at)?;
        let description = self.describe(&self.names[callee.name], callee.meaning, None)?;
        let (code, list) = match (self.kind_of(callee)?, callee.meaning) {
            (Kind::Instrument, meaning) => {
                let name = self.sources.text(callee.span);
                let code =
                    format!("{name} start, length, {}", self.fields(meaning, &description.code).join(", "));
                let code = code.trim_end_matches([',', ' ']).to_owned();
                let list = name.len()..code.len();
                (code, list)
            }
            (_, meaning) => {
                let code = match meaning {
                    Meaning::Declared(index) => self.heading(index),
                    _ => description.code.clone(),
                };
                let list = bracketed(&code);
                (code, list)
            }
        };
        let parameters = items(&code, list);
        let repeats = parameters.last().is_some_and(|last| code[last.clone()].contains('…'));
        let active = if repeats { argument.min(parameters.len() - 1) } else { argument };
        Some(Signature { description: Description { code, ..description }, parameters, active })
    }

    /// An instrument's fields from P3 on: those that it names, and then those that it reads.
    fn fields(&self, instrument: Meaning, heading: &str) -> Vec<String> {
        let Meaning::Declared(index) = instrument else {
            let named = items(heading, bracketed(heading)).into_iter().map(|field| heading[field].to_owned());
            let named: Vec<String> = named.collect();
            return if named.is_empty() { ["P3", "P4", "…"].map(String::from).into() } else { named };
        };
        let named = self.parameters_of(index);
        let read =
            self.occurrences_in(self.declarations[index].statement).filter_map(|one| match one.meaning {
                Meaning::Field(n) => Some(n),
                _ => None,
            });
        let unnamed = 3 + named.len() as u32..=read.max().unwrap_or(0);
        let unnamed = unnamed.zip(0..=MOST_UNNAMED_FIELDS).map(|(n, count)| match count {
            MOST_UNNAMED_FIELDS => "…".to_owned(),
            _ => format!("P{n}"),
        });
        named.iter().map(|field| self.excerpt(field.whole)).chain(unnamed).collect()
    }

    /// The innermost call that is open at a position, and the index of the argument there.
    fn call_at(&self, at: u32) -> Option<(&Occurrence, usize)> {
        let tokens = self.tokens_before(at);
        let called = |lexeme: &Lexeme, kinds: &[Kind]| {
            let name = self.occurrence_at(name_of(lexeme.token).map(|_| lexeme.span.start)?)?;
            (kinds.contains(&self.kind_of(name)?) && !self.is_declaration(name)).then_some(name)
        };
        // In a note, a blank after a field begins the next one.
        let after_field = tokens.last().is_some_and(|last| last.token.ends_operand() && last.span.end < at);
        let (mut commas, mut depth, mut is_in_brackets) = (0, 0, false);
        for (index, lexeme) in tokens.iter().enumerate().rev() {
            match lexeme.token {
                Token::Semicolon | Token::Begin | Token::End | Token::Do | Token::Until | Token::Print => {
                    return None;
                }
                Token::Comma if depth == 0 => commas += 1,
                Token::Open | Token::OpenSquare if depth == 0 => {
                    let before =
                        without_rate(&tokens[..index]).last().filter(|_| lexeme.token == Token::Open);
                    let kinds = [Kind::Function, Kind::Generator, Kind::Instrument];
                    // A bracket after an instrument's name and a blank begins its first field.
                    let kinds = &kinds[..kinds.len() - usize::from(lexeme.after_blank)];
                    if let Some(callee) = before.and_then(|before| called(before, kinds)) {
                        return Some((callee, commas));
                    }
                    (commas, is_in_brackets) = (0, true);
                }
                token => depth -= token.bracket(),
            }
            if let Some(instrument) = called(lexeme, &[Kind::Instrument]).filter(|_| depth == 0) {
                let starts_field = after_field && !is_in_brackets && index + 1 < tokens.len();
                return (lexeme.span.end < at).then_some((instrument, commas + usize::from(starts_field)));
            }
        }
        None
    }
}

/// Takes away the `[n]` that may stand between a generator's name and its arguments.
fn without_rate(tokens: &[Lexeme]) -> &[Lexeme] {
    let mut depth = 0;
    let start = tokens.iter().rposition(|lexeme| {
        depth += lexeme.token.bracket();
        depth == 0
    });
    let has_rate = tokens.last().is_some_and(|last| last.token == Token::CloseSquare);
    start.filter(|_| has_rate).map_or(tokens, |start| &tokens[..start])
}

/// What stands between a form's outermost round brackets.
fn bracketed(code: &str) -> Range<usize> {
    code.find('(')
        .zip(code.rfind(')'))
        .filter(|(open, close)| open < close)
        .map_or(0..0, |(open, close)| open + 1..close)
}

/// The parts of a list between its commas, without their blanks.
fn items(code: &str, list: Range<usize>) -> Vec<Range<usize>> {
    let mut next = list.start;
    let parts = code[list].split(',').map(|part| {
        let start = next + part.len() - part.trim_start().len();
        next += part.len() + 1;
        start..start + part.trim().len()
    });
    parts.filter(|part| !part.is_empty()).collect()
}
