//! Checks, and what a kernel does when one fails.
//!
//! A scalar kernel returns at once. One with vectors does not compute in the order of time and notes, so it reads
//! element 0 for a bad subscript, runs on to the end of its stretch or sample, and reports the earliest fault.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_source::Span;
use muvm_ugens::phase::TO_INTEGER;
use muvm_ugens::{Table, Val};
use muvm_vm::Trouble;
use muvm_vm::voice::TableWord;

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
    fn record_fault(&mut self, trouble: Trouble, span: Span, value: Value) {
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

    fn abandon_note(&mut self) {
        self.jump(self.faults.next_lane.unwrap_or(self.faults.exit));
        let unreachable = self.new_block();
        self.builder.switch_to_block(unreachable);
    }

    /// A subscript that is negative, huge or not a number looks like a huge index.
    pub(super) fn checked_index(&mut self, table: Table, subscript: Val, span: Span) -> Value {
        let (number, magic) = (self.value(subscript), self.float(TO_INTEGER));
        let whole = self.builder.ins().floor(number);
        let shifted = self.builder.ins().fadd(whole, magic);
        let (bits, magic) = (self.cast(self.wide(I64), shifted), self.int(TO_INTEGER.to_bits() as i64));
        let (index, length) = (
            self.builder.ins().isub(bits, magic),
            self.fixed(self.layout.table(table, TableWord::Length), I64),
        );
        let record = |emitter: &mut Self| {
            let number = emitter.extract(number);
            emitter.record_fault(Trouble::Subscript(table), span, number);
        };
        if !self.is_vector() {
            let is_inside = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
            return self.patch(index, is_inside, |emitter| {
                record(emitter);
                if emitter.faults.earliest.is_none() {
                    emitter.abandon_note();
                }
                emitter.int(0)
            });
        }
        // The sign of one of these shows an index that is outside.
        let (one, zero) = (self.int(1), self.int(0));
        let last = self.builder.ins().isub(length, one);
        let rest = self.builder.ins().isub(last, index);
        let signs = self.builder.ins().bor(index, rest);
        let taken = self.lanes.branch.map_or(signs, |branch| {
            let branch = self.cast(self.wide(I64), branch);
            self.builder.ins().band(signs, branch)
        });
        let index = self.choose(IntCC::SignedGreaterThan, (zero, signs), zero, index);
        let outside = self.active_among(taken);
        self.cold_path(outside, |emitter| emitter.over_lanes(outside, record));
        index
    }
}
