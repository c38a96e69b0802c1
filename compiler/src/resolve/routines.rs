//! Declarations that have a body: functions, generators and instruments.

use std::rc::Rc;
use std::sync::Arc;

use muvm_source::{Diagnostic, Span};

use crate::context::{Context, Owner, Units};
use crate::emit::Emitter;
use crate::graph::{self, Action, Graph};
use crate::parse::syntax::{self, Formal, Ident};
use crate::predefined::RECENT_NAMES;
use crate::scopes::Meaning;
use crate::tree::{Callee, Role, Routine, Statement, StatementKind, Traits};
use crate::{Code, Compiler, External, FormalKind, Function, Op, lower};

/// The bytes that one inlined expression or statement may come to in a graph.
const BYTES_PER_PART: usize = 128;

impl Compiler {
    fn require_top_level(&mut self, what: &str, ident: Ident) {
        if self.context.owner != Owner::Top || self.context.in_block {
            let fault = Diagnostic::error(format!("{what} cannot be declared inside a block")).at(ident.span);
            self.report(fault.help("declare it at the top level; is an END missing above?"));
        }
    }

    /// Reads a body in a scope and a context of its own.
    fn within(
        &mut self,
        owner: Owner,
        body: &[syntax::Statement],
        read: impl FnOnce(&mut Compiler) -> Statement,
    ) -> Statement {
        // A function in an instrument can read that instrument's `Un`.
        let borrows_units = matches!(owner, Owner::Function(_));
        let units = if borrows_units { self.context.units.take() } else { Some(Units::default()) };
        let Context { instrument, depth, top_start, .. } = self.context;
        let body_start = body.first().map(|first| first.span.start);
        let inner = Context { owner, units, instrument, depth, top_start, body_start, ..Context::default() };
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
        let required = routine.formals.iter().take_while(|formal| !formal.is_optional).count();
        if let Some(late) = routine.formals[required..].iter().find(|formal| !formal.is_optional) {
            let fault =
                Diagnostic::error("this parameter follows one that may be left out").at(late.ident.span);
            self.report(fault.help("put the parameters in `[ ]` last"));
        }
        self.tree.routines.push(Routine {
            name,
            required,
            formals: Vec::new(),
            body: None,
            traits: Traits::NONE,
            recursive: false,
        });
        let owner = if is_generator { Owner::Generator } else { Owner::Function(index) };
        let block =
            if let syntax::StatementKind::Block(block) = &routine.body.kind { &block[..] } else { &[] };
        let body = self.within(owner, block, |compiler| {
            for &Formal { kind, ident, .. } in &routine.formals {
                let symbol = compiler.declare_symbol(ident, kind.want(), Role::Parameter);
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

    fn refuse_optional(&mut self, formals: &[Formal]) {
        if let Some(formal) = formals.iter().find(|formal| formal.is_optional) {
            let fault =
                Diagnostic::error("only a FUNCTION or UNIT_GENERATOR with a body has parameters in `[ ]`");
            self.report(fault.at(formal.ident.span).help("take the brackets away"));
        }
    }

    pub(super) fn external(&mut self, ident: Ident, formals: &[Formal]) {
        self.refuse_optional(formals);
        let text = self.program.names[ident.name].clone();
        let loaded = self.options.has_external.as_ref().is_some_and(|has| has(&text));
        let is_own = loaded && RECENT_NAMES.contains(&&*text);
        let meaning = match self.find_predefined(ident.name).filter(|_| !is_own) {
            Some(meaning @ (Meaning::Operator(_) | Meaning::Callee(_))) => meaning,
            _ => {
                if !loaded {
                    let fault = Diagnostic::error(format!("missing external function {text}")).at(ident.span);
                    self.report(fault.help("check its spelling, or name its shared library with --load"));
                }
                let parameters = formals.iter().map(|formal| formal.kind).collect();
                self.program.externals.push(External { name: ident.name, parameters });
                Meaning::Callee(Callee::External(self.program.externals.len() as u32 - 1))
            }
        };
        self.declare(ident, meaning);
    }

    /// Names P3, P4 and so on.
    fn name_fields(&mut self, fields: &[Formal]) {
        self.refuse_optional(fields);
        if let Some(last) = fields.last() {
            self.check_field_count(fields.len() + 2, last.ident.span);
        }
        for (&Formal { kind, ident, .. }, n) in fields.iter().zip(3..) {
            if kind == FormalKind::Integer {
                let fault = Diagnostic::error("a field cannot be INTEGER").at(ident.span);
                self.report(fault.help("round it down with INT where it is used"));
            }
            self.declare(ident, Meaning::Field(n, kind));
        }
    }

    pub(super) fn instrument(
        &mut self,
        ident: Ident,
        fields: &[Formal],
        body: &[syntax::Statement],
        span: Span,
    ) {
        self.require_top_level("an instrument", ident);
        let (last, mut units) = (body.last().map(|last| last.span), 0);
        let body = self.within(Owner::Instrument, body, |compiler| {
            compiler.context.instrument = Some(ident);
            compiler.name_fields(fields);
            let block = compiler.block(body);
            units = compiler.context.units.as_ref().map_or(0, |units| units.count);
            Statement::new(block, span)
        });
        let name = self.program.names[ident.name].clone();
        let may_reuse = self.context.depth == 1 && !body.traits.has(Traits::FAULT);
        let fingerprint = may_reuse.then(|| self.record_fingerprint(span)).flatten();
        let is_reused = fingerprint.is_some_and(|fingerprint| self.reuse_instrument(fingerprint));
        let body = if is_reused { Statement::new(StatementKind::Block(Vec::new()), span) } else { body };
        let aside = self.begin_rates();
        let (mut instrument, parts, faults) = lower::instrument(&self.tree, &mut self.program, name, &body);
        let is_silent = body.traits.has(Traits::GENERATOR) && !has_effect(&instrument.graph);
        self.end_rates(aside, fingerprint.filter(|_| !is_reused && !is_silent && faults.is_empty()));
        faults.into_iter().for_each(|fault| self.report(fault));
        self.grow(instrument.code.bytes() + parts * BYTES_PER_PART, ident.span);
        if is_silent && self.errors() == 0 {
            let fault = format!("{} makes no sound: its generators reach no output", instrument.name);
            let fault =
                Diagnostic::warning(fault).at(ident.span).help("add one to OUTA, as in OUTA←OUTA+U1;");
            let fix = last
                .filter(|_| units > 0)
                .map(|last| self.statement_after(last, &format!("OUTA←OUTA+U{units}")));
            self.report(fault.fixes(fix));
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
