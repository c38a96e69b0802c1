//! A steady scan of a sine table, with one look-up for eight samples.
//!
//! Each sample lies a fixed number of elements after the first of its group, give or take one. The sum of angles gives
//! the table's straight lines on both sides of that element from the sine and cosine at the group's start. Groups
//! begin at fixed times and nothing passes between them, so neither blocks nor the width of vectors change a bit.

use std::mem::offset_of;

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_ugens::Source;
use muvm_ugens::operators::sin_degrees;
use muvm_ugens::phase::{Grid, MANTISSA};
use muvm_vm::voice::TableWord;

use super::emitter::{Emitter, MEMORY};
use super::frame::Home;
use super::parts::Cursor;
use super::rows::Rows;
use crate::context::Context;
use crate::schedule::{Place, SINE_GROUP};

const VECTOR: Cursor = Cursor::Vector(0);
/// Each sample of a group has a distance, and three terms for each of the sine's and the cosine's weights.
const COEFFICIENTS: usize = 7;

impl Emitter<'_, '_> {
    /// Where the coefficients lie for the vector that starts at this sample of a group.
    fn coefficients(&mut self, scan: u32, sample: usize) -> [Home; COEFFICIENTS] {
        let bytes = 8 * (COEFFICIENTS * SINE_GROUP) as i32;
        let first = *self.stretch.sines.entry(scan).or_insert_with(|| self.frame.reserve(bytes));
        std::array::from_fn(|n| {
            Home::Frame(first + 8 * (n * SINE_GROUP + sample) as i32, self.vector_of(F64))
        })
    }

    fn sine_grid(&self, scan: u32) -> Grid {
        self.grid(scan).expect("a sine table is frozen")
    }

    /// Works out the coefficients, once for a call.
    pub(super) fn prepare_sine(&mut self, scan: u32) {
        let (grid, step) = (self.sine_grid(scan), self.load(self.layout.step(scan), I64));
        let degrees = 360.0 / grid.length as f64;
        // The first and second differences of the table. They are doubled because an offset is half a fraction.
        let (slope, bend) = (2.0 * sin_degrees(degrees), -4.0 * sin_degrees(degrees / 2.0).powi(2));
        let mut first = self.int(1 << grid.fraction_bits);
        for sample in (0..SINE_GROUP).step_by(self.lanes.width) {
            let (positions, stride) = self.spaced(first, step, None);
            first = self.builder.ins().iadd(first, stride);
            let homes = self.coefficients(scan, sample);
            self.at(VECTOR, |emitter| {
                let [sine, cosine] = [0, grid.cycle() / 4].map(|ahead| {
                    let ahead = emitter.int(ahead);
                    let positions = emitter.builder.ins().iadd(positions, ahead);
                    let index = emitter.index(scan, positions, 0);
                    emitter.source_element(scan, index, false)
                });
                let (offsets, middle) = (emitter.offset_bits(scan, positions), emitter.float(1.5));
                let offsets = emitter.cast(emitter.wide(F64), offsets);
                let mut values = vec![emitter.builder.ins().fsub(offsets, middle)];
                for (level, rising, slope) in [(cosine, sine, -slope), (sine, cosine, slope)] {
                    let [slope, bend] = [slope, bend].map(|factor| emitter.float(factor));
                    values.extend([
                        level,
                        emitter.builder.ins().fmul(rising, slope),
                        emitter.builder.ins().fmul(level, bend),
                    ]);
                }
                homes.into_iter().zip(values).for_each(|(home, value)| emitter.put(home, value));
            });
        }
    }

