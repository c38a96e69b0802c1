//! Decides each statement's rate, and lowers the R-time ones.

use muvm_source::Diagnostic;
use muvm_ugens::{Ops, Unary, Val};

use super::{Binding, Lowerer, Target, TargetKind};
use crate::graph::{self, Action, Effect, Home};
use crate::tree::{Expr, Role, Statement, StatementKind, SymbolId, Traits};
use crate::{Op, Slot};

/// Whether it holds an `EXIT` or a `DONE` that leaves a block or a loop around it.
fn may_leave(statement: &Statement, kind: TargetKind) -> bool {
    use StatementKind::*;
    match (&statement.kind, kind) {
        (Exit, TargetKind::Block) | (Done, TargetKind::Loop) => true,
        (Block(_), TargetKind::Block) | (While(..) | Until(..) | For(_), TargetKind::Loop) => false,
        (IOnly(inner), _) => may_leave(inner, kind),
        _ => statement.inner().any(|inner| may_leave(inner, kind)),
    }
}

impl Lowerer<'_> {
    pub(super) fn holds_r_time(&self, statement: &Statement) -> bool {
        statement.traits.has(Traits::R_TIME)
            || statement.traits.has(Traits::PARAMETER)
                && (statement.exprs().any(|expr| self.is_r_time(expr))
                    || statement.inner().any(|inner| self.holds_r_time(inner)))
    }

    pub(super) fn statement(&mut self, statement: &Statement) {
        self.at(statement.span, (), |lowerer| match &statement.kind {
            StatementKind::Declare { symbol, size, .. } => lowerer.declare(*symbol, size.as_ref(), statement),
            StatementKind::Sequence(statements) => {
                statements.iter().for_each(|inner| lowerer.statement(inner))
            }
            StatementKind::Block(statements) => lowerer.leavable(TargetKind::Block, |lowerer| {
                statements.iter().for_each(|inner| lowerer.statement(inner));
            }),
            StatementKind::IOnly(_) if lowerer.in_function => {
                let fault = Diagnostic::error("I_ONLY cannot stand in a function that is called at R-time");
                lowerer
                    .fault(fault.help("move it into the instrument, or make the function a UNIT_GENERATOR"));
            }
            StatementKind::IOnly(_)
                if lowerer.controlled
                    && (may_leave(statement, TargetKind::Block)
                        || may_leave(statement, TargetKind::Loop)) =>
            {
                let fault = Diagnostic::error("under R-time control, I_ONLY cannot leave with DONE or EXIT");
                lowerer.fault(fault.help("take I_ONLY away, or move it out of the condition or loop"));
            }
            StatementKind::IOnly(_) => lowerer.once(statement),
            _ if !lowerer.controlled && !lowerer.holds_r_time(statement) => lowerer.once(statement),
            _ => lowerer.each_sample(statement),
        });
    }

    /// An I-time statement. If it leaves a block or a bank, the R-time steps there are cut short at the same place.
    fn once(&mut self, statement: &Statement) {
        self.emitter.tree.note_i_time_statement(statement);
        self.prepare_for_i_time(statement, false);
        let left = [TargetKind::Block, TargetKind::Loop].map(|kind| {
            self.targets.iter().rposition(|target| target.kind == kind).filter(|_| may_leave(statement, kind))
        });
        for index in left.into_iter().flatten() {
            let flag = self.new_input();
            self.emitter.exits[self.targets[index].exit].flag = Some(flag);
            self.when(Val::Input(flag), |lowerer| lowerer.leave(index));
        }
        self.emitter.statement(statement);
        left.into_iter().flatten().for_each(|index| self.emitter.exits[self.targets[index].exit].flag = None);
        self.computed.clear();
    }

    /// Gives the statement's variables slots of their own for this inlining, and checks what `I_ONLY` reads.
    fn prepare_for_i_time(&mut self, statement: &Statement, i_only: bool) {
        match &statement.kind {
            StatementKind::IOnly(inner) => {
                self.sets_own_at_i_time = true;
                self.prepare_for_i_time(inner, true);
            }
            StatementKind::Declare { symbol, .. } if !self.calls.is_empty() => drop(self.new_slot(*symbol)),
            _ => {
                for expr in statement.exprs().filter(|_| i_only) {
                    self.check_known_at_i_time(expr, "this I_ONLY statement");
                }
                statement.inner().for_each(|inner| self.prepare_for_i_time(inner, i_only));
            }
        }
    }

    fn declare(&mut self, symbol: SymbolId, size: Option<&Expr>, statement: &Statement) {
        let name = self.name(symbol);
        if let Some(size) = size {
            let size = self.fixed(size, "an array's size");
            let slot = if self.calls.is_empty() { self.emitter.slot(symbol) } else { self.new_slot(symbol) };
            self.emitter.fixed(size, self.span);
            let is_kept = self.calls.is_empty() && self.banks.depth == 0;
            let new = Op::NewArray(self.emitter.tree[symbol].name, true, is_kept);
            self.emitter.ops([Op::Load(slot), new, Op::Store(slot)], self.span);
            if self.in_function {
                self.clear_at_each_call(slot, &name);
            }
        } else if self.in_function {
            let var = self.new_local(&name, Val::Const(0.0));
            self.bindings.insert(symbol, Binding::Var(var));
        } else {
            self.prepare_for_i_time(statement, false);
            self.emitter.statement(statement);
            if self.emitter.tree[symbol].role == Role::Own {
                let var = self.new_var(&name, Home::Own(Val::Const(0.0)));
                self.bindings.insert(symbol, Binding::Var(var));
                self.own.push((var, self.emitter.slot(symbol)));
            } else if self.banks.depth > 0 {
                self.emitter.ops([Op::Number(0.0), Op::Store(self.emitter.slot(symbol))], self.span);
            }
        }
    }

    fn clear_at_each_call(&mut self, slot: Slot, name: &str) {
        if !self.recursions.is_empty() {
            let fault =
                Diagnostic::error("at R-time, a function that calls itself cannot have an array of its own");
            self.fault(fault.help("declare the array outside, and pass it in"));
        }
        let table = self.table_in(slot, name);
        self.graph.tables[table.index()].written = true;
        self.compute(graph::Op::Effect(Effect::Clear(table), Vec::new()));
    }

    /// Lowers something that `DONE`, `EXIT` or `RETURN` can leave.
    pub(super) fn leavable(&mut self, kind: TargetKind, lower: impl FnOnce(&mut Self)) {
        let (label, first) = (self.new_label(), self.steps.len());
        let known = self.known.mark();
        if kind == TargetKind::Loop {
            self.known.clear();
        }
        self.targets.push(Target { kind, label, used: false, exit: self.emitter.exits.len() });
        self.emitter.open_exit(kind == TargetKind::Loop);
        lower(self);
        if self.emitter.exits.last().is_some_and(|exit| !exit.jumps.is_empty()) {
            self.computed.clear();
        }
        self.emitter.close_exit();
        if self.targets.pop().is_some_and(|target| target.used) || kind == TargetKind::Loop {
            let steps = self.steps.split_off(first);
            self.known.rewind(known);
            self.forget_set_in(&steps);
            self.step(if kind == TargetKind::Loop {
                Action::Loop(label, steps)
            } else {
                Action::Block(label, steps)
            });
        }
    }

    fn leave(&mut self, target: usize) {
        self.targets[target].used = true;
        self.step(Action::Leave(self.targets[target].label));
    }

    /// Leaves the innermost loop when the condition holds.
    pub(super) fn done_if(&mut self, condition: Val) {
        if let Some(target) = self.targets.iter().rposition(|target| target.kind == TargetKind::Loop) {
            self.when(condition, |lowerer| lowerer.leave(target));
        }
    }

    pub(super) fn under_control<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.controlled, true);
        let result = lower(self);
        self.controlled = outer;
        result
    }

    fn each_sample(&mut self, statement: &Statement) {
        match &statement.kind {
            StatementKind::Expr(expr) => drop(self.value(expr)),
            StatementKind::If(test, yes, no) => self.choose(test, yes, no.as_deref()),
            StatementKind::While(test, body) => self.repeat(&[test], body, |lowerer| {
                let test = lowerer.value(test);
                let over = lowerer.unary(Unary::Not, test);
                lowerer.done_if(over);
                lowerer.statement(body);
            }),
            StatementKind::Until(body, test) => self.repeat(&[test], body, |lowerer| {
                lowerer.statement(body);
                let over = lowerer.value(test);
                lowerer.done_if(over);
            }),
            StatementKind::For(parts) => self.for_loop(parts),
            StatementKind::Print(items) => items.iter().for_each(|item| self.print(item)),
            StatementKind::Return(value) => self.give(value.as_ref(), false),
            StatementKind::Done | StatementKind::Exit => {
                let kind = if matches!(statement.kind, StatementKind::Done) {
                    TargetKind::Loop
                } else {
                    TargetKind::Block
                };
                self.targets
                    .iter()
                    .rposition(|target| target.kind == kind)
                    .into_iter()
                    .for_each(|target| self.leave(target));
            }
            _ => {
                let cure =
                    "make its fields and its condition of I-time values, or call it from the PLAY list";
                self.fault(Diagnostic::error("an instrument cannot be called at R-time").help(cure));
            }
        }
    }

    /// `RETURN`. The last statement of a body need not jump.
    pub(super) fn give(&mut self, value: Option<&Expr>, is_last: bool) {
        let value = value.map_or(Val::Const(0.0), |value| self.value(value));
        let Some(index) = self.targets.iter().rposition(|target| matches!(target.kind, TargetKind::Body(_)))
        else {
            return;
        };
        if let TargetKind::Body(result) = self.targets[index].kind {
            self.set(result, value);
        }
        if !is_last {
            self.leave(index);
            if !self.controlled {
                self.emitter.jump_to_exit(self.targets[index].exit, self.span);
            }
        }
    }
}
