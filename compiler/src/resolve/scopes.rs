//! Which names are known where.

use muvm_source::{Diagnostic, Span};
use muvm_ugens::{Operator, generators, library, operators};
use rustc_hash::FxHashMap;

use super::{Owner, numbered};
use crate::parse::syntax::Ident;
use crate::predefined::{self, PITCHES, Watch};
use crate::tree::{Callee, Role, Symbol, SymbolId};
use crate::{Compiler, Name, Names, Slot, Want};

#[derive(Clone, Copy, Debug)]
pub enum Meaning {
    Symbol(SymbolId),
    Operator(Operator),
    Callee(Callee),
    Instrument(u32),
    Fields,
}

type Scope = FxHashMap<Name, (Meaning, Option<Span>)>;

/// The predefined names, the program's top-level names, then each open block's.
pub struct Scopes(Vec<Scope>);

impl Default for Scopes {
    fn default() -> Scopes {
        Scopes(vec![Scope::default()])
    }
}

impl Scopes {
    fn get(&self, name: Name) -> Option<Meaning> {
        self.0.iter().rev().find_map(|scope| scope.get(&name)).map(|(meaning, _)| *meaning)
    }

    pub(crate) fn is_instrument(&self, names: &Names, name: Name) -> bool {
        match self.get(name) {
            Some(meaning) => matches!(meaning, Meaning::Instrument(_)),
            None => library::find(&names[name]).is_some_and(|entry| entry.declarator == "INSTRUMENT"),
        }
    }

    pub(super) fn is_top_level(&self) -> bool {
        self.0.len() == 2
    }

    /// The top-level meaning that declaring this name here would replace.
    pub(super) fn replaced(&self, name: Name) -> Option<Meaning> {
        self.0.last().filter(|_| self.is_top_level())?.get(&name).map(|(meaning, _)| *meaning)
    }

    /// Each name that is known here, and whether it is an instrument.
    pub(super) fn known(&self) -> impl Iterator<Item = (Name, bool)> {
        self.0.iter().flatten().map(|(name, (meaning, _))| (*name, matches!(meaning, Meaning::Instrument(_))))
    }

    pub(super) fn open(&mut self) {
        self.0.push(Scope::default());
    }

    pub(super) fn close(&mut self) {
        self.0.pop();
    }

    pub(crate) fn hide_all_but_predefined(&mut self) -> Scopes {
        Scopes(self.0.split_off(1))
    }

    pub(crate) fn restore(&mut self, hidden: Scopes) {
        self.0.extend(hidden.0);
    }
}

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
            });
            meanings.push((text, Meaning::Symbol(id)));
            meanings.extend((holds == Want::Text).then_some(("OUTFILE", Meaning::Symbol(id))));
        }
        meanings
            .extend(operators::functions().map(|(name, operator, _)| (name, Meaning::Operator(operator))));
        meanings.extend(
            predefined::FUNCTIONS.iter().map(|f| (f.name, Meaning::Callee(Callee::Builtin(f.builtin)))),
        );
        meanings.extend(generators::all().map(|g| (g.name, Meaning::Callee(Callee::Generator(g)))));
        for (text, meaning) in meanings {
            self.scopes.0[0].insert(self.program.names.intern(text), (meaning, None));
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
        let earlier =
            self.scopes.0.last_mut().and_then(|scope| scope.insert(ident.name, (meaning, Some(ident.span))));
        let may_repeat = |earlier: Span| {
            self.scopes.is_top_level()
                && self.reloaded_from.map_or(self.options.allow_redeclaration, |first| earlier.start < first)
        };
        if let Some((_, Some(earlier))) = earlier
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
        let mut declared: Vec<Declared> = self.scopes.0[1].iter().filter_map(describe).collect();
        declared.sort_by_key(|declared| declared.span);
        declared
    }

    /// The top-level names as they stand, for [`Compiler::recall`].
    pub fn remember(&self) -> Memory {
        Memory(self.scopes.0[1].clone())
    }

    /// Forgets the declarations made since, and brings back any that they replaced.
    pub fn recall(&mut self, memory: &Memory) {
        self.scopes.0[1].clone_from(&memory.0);
    }
}

pub struct Memory(Scope);
