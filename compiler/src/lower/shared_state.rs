//! Warns of a generator in a loop that turns at R-time: all the turns share its state, where a bank was often meant.

use muvm_source::Diagnostic;
use muvm_ugens::{Val, Var};

use super::Lowerer;
use crate::graph::{self, Action, Effect, Op};
use crate::tree::Callee;

impl Lowerer<'_> {
    /// Lowers a loop that turns at R-time.
    pub(super) fn in_r_time_loop(&mut self, head: muvm_source::Span, lower: impl FnOnce(&mut Self)) {
        let outer = self.r_time_loop;
        self.r_time_loop = if self.is_library(head) { outer } else { Some(head) };
        self.under_control(|lowerer| lowerer.leavable(super::TargetKind::Loop, lower));
        self.r_time_loop = outer;
    }

    /// Lowers a call, and warns if it is of a generator that keeps state in such a loop.
    pub(super) fn watching_for_state(&mut self, callee: Callee, lower: impl FnOnce(&mut Self) -> Val) -> Val {
        let (first_step, first_var) = (self.steps.len(), self.graph.vars.len());
        let value = lower(self);
        let Some(head) = self.r_time_loop.filter(|_| !self.is_library(self.span)) else { return value };
        let name = match callee {
            Callee::Generator(generator) => generator.name,
            Callee::UserGenerator(index) => &self.emitter.program.names[self.routine(index).name],
            _ => return value,
        };
        let steps = &self.steps[first_step..];
        let advances = |action: &Action| {
            matches!(
                action,
                Action::Let(_, Op::Scan(..) | Op::Count(_) | Op::Tap(_) | Op::Past(..))
                    | Action::Let(_, Op::Effect(Effect::Process(..), _))
                    | Action::Timer(..)
            )
        };
        let carries = || {
            let accesses = graph::accesses_in(steps, self.graph.vars.len());
            let mut new = accesses.iter().zip((0..).map(Var)).skip(first_var);
            new.any(|(access, var)| access.exposed && access.sets && !self.graph.is_global(var))
        };
        if graph::any_step(steps, &advances) || carries() {
            let warning = Diagnostic::warning(format!("all the turns of the loop share this one {name}"))
                .related(head, "this loop turns at each sample")
                .help("to give each turn its own, make the loop a bank: a FOR whose variable has no `/`, in an instrument or a UNIT_GENERATOR");
            self.fault(warning);
        }
        value
    }
}
