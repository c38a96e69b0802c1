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

pub type Scope = FxHashMap<Name, (Meaning, Option<Span>)>;

/// The predefined names, the program's top-level names, then each open block's.
pub struct Scopes(Vec<Scope>);

impl Default for Scopes {
    fn default() -> Scopes {
        Scopes(vec![Scope::default()])
    }
}

impl Scopes {
    pub fn get(&self, name: Name) -> Option<Meaning> {
        self.0.iter().rev().find_map(|scope| scope.get(&name)).map(|(meaning, _)| *meaning)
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
        self.0.len() == 2
    }

    /// The top-level meaning that declaring this name here would replace.
    pub fn replaced(&self, name: Name) -> Option<Meaning> {
        self.0.last().filter(|_| self.is_top_level())?.get(&name).map(|(meaning, _)| *meaning)
    }

    /// Each name that is known here, and whether it is an instrument.
    pub fn known(&self) -> impl Iterator<Item = (Name, bool)> {
        self.0.iter().flatten().map(|(name, (meaning, _))| (*name, matches!(meaning, Meaning::Instrument(_))))
    }

    /// Gives a name its meaning in the innermost scope, and gives the place of any earlier declaration there.
    pub fn insert(&mut self, name: Name, meaning: Meaning, span: Option<Span>) -> Option<Span> {
        self.0.last_mut()?.insert(name, (meaning, span))?.1
    }

    pub fn top_level(&self) -> &Scope {
        &self.0[1]
    }

    pub fn set_top_level(&mut self, scope: &Scope) {
        self.0[1].clone_from(scope);
    }

    pub fn open(&mut self) {
        self.0.push(Scope::default());
    }

    pub fn close(&mut self) {
        self.0.pop();
    }

    pub fn hide_all_but_predefined(&mut self) -> Scopes {
        Scopes(self.0.split_off(1))
    }

    pub fn restore(&mut self, hidden: Scopes) {
        self.0.extend(hidden.0);
    }
}

/// The `n` of a name such as `P12` or `U3`.
pub(crate) fn numbered(name: &str, letter: char) -> Option<u32> {
    let digits =
        name.strip_prefix(letter).filter(|rest| !rest.is_empty() && rest.bytes().all(|b| b.is_ascii_digit()));
    digits.map(|digits| digits.parse().unwrap_or(u32::MAX))
}
