//! Gradual scans and subscripts: envelopes, vibratos and noise that pass fewer elements than a vector has lanes.
//!
//! One load, or one hash, gives a window of neighbouring elements, and each lane picks from that. No stretch runs past
//! the end of a gradual scan's source.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_ugens::phase::Grid;
use muvm_ugens::{Source, Table};
use muvm_vm::voice::TableWord;

use super::emitter::{Emitter, MEMORY};
use super::parts::{Cursor, Phase, Window};
use super::scans::Lookup;
use crate::x86::Intrinsic;

impl Emitter<'_, '_> {
    /// With two lanes a window would save nothing.
    pub(super) fn is_windowed(&self, scan: u32) -> bool {
        self.variant.is_gradual(scan) && !self.is_narrow()
    }

    fn window_grid(&self, scan: u32) -> Grid {
        self.grid(scan).expect("a gradual scan's source is frozen")
    }

    /// The position within its cycle, and the step.
    fn wrapped_position(&mut self, scan: u32) -> (Value, Value) {
        let ((position, step), cycle) = (self.position_and_step(scan), self.window_grid(scan).cycle());
        (
            if self.wraps_freely(scan) {
                self.builder.ins().band_imm_s(position, cycle - 1)
            } else {
                position
            },
            step,
        )
    }

    /// How far the scan can move before it wraps or stops, and its step.
    pub(super) fn distance_to_end(&mut self, scan: u32) -> (Value, Value) {
        let ((position, step), mut limit) =
            (self.wrapped_position(scan), self.int(self.window_grid(scan).cycle() - 1));
        if self.holds_at_end(scan) {
            let last = self.before_end(scan, 1);
            limit = self.choose(IntCC::SignedLessThan, (position, last), last, limit);
        }
        (self.builder.ins().isub(limit, position), step)
    }

    /// Loads `N` elements in a row for each lane, from the window that starts at the first lane's, or else with
    /// `otherwise`. The words give the array's address, and its length, which must hold a window. The indexes need not
    /// have been checked.
    pub(super) fn load_from_window<const N: usize>(
        &mut self,
        words: [usize; 2],
        indexes: Value,
        otherwise: impl FnOnce(&mut Self) -> [Value; N],
    ) -> [Value; N] {
        let (kind, width) = (self.wide(F64), self.lanes.width as i64);
        let [elements, length] = words.map(|word| self.at(Cursor::Scalar, |emitter| emitter.load(word, I64)));
        let (first, latest) = (
            self.builder.ins().extractlane(indexes, 0),
            self.builder.ins().iadd_imm_s(length, 1 - width - N as i64),
        );
        let first = self.builder.ins().umin(first, latest);
        let (address, firsts) = (self.element_address(elements, first), self.splat(first));
        let lanes = self.builder.ins().isub(indexes, firsts);
        let results: [_; N] = std::array::from_fn(|place| {
            let window = self.builder.ins().load(kind, MEMORY, address, 8 * place as i32);
            let (result, values) =
                (self.builder.declare_var(kind), self.shuffled(Intrinsic::Permute, &[window, lanes], kind));
            self.builder.def_var(result, values);
            result
        });
        let (high_bits, zero) = (self.int(-width), self.int(0));
        let beyond = self.builder.ins().band(lanes, high_bits);
        let is_within = self.builder.ins().icmp(IntCC::Equal, beyond, zero);
        let outside = self.outside(is_within);
        let outside = self.only_active(outside);
        self.cold_path(outside, |emitter| {
            results
                .into_iter()
                .zip(otherwise(emitter))
                .for_each(|(result, values)| emitter.builder.def_var(result, values));
        });
        results.map(|result| self.builder.use_var(result))
    }

    pub(super) fn start_window(&mut self, scan: u32) -> Phase {
        let (position, step) = self.wrapped_position(scan);
        let (positions, stride) = self.progression(position, step, None);
        let scalar_stride = self.builder.ins().ishl_imm_s(step, i64::from(self.lanes.width.ilog2()));
        Phase::Windowed(Window { positions, stride, position: self.variable_with(position), scalar_stride })
    }

    /// Two vectors of eight hold a segment for every lane.
    fn segments_in_window(&mut self, table: Table, grid: Grid, first: Value, indexes: Value) -> Lookup {
        let (latest, segments) =
            (self.constant(I64, grid.length - 8), self.table_address(table, TableWord::Segments));
        let first = self.builder.ins().umin(first, latest);
        let (bytes, firsts, kind) =
            (self.builder.ins().ishl_imm_s(first, 4), self.splat(first), self.wide(F64));
        let address = self.builder.ins().iadd(segments, bytes);
        let [low, high] = [0, 64].map(|offset| self.builder.ins().load(kind, MEMORY, address, offset));
        let (lanes, one) = (self.builder.ins().isub(indexes, firsts), self.int(1));
        let evens = self.builder.ins().iadd(lanes, lanes);
        let odds = self.builder.ins().iadd(evens, one);
        let [intercept, slope] =
            [evens, odds].map(|lanes| self.shuffled(Intrinsic::PermuteTwo, &[low, high, lanes], kind));
        Lookup::Segment { intercept, slope }
    }

    pub(super) fn scan_window(&mut self, scan: u32, window: Window) -> Value {
        let (info, grid, kind) =
            (self.graph.scans[scan as usize].scan, self.window_grid(scan), self.wide(F64));
        let [positions, stride, position] =
            [window.positions, window.stride, window.position].map(|home| self.fetch(home));
        for (home, now, stride) in
            [(window.positions, positions, stride), (window.position, position, window.scalar_stride)]
        {
            let next = self.builder.ins().iadd(now, stride);
            self.put(home, next);
        }
        let [indexes, first] =
            [positions, position].map(|at| self.builder.ins().ushr_imm_s(at, i64::from(grid.fraction_bits)));
        if let Some(table) = self.variant.segmented(self.graph, scan).filter(|_| self.lanes.width == 8) {
            let segment = self.segments_in_window(table, grid, first, indexes);
            return self.value_at(scan, segment, positions);
        }
        let (firsts, elements) = if let Source::Table(table) = info.source {
            let latest = self.constant(I64, grid.length - self.lanes.width as u64);
            let (first, base) =
                (self.builder.ins().umin(first, latest), self.table_address(table, TableWord::Elements));
            let address = self.element_address(base, first);
            (self.splat(first), self.builder.ins().load(kind, MEMORY, address, 0))
        } else {
            let (firsts, lanes) = (self.splat(first), self.by_lane(self.wide(I64), |lane| lane));
            let neighbours = self.builder.ins().iadd(firsts, lanes);
            (firsts, self.source_element(scan, neighbours, false))
        };
        let lanes = self.builder.ins().isub(indexes, firsts);
        let here = self.shuffled(Intrinsic::Permute, &[elements, lanes], kind);
        if !info.interpolate {
            return here;
        }
        let one = self.int(1);
        let lanes = self.builder.ins().iadd(lanes, one);
        let mut next = self.shuffled(Intrinsic::Permute, &[elements, lanes], kind);
        if let Source::Table(table) = info.source {
            let (last, wrapped) = (self.int(grid.length as i64 - 1), self.first_element(table));
            let (is_last, wrapped) =
                (self.builder.ins().icmp(IntCC::Equal, indexes, last), self.splat(wrapped));
            let is_last = self.cast(kind, is_last);
            next = self.pick(is_last, wrapped, next);
        }
        let segment = self.segment(here, next);
        self.value_at(scan, segment, positions)
    }
}
