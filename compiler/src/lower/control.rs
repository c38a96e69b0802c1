//! Conditions and loops that hold R-time statements.

use muvm_source::Diagnostic;
use muvm_ugens::{Binary, Ops, Unary, Val};

use super::Lowerer;
use crate::Op;
use crate::emit::zero_step;
use crate::graph::Action;
use crate::tree::{Expr, For, Place, Statement, Traits};

impl Lowerer<'_> {
    pub(super) fn choose(&mut self, test: &Expr, yes: &Statement, no: Option<&Statement>) {
        self.branch(test, yes, no, Self::statement);
    }

    /// `IF` as an expression.
    pub(super) fn choose_value(&mut self, [test, yes, no]: &[Expr; 3]) -> Val {
        let result = self.new_local("chosen", Val::Const(0.0));
        self.branch(test, yes, Some(no), |lowerer, value| {
            let value = lowerer.value(value);
            lowerer.set(result, value);
        });
        self.get(result)
    }

    /// Lowers `yes` and `no` as the two sides of a condition, which is tested at I-time if it can be.
    pub(super) fn branch<T>(&mut self, test: &Expr, yes: &T, no: Option<&T>, lower: impl Fn(&mut Self, &T)) {
        let per_sample = self.controlled || self.is_r_time(test);
        let condition = if per_sample { self.value(test) } else { self.at_i_time(test) };
        if let (Val::Const(condition), false) = (condition, per_sample && !self.in_function) {
            return (if condition != 0.0 { Some(yes) } else { no })
                .into_iter()
                .for_each(|chosen| lower(self, chosen));
        }
        let known = self.known.mark();
        let branch = |lowerer: &mut Self, branch: Option<&T>| {
            lowerer.known.rewind(known);
            let lower = |lowerer: &mut Self| branch.into_iter().for_each(|branch| lower(lowerer, branch));
            let steps = if per_sample {
                lowerer.apart(|lowerer| lowerer.under_control(lower))
            } else {
                lowerer.apart(lower)
            };
            if !per_sample {
                lowerer.computed.clear();
            }
            steps
        };
        let (yes, no) = if per_sample {
            (branch(self, Some(yes)), branch(self, no))
        } else {
            self.emitter.fixed(condition, test.span);
            let to_no = self.emitter.code.push(Op::JumpUnless(0), test.span);
            let yes_steps = branch(self, Some(yes));
            let to_end = no.map(|_| self.emitter.code.push(Op::Jump(0), test.span));
            self.emitter.code.land(to_no);
            let no_steps = branch(self, no);
            to_end.into_iter().for_each(|jump| self.emitter.code.land(jump));
            (yes_steps, no_steps)
        };
        self.forget_set_in(&yes);
        self.step(Action::If(condition, yes, no));
    }

    /// Whether a loop with these expressions in its head may hold R-time statements.
    fn runs_per_sample(&mut self, head: &[&Expr], body: &Statement) -> bool {
        let may = self.controlled || head.iter().any(|expr| self.is_r_time(expr));
        if !may && !head.iter().any(|expr| expr.traits.has(Traits::FAULT)) {
            let mut culprit = body;
            while let Some(inner) = culprit.inner().find(|inner| self.holds_r_time(inner)) {
                culprit = inner;
            }
            let fault =
                Diagnostic::error("an R-time statement cannot stand in a loop with an I-time condition")
                    .at(culprit.span);
            self.fault(fault.help("to give each turn its own generators, use a FOR loop; to loop at each sample, test a variable with `/` in the condition; to loop once, put I_ONLY before the loop"));
        }
        may
    }

    pub(super) fn repeat(&mut self, head: &[&Expr], body: &Statement, lower: impl FnOnce(&mut Self)) {
        if self.runs_per_sample(head, body) {
            self.in_r_time_loop(head[0].span, lower);
        }
    }

    pub(super) fn for_loop(&mut self, parts: &For) {
        let [variable, first, step, limit] = &parts.head;
        if self.is_bank(parts) {
            // The rate of a head with a fault in it is not known, and a guess would add false faults.
            let is_sound = !parts.head.iter().any(|expr| expr.traits.has(Traits::FAULT));
            return if is_sound {
                self.bank(parts)
            };
        }
        let [first, step_value, limit] = [first, step, limit].map(|expr| self.value(expr));
        let stands_still = self.binary(Binary::Equal, step_value, Val::Const(0.0));
        self.when(stands_still, |lowerer| {
            let message = lowerer.graph_message(zero_step(step.span));
            lowerer.step(Action::Fail(message));
        });
        let (next, rises) =
            (self.new_local("next", first), self.binary(Binary::Greater, step_value, Val::Const(0.0)));
        self.in_r_time_loop(variable.span, |lowerer| {
            let value = lowerer.get(next);
            let [below, above] =
                [Binary::LessOrEqual, Binary::GreaterOrEqual].map(|test| lowerer.binary(test, value, limit));
            let within = lowerer.select(rises, below, above);
            let over = lowerer.unary(Unary::Not, within);
            lowerer.done_if(over);
            lowerer.at(variable.span, (), |lowerer| lowerer.assign(&Place::Symbol(parts.variable), value));
            lowerer.statement(&parts.body);
            let value = lowerer.value(variable);
            let value = lowerer.add(value, step_value);
            lowerer.set(next, value);
        });
    }
}
