//! Lets a stretch run past the end of a delay line.
//!
//! A reverberator has so many lines that one of them wraps every few samples. So a line that wraps within a stretch is
//! copied to a row in the frame, and the loops use that.
#![allow(unsafe_code)]

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_ugens::Line;

use super::emitter::Emitter;

/// Copies `count` samples, which start at `position` and pass the line's end, to the row or back from it.
///
/// # Safety
/// The line has `length` elements, and it and the row each hold at least `count`.
unsafe extern "C" fn copy(
    line: *mut f64,
    length: usize,
    position: usize,
    row: *mut f64,
    count: usize,
    back: usize,
) -> f64 {
    let before_end = length - position;
    for (in_line, in_row, count) in [(position, 0, before_end), (0, before_end, count - before_end)] {
        let (in_line, in_row) = (line.wrapping_add(in_line), row.wrapping_add(in_row));
        let (from, to) = if back != 0 { (in_row, in_line) } else { (in_line, in_row) };
        // SAFETY: both runs lie within the line and the row, as the caller promises.
        unsafe { std::ptr::copy_nonoverlapping(from, to, count) };
    }
    0.0
}

impl Emitter<'_, '_> {
    /// Points a loop that has just entered a copied line at its row, if the line wraps.
    pub(super) fn enter_copy_of_line(&mut self, line: Line, is_tapped: bool, length: Value) {
        self.if_wrapping(line, length, |emitter, row| {
            if is_tapped {
                emitter.copy_line(line, row, length, false);
            }
            let now = emitter.now();
            let before = emitter.builder.ins().ineg(now);
            let base = emitter.element_address(row, before);
            emitter.put(emitter.homes.lines[&line], base);
        });
    }

    /// Takes what a loop has fed to a copied line's row into the line.
    pub(super) fn copy_line_back(&mut self, line: Line, length: Value) {
        self.if_wrapping(line, length, |emitter, row| emitter.copy_line(line, row, length, true));
    }

    /// Gives `emit` the address of the line's row.
    fn if_wrapping(&mut self, line: Line, length: Value, emit: impl FnOnce(&mut Self, Value)) {
        let Some(&offset) = self.stretch.line_copies.get(&line) else { return };
        let room = self.room_in(line);
        let wraps = self.builder.ins().icmp(IntCC::UnsignedLessThan, room, length);
        self.cold_path(wraps, |emitter| {
            let row = emitter.builder.ins().iadd_imm_s(emitter.frame.address, i64::from(offset));
            emit(emitter, row);
        });
    }

    fn copy_line(&mut self, line: Line, row: Value, count: Value, back: bool) {
        let words =
            [self.layout.line_elements(line), self.layout.line_length(line), self.layout.line_position(line)];
        let ([elements, length, position], back) =
            (words.map(|word| self.load(word, I64)), self.int(back.into()));
        self.call(copy as *const () as usize, &[elements, length, position, row, count, back]);
    }
}
