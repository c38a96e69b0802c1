//! Oscillators: the arithmetic of [`Grid`], with whatever the variant knows folded in.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_ugens::phase::{Grid, HALF, MANTISSA, TO_INTEGER};
use muvm_ugens::{Source, Table, Val};

use super::emitter::{Emitter, MEMORY};
use super::parts::Cursor;
use crate::variant::QUICK_INCREMENTS;
use muvm_vm::voice::TableWord;

/// What a scan finds at an element.
#[derive(Clone, Copy)]
pub enum Lookup {
    Value(Value),
    Segment { intercept: Value, slope: Value },
}

impl Emitter<'_, '_> {
    pub(super) fn grid(&self, scan: u32) -> Option<Grid> {
        self.variant.grid(self.graph, scan)
    }

    pub(super) fn holds_at_end(&self, scan: u32) -> bool {
        self.graph.scans[scan as usize].scan.hold
    }

    pub(super) fn wraps_freely(&self, scan: u32) -> bool {
        self.variant.wraps_freely(self.graph, scan)
    }

    /// One of the grid's numbers, as a scalar.
    fn measure(&mut self, scan: u32, word: TableWord) -> Value {
        match (self.grid(scan), word, self.graph.scans[scan as usize].scan.source) {
            (None, _, Source::Table(table)) => self.fixed(self.layout.table(table, word), I64),
            (Some(grid), TableWord::FractionBits, _) => self.constant(I64, grid.fraction_bits.into()),
            (Some(grid), TableWord::IncrementBits, _) => self.constant(I64, grid.increment_bits.into()),
            (grid, ..) => self.constant(I64, grid.map_or(1, |grid| grid.length)),
        }
    }

    /// The position of the element that lies this far before the end of the cycle.
    pub(super) fn before_end(&mut self, scan: u32, elements: i64) -> Value {
        if let Some(grid) = self.grid(scan) {
            return self.int(grid.cycle() - (elements << grid.fraction_bits));
        }
        let (length, bits) =
            (self.measure(scan, TableWord::Length), self.measure(scan, TableWord::FractionBits));
        let index = self.builder.ins().iadd_imm_s(length, -elements);
        self.builder.ins().ishl(index, bits)
    }

    pub(super) fn choose(&mut self, test: IntCC, (x, y): (Value, Value), yes: Value, no: Value) -> Value {
        let holds = self.builder.ins().icmp(test, x, y);
        if self.is_vector() {
            self.builder.ins().bitselect(holds, yes, no)
        } else {
            self.builder.ins().select(holds, yes, no)
        }
    }

    /// [`Grid::advance`]. `forwards` promises that the step is not negative.
    pub(super) fn advance(&mut self, scan: u32, position: Value, step: Value, forwards: bool) -> Value {
        let sum = self.builder.ins().iadd(position, step);
        if self.wraps_freely(scan) {
            return sum;
        }
        let (cycle, zero) = (self.before_end(scan, 0), self.int(0));
        let ahead = if self.holds_at_end(scan) {
            let last = self.before_end(scan, 1);
            self.choose(IntCC::SignedGreaterThan, (sum, last), last, sum)
        } else {
            let wrapped = self.builder.ins().isub(sum, cycle);
            self.choose(IntCC::SignedGreaterThan, (cycle, sum), sum, wrapped)
        };
        if forwards {
            return ahead;
        }
        let wrapped = self.builder.ins().iadd(sum, cycle);
        let within = if self.holds_at_end(scan) {
            self.choose(IntCC::SignedGreaterThan, (zero, step), sum, ahead)
        } else {
            ahead
        };
        self.choose(IntCC::SignedGreaterThan, (zero, sum), wrapped, within)
    }

    /// 2 to the power `exponent`, which is a scalar integer.
    fn power_of_two(&mut self, exponent: Value) -> Value {
        let biased = self.builder.ins().iadd_imm_s(exponent, 1023);
        let bits = self.builder.ins().ishl_imm_s(biased, 52);
        self.cast(F64, bits)
    }

