//! Everything that has been declared, ready to run.

use std::sync::Arc;

use muvm_source::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use crate::graph::Graph;
use crate::predefined::Watch;
use crate::{Code, FormalKind, Name, Names};

#[derive(Debug, Default)]
pub struct Program {
    pub names: Names,
    pub statics: Vec<Static>,
    /// The static slot of each global `/` variable, after those of the outputs and the inputs.
    pub globals: Vec<u32>,
    pub functions: Vec<Function>,
    pub instruments: Vec<Arc<Instrument>>,
    /// For each rank, the latest instrument that was declared in a text with no errors.
    pub newest: FxHashMap<u32, u32>,
    pub externals: Vec<External>,
    /// What `Require` and `WarnIf` report.
    pub messages: Vec<Diagnostic>,
    /// Whether any R-time code writes an array, so that I-time writes may have to wait for their note.
    pub writes_arrays: bool,
    /// The global arrays whose lengths and values come from outside the text, which need not declare them.
    pub given_arrays: Vec<Name>,
    /// Whether it names `MAXSMP`, so that one block's every sample may matter to the next.
    pub uses_peak: bool,
}

#[derive(Debug)]
pub struct Static {
    pub name: Name,
    pub initial: f64,
    pub watch: Watch,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub parameters: usize,
    /// The names in its frame, parameters first.
    pub locals: Vec<Name>,
    pub code: Code,
}

#[derive(Debug)]
pub struct Instrument {
    pub name: Arc<str>,
    /// The whole declaration.
    pub span: Span,
    pub is_built_in: bool,
    /// Its place in the order in which notes run: the index of the first instrument that it replaced, or its own.
    pub rank: u32,
    /// Whether its sound depends on P2, so that it cannot be held until a key comes up.
    pub needs_length: bool,
    pub code: Code,
    /// How many inputs the code sets. Only those in [`Graph::inputs`] are kept with the note.
    pub inputs: usize,
    pub graph: Graph,
}

#[derive(Debug)]
pub struct External {
    pub name: Name,
    pub parameters: Vec<FormalKind>,
}

impl Instrument {
    /// A copy for the notes that begin turns of these banks, in this order. It has no I-time code.
    pub fn written_out(&self, turns: &[u32]) -> Instrument {
        let graph = self.graph.written_out(turns, self.inputs);
        Instrument { name: self.name.clone(), code: Code::default(), inputs: 0, graph, ..*self }
    }
}

impl Program {
    /// Frees the instruments that later ones have replaced. Their numbers then stand for those.
    pub fn drop_replaced(&mut self) {
        for number in 0..self.instruments.len() {
            if let Some(&newest) = self.newest.get(&self.instruments[number].rank) {
                self.instruments[number] = self.instruments[newest as usize].clone();
            }
        }
    }

    /// The number itself, unless its instrument has been dropped: then the number of the one that it stands for.
    pub fn current_number(&self, number: u32) -> u32 {
        let instrument = &self.instruments[number as usize];
        let newest = self.newest.get(&instrument.rank).copied();
        newest.filter(|newest| Arc::ptr_eq(instrument, &self.instruments[*newest as usize])).unwrap_or(number)
    }

    pub(crate) fn add_static(&mut self, name: Name, initial: f64, watch: Watch) -> u32 {
        let slot = self.statics.len() as u32;
        self.statics.push(Static { name, initial, watch });
        if let Watch::Global(global) = watch {
            self.globals.resize(self.globals.len().max(global as usize + 1), 0);
            self.globals[global as usize] = slot;
        }
        slot
    }

    pub(crate) fn add_message(&mut self, message: Diagnostic) -> u32 {
        self.messages.push(message);
        self.messages.len() as u32 - 1
    }

    pub fn global_name(&self, global: u32) -> &str {
        &self.names[self.statics[self.globals[global as usize] as usize].name]
    }
}
