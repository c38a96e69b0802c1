//! What each name in a piece means, and what is known at each position.

use std::collections::HashMap;
use std::path::Path;

use muvm_compiler::record::{FaultlessInstruments, Record};
use muvm_compiler::{Lexeme, Name, Names, Token, numbered};
use muvm_source::{Sources, Span};

use super::declarations::{self, Declaration, Form, name_of};
use super::predefined;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// By its index among the declarations.
    Declared(usize),
    Predefined,
    /// `Pn`.
    Field(u32),
    /// `Un`.
    Unit(u32),
    Unknown,
}

/// A name where it is written.
#[derive(Clone, Copy, Debug)]
pub struct Occurrence {
    pub name: Name,
    pub span: Span,
    pub meaning: Meaning,
    /// The index of its top-level statement.
    pub statement: usize,
}

pub struct Index {
    pub(super) record: Record,
    pub(super) names: Names,
    pub(super) sources: Sources,
    /// In the order of reading.
    pub(super) declarations: Vec<Declaration>,
    /// In the order of their positions.
    pub(super) occurrences: Vec<Occurrence>,
    /// The indices of the top-level statements, in the order of their positions.
    statements: Vec<usize>,
}

impl Index {
    pub fn new(record: Record, names: Names, sources: Sources) -> Index {
        let (mut declarations, mut occurrences) = (Vec::new(), Vec::new());
        let (mut by_start, mut globals) = (HashMap::new(), HashMap::new());
        for (statement, tokens) in record.statements.iter().enumerate() {
            let first_new = declarations.len();
            declarations::scan(tokens, statement, &mut declarations);
            by_start
                .extend((first_new..declarations.len()).map(|index| (declarations[index].span.start, index)));
            let mut locals: HashMap<Name, Vec<usize>> = HashMap::new();
            let mut next_new = first_new;
            let is_include = record.includes.iter().any(|(span, _)| span.start == tokens[0].span.start);
            for &Lexeme { token, span, .. } in tokens.iter().filter(|_| !is_include) {
                let Some(name) = name_of(token) else { continue };
                let meaning = if let Some(new) = declarations.get(next_new).filter(|new| new.span == span) {
                    match new.known_until {
                        Some(_) => locals.entry(name).or_default().push(next_new),
                        None => _ = globals.insert(name, next_new),
                    }
                    next_new += 1;
                    Meaning::Declared(next_new - 1)
                } else if let Some(found) = record.names.get(&span.start) {
                    let declared = found.and_then(|found| by_start.get(&found.start));
                    declared.map_or(Meaning::Predefined, |&index| Meaning::Declared(index))
                } else {
                    // The compiler did not look it up, or did not find it, perhaps because of a fault nearby.
                    let is_known = |index: &&usize| declarations[**index].known_until >= Some(span.start);
                    let local = locals.get(&name).and_then(|all| all.iter().rfind(is_known));
                    likely_meaning(&names[name], local.or(globals.get(&name)).copied())
                };
                occurrences.push(Occurrence { name, span, meaning, statement });
            }
        }
        occurrences.sort_by_key(|occurrence| occurrence.span);
        let mut statements: Vec<usize> = (0..record.statements.len()).collect();
        statements.sort_by_key(|&statement| record.statements[statement][0].span);
        Index { record, names, sources, declarations, occurrences, statements }
    }

    pub fn faultless_instruments(&self) -> FaultlessInstruments {
        self.record.faultless.clone()
    }

    /// The text of a position's file up to that position, and after it.
    pub(super) fn text_round(&self, at: u32) -> (&str, &str) {
        let file = self.sources.file_of(Span::new(at, at));
        file.and_then(|file| file.text.split_at_checked((at - file.base) as usize)).unwrap_or(("", ""))
    }

    fn file_start(&self, at: u32) -> u32 {
        at - self.text_round(at).0.len() as u32
    }

    /// The last top-level statement of this file that starts at or before a position.
    pub(super) fn statement_at(&self, at: u32) -> Option<usize> {
        let start = |statement: &usize| self.record.statements[*statement][0].span.start;
        let earlier = &self.statements[..self.statements.partition_point(|statement| start(statement) <= at)];
        earlier.last().copied().filter(|last| start(last) >= self.file_start(at))
    }

    /// The tokens that start before a position, in the last statement that has any, apart from a `;` that was put in.
    pub(super) fn tokens_before(&self, at: u32) -> &[Lexeme] {
        let statement = self.statement_at(at.saturating_sub(1).max(self.file_start(at)));
        let tokens = statement.map_or(&[][..], |statement| &self.record.statements[statement]);
        match &tokens[..tokens.partition_point(|lexeme| lexeme.span.start < at)] {
            [typed @ .., Lexeme { token: Token::Semicolon, span, .. }] if span.start == span.end => typed,
            typed => typed,
        }
    }

