//! One step of the graph, under the cursor.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_compiler::graph::{Action, Op, Step};
use muvm_source::Span;
use muvm_ugens::phase::MANTISSA;
use muvm_ugens::{Reg, Val, random};

use super::emitter::Emitter;
use super::parts::Cursor;
use crate::shape::Form;
use muvm_vm::reference::random_site;
use muvm_vm::voice::TableWord;

impl<'a, 'b> Emitter<'a, 'b> {
    pub(super) fn steps(&mut self, steps: &[Step]) {
        steps.iter().for_each(|step| self.step(step));
    }

    pub(super) fn is_across_samples(&self) -> bool {
        self.form == Form::Samples && self.is_vector()
    }

    pub(super) fn step(&mut self, Step { action, span }: &Step) {
        match *action {
            Action::Let(reg, ref op) => {
                let value = self.compute(reg, op, *span);
                self.define(reg, value);
            }
            Action::Set(var, value) => {
                let (clears, value) = (value == Val::Const(0.0), self.value(value));
                self.set(var, value);
                if self.graph.is_global(var) && !clears {
                    self.witness(value);
                }
            }
            Action::Add(var, value) => {
                let (sum, value) = (self.get(var), self.value(value));
                let sum = self.builder.ins().fadd(sum, value);
                self.set(var, sum);
                self.witness(value);
            }
            Action::Store(table, subscript, value) => {
                let (subscript, value) = (self.value(subscript), self.value(value));
                let index = self.checked_index(table, subscript, *span, None);
                let places = self.elements(self.layout.table(table, TableWord::Elements), index, 3);
                self.scatter(value, 0, places);
            }
            Action::Feed(line, value) => self.feed(line, value),
            Action::Restart(curve, numbers) => self.restart_curve(curve, numbers),
            Action::Warn(flag, condition, _) => self.wherever(condition, |emitter| {
                let raised = emitter.int(1);
                emitter.store(emitter.layout.counter(flag), raised);
            }),
            Action::If(condition, ref yes, ref no) if self.is_vector() => self.masked_if(condition, yes, no),
            _ => self.control(action, *span),
        }
    }

    pub(super) fn compute(&mut self, reg: Reg, op: &Op, span: Span) -> Value {
        match *op {
            Op::Unary(operator, x) => self.unary(reg, operator, x),
            Op::Binary(operator, x, y) => self.binary(reg, operator, x, y),
            Op::Select(Val::Const(condition), yes, no) => self.value(if condition != 0.0 { yes } else { no }),
            Op::Select(condition, yes, no) => {
                let (mask, yes, no) = (self.mask(condition), self.value(yes), self.value(no));
                self.pick(mask, yes, no)
            }
            Op::MulAdd(x, y, z) => {
                let [x, y, z] = [x, y, z].map(|operand| self.value(operand));
                self.builder.ins().fma(x, y, z)
            }
            Op::Get(var) => self.get(var),
            Op::Element(table, subscript)
                if self.is_across_samples()
                    && !self.is_narrow()
                    && self.lanes.branch.is_none()
                    && self.shape.subscripts.suits_window(self.variant, reg, op) =>
            {
                self.element_in_window(reg, table, subscript, span)
            }
            Op::Element(table, subscript) => self.element(reg, table, subscript, span),
            Op::Scan(scan, increment) if self.is_across_samples() => {
                self.scan_across_samples(scan, increment)
            }
            Op::Scan(scan, increment) => self.scan(scan, increment),
            Op::Count(counter) => {
                let word = self.layout.counter(counter);
                let (count, stride) = (self.read(word, F64), self.float(self.samples_at_once() as f64));
                let next = self.builder.ins().fadd(count, stride);
                self.write(word, next);
                count
            }
            Op::Random(counter) => {
                let word = self.layout.counter(counter);
                let (count, stride) = (self.read(word, I64), self.int(self.samples_at_once() as i64));
                let next = self.builder.ins().iadd(count, stride);
                self.write(word, next);
                let (stream, site) =
                    (self.fixed(self.layout.stream(), I64), self.int(random_site(counter.0) as i64));
                let (stream, one) = (self.builder.ins().bxor(stream, site), self.int(1));
                let count = if self.is_across_samples() { self.builder.ins().iadd(count, one) } else { next };
                self.uniform(stream, count)
            }
            Op::Curve(curve) if self.is_across_samples() => self.curve_across_samples(curve),
            Op::Curve(curve) => self.follow_curve(curve),
            Op::Tap(line) => self.tap(line),
            Op::Past(line, delay) => self.past(line, delay),
            Op::Effect(ref effect, ref args) => self.effect(effect, args),
        }
    }

    fn samples_at_once(&self) -> usize {
        if self.is_across_samples() { self.lanes.width } else { 1 }
    }

    /// Gives each lane's address in the array whose own is in a word. The index is in bytes once shifted left.
    pub(super) fn elements(
        &mut self,
        word: usize,
        index: Value,
        shift: i64,
    ) -> impl FnMut(&mut Self, usize) -> Value + use<'a, 'b> {
        let shifted = move |emitter: &mut Self, index: Value| match shift {
            0 => index,
            _ => emitter.builder.ins().ishl_imm_s(index, shift),
        };
        let (base, lanes) = if self.is_across_notes() {
            let (bases, bytes) = (self.fixed(word, I64), shifted(self, index));
            (None, self.builder.ins().iadd(bytes, bases))
        } else {
            (Some(self.at(Cursor::Scalar, |emitter| emitter.load(word, I64))), index)
        };
        let lanes = self.unpack(lanes, 0);
        move |emitter, lane| {
            let number = emitter.lane_of(lanes, lane);
            base.map_or(number, |base| {
                let bytes = shifted(emitter, number);
                emitter.builder.ins().iadd(base, bytes)
            })
        }
    }

    /// [`random::uniform`].
    pub(super) fn uniform(&mut self, stream: Value, position: Value) -> Value {
        let stride = self.int(random::STRIDE as i64);
        let offset = self.builder.ins().imul(position, stride);
        let mut hash = self.builder.ins().iadd(stream, offset);
        for (shift, factor) in random::ROUNDS {
            let (shifted, factor) =
                (self.builder.ins().ushr_imm_s(hash, i64::from(shift)), self.int(factor as i64));
            let mixed = self.builder.ins().bxor(hash, shifted);
            hash = self.builder.ins().imul(mixed, factor);
        }
        if self.is_vector() {
            return self.signed_fraction(hash);
        }
        let whole = self.builder.ins().sshr_imm_s(hash, 11);
        let (number, scale) = (self.builder.ins().fcvt_from_sint(F64, whole), self.float(random::SCALE));
        self.builder.ins().fmul(number, scale)
    }

    /// Few vector units convert integers. The bits after the sign make a number from 1 to 2, less 1 or 2.
    fn signed_fraction(&mut self, hash: Value) -> Value {
        let (top, mantissa) = (self.builder.ins().ushr_imm_s(hash, 11), self.pinned(MANTISSA));
        let (fraction, one) = (self.builder.ins().band(top, mantissa), self.int(1f64.to_bits() as i64));
        let (above_one, sign) =
            (self.builder.ins().bor(fraction, one), self.builder.ins().isub(top, fraction));
        let whole = self.builder.ins().iadd(sign, one);
        let [above_one, whole] = [above_one, whole].map(|bits| self.cast(self.wide(F64), bits));
        self.builder.ins().fsub(above_one, whole)
    }
}
