//! What the compiler found out about a text, for an editor. It is kept only after
//! [`Compiler::start_record`](crate::Compiler::start_record).

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use muvm_source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::parse::Lexeme;

#[derive(Default)]
pub struct Record {
    /// The tokens of each top-level statement, in the order of reading, whether or not it could be parsed.
    /// A comma that was put between two fields, and a `;` that was put at the end, have empty spans.
    pub statements: Vec<Vec<Lexeme>>,
    /// For each name that was looked up and found, by its start: the place of its declaration, or none if it is built in.
    pub names: FxHashMap<u32, Option<Span>>,
    /// Each generator statement, with the `n` of its `Un`.
    pub units: Vec<(u32, Span)>,
    /// Each `INCLUDE`, with the path that it names.
    pub includes: Vec<(Span, PathBuf)>,
    /// Whether some text was never read, as after a string that does not end.
    pub is_cut_short: bool,
    pub rates: Rates,
    /// What the next compilation of this piece can reuse.
    pub faultless: FaultlessInstruments,
    /// The same from the last compilation.
    pub(crate) earlier: FaultlessInstruments,
    /// Each top-level declaration with its fingerprint, by its start.
    pub(crate) fingerprints: BTreeMap<u32, (Span, u64)>,
    /// Those starts by their fingerprints.
    pub(crate) starts: FxHashMap<u64, u32>,
}

/// A rate, after the fingerprint of the declaration that it is in, and its span from the start of that.
type PlacedRate = (u64, Span, Rate);

/// The instruments that were lowered with no error or warning, by their fingerprints, with the rates that each decided.
#[derive(Clone, Default)]
pub struct FaultlessInstruments(pub(crate) FxHashMap<u64, Arc<[PlacedRate]>>);

/// When a value is worked out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rate {
    ITime,
    RTime,
    /// It stands in a function or a generator, and is I-time in some calls and R-time in others.
    Both,
    /// It stands in a function or a generator, and no call decides it yet.
    ByCall,
}

impl Rate {
    /// The rate of something that has each of these in some call.
    pub fn join(self, other: Rate) -> Rate {
        match (self, other) {
            (Rate::ByCall, rate) | (rate, Rate::ByCall) => rate,
            _ if self == other => self,
            _ => Rate::Both,
        }
    }
}

/// Rates by place. An expression is known by its span, an element by that of its array's name, and a variable or
/// parameter by that of its declaration.
#[derive(Debug, Default)]
pub struct Rates {
    /// As the calls in the piece decided them.
    pub decided: FxHashMap<Span, Rate>,
    /// As far as each expression's own text shows.
    pub expected: FxHashMap<Span, Rate>,
    /// The functions whose bodies have been noted as running at I-time.
    pub(crate) i_time_functions: FxHashSet<u32>,
}

impl Rates {
    pub(crate) fn decide(&mut self, span: Span, rate: Rate) {
        self.decided.entry(span).and_modify(|known| *known = known.join(rate)).or_insert(rate);
    }
}
