//! Checks, and what a kernel does when one fails.
//!
//! A scalar kernel returns at once. One with vectors does not compute in the order of time and notes, so it reads
//! element 0 for a bad subscript, runs on to the end of its stretch or sample, and reports the earliest fault.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_source::Span;
use muvm_vm::Trouble;

use super::emitter::{Emitter, MEMORY};
use crate::context::Context;
use crate::shape::{Form, LARGEST_OPTIMISED};

/// As an unsigned number it is later than any rank.
const NO_FAULT: i64 = -1;

impl Emitter<'_, '_> {
    pub(super) fn clear_faults(&mut self, to: Value) {
        let none = self.int(NO_FAULT);
        for (home, value) in [(self.faults.earliest, none), (self.faults.end, to)] {
            home.into_iter().for_each(|home| self.put(home, value));
        }
    }

    pub(super) fn exit_if_faulted(&mut self) {
        let Some(earliest) = self.faults.earliest else { return };
        let earliest = self.fetch(earliest);
        let has_faulted = self.builder.ins().icmp_imm_s(IntCC::NotEqual, earliest, NO_FAULT);
        self.jump_if(has_faulted, self.faults.exit);
    }

    pub(super) fn write_failing_exit(&mut self) {
        self.builder.set_cold_block(self.faults.exit);
        self.builder.switch_to_block(self.faults.exit);
        let status = self.builder.ins().iconst(I32, 1);
        self.builder.ins().return_(&[status]);
    }

    /// Leaves a fault in the context, unless an earlier one is there.
    pub(super) fn record_fault(&mut self, trouble: Trouble, span: Span, value: Value) {
        let (now, voice, after) = (self.now(), self.voice_index(), self.new_block());
        if let Some(home) = self.faults.earliest {
            let rank = if self.form == Form::Samples {
                let time = self.builder.ins().ishl_imm_s(now, i64::from(LARGEST_OPTIMISED.ilog2() + 1));
                self.builder.ins().iadd_imm_s(time, self.faults.step as i64)
            } else {
                voice
            };
            let earliest = self.fetch(home);
            let is_later = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, rank, earliest);
            self.jump_if(is_later, after);
            self.put(home, rank);
        }
        if let Some(end) = self.faults.end {
            let next = self.builder.ins().iadd_imm_s(now, 1);
            self.put(end, next);
        }
        let details = [
            (self.int(self.faults.troubles.len() as i64), offset_of!(Context, trouble)),
            (voice, offset_of!(Context, voice)),
            (now, offset_of!(Context, time)),
            (value, offset_of!(Context, value)),
        ];
        self.faults.troubles.push((trouble, span));
        for (detail, offset) in details {
            self.builder.ins().store(MEMORY, detail, self.arguments.context, offset as i32);
        }
        self.fall_into(after);
    }

    /// Stops the note. Nothing returns to the loop from there, so the check costs it no registers.
    pub(super) fn fail_if(&mut self, condition: Value, trouble: Trouble, span: Span) {
        self.cold_path(condition, |emitter| {
            let value = emitter.float(0.0);
            emitter.record_fault(trouble, span, value);
            emitter.abandon_note();
        });
    }

    pub(super) fn abandon_note(&mut self) {
        self.jump(self.faults.next_lane.unwrap_or(self.faults.exit));
        let unreachable = self.new_block();
        self.builder.switch_to_block(unreachable);
    }
}
