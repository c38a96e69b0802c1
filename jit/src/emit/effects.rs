//! Work that a kernel hands back to Rust: an effect for one sample, or a node for a whole stretch.

use std::sync::Arc;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind, Value};
use muvm_compiler::graph::{Action, Effect, Op};
use muvm_ugens::{Reg, Val};

use super::emitter::Emitter;
use super::rows::Rows;
use crate::context;
use crate::schedule::Place;

impl Emitter<'_, '_> {
    /// Puts the words on the stack, and gives their address.
    fn on_stack(&mut self, words: &[Value]) -> Value {
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, 8 * words.len() as u32 + 8, 3);
        let slot = self.builder.create_sized_stack_slot(room);
        for (word, offset) in words.iter().zip((0..).step_by(8)) {
            self.builder.ins().stack_store(I64, *word, slot, offset);
        }
        self.builder.ins().stack_addr(I64, slot, 0)
    }

    fn address_of(&mut self, effect: &Effect) -> Value {
        let address = Arc::as_ptr(self.callees.effects.push_mut(Arc::new(effect.clone())));
        self.int(address as i64)
    }

    pub(super) fn effect(&mut self, effect: &Effect, args: &[Val]) -> Value {
        let numbers: Vec<Value> = args.iter().map(|arg| self.value(*arg)).collect();
        let (numbers, count) = (self.on_stack(&numbers), self.int(args.len() as i64));
        let arguments =
            [self.arguments.context, self.voice_index(), self.now(), self.address_of(effect), numbers, count];
        self.call(context::effect as *const () as usize, &arguments)
    }

    /// Has the node of the step with this index fill a row. `places` has its signals that vary within the stretch.
    pub(super) fn node(
        &mut self,
        step: usize,
        places: &[(Reg, Place)],
        row: usize,
        rows: Rows,
        length: Value,
    ) {
        let Action::Let(_, Op::Effect(effect, args)) = &self.graph.steps[step].action else {
            unreachable!("a node is an effect")
        };
        let mut signals = Vec::new();
        for &arg in args {
            let (first, stride) = match places.iter().find(|(reg, _)| Val::Reg(*reg) == arg) {
                Some(&(_, place)) => (self.first_in(rows, place), place.stride()),
                None => {
                    let value = self.value(arg);
                    (self.on_stack(&[value]), 0)
                }
            };
            signals.extend([first, self.int(stride as i64)]);
        }
        let (signals, count) = (self.on_stack(&signals), self.int(args.len() as i64));
        let (effect, output) = (self.address_of(effect), self.first_in(rows, Place::Row(row)));
        let arguments = [self.arguments.context, effect, signals, count, output, length];
        self.call(context::process as *const () as usize, &arguments);
    }

    fn first_in(&mut self, rows: Rows, place: Place) -> Value {
        let (address, offset) = self.address_in(rows, place);
        self.builder.ins().iadd_imm_s(address, i64::from(offset))
    }
}
