//! An IF on whole vectors. A branch runs if any lane takes it, and assigns only in the lanes that do.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_compiler::graph::{Action, Step};
use muvm_ugens::Val;

use super::emitter::Emitter;

impl Emitter<'_, '_> {
    pub(super) fn masked_if(&mut self, condition: Val, yes: &[Step], no: &[Step]) {
        if !yes.is_empty() {
            let holds = self.mask(condition);
            self.masked_branch(holds, yes);
        }
        if !no.is_empty() {
            let (value, zero) = (self.value(condition), self.float(0.0));
            let fails = self.compare(FloatCC::Equal, value, zero);
            self.masked_branch(fails, no);
        }
    }

    fn masked_branch(&mut self, own: Value, steps: &[Step]) {
        let mask = self.lanes.branch.map_or(own, |(outer, _)| self.builder.ins().band(outer, own));
        let takers = self.active_among(mask);
        let (taken, after) = (self.builder.create_block(), self.builder.create_block());
        self.builder.ins().brif(takers, taken, &[], after, &[]);
        self.builder.switch_to_block(taken);
        let around = self.lanes.branch.replace((mask, takers));
        for step in steps {
            match step.action {
                Action::Set(var, value) => {
                    let (new, old) = (self.value(value), self.get(var));
                    let picked = self.pick(mask, new, old);
                    self.set(var, picked);
                }
                _ => self.step(step),
            }
        }
        self.lanes.branch = around;
        self.fall_into(after);
    }
}
