//! Fills in the [`Record`] for an editor, if one has been asked for.

use std::cell::RefCell;

use crate::Compiler;
use crate::context::Owner;
use crate::parse::syntax::Ident;
use crate::record::{FaultlessInstruments, Rate, Record};
use crate::tree::{Callee, Expr, ExprKind, Statement, StatementKind, Traits, Tree};

impl Compiler {
    /// Keeps a record of all that is compiled from now on. Instruments that are among the `earlier` ones are not lowered
    /// again, so the program must not be run.
    pub fn start_record(&mut self, earlier: FaultlessInstruments) {
        self.record = Some(Record { earlier, ..Record::default() });
        self.tree.rates = Some(Default::default());
    }

    pub fn take_record(&mut self) -> Record {
        let rates = self.tree.rates.take().unwrap_or_default().into_inner();
        Record { rates, ..self.record.take().unwrap_or_default() }
    }

    /// The record, unless none is kept or the text being read is built in.
    pub(crate) fn recording(&mut self) -> Option<&mut Record> {
        self.record.as_mut().filter(|_| !self.in_library)
    }

    /// Records the meaning that a known name has here.
    pub(crate) fn record_name(&mut self, ident: Ident) {
        if let Some(record) = self.record.as_mut().filter(|_| !self.in_library) {
            let declared = self.scopes.declared_at(ident.name).filter(|span| !self.tree.is_library(*span));
            record.names.insert(ident.span.start, declared);
        }
    }

    /// Records the rate that follows from an expression's own text. It serves where lowering never comes, as in a
    /// generator that nothing calls yet.
    pub(super) fn record_rate(&self, expr: &Expr) {
        let Some(rates) = self.tree.rates.as_ref().filter(|_| !self.in_library) else { return };
        let rate = match self.context.owner {
            _ if expr.traits.has(Traits::R_TIME) && self.context.i_only.is_none() => Rate::RTime,
            _ if expr.traits.has(Traits::FAULT) => return,
            Owner::Function(_) => Rate::ByCall,
            Owner::Generator if expr.traits.has(Traits::PARAMETER | Traits::ELEMENT) => Rate::ByCall,
            _ => Rate::ITime,
        };
        rates.borrow_mut().expected.insert(expr.span, rate);
    }
}

impl Tree {
    /// Notes that a statement runs at I-time, with all the functions that it calls.
    pub fn note_i_time_statement(&self, statement: &Statement) {
        if self.rates.is_some() {
            self.note_i_time(vec![statement], Vec::new());
        }
    }

    /// The same for an expression.
    pub fn note_i_time_expr(&self, expr: &Expr) {
        if self.rates.is_some() {
            self.note_i_time(Vec::new(), vec![expr]);
        }
    }

    /// It keeps lists of what is left to do, because a chain of calls may be longer than the stack is deep.
    fn note_i_time<'a>(&'a self, mut statements: Vec<&'a Statement>, mut exprs: Vec<&'a Expr>) {
        let Some(mut rates) = self.rates.as_ref().map(RefCell::borrow_mut) else { return };
        loop {
            while let Some(expr) = exprs.pop() {
                exprs.extend(expr.operands());
                let mut symbols = Vec::from_iter(expr.symbol());
                match expr.kind {
                    // An argument that was left out is a number with the span of its call.
                    ExprKind::Number(_) => continue,
                    ExprKind::Call { callee: Callee::Function(index), .. }
                        if rates.i_time_functions.insert(index) =>
                    {
                        let routine = &self.routines[index as usize];
                        statements.extend(routine.body.as_deref());
                        symbols.extend(routine.formals.iter().map(|(_, formal)| formal));
                    }
                    _ => {}
                }
                let declarations = symbols.iter().filter_map(|symbol| self[*symbol].span);
                declarations.chain([expr.span]).for_each(|span| rates.decide(span, Rate::ITime));
            }
            let Some(statement) = statements.pop() else { return };
            exprs.extend(statement.exprs());
            statements.extend(statement.inner());
            match &statement.kind {
                StatementKind::IOnly(inner) => statements.push(inner),
                StatementKind::Declare { size, .. } => exprs.extend(size),
                _ => {}
            }
        }
    }
}
