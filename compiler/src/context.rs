//! Where in a program the resolver is.

use std::collections::BTreeMap;

use muvm_source::Span;

use crate::parse::syntax::Ident;
use crate::tree::SymbolId;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Owner {
    #[default]
    Top,
    Instrument,
    Generator,
    Function(u32),
}

/// The generator statements of an instrument or a user's generator.
#[derive(Default)]
pub struct Units {
    pub count: u32,
    /// Each `Un` met so far, with where it was first read.
    pub symbols: BTreeMap<u32, (SymbolId, Option<Span>)>,
}

/// What surrounds the statement being read.
#[derive(Default)]
pub struct Context {
    pub owner: Owner,
    pub units: Option<Units>,
    /// The name of the instrument that is being declared.
    pub instrument: Option<Ident>,
    pub in_loop: bool,
    pub in_block: bool,
    /// The innermost `I_ONLY`, up to the statement that follows it.
    pub i_only: Option<Span>,
    /// Where the top-level statement starts. A global can be declared there.
    pub top_start: u32,
    /// Where the first statement of the instrument's, generator's or function's body starts. A local can be declared there.
    pub body_start: Option<u32>,
    pub depth: usize,
}