    /// The name that a cursor is in, or at the end of.
    pub(super) fn occurrence_at(&self, at: u32) -> Option<&Occurrence> {
        let started = &self.occurrences[..self.occurrences.partition_point(|one| one.span.start <= at)];
        started.last().filter(|last| last.span.touches(at))
    }

    /// The names written in one top-level statement.
    pub(super) fn occurrences_in(&self, statement: usize) -> impl Iterator<Item = &Occurrence> {
        let start = self.record.statements[statement][0].span.start;
        let first = self.occurrences.partition_point(|one| one.span.start < start);
        self.occurrences[first..].iter().take_while(move |one| one.statement == statement)
    }

    pub(super) fn is_declaration(&self, occurrence: &Occurrence) -> bool {
        matches!(occurrence.meaning, Meaning::Declared(index) if self.declarations[index].span == occurrence.span)
    }

    /// The declarations that are known at a position, with their indices, the latest and innermost first. One may hide another.
    pub(super) fn known_at(&self, at: u32) -> impl Iterator<Item = (usize, &Declaration)> {
        let (statement, file) = (self.statement_at(at), self.file_start(at));
        let start = |statement: usize| self.record.statements[statement][0].span.start;
        let mut later = statement.map_or(0, |statement| statement + 1)..self.record.statements.len();
        // After an INCLUDE come the statements of files that were added later, and so lie at later positions.
        let file_end = at + self.text_round(at).1.len() as u32;
        let is_unread =
            |&next: &usize| if statement.is_some() { start(next) <= file_end } else { start(next) >= file };
        let first_unread = later.find(is_unread).unwrap_or(usize::MAX);
        self.declarations.iter().enumerate().rev().filter(move |(_, declaration)| {
            match declaration.known_until {
                _ if Some(declaration.statement) == statement && declaration.span.end >= at => false,
                Some(end) => Some(declaration.statement) == statement && at <= end,
                None => declaration.statement < first_unread,
            }
        })
    }

    /// The instrument or generator that a top-level statement declares, and its index.
    pub(super) fn declared_by(&self, statement: usize) -> Option<(usize, &Declaration)> {
        let index = self.declarations.partition_point(|declaration| declaration.statement < statement);
        let first = self.declarations.get(index).filter(|first| first.statement == statement)?;
        matches!(first.form, Form::Instrument | Form::Generator).then_some((index, first))
    }

    pub(super) fn parameters_of(&self, index: usize) -> &[Declaration] {
        &self.declarations[index + 1..][..self.declarations[index].parameters]
    }

    /// The name that the instrument in this statement gives to `Pn`.
    pub(super) fn field_name(&self, n: u32, statement: usize) -> Option<&Declaration> {
        self.parameters_of(self.declared_by(statement)?.0).iter().find(|field| field.form == Form::Field(n))
    }

    /// The generator statements in a top-level statement, each with the `n` of its `Un`.
    pub(super) fn units_in(&self, statement: usize) -> impl Iterator<Item = (u32, Span)> {
        let tokens = &self.record.statements[statement];
        let whole = tokens[0].span.to(tokens[tokens.len() - 1].span);
        self.record.units.iter().copied().filter(move |(_, span)| whole.touches(span.start))
    }

    /// The path that an `INCLUDE` at this position names.
    pub fn included_at(&self, at: u32) -> Option<&Path> {
        self.record.includes.iter().find(|(span, _)| span.touches(at)).map(|(_, path)| path.as_path())
    }

    /// Where the name at a position is declared. `Un` leads to its generator statement.
    pub fn definition(&self, at: u32) -> Option<Span> {
        let &Occurrence { meaning, statement, .. } = self.occurrence_at(at)?;
        match meaning {
            Meaning::Declared(index) => Some(self.declarations[index].span),
            Meaning::Field(n) => Some(self.field_name(n, statement)?.span),
            Meaning::Unit(n) => Some(self.units_in(statement).find(|(unit, _)| *unit == n)?.1),
            Meaning::Predefined | Meaning::Unknown => None,
        }
    }

    /// Each use of the name at a position that has the same meaning, and whether it is the declaration.
    pub fn references(&self, at: u32) -> Vec<(Span, bool)> {
        let Some(asked) = self.occurrence_at(at) else { return Vec::new() };
        let is_local = matches!(asked.meaning, Meaning::Field(_) | Meaning::Unit(_));
        let same = self.occurrences.iter().filter(|one| {
            (one.name, one.meaning) == (asked.name, asked.meaning)
                && (!is_local || one.statement == asked.statement)
        });
        same.map(|one| (one.span, self.is_declaration(one))).collect()
    }
}

/// The meaning of a name that the compiler gave none, where the tokens show this declaration of it.
fn likely_meaning(name: &str, declared: Option<usize>) -> Meaning {
    let numbered = numbered(name, 'P').map(Meaning::Field).or(numbered(name, 'U').map(Meaning::Unit));
    let predefined = || predefined::find(name).map_or(Meaning::Unknown, |_| Meaning::Predefined);
    numbered.or(declared.map(Meaning::Declared)).unwrap_or_else(predefined)
}