    /// [`Grid::varying_step`]. Adding a large constant rounds the increment and leaves it in the low bits.
    pub(super) fn varying_step(&mut self, scan: u32, increment: Value) -> Value {
        let (fraction_bits, increment_bits) =
            (self.measure(scan, TableWord::FractionBits), self.measure(scan, TableWord::IncrementBits));
        let (magic, shift) = match self.grid(scan) {
            Some(grid) => (
                self.float(grid.rounder()),
                self.constant(I64, u64::from(grid.fraction_bits - grid.increment_bits)),
            ),
            None => {
                let (unscaled, exponent) = (
                    self.int(TO_INTEGER.to_bits() as i64),
                    self.builder.ins().ishl_imm_s(increment_bits, 52),
                );
                let magic = self.builder.ins().isub(unscaled, exponent);
                (self.cast(F64, magic), self.builder.ins().isub(fraction_bits, increment_bits))
            }
        };
        let (sum, integer) = (self.builder.ins().fadd(increment, magic), self.wide(I64));
        let bits = self.cast(integer, sum);
        let mut whole = bits;
        // In a short table that wraps freely, the constant's own bits land among those that are ignored.
        if !self.wraps_freely(scan) || self.grid(scan).is_some_and(|grid| grid.length >= QUICK_INCREMENTS) {
            let magic = self.cast(integer, magic);
            whole = self.builder.ins().isub(whole, magic);
        }
        // The check is dropped only where positions are masked, so that even a wrong bound stays inside the table.
        if !(self.variant.is_bounded(scan) && self.wraps_freely(scan)) {
            let fits = self.is_small(scan, increment, bits);
            whole = self.patch(whole, fits, |emitter| emitter.large_step(scan, increment));
        }
        self.builder.ins().ishl(whole, shift)
    }

    /// Whether one addition has converted the increment. `bits` are those of that sum.
    fn is_small(&mut self, scan: u32, increment: Value, bits: Value) -> Value {
        // For a scalar, the test of a range of integers takes the fewest instructions.
        if let Some(grid) = self.grid(scan).filter(|_| !self.is_vector()) {
            let zero = grid.rounder().to_bits();
            // Whole cycles too many do no harm where positions are masked, so any sum with that exponent will do.
            if self.wraps_freely(scan) {
                let exponent = self.builder.ins().ushr_imm_s(bits, 52);
                return self.builder.ins().icmp_imm_s(IntCC::Equal, exponent, (zero >> 52) as i64);
            }
            let largest = (grid.length.min(QUICK_INCREMENTS) << grid.increment_bits) - 1;
            let above_least = self.builder.ins().iadd_imm_s(bits, largest.wrapping_sub(zero) as i64);
            return self.builder.ins().icmp_imm_s(
                IntCC::UnsignedLessThanOrEqual,
                above_least,
                2 * largest as i64,
            );
        }
        let size = self.abs(increment);
        let limit = match self.grid(scan) {
            Some(grid) => self.float(grid.length.min(QUICK_INCREMENTS) as f64),
            None => {
                let (length, most) =
                    (self.measure(scan, TableWord::Length), self.int(QUICK_INCREMENTS as i64));
                let limit = self.builder.ins().smin(length, most);
                self.builder.ins().fcvt_from_sint(F64, limit)
            }
        };
        self.builder.ins().fcmp(FloatCC::LessThan, size, limit)
    }

    /// For one lane whose increment is large or not a number.
    fn large_step(&mut self, scan: u32, increment: Value) -> Value {
        let (increment, increment_bits) =
            (self.extract(increment), self.measure(scan, TableWord::IncrementBits));
        let (reduced, scale) = (self.reduce(scan, increment), self.power_of_two(increment_bits));
        let scaled = self.builder.ins().fmul(reduced, scale);
        let rounded = self.builder.ins().nearest(scaled);
        self.builder.ins().fcvt_to_sint_sat(I64, rounded)
    }