    /// Fills a row with the whole groups that the stretch touches, and moves the scan past the stretch.
    pub(super) fn sine_loop(&mut self, scan: u32, row: usize, rows: Rows, length: Value) {
        let Source::Table(table) = self.graph.scans[scan as usize].scan.source else { return };
        let (grid, top) = (self.sine_grid(scan), self.builder.create_block());
        let origin =
            self.builder.ins().load(I64, MEMORY, self.arguments.context, offset_of!(Context, origin) as i32);
        let sample = self.builder.ins().iadd(origin, rows.start);
        let early = self.builder.ins().band_imm_s(sample, SINE_GROUP as i64 - 1);
        let (position, step) = self.position_and_step(scan);
        let [back, on] = [early, length].map(|samples| self.builder.ins().imul(step, samples));
        let (first, after) = (self.builder.ins().isub(position, back), self.builder.ins().iadd(position, on));
        self.store(self.layout.position(scan), after);

        let stride = self.builder.ins().ishl_imm_s(step, i64::from(SINE_GROUP.ilog2()));
        let (offset, offset_stride) = (self.offset_bits(scan, first), self.aligned(scan, stride));
        let (offsets, offset_stride) =
            (self.splat(offset), self.builder.ins().band_imm_s(offset_stride, MANTISSA as i64));
        let (offsets, offset_stride, position) =
            (self.variable_with(offsets), self.keep(offset_stride), self.variable_with(first));
        let samples = (0..SINE_GROUP).step_by(self.lanes.width);
        let mut vectors: Vec<_> = samples.map(|sample| self.coefficients(scan, sample)).collect();
        if let [only] = &mut vectors[..] {
            for home in only {
                let coefficient = self.fetch(*home);
                *home = self.variable_with(coefficient);
            }
        }
        let ((start, row), early) = (self.address_in(rows, Place::Row(row)), self.builder.ins().ineg(early));
        let (place, first, end) = (
            self.builder.declare_var(I64),
            self.element_address(start, early),
            self.element_address(start, length),
        );
        self.builder.def_var(place, first);
        let elements = self.table_address(table, TableWord::Elements);

        self.fall_into(top);
        let (here, address) = (self.fetch(position), self.builder.use_var(place));
        let bytes = self.index(scan, here, 3);
        let quarter_on = self.builder.ins().iadd_imm_s(bytes, 2 * grid.length as i64);
        let quarter_on = self.builder.ins().band_imm_s(quarter_on, 8 * grid.length as i64 - 1);
        let weighted = [bytes, quarter_on].map(|bytes| {
            let element = self.builder.ins().iadd(elements, bytes);
            let number = self.builder.ins().load(F64, MEMORY, element, 0);
            self.splat(number)
        });
        let next = self.builder.ins().iadd(here, stride);
        self.put(position, next);
        self.at(VECTOR, |emitter| {
            let now = emitter.fetch(offsets);
            for (homes, bytes) in vectors.iter().zip((0..).step_by(8 * emitter.lanes.width)) {
                let values = emitter.sine_vector(homes, now, weighted);
                emitter.builder.ins().store(MEMORY, values, address, row + bytes);
            }
            let stride = emitter.fetch(offset_stride);
            emitter.move_offsets(offsets, now, stride);
        });
        self.repeat(place, 8 * SINE_GROUP as i64, end, top);
    }

    fn sine_vector(
        &mut self,
        homes: &[Home; COEFFICIENTS],
        offsets: Value,
        [sine, cosine]: [Value; 2],
    ) -> Value {
        let (offsets, distances) = (self.cast(self.wide(F64), offsets), self.fetch(homes[0]));
        // Half of the way from the element, which is negative before it.
        let way = self.builder.ins().fadd(offsets, distances);
        let size = self.abs(way);
        let [of_sine, of_cosine] = [1, 4].map(|first| {
            let [level, slope, bend] = [0, 1, 2].map(|term| self.fetch(homes[first + term]));
            let line = self.builder.ins().fma(way, slope, level);
            self.builder.ins().fma(size, bend, line)
        });
        let part = self.builder.ins().fmul(of_sine, sine);
        self.builder.ins().fma(of_cosine, cosine, part)
    }
}
