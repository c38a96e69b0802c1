//! Where the rows that pass between a stretch's loops lie in the frame.

use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::emitter::Emitter;
use super::frame::ALIGNED;
use crate::schedule::{Pack, Place, SINE_GROUP, Schedule};

#[derive(Clone, Copy)]
pub struct Rows {
    /// The offsets in the frame of the first row, and of the first pack's results.
    first: i32,
    first_buffer: i32,
    row_bytes: i32,
    /// The time at which the stretch starts.
    pub start: Value,
    /// The frame's address, less the bytes of as many samples as `start`.
    base: Value,
}

impl Emitter<'_, '_> {
    /// Vectors, sines and skewed lanes reach beyond a stretch at both ends, so each row has a margin.
    pub(super) fn reserve_rows(&mut self, schedule: &Schedule) -> Rows {
        let most_skew = schedule.packs().map(Pack::most_skew).max().unwrap_or(0);
        let margin = SINE_GROUP + most_skew.next_multiple_of(SINE_GROUP);
        let row_bytes = 8 * (schedule.row_length().unwrap_or(0) + margin) as i32;
        self.frame.reserve(8 * margin as i32);
        let first = self.frame.reserve(row_bytes * schedule.rows as i32);
        // A skewed lane looks back from its first turn, by whole vectors of the pack.
        let widest = schedule.packs().map(|pack| pack.skews.len().next_multiple_of(8)).max().unwrap_or(0);
        self.frame.reserve(8 * (widest * (margin - SINE_GROUP)) as i32);
        let first_buffer = self.frame.reserve(row_bytes * schedule.buffers as i32);
        self.stretch.line_copies =
            schedule.copied_lines.iter().map(|line| (*line, self.frame.reserve(row_bytes))).collect();
        let start = self.now();
        let elapsed = self.builder.ins().ishl_imm_s(start, 3);
        Rows {
            first,
            first_buffer,
            row_bytes,
            start,
            base: self.builder.ins().isub(self.frame.address, elapsed),
        }
    }

    /// The address and offset of the sample in hand.
    pub(super) fn address_in(&mut self, rows: Rows, place: Place) -> (Value, i32) {
        let now = self.now();
        match place {
            Place::Row(row) => {
                (self.element_address(rows.base, now), rows.first + rows.row_bytes * row as i32)
            }
            Place::Interleaved { buffer, stride, lane, skew } => {
                let bytes = *self.stretch.turn_bytes.entry(stride).or_insert_with(|| {
                    let turn = self.builder.ins().isub(now, rows.start);
                    self.builder.ins().ishl_imm_s(turn, i64::from(3 + stride.ilog2()))
                });
                let offset =
                    rows.first_buffer + rows.row_bytes * buffer as i32 + 8 * (stride * skew + lane) as i32;
                (self.builder.ins().iadd(self.frame.address, bytes), offset)
            }
        }
    }

    /// Loads the samples under the cursor.
    pub(super) fn load_from(&mut self, rows: Rows, place: Place) -> Value {
        let ((address, offset), kind) = (self.address_in(rows, place), self.wide(F64));
        let (Place::Interleaved { buffer, stride, lane, skew }, true) = (place, self.is_vector()) else {
            return self.builder.ins().load(kind, ALIGNED, address, offset);
        };
        // One load for each sample serves two lanes of the pack.
        let (key, offset) = ((buffer, lane / 2, skew), offset - 8 * (lane % 2) as i32);
        let pair = self.stretch.unpacked.get(&key).copied().unwrap_or_else(|| {
            self.gather_pairs(|emitter, sample| {
                emitter.builder.ins().iadd_imm_s(address, i64::from(offset) + 8 * (stride * sample) as i64)
            })
        });
        self.stretch.unpacked.insert(key, pair);
        pair[lane % 2]
    }
}
