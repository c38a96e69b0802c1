//! An IF on whole vectors. A branch runs if any lane takes it, and assigns only in the lanes that do.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_compiler::graph::{Action, Step};
use muvm_ugens::Val;

use super::Emitter;

impl Emitter<'_, '_> {
    /// `outer` has the lanes that take the branch in which this IF stands.
    pub(super) fn masked_if(&mut self, outer: Option<Value>, condition: Val, yes: &[Step], no: &[Step]) {
        if !yes.is_empty() {
            let holds = self.mask(condition);
            self.masked_branch(outer, holds, yes);
        }
        if !no.is_empty() {
            let (value, zero) = (self.value(condition), self.float(0.0));
            let fails = self.compare(FloatCC::Equal, value, zero);
            self.masked_branch(outer, fails, no);
        }
    }

    fn masked_branch(&mut self, outer: Option<Value>, own: Value, steps: &[Step]) {
        let mask = outer.map_or(own, |outer| self.builder.ins().band(outer, own));
        let takers = self.active_among(mask);
        let (taken, after) = (self.builder.create_block(), self.builder.create_block());
        self.builder.ins().brif(takers, taken, &[], after, &[]);
        self.builder.switch_to_block(taken);
        for step in steps {
            match step.action {
                Action::Set(var, value) => {
                    let (new, old) = (self.value(value), self.get(var));
                    let picked = self.pick(mask, new, old);
                    self.set(var, picked);
                }
                Action::If(condition, ref yes, ref no) => self.masked_if(Some(mask), condition, yes, no),
                _ => self.step(step),
            }
        }
        self.fall_into(after);
    }
}
