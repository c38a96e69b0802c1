//! Declaring names and finding them.

use muvm_source::{Diagnostic, Span};
use muvm_ugens::{generators, library, operators};

use crate::context::Owner;
use crate::parse::syntax::Ident;
use crate::predefined::{self, INPUTS, OUTPUTS, PITCHES, Watch};
use crate::scopes::{Meaning, numbered};
use crate::tree::{Callee, Role, Symbol, SymbolId};
use crate::{Compiler, Name, Slot, Want};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Declarator {
    Variable,
    Array,
    Function,
    Instrument,
    UnitGenerator,
}

/// A top-level name that the program declared.
#[derive(Clone, Debug)]
pub struct Declared {
    pub name: String,
    pub declarator: Declarator,
    pub span: Span,
    /// A variable's or array's static slot.
    pub slot: Option<u32>,
}

impl Compiler {
    pub(crate) fn predefine(&mut self) {
        let pitches = PITCHES.iter().map(|(name, steps)| {
            (*name, 440.0 * operators::power(2.0, f64::from(*steps) / 12.0), Watch::Nothing)
        });
        let variables =
            predefined::VARIABLES.iter().map(|variable| (variable.name, variable.initial, variable.watch));
        let mut meanings = vec![("P_ARRAY", Meaning::Fields)];
        for (text, initial, watch) in variables.chain(pitches) {
            let name = self.program.names.intern(text);
            let slot = self.program.add_static(name, initial, watch);
            let role = if let Watch::Global(global) = watch { Role::Global(global) } else { Role::Plain };
            let holds = if slot == predefined::slot::OUTSPEC { Want::Text } else { Want::Number };
            let id = self.add_symbol(Symbol {
                name,
                span: None,
                slot: Slot::Static(slot),
                holds,
                role,
                assigned: false,
                pitch: (slot as usize >= predefined::VARIABLES.len()).then_some(initial),
            });
            meanings.push((text, Meaning::Symbol(id)));
            meanings.extend((holds == Want::Text).then_some(("OUTFILE", Meaning::Symbol(id))));
        }
        // The other channels are reached by number, and have names only for messages.
        for (kind, globals, named) in [("output", 0..OUTPUTS, 4), ("input", INPUTS, 2)] {
            for (global, channel) in globals.zip(1..).skip(named) {
                let name = self.program.names.intern(&format!("{kind} channel {channel}"));
                self.program.add_static(name, 0.0, Watch::Global(global as u32));
            }
        }
        meanings
            .extend(operators::functions().map(|(name, operator, _)| (name, Meaning::Operator(operator))));
        meanings.extend(
            predefined::FUNCTIONS.iter().map(|f| (f.name, Meaning::Callee(Callee::Builtin(f.builtin)))),
        );
        meanings.extend(generators::all().map(|g| (g.name, Meaning::Callee(Callee::Generator(g)))));
        for (text, meaning) in meanings {
            self.scopes.insert(self.program.names.intern(text), meaning, None);
        }
        self.scopes.open();
    }

    fn add_symbol(&mut self, symbol: Symbol) -> SymbolId {
        self.tree.symbols.push(symbol);
        SymbolId(self.tree.symbols.len() as u32 - 1)
    }

    /// Makes room for a variable or array of the current owner.
    pub(super) fn new_symbol(&mut self, ident: Ident, holds: Want, role: Role) -> SymbolId {
        let slot = if let Owner::Function(function) = self.context.owner {
            let locals = &mut self.program.functions[function as usize].locals;
            locals.push(ident.name);
            Slot::Frame { function, offset: locals.len() as u32 - 1 }
        } else {
            let watch = if let Role::Global(global) = role { Watch::Global(global) } else { Watch::Nothing };
            Slot::Static(self.program.add_static(ident.name, 0.0, watch))
        };
        self.add_symbol(Symbol {
            name: ident.name,
            span: Some(ident.span),
            slot,
            holds,
            role,
            assigned: false,
            pitch: None,
        })
    }

    pub(super) fn declare(&mut self, ident: Ident, meaning: Meaning) {
        let text = self.program.names[ident.name].clone();
        let fault = |fault: String| Diagnostic::error(fault).at(ident.span).help("choose another name");
        if numbered(&text, 'P').or(numbered(&text, 'U')).is_some() {
            return self.report(fault(format!(
                "{text} cannot be declared: Pn are a note's fields, and Un its generators"
            )));
        } else if matches!(&*text, "LENGTH" | "LIST") {
            return self.report(fault(format!("`{text}` is a reserved word, and cannot be a name")));
        }
        let earlier = self.scopes.insert(ident.name, meaning, Some(ident.span));
        let may_repeat = |earlier: Span| {
            self.scopes.is_top_level()
                && self.reloaded_from.map_or(self.options.allow_redeclaration, |first| earlier.start < first)
        };
        if let Some(earlier) = earlier
            && !may_repeat(earlier)
        {
            self.report(
                fault(format!("{text} is declared twice")).related(earlier, "it was first declared here"),
            );
        }
    }

    pub(crate) fn find(&mut self, name: Name) -> Option<Meaning> {
        self.scopes.get(name).or_else(|| {
            self.load(library::find(&self.program.names[name])?);
            self.scopes.get(name)
        })
    }

    pub(super) fn find_predefined(&mut self, name: Name) -> Option<Meaning> {
        let hidden = self.scopes.hide_all_but_predefined();
        let meaning = self.find(name);
        self.scopes.restore(hidden);
        meaning
    }

    /// The instrument of this name, the program's own before a built-in one.
    pub fn instrument_named(&mut self, name: &str) -> Option<u32> {
        let name = self.program.names.intern(name);
        [Compiler::find, Compiler::find_predefined].iter().find_map(|find| match find(self, name) {
            Some(Meaning::Instrument(index)) => Some(index),
            _ => None,
        })
    }

    /// The program's top-level names, in the order of their declarations.
    pub fn declared(&self) -> Vec<Declared> {
        let describe = |(name, (meaning, span)): (&Name, &(Meaning, Option<Span>))| {
            let (declarator, slot) = match *meaning {
                Meaning::Symbol(id) => match self.tree[id] {
                    Symbol { holds: Want::Array, slot, .. } => (Declarator::Array, Some(slot)),
                    Symbol { slot, .. } => (Declarator::Variable, Some(slot)),
                },
                Meaning::Instrument(_) => (Declarator::Instrument, None),
                Meaning::Callee(Callee::UserGenerator(_)) => (Declarator::UnitGenerator, None),
                _ => (Declarator::Function, None),
            };
            let slot = if let Some(Slot::Static(slot)) = slot { Some(slot) } else { None };
            Some(Declared { name: self.program.names[*name].to_string(), declarator, span: (*span)?, slot })
        };
        let mut declared: Vec<Declared> = self.scopes.top_level().iter().filter_map(describe).collect();
        declared.sort_by_key(|declared| declared.span);
        declared
    }

    /// The top-level names as they stand, for [`Compiler::recall`].
    pub fn remember(&self) -> Memory {
        Memory(self.scopes.declarations())
    }

    /// Forgets the declarations made since, and brings back any that they replaced.
    pub fn recall(&mut self, memory: &Memory) {
        self.scopes.undo_declarations(memory.0);
    }
}

/// A point in the declarations that `recall` can go back to. Going back to an earlier point makes it invalid.
#[derive(PartialEq)]
pub struct Memory(usize);