    /// Brings an increment within one cycle either way.
    fn reduce(&mut self, scan: u32, increment: Value) -> Value {
        let length = self.measure(scan, TableWord::Length);
        let (length, zero) = (self.builder.ins().fcvt_from_sint(F64, length), self.float(0.0));
        let (cycles, minus_length) =
            (self.builder.ins().fdiv(increment, length), self.builder.ins().fneg(length));
        let cycles = self.builder.ins().trunc(cycles);
        let mut result = zero;
        for candidate in [self.builder.ins().fma(minus_length, cycles, increment), increment] {
            let size = self.abs(candidate);
            let fits = self.compare(FloatCC::LessThan, size, length);
            result = self.pick(fits, candidate, result);
        }
        if !self.holds_at_end(scan) {
            return result;
        }
        let passes_end = self.compare(FloatCC::GreaterThanOrEqual, increment, length);
        self.pick(passes_end, length, result)
    }

    /// A position's element times 2 to the power `scale`.
    pub(super) fn index(&mut self, scan: u32, position: Value, scale: u32) -> Value {
        let Some(grid) = self.grid(scan) else {
            let bits = self.measure(scan, TableWord::FractionBits);
            let index = self.builder.ins().ushr(position, bits);
            return self.builder.ins().ishl_imm_s(index, i64::from(scale));
        };
        let (amount, mask) = (
            self.constant(I64, (grid.fraction_bits - scale).into()),
            (grid.length.next_power_of_two() - 1) << scale,
        );
        let (moved, mask) = if self.type_of(position).is_vector() {
            (self.builder.ins().ushr(position, amount), self.pinned(mask))
        } else {
            // Unlike a shift, a rotation leaves its operand alone.
            (self.builder.ins().rotr(position, amount), self.constant(I64, mask))
        };
        self.builder.ins().band(moved, mask)
    }

    /// Moves the fraction of a position or a step to where a number has its mantissa.
    pub(super) fn aligned(&mut self, scan: u32, position: Value) -> Value {
        match self.grid(scan) {
            Some(Grid { fraction_bits: 52, .. }) => position,
            Some(grid) => self.builder.ins().ishl_imm_s(position, i64::from(52 - grid.fraction_bits)),
            None => {
                let (bits, all) = (self.measure(scan, TableWord::FractionBits), self.int(52));
                let shift = self.builder.ins().isub(all, bits);
                self.builder.ins().ishl(position, shift)
            }
        }
    }

    /// The bits of [`Grid::offset`].
    pub(super) fn offset_bits(&mut self, scan: u32, position: Value) -> Value {
        let aligned = self.aligned(scan, position);
        let mantissa = self.pinned(MANTISSA);
        let (fraction, half) = (self.builder.ins().band(aligned, mantissa), self.pinned(HALF));
        self.builder.ins().bor(fraction, half)
    }

    pub(super) fn find(&mut self, scan: u32, position: Value) -> Lookup {
        let info = self.graph.scans[scan as usize].scan;
        if let Some(table) = self.variant.segmented(self.graph, scan) {
            let bytes = self.index(scan, position, 4);
            let places = self.elements(self.layout.table(table, TableWord::Segments), bytes, 0);
            let [intercept, slope] = self.gather_pairs(places);
            return Lookup::Segment { intercept, slope };
        }
        if info.source == Source::Ramp {
            let [intercept, slope] = muvm_ugens::phase::segment(0.0, 1.0).map(|number| self.float(number));
            return Lookup::Segment { intercept, slope };
        }
        let index = self.index(scan, position, 0);
        if let (Source::Table(table), Some(grid)) = (info.source, self.grid(scan))
            && info.interpolate
            && grid.length > 1
            && self.is_across_samples()
        {
            return self.neighbours(table, grid, index);
        }
        let here = self.source_element(scan, index, false);
        if !info.interpolate {
            return Lookup::Value(here);
        }
        let next = self.source_element(scan, index, true);
        self.segment(here, next)
    }

    /// [`muvm_ugens::phase::segment`].
    pub(super) fn segment(&mut self, here: Value, next: Value) -> Lookup {
        let rise = self.builder.ins().fsub(next, here);
        Lookup::Segment {
            intercept: self.builder.ins().fsub(here, rise),
            slope: self.builder.ins().fadd(rise, rise),
        }
    }

