//! Reads an array by a subscript.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Opcode, Value};
use muvm_source::Span;
use muvm_ugens::phase::TO_INTEGER;
use muvm_ugens::{Reg, Table, Val};
use muvm_vm::Trouble;
use muvm_vm::voice::TableWord;

use super::emitter::Emitter;
use crate::subscripts::Neighbour;

impl Emitter<'_, '_> {
    fn neighbour(&self, reg: Reg) -> Option<Neighbour> {
        self.shape.subscripts.neighbours.get(&reg).copied().filter(|_| self.is_vector())
    }

    pub(super) fn element(&mut self, reg: Reg, table: Table, subscript: Val, span: Span) -> Value {
        if self.is_vector() && self.shape.subscripts.is_neighbour(reg) {
            return self.value(Val::Reg(reg));
        }
        let index = self.element_index(reg, table, subscript, span);
        let places = self.elements(self.layout.table(table, TableWord::Elements), index, 3);
        self.load_element(reg, places)
    }

    /// The same for a subscript that probably moves slowly.
    pub(super) fn element_in_window(&mut self, reg: Reg, table: Table, subscript: Val, span: Span) -> Value {
        let number = self.value(subscript);
        let (indexes, word) = (self.unchecked_index(number), |word| self.layout.table(table, word));
        let words = [TableWord::Elements, TableWord::Length].map(word);
        self.load_from_window(words, indexes, |emitter| [emitter.element(reg, table, subscript, span)])[0]
    }

    /// The index of a step's element, or of its neighbour's if that is lower.
    pub(super) fn element_index(&mut self, reg: Reg, table: Table, subscript: Val, span: Span) -> Value {
        let number = self.value(subscript);
        self.checked_index(table, number, span, self.neighbour(reg))
    }

    /// Loads from the address of [`Self::element_index`] in each lane. That gives the neighbour its value too.
    pub(super) fn load_element(&mut self, reg: Reg, address: impl FnMut(&mut Self, usize) -> Value) -> Value {
        let Some(neighbour) = self.neighbour(reg) else { return self.gather(F64, 0, address) };
        let pair = self.gather_pairs(address);
        self.define(neighbour.reg, pair[usize::from(!neighbour.is_below)]);
        pair[usize::from(neighbour.is_below)]
    }

    /// A whole number that is negative, huge or not a number looks like a huge index.
    pub(super) fn whole_to_index(&mut self, whole: Value) -> Value {
        let magic = self.float(TO_INTEGER);
        let shifted = self.builder.ins().fadd(whole, magic);
        let (bits, magic) = (self.cast(self.wide(I64), shifted), self.int(TO_INTEGER.to_bits() as i64));
        self.builder.ins().isub(bits, magic)
    }

    fn unchecked_index(&mut self, number: Value) -> Value {
        let dfg = &self.builder.func.dfg;
        let is_whole =
            dfg.value_def(number).inst().is_some_and(|inst| dfg.insts[inst].opcode() == Opcode::Floor);
        let whole = if is_whole { number } else { self.builder.ins().floor(number) };
        self.whole_to_index(whole)
    }

    /// Gives 0 for a bad subscript, if the kernel runs on.
    pub(super) fn checked_index(
        &mut self,
        table: Table,
        number: Value,
        span: Span,
        neighbour: Option<Neighbour>,
    ) -> Value {
        let (mut index, length) =
            (self.unchecked_index(number), self.fixed(self.layout.table(table, TableWord::Length), I64));
        if !self.is_vector() {
            let is_inside = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
            return self.patch(index, is_inside, |emitter| {
                emitter.record_fault(Trouble::Subscript(table), span, number);
                if emitter.faults.earliest.is_none() {
                    emitter.abandon_note();
                }
                emitter.int(0)
            });
        }
        if neighbour.is_some_and(|neighbour| neighbour.is_below) {
            let one = self.int(1);
            index = self.builder.ins().isub(index, one);
        }
        // The sign of one of these shows an index that is outside.
        let (loaded, zero) = (self.int(1 + i64::from(neighbour.is_some())), self.int(0));
        let last = self.builder.ins().isub(length, loaded);
        let rest = self.builder.ins().isub(last, index);
        let signs = self.builder.ins().bor(index, rest);
        let index = self.choose(IntCC::SignedGreaterThan, (zero, signs), zero, index);
        let outside = match self.lanes.branch {
            Some((_, takers)) => {
                let outside = self.bits_of(signs);
                self.builder.ins().band(outside, takers)
            }
            None => self.active_among(signs),
        };
        self.cold_path(outside, |emitter| {
            emitter.over_lanes(outside, |emitter| emitter.check_lane(table, number, span, neighbour))
        });
        index
    }

    fn check_lane(&mut self, table: Table, numbers: Value, span: Span, neighbour: Option<Neighbour>) {
        let number = self.extract(numbers);
        self.checked_index(table, number, span, None);
        if let Some(Neighbour { span, is_below, .. }) = neighbour {
            let (whole, shift) =
                (self.builder.ins().floor(number), self.float(if is_below { -1.0 } else { 1.0 }));
            let beside = self.builder.ins().fadd(whole, shift);
            self.checked_index(table, beside, span, None);
        }
    }
}
