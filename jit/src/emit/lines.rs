//! Delay lines. In a stretch a long line is a plain run of memory.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_ugens::{Line, Val};

use super::emitter::{Emitter, MEMORY};
use super::parts::Cursor;

impl Emitter<'_, '_> {
    /// The samples until the line wraps.
    pub(super) fn room_in(&mut self, line: Line) -> Value {
        let (length, position) =
            (self.load(self.layout.line_length(line), I64), self.load(self.layout.line_position(line), I64));
        self.builder.ins().isub(length, position)
    }

    /// Lets a loop that starts at `now`, and in which the line does not wrap, find its elements by the time.
    pub(super) fn enter_line(&mut self, line: Line, now: Value) {
        let (elements, position) = (
            self.load(self.layout.line_elements(line), I64),
            self.load(self.layout.line_position(line), I64),
        );
        let first = self.builder.ins().isub(position, now);
        let address = self.element_address(elements, first);
        let home = self.variable_with(address);
        self.stretch.lines.insert(line, home);
    }

    /// None unless the loop has entered the line.
    fn address_by_time(&mut self, line: Line) -> Option<Value> {
        let (base, now) = (self.fetch(*self.stretch.lines.get(&line)?), self.now());
        Some(self.element_address(base, now))
    }

    pub(super) fn tap(&mut self, line: Line) -> Value {
        if let Some(address) = self.address_by_time(line) {
            let kind = self.wide(F64);
            return self.builder.ins().load(kind, MEMORY, address, 0);
        }
        let position = self.read(self.layout.line_position(line), I64);
        let places = self.elements(self.layout.line_elements(line), position, 3);
        self.gather(F64, 0, places)
    }

    pub(super) fn feed(&mut self, line: Line, value: Val) {
        let value = self.value(value);
        if let Some(address) = self.address_by_time(line) {
            self.builder.ins().store(MEMORY, value, address, 0);
            return;
        }
        let position = self.read(self.layout.line_position(line), I64);
        let places = self.elements(self.layout.line_elements(line), position, 3);
        self.scatter(value, 0, places);
        let one = self.int(1);
        self.move_line(line, one);
    }

    /// The distance must be no more than the line's length.
    pub(super) fn move_line(&mut self, line: Line, distance: Value) {
        let word = self.layout.line_position(line);
        let (position, length) = (self.read(word, I64), self.fixed(self.layout.line_length(line), I64));
        let next = self.builder.ins().iadd(position, distance);
        let wrapped = self.builder.ins().isub(next, length);
        let next = self.choose(IntCC::SignedGreaterThan, (length, next), next, wrapped);
        self.write(word, next);
    }

    /// [`muvm_ugens::Ops::past`].
    pub(super) fn past(&mut self, line: Line, back: Val) -> Value {
        let (back, newest) = (self.value(back), self.newest(line));
        let back = self.whole_to_index(back);
        let index = self.builder.ins().isub(newest, back);
        let words = [self.layout.line_elements(line), self.layout.line_length(line)];
        let (length, zero) = (self.fixed(words[1], I64), self.int(0));
        let wrapped = self.builder.ins().iadd(index, length);
        let index = self.choose(IntCC::SignedGreaterThan, (zero, index), wrapped, index);
        let load = |emitter: &mut Self| {
            // Idle lanes may have any distance at all.
            let index = if emitter.is_vector() {
                let index = emitter.choose(IntCC::SignedGreaterThan, (zero, index), zero, index);
                emitter.choose(IntCC::SignedGreaterThan, (length, index), index, zero)
            } else {
                emitter.choose(IntCC::UnsignedLessThan, (index, length), index, zero)
            };
            let places = emitter.elements(words[0], index, 3);
            emitter.gather(F64, 0, places)
        };
        if self.is_across_samples() && !self.is_narrow() {
            self.load_from_window(words, index, load)
        } else {
            load(self)
        }
    }

    /// The index of the element that is fed in the sample under the cursor. It is -1 for the last.
    fn newest(&mut self, line: Line) -> Value {
        let word = self.layout.line_position(line);
        let Some(start) = self.stretch.start.filter(|_| self.is_across_samples()) else {
            let (position, one) = (self.read(word, I64), self.int(1));
            return self.builder.ins().isub(position, one);
        };
        let (position, now) = (self.at(Cursor::Scalar, |emitter| emitter.load(word, I64)), self.now());
        let elapsed = self.builder.ins().isub(now, start);
        let first = self.builder.ins().iadd(position, elapsed);
        let (firsts, lanes) = (self.splat(first), self.by_lane(self.wide(I64), |lane| lane));
        self.builder.ins().iadd(firsts, lanes)
    }
}
