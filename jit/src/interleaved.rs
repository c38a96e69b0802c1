//! Copies of some voices' states for [`Form::StepLanes`], with a vector of notes for each word.
#![allow(unsafe_code)]

use std::alloc::Layout;

use bumpalo::Bump;
use muvm_source::Diagnostic;

use crate::emit::Kernel;
use crate::shape::Form;
use crate::specialization::Specialization;

/// Fewer notes are quicker one at a time.
pub const FEWEST_NOTES: usize = 6;
/// Fewer samples do not repay the copying.
pub const FEWEST_SAMPLES: usize = 16;

pub struct Interleaved<'a> {
    pub kernel: &'a Kernel,
    pub words: *mut u64,
    code: &'a Specialization,
    room: usize,
}

impl<'a> Interleaved<'a> {
    /// With room for so many notes. None if they had better take turns singly.
    pub fn new(code: &'a Specialization, notes: usize, arena: &'a Bump) -> Result<Option<Self>, Diagnostic> {
        if notes < FEWEST_NOTES || code.form_in_cycle() != Form::StepLanes {
            return Ok(None);
        }
        let room = notes.next_multiple_of(code.width(Form::StepLanes));
        let layout = Layout::from_size_align(8 * room * code.layout.size, 64)
            .expect("the voices themselves take as much");
        Ok(Some(Interleaved {
            kernel: code.kernel(Form::StepLanes)?,
            words: arena.alloc_layout(layout).as_ptr().cast(),
            code,
            room,
        }))
    }

    fn place(&self, note: usize, word: usize) -> *mut u64 {
        let width = self.code.width(Form::StepLanes);
        self.words.wrapping_add((note - note % width) * self.code.layout.size + word * width + note % width)
    }

    /// Idle lanes get copies of the last note.
    ///
    /// # Safety
    /// These are the states of voices that are bound to the code.
    pub unsafe fn copy_in(&mut self, states: &[*mut u64]) {
        assert!(states.len() <= self.room);
        for note in 0..states.len().next_multiple_of(self.code.width(Form::StepLanes)) {
            let state = states[note.min(states.len() - 1)];
            // SAFETY: as the caller promises, and there is room for the note.
            (0..self.code.layout.size).for_each(|word| unsafe { *self.place(note, word) = *state.add(word) });
        }
    }

    /// # Safety
    /// These are the states that were last copied in, and their voices are borrowed alone.
    pub unsafe fn copy_out(&self, states: &[*mut u64]) {
        for (note, state) in states.iter().enumerate() {
            // SAFETY: as the caller promises.
            (0..self.code.layout.fixed)
                .for_each(|word| unsafe { *state.add(word) = *self.place(note, word) });
        }
    }
}