    /// Loads each lane's element and the next at once. The last element's next is the first.
    fn neighbours(&mut self, table: Table, grid: Grid, index: Value) -> Lookup {
        let (word, highest) =
            (self.layout.table(table, TableWord::Elements), self.int(grid.length as i64 - 2));
        let is_last = self.builder.ins().icmp(IntCC::SignedGreaterThan, index, highest);
        let index = self.builder.ins().bitselect(is_last, highest, index);
        let places = self.elements(word, index, 3);
        let ([low, high], first) = (self.gather_pairs(places), self.first_element(table));
        let (is_last, first) = (self.cast(self.wide(F64), is_last), self.splat(first));
        let (here, next) = (self.pick(is_last, high, low), self.pick(is_last, first, high));
        self.segment(here, next)
    }

    /// The address of the one voice's elements, as a scalar.
    pub(super) fn table_address(&mut self, table: Table, word: TableWord) -> Value {
        self.at(Cursor::Scalar, |emitter| emitter.load(emitter.layout.table(table, word), I64))
    }

    pub(super) fn first_element(&mut self, table: Table) -> Value {
        let elements = self.table_address(table, TableWord::Elements);
        self.builder.ins().load(F64, MEMORY, elements, 0)
    }

    /// [`Self::find`] from each lane's scalar position, in a table that is segmented or is read without interpolating.
    pub(super) fn find_each(
        &mut self,
        scan: u32,
        mut position: impl FnMut(&mut Self, usize) -> Value,
    ) -> Lookup {
        let Source::Table(table) = self.graph.scans[scan as usize].scan.source else {
            unreachable!("it has a table")
        };
        let is_segmented = self.variant.segmented(self.graph, scan).is_some();
        let (word, scale) = if is_segmented { (TableWord::Segments, 4) } else { (TableWord::Elements, 3) };
        let base = self.table_address(table, word);
        let address = |emitter: &mut Self, lane: usize| {
            let position = position(emitter, lane);
            let bytes = emitter.index(scan, position, scale);
            emitter.builder.ins().iadd(base, bytes)
        };
        if !is_segmented {
            return Lookup::Value(self.gather(F64, 0, address));
        }
        let [intercept, slope] = self.gather_pairs(address);
        Lookup::Segment { intercept, slope }
    }

    pub(super) fn source_element(&mut self, scan: u32, mut index: Value, is_next: bool) -> Value {
        if is_next {
            let one = self.int(1);
            index = self.builder.ins().iadd(index, one);
        }
        let Source::Table(table) = self.graph.scans[scan as usize].scan.source else {
            let stream = self.fixed(self.layout.scan_stream(scan), I64);
            return self.uniform(stream, index);
        };
        if is_next {
            let (length, zero) = (self.measure(scan, TableWord::Length), self.int(0));
            let length = self.spread(length);
            index = self.choose(IntCC::Equal, (index, length), zero, index);
        }
        let places = self.elements(self.layout.table(table, TableWord::Elements), index, 3);
        self.gather(F64, 0, places)
    }

    pub(super) fn interpolate(&mut self, intercept: Value, slope: Value, offset_bits: Value) -> Value {
        let offset = self.cast(self.wide(F64), offset_bits);
        self.builder.ins().fma(slope, offset, intercept)
    }

    pub(super) fn look_up(&mut self, scan: u32, position: Value) -> Value {
        let found = self.find(scan, position);
        self.value_at(scan, found, position)
    }

    pub(super) fn value_at(&mut self, scan: u32, found: Lookup, position: Value) -> Value {
        match found {
            Lookup::Value(value) => value,
            Lookup::Segment { intercept, slope } => {
                let offset = self.offset_bits(scan, position);
                self.interpolate(intercept, slope, offset)
            }
        }
    }

    pub(super) fn scan(&mut self, scan: u32, increment: Val) -> Value {
        let position = self.read(self.layout.position(scan), I64);
        let value = self.look_up(scan, position);
        self.move_scan(scan, position, increment);
        value
    }

    pub(super) fn move_scan(&mut self, scan: u32, position: Value, increment: Val) {
        let step = if increment.is_fixed() {
            self.fixed(self.layout.step(scan), I64)
        } else {
            let increment = self.value(increment);
            self.varying_step(scan, increment)
        };
        let next = self.advance(scan, position, step, increment.is_fixed() && !self.holds_at_end(scan));
        self.write(self.layout.position(scan), next);
    }
}
