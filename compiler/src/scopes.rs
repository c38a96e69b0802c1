//! Which names are known where.

use muvm_source::Span;
use muvm_ugens::{Operator, library};
use rustc_hash::FxHashMap;

use crate::tree::{Callee, SymbolId};
use crate::{FormalKind, Name, Names};

#[derive(Clone, Copy, Debug)]
pub enum Meaning {
    Symbol(SymbolId),
    Operator(Operator),
    Callee(Callee),
    Instrument(u32),
    Fields,
    /// A name that an instrument gave to one of its fields.
    Field(u32, FormalKind),
}

/// What a name means, and where it was declared unless it is predefined.
type Binding = (Meaning, Option<Span>);

pub type Scope = FxHashMap<Name, Binding>;

/// The predefined names, the program's top-level names, then each open block's.
pub struct Scopes {
    open: Vec<Scope>,
    /// Each top-level declaration, with what it replaced, so that it can be undone.
    history: Vec<(Name, Option<Binding>)>,
}

impl Default for Scopes {
    fn default() -> Scopes {
        Scopes { open: vec![Scope::default()], history: Vec::new() }
    }
}

impl Scopes {
    pub fn get(&self, name: Name) -> Option<Meaning> {
        self.open.iter().rev().find_map(|scope| scope.get(&name)).map(|(meaning, _)| *meaning)
    }

    /// Where the meaning that the name has here was declared.
    pub fn declared_at(&self, name: Name) -> Option<Span> {
        self.open.iter().rev().find_map(|scope| scope.get(&name))?.1
    }

    pub fn is_instrument(&self, names: &Names, name: Name) -> bool {
        match self.get(name) {
            Some(meaning) => matches!(meaning, Meaning::Instrument(_)),
            None => library::find(&names[name]).is_some_and(|entry| entry.declarator == "INSTRUMENT"),
        }
    }

    pub fn is_known(&self, names: &Names, name: Name) -> bool {
        self.get(name).is_some() || library::find(&names[name]).is_some()
    }

    pub fn is_top_level(&self) -> bool {
        self.open.len() == 2
    }

    /// The top-level meaning that declaring this name here would replace.
    pub fn replaced(&self, name: Name) -> Option<Meaning> {
        self.open.last().filter(|_| self.is_top_level())?.get(&name).map(|(meaning, _)| *meaning)
    }

    /// Each name that is known here, and whether it is an instrument.
    pub fn known(&self) -> impl Iterator<Item = (Name, bool)> {
        self.open
            .iter()
            .flatten()
            .map(|(name, (meaning, _))| (*name, matches!(meaning, Meaning::Instrument(_))))
    }

    /// Gives a name its meaning in the innermost scope, and gives the place of any earlier declaration there.
    pub fn insert(&mut self, name: Name, meaning: Meaning, span: Option<Span>) -> Option<Span> {
        let earlier = self.open.last_mut()?.insert(name, (meaning, span));
        if self.is_top_level() {
            self.history.push((name, earlier));
        }
        earlier?.1
    }

    pub fn top_level(&self) -> &Scope {
        &self.open[1]
    }

    /// How many top-level declarations there have been.
    pub fn declarations(&self) -> usize {
        self.history.len()
    }

    /// Undoes all top-level declarations but the first `kept`.
    pub fn undo_declarations(&mut self, kept: usize) {
        for (name, earlier) in self.history.drain(kept.min(self.history.len())..).rev() {
            match earlier {
                Some(earlier) => self.open[1].insert(name, earlier),
                None => self.open[1].remove(&name),
            };
        }
    }

    pub fn open(&mut self) {
        self.open.push(Scope::default());
    }

    pub fn close(&mut self) {
        self.open.pop();
    }

    pub fn hide_all_but_predefined(&mut self) -> Scopes {
        Scopes { open: self.open.split_off(1), history: std::mem::take(&mut self.history) }
    }

    pub fn restore(&mut self, hidden: Scopes) {
        self.open.extend(hidden.open);
        self.history = hidden.history;
    }
}

/// The `n` of a name such as `P12` or `U3`.
pub fn numbered(name: &str, letter: char) -> Option<u32> {
    let digits =
        name.strip_prefix(letter).filter(|rest| !rest.is_empty() && rest.bytes().all(|b| b.is_ascii_digit()));
    digits.map(|digits| digits.parse().unwrap_or(u32::MAX))
}
