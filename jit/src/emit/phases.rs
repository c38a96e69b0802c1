//! How a scan's phase moves through a stretch, a vector of samples at a time.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_ugens::Val;
use muvm_ugens::phase::MANTISSA;

use super::emitter::{Emitter, MEMORY};
use super::frame::{ALIGNED, Home};
use super::parts::{Cursor, Phase};
use super::scans::Lookup;

impl Emitter<'_, '_> {
    /// For a fixed increment. A scan that is held at the end has no step.
    pub(super) fn position_and_step(&mut self, scan: u32) -> (Value, Value) {
        let (position, step) =
            (self.load(self.layout.position(scan), I64), self.load(self.layout.step(scan), I64));
        if !self.holds_at_end(scan) {
            return (position, step);
        }
        let (last, zero) = (self.before_end(scan, 1), self.int(0));
        (position, self.choose(IntCC::SignedLessThan, (position, last), step, zero))
    }

    pub(super) fn start_phase(&mut self, scan: u32, increment: Val) -> Phase {
        let position = self.load(self.layout.position(scan), I64);
        if self.variant.is_slow(scan)
            && let Lookup::Segment { intercept, slope } = self.find(scan, position)
        {
            let step = self.position_and_step(scan).1;
            let (first, step) = (self.offset_bits(scan, position), self.aligned(scan, step));
            let (offsets, stride) = self.progression(first, step, None);
            return Phase::WithinElement {
                offsets,
                stride,
                intercept: self.keep(intercept),
                slope: self.keep(slope),
            };
        }
        if self.is_windowed(scan) {
            return self.start_window(scan);
        }
        let step = if increment.is_fixed() {
            self.load(self.layout.step(scan), I64)
        } else if self.shape.is_invariant(increment) {
            let increment = self.value(increment);
            self.forward_step(scan, increment)
        } else {
            let (positions, none) = (self.splat(position), self.by_lane(self.vector_of(I64), |_| 0));
            let sums = (0..self.lanes.width.ilog2()).map(|_| self.variable_with(none)).collect();
            return Phase::PrefixSum { positions: self.variable_with(positions), sums };
        };
        if self.wraps_freely(scan) && self.variant.loads_once(self.graph, scan) {
            let (offsets, stride) = self.offsets(scan, position, step);
            return Phase::ScalarIndexed { offsets, stride, position: self.variable_with(position), step };
        }
        let (positions, stride) =
            self.progression(position, step, Some(scan).filter(|_| !self.wraps_freely(scan)));
        let latest = (!self.wraps_freely(scan)).then(|| self.new_home(self.vector_of(I64), false));
        Phase::Progression { positions, stride, step, latest }
    }

    /// Wrapping makes a step backwards the same as a longer one forwards.
    pub(super) fn forward_step(&mut self, scan: u32, increment: Value) -> Value {
        let step = self.varying_step(scan, increment);
        if self.wraps_freely(scan) {
            return step;
        }
        let zero = self.int(0);
        self.advance(scan, zero, step, false)
    }

    /// The first vector's offsets within their elements, and what moves them on.
    pub(super) fn offsets(&mut self, scan: u32, position: Value, step: Value) -> (Home, Home) {
        let (positions, stride) = self.spaced(position, step, None);
        let (offsets, stride) = (
            self.at(Cursor::Vector(0), |emitter| emitter.offset_bits(scan, positions)),
            self.aligned(scan, stride),
        );
        let stride = self.builder.ins().band_imm_s(stride, MANTISSA as i64);
        (self.variable_with(offsets), self.keep(stride))
    }

    pub(super) fn progression(&mut self, first: Value, step: Value, scan: Option<u32>) -> (Home, Home) {
        let (all, stride) = self.spaced(first, step, scan);
        (self.variable_with(all), self.keep(stride))
    }

    /// The first vector, and how far each lane goes to the next. They are plain integers, or a scan's positions.
    pub(super) fn spaced(&mut self, first: Value, mut step: Value, scan: Option<u32>) -> (Value, Value) {
        let (mut all, kind) = (self.splat(first), self.vector_of(I64));
        if scan.is_none() && self.lanes.width == 8 {
            let (steps, lanes) = (self.splat(step), self.by_lane(kind, |lane| lane));
            let (ahead, stride) =
                (self.builder.ins().imul(steps, lanes), self.builder.ins().ishl_imm_s(step, 3));
            return (self.builder.ins().iadd(all, ahead), stride);
        }
        for bit in 0..self.lanes.width.ilog2() {
            let (steps, have_bit) =
                (self.splat(step), self.by_lane(kind, |lane| (lane >> bit & 1).wrapping_neg()));
            let (ahead, twice) =
                (self.builder.ins().band(steps, have_bit), self.builder.ins().iadd(step, step));
            let Some(scan) = scan else {
                (all, step) = (self.builder.ins().iadd(all, ahead), twice);
                continue;
            };
            all = self.at(Cursor::Vector(0), |emitter| emitter.advance(scan, all, ahead, true));
            step = if self.holds_at_end(scan) {
                let cycle = self.before_end(scan, 0);
                self.builder.ins().umin(twice, cycle)
            } else {
                self.advance(scan, step, step, true)
            };
        }
        (all, step)
    }

