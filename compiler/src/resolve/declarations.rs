//! Variables, arrays, functions, generators and instruments.

use std::rc::Rc;
use std::sync::Arc;

use muvm_source::{Diagnostic, Span};

use super::{Context, Meaning, Owner, Units};
use crate::emit::Emitter;
use crate::graph::{self, Action, Graph};
use crate::parse::syntax::{self, Ident};
use crate::tree::{Callee, Expr, ExprKind, Place, Role, Routine, Statement, StatementKind, SymbolId, Traits};
use crate::{Builtin, Code, Compiler, External, FormalKind, Function, Op, Want, lower};

/// What a part of an instrument may come to in its graph.
const BYTES_PER_PART: usize = 128;

impl Compiler {
    /// While a source is reloaded, a global keeps the storage of one of the same name and kind.
    fn declare_symbol(&mut self, ident: Ident, holds: Want, role: Role) -> SymbolId {
        let is_global = |role| matches!(role, Role::Global(_));
        let symbol = match self.scopes.replaced(ident.name).filter(|_| self.reloaded_from.is_some()) {
            Some(Meaning::Symbol(old))
                if self.tree[old].holds == holds && is_global(self.tree[old].role) == is_global(role) =>
            {
                self.tree.symbols[old.0 as usize].span = Some(ident.span);
                old
            }
            _ => self.new_symbol(ident, holds, role),
        };
        self.declare(ident, Meaning::Symbol(symbol));
        symbol
    }

    fn declaration(&self, symbol: SymbolId, size: Option<Expr>, span: Span) -> Statement {
        let is_reloaded = self.reloaded_from.is_some() && self.scopes.is_top_level();
        let (local, kept) =
            (self.context.owner != Owner::Top, self.context.owner == Owner::Instrument || is_reloaded);
        let traits = size.as_ref().map_or(Traits::NONE, |size| size.traits.only(Traits::LENGTH));
        Statement { kind: StatementKind::Declare { symbol, size, local, kept }, span, traits }
    }

    pub(super) fn variables(&mut self, variables: &[(bool, Ident)]) -> Vec<Statement> {
        let declare = |&(slash, ident): &(bool, Ident)| {
            let role = match (slash, self.context.owner) {
                (false, _) => Role::Plain,
                (true, Owner::Top) => Role::Global(self.program.globals.len() as u32),
                (true, _) => Role::Own,
            };
            let symbol = self.declare_symbol(ident, Want::Number, role);
            self.declaration(symbol, None, ident.span)
        };
        variables.iter().map(declare).collect()
    }

    pub(super) fn arrays(&mut self, arrays: &[(Ident, Option<Vec<syntax::Expr>>)]) -> Vec<Statement> {
        let mut statements = Vec::new();
        // Names without a size share the next one given.
        for group in arrays.split_inclusive(|(_, size)| size.is_some()) {
            let (last, size) = &group[group.len() - 1];
            let size = match size.as_deref() {
                Some([size]) => Ok(self.expr(size, Want::Number)),
                Some([_, second, ..]) => Err(Diagnostic::error("an array can have only one dimension")
                    .at(second.span)
                    .help("make one long array, and subscript it with ROW*WIDTH+COLUMN")),
                _ => {
                    let name = &self.program.names[last.name];
                    let fault = Diagnostic::error(format!("the array {name} has no size")).at(last.span);
                    Err(fault.help(format!("write ARRAY {name}(512);")))
                }
            };
            let mut size = size.unwrap_or_else(|fault| self.refuse(fault));
            for (ident, _) in group {
                let (symbol, span) = (self.declare_symbol(*ident, Want::Array, Role::Plain), size.span);
                // The size is worked out once, and each array takes the length of the one before.
                let args = vec![self.node(ExprKind::Load(Place::Symbol(symbol)), span)];
                let length = ExprKind::Call { callee: Callee::Builtin(Builtin::Length), args, rate: None };
                let length = Expr { kind: length, span, traits: Traits::NONE };
                let size = std::mem::replace(&mut size, length);
                statements.push(self.declaration(symbol, Some(size), ident.span.to(span)));
            }
        }
        statements
    }

    fn require_top_level(&mut self, what: &str, ident: Ident) {
        if self.context.owner != Owner::Top || self.context.in_block {
            let fault = Diagnostic::error(format!("{what} cannot be declared inside a block")).at(ident.span);
            self.report(fault.help("declare it at the top level; is an END missing above?"));
        }
    }

    /// Reads a body in a scope and a context of its own.
    fn within(&mut self, owner: Owner, read: impl FnOnce(&mut Compiler) -> Statement) -> Statement {
        // A function in an instrument can read that instrument's `Un`.
        let borrows_units = matches!(owner, Owner::Function(_));
        let units = if borrows_units { self.context.units.take() } else { Some(Units::default()) };
        let inner = Context { owner, units, depth: self.context.depth, ..Context::default() };
        let outer = std::mem::replace(&mut self.context, inner);
        self.scopes.open();
        let result = read(self);
        self.scopes.close();
        let units = std::mem::replace(&mut self.context, outer).units;
        if borrows_units {
            self.context.units = units;
        } else if let Some(Units { count, symbols }) = units
            && !result.traits.has(Traits::FAULT)
        {
            for (n, span) in
                symbols.into_iter().filter_map(|(n, (_, span))| Some((n, span.filter(|_| n > count)?)))
            {
                let fault = Diagnostic::error(match count {
                    0 => format!("there is no U{n}: no statement here is a generator"),
                    _ => format!("there is no U{n}: the last generator statement here is U{count}"),
                });
                self.report(
                    fault
                        .at(span)
                        .help("only a generator that is a whole statement counts, not one in an expression"),
                );
            }
        }
        result
    }

