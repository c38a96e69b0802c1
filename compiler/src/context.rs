//! Where in a program the resolver is.

use std::collections::BTreeMap;

use muvm_source::Span;

use crate::Name;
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
    pub instrument: Option<Name>,
    pub in_loop: bool,
    pub in_block: bool,
    pub i_only: bool,
    pub depth: usize,
}