    pub(super) fn scan_across_samples(&mut self, scan: u32, increment: Val) -> Value {
        match self.stretch.scans[&scan].clone() {
            Phase::WithinElement { offsets, stride, intercept, slope } => {
                let (now, slope, intercept) = (self.fetch(offsets), self.fetch(slope), self.fetch(intercept));
                let (value, stride) = (self.interpolate(intercept, slope, now), self.fetch(stride));
                let next = self.builder.ins().iadd(now, stride);
                self.put(offsets, next);
                value
            }
            Phase::Progression { positions, stride, latest, .. } => {
                let now = self.fetch(positions);
                latest.into_iter().for_each(|latest| self.put(latest, now));
                let (value, stride) = (self.look_up(scan, now), self.fetch(stride));
                let next = self.advance(scan, now, stride, true);
                self.put(positions, next);
                value
            }
            Phase::ScalarIndexed { offsets, stride, position, step } => {
                let mut scalars = vec![self.fetch(position)];
                let found = self.find_each(scan, |emitter, lane| {
                    while scalars.len() <= lane {
                        scalars.push(emitter.builder.ins().iadd(scalars[scalars.len() - 1], step));
                    }
                    scalars[lane]
                });
                let next = self.builder.ins().iadd(scalars[self.lanes.width - 1], step);
                self.put(position, next);
                let (intercept, slope) = match found {
                    Lookup::Value(value) => return value,
                    Lookup::Segment { intercept, slope } => (intercept, slope),
                };
                let now = self.fetch(offsets);
                let (value, stride) = (self.interpolate(intercept, slope, now), self.fetch(stride));
                self.move_offsets(offsets, now, stride);
                value
            }
            Phase::PrefixSum { .. } => {
                let now = self.sum_steps(scan, increment);
                self.look_up(scan, now)
            }
            Phase::Windowed(window) => self.scan_window(scan, window),
        }
    }

    pub(super) fn move_offsets(&mut self, home: Home, offsets: Value, stride: Value) {
        // A carry out of the fraction lands on the exponent's last bit, which is otherwise 0.
        let (sum, no_carry) = (self.builder.ins().iadd(offsets, stride), self.pinned(!(MANTISSA + 1)));
        let later = self.builder.ins().band(sum, no_carry);
        self.put(home, later);
    }

    /// Moves a varying scan on, and gives its positions.
    pub(super) fn sum_steps(&mut self, scan: u32, increment: Val) -> Value {
        let Phase::PrefixSum { positions, sums } = self.stretch.scans[&scan].clone() else {
            unreachable!("its increment varies")
        };
        let increment = self.value(increment);
        let steps = self.forward_step(scan, increment);
        let mut sum = steps;
        for (home, doublings) in sums.into_iter().zip(0..) {
            let before = self.fetch(home);
            let earlier = self.slide(before, sum, 1 << doublings);
            self.put(home, sum);
            sum = self.advance(scan, sum, earlier, true);
        }
        let before = self.fetch(positions);
        let after = self.advance(scan, before, sum, true);
        self.put(positions, after);
        if self.wraps_freely(scan) {
            self.builder.ins().isub(after, steps)
        } else {
            self.slide(before, after, 1)
        }
    }

    /// The vector's positions are at the address and offset.
    pub(super) fn scan_from_row(&mut self, scan: u32, address: Value, offset: i32) -> Value {
        let found = self.find_each(scan, |emitter, lane| {
            emitter.builder.ins().load(I64, MEMORY, address, offset + 8 * lane as i32)
        });
        let kind = self.wide(I64);
        let positions = self.builder.ins().load(kind, ALIGNED, address, offset);
        self.value_at(scan, found, positions)
    }

    /// The lane of a loop's last vector that holds the stretch's last sample.
    pub(super) fn last_of(&mut self, vector: Value, length: Value) -> Value {
        let last = self.builder.ins().iadd_imm_s(length, -1);
        let lane = self.builder.ins().band_imm_s(last, self.lanes.width as i64 - 1);
        self.lane_at(vector, lane)
    }

    pub(super) fn position_after(&mut self, scan: u32, length: Value) -> Value {
        let (position, step) = match self.stretch.scans.get(&scan) {
            Some(&Phase::PrefixSum { positions, .. }) => {
                let positions = self.fetch(positions);
                return self.last_of(positions, length);
            }
            Some(&Phase::Progression { step, latest: Some(latest), .. }) => {
                let latest = self.fetch(latest);
                let last = self.last_of(latest, length);
                return self.advance(scan, last, step, true);
            }
            Some(&Phase::Progression { step, .. } | &Phase::ScalarIndexed { step, .. }) => {
                (self.load(self.layout.position(scan), I64), step)
            }
            _ => self.position_and_step(scan),
        };
        let distance = self.builder.ins().imul(step, length);
        self.advance(scan, position, distance, true)
    }
}