    pub(super) fn routine(&mut self, routine: &syntax::Routine, is_generator: bool) {
        let (ident, index) = (routine.ident, self.tree.routines.len() as u32);
        if is_generator {
            self.require_top_level("a unit generator", ident);
        } else if self.context.owner == Owner::Generator {
            self.require_top_level("in a unit generator, a function", ident);
        }
        let (name, span, parameters) = (ident.name, ident.span, routine.formals.len());
        self.declare(
            ident,
            Meaning::Callee(if is_generator {
                Callee::UserGenerator(index)
            } else {
                Callee::Function(index)
            }),
        );
        self.program.functions.push(Function { name, parameters, locals: Vec::new(), code: Code::default() });
        self.tree.routines.push(Routine {
            name,
            formals: Vec::new(),
            body: None,
            traits: Traits::NONE,
            recursive: false,
        });
        let owner = if is_generator { Owner::Generator } else { Owner::Function(index) };
        let body = self.within(owner, |compiler| {
            for &(kind, ident) in &routine.formals {
                let symbol = compiler.declare_symbol(ident, want_of(kind), Role::Parameter);
                compiler.tree.routines[index as usize].formals.push((kind, symbol));
            }
            compiler.statement(&routine.body)
        });
        if !is_generator {
            let mut code = Code::default();
            Emitter::new(&self.tree, &mut self.program, &mut code).statement(&body);
            code.push(Op::Number(0.0), span);
            code.push(Op::Return, span);
            self.grow(code.bytes(), span);
            self.program.functions[index as usize].code = code;
        }
        let entry = &mut self.tree.routines[index as usize];
        entry.traits = body.traits.only(
            Traits::R_TIME
                | Traits::GENERATOR
                | Traits::I_TIME_EFFECT
                | Traits::I_ONLY
                | Traits::STORE
                | Traits::LENGTH
                | Traits::FAULT,
        );
        entry.body = Some(Rc::new(body));
    }

    pub(super) fn external(&mut self, ident: Ident, formals: &[(FormalKind, Ident)]) {
        let text = self.program.names[ident.name].clone();
        let loaded = self.options.has_external.as_ref().is_some_and(|has| has(&text));
        let meaning = match self.find_predefined(ident.name) {
            Some(meaning @ (Meaning::Operator(_) | Meaning::Callee(_))) => meaning,
            _ => {
                if !loaded {
                    let fault = Diagnostic::error(format!("missing external function {text}")).at(ident.span);
                    self.report(fault.help("check its spelling, or name its shared library with --load"));
                }
                let parameters = formals.iter().map(|(kind, _)| *kind).collect();
                self.program.externals.push(External { name: ident.name, parameters });
                Meaning::Callee(Callee::External(self.program.externals.len() as u32 - 1))
            }
        };
        self.declare(ident, meaning);
    }

    pub(super) fn instrument(&mut self, ident: Ident, body: &[syntax::Statement], span: Span) {
        self.require_top_level("an instrument", ident);
        let body = self.within(Owner::Instrument, |compiler| Statement::new(compiler.block(body), span));
        let name = self.program.names[ident.name].clone();
        let (mut instrument, parts, faults) = lower::instrument(&self.tree, &mut self.program, name, &body);
        faults.into_iter().for_each(|fault| self.report(fault));
        self.grow(instrument.code.bytes() + parts * BYTES_PER_PART, ident.span);
        if body.traits.has(Traits::GENERATOR) && self.errors() == 0 && !has_effect(&instrument.graph) {
            let fault = format!("{} makes no sound: its generators reach no output", instrument.name);
            self.report(
                Diagnostic::warning(fault).at(ident.span).help("add one to OUTA, as in OUTA←OUTA+U1;"),
            );
        }
        if let Some(Meaning::Instrument(old)) = self.scopes.replaced(ident.name) {
            instrument.rank = self.program.instruments[old as usize].rank;
        }
        self.program.writes_arrays |= instrument.graph.tables.iter().any(|table| table.written);
        self.program.instruments.push(Arc::new(instrument));
        self.declare(ident, Meaning::Instrument(self.program.instruments.len() as u32 - 1));
    }
}

fn has_effect(graph: &Graph) -> bool {
    graph.globals().next().is_some()
        || graph.tables.iter().any(|table| table.written)
        || graph::any_step(&graph.steps, &|action| matches!(action, Action::Let(_, graph::Op::Effect(..))))
}

pub(super) fn want_of(kind: FormalKind) -> Want {
    match kind {
        FormalKind::Number | FormalKind::Integer => Want::Number,
        FormalKind::Array => Want::Array,
        FormalKind::Text => Want::Text,
    }
}
