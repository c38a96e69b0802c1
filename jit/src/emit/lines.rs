//! Delay lines. In a stretch a long line is a plain run of memory.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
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
        self.homes.lines.insert(line, home);
    }

    /// The address of the present sample in the line, if the loop has called [`Self::enter_line`].
    fn address_by_time(&mut self, line: Line) -> Option<Value> {
        let (base, now) = (self.fetch(*self.homes.lines.get(&line)?), self.now());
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
    pub(super) fn past(&mut self, line: Line, delay: Val) -> Value {
        let (delay, one) = (self.value(delay), self.float(1.0));
        let whole = self.builder.ins().floor(delay);
        let is_beyond_one = self.compare(FloatCC::LessThan, one, whole);
        let second = self.pick(is_beyond_one, whole, one);
        let (back, newest, two) = (self.whole_to_index(second), self.newest(line), self.int(2));
        let back = self.builder.ins().iadd(back, two);
        let oldest = self.builder.ins().isub(newest, back);
        let words = [self.layout.line_elements(line), self.layout.line_length(line)];
        let (length, zero) = (self.fixed(words[1], I64), self.int(0));
        let wrapped = self.builder.ins().iadd(oldest, length);
        let oldest = self.choose(IntCC::SignedGreaterThan, (zero, oldest), wrapped, oldest);
        let load = |emitter: &mut Self| {
            // Idle lanes may have any delay at all.
            let mut index = emitter.choose(IntCC::SignedGreaterThan, (zero, oldest), zero, oldest);
            [(); 4].map(|()| {
                let (within, one) =
                    (emitter.choose(IntCC::SignedGreaterThan, (length, index), index, zero), emitter.int(1));
                index = emitter.builder.ins().iadd(within, one);
                let places = emitter.elements(words[0], within, 3);
                emitter.gather(F64, 0, places)
            })
        };
        let has_window = self.is_across_samples() && !self.is_narrow();
        let [y3, y2, y1, y0] =
            if has_window { self.load_from_window(words, oldest, load) } else { load(self) };
        let t = self.builder.ins().fsub(delay, second);
        self.cubic([y0, y1, y2, y3], t)
    }

    /// [`muvm_ugens::phase::cubic`].
    fn cubic(&mut self, [y0, y1, y2, y3]: [Value; 4], t: Value) -> Value {
        let [from_first, from_third, from_last] = [1.0, -1.0, -2.0].map(|shift| {
            let shift = self.float(shift);
            self.builder.ins().fadd(t, shift)
        });
        let outer = ([[t, from_third], [from_first, y3], [from_last, y0]], 1.0 / 6.0);
        let inner = ([[from_first, from_last], [from_third, y1], [t, y2]], 0.5);
        let [outer, inner] = [outer, inner].map(|(factors, scale)| {
            let ([common, plus, minus], scale) =
                (factors.map(|[x, y]| self.builder.ins().fmul(x, y)), self.float(scale));
            let (weight, difference) =
                (self.builder.ins().fmul(common, scale), self.builder.ins().fsub(plus, minus));
            self.builder.ins().fmul(weight, difference)
        });
        self.builder.ins().fadd(outer, inner)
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
