//! Runs code that is a chain of kernels, which pass on rows of samples: a bank's sections, or the parts of a split.
#![allow(unsafe_code)]

use std::ops::Range;
use std::ptr;

use muvm_source::Diagnostic;
use muvm_vm::Voice;

use crate::call::{Call, kernel_of};
use crate::emit::Kernel;
use crate::sections::{MARGIN, ROW_LENGTH, Sections, form_of};
use crate::shape::{Form, MOST_LANES, ROW_STRIDE, SPLIT_SAMPLES};
use crate::specialization::Split;

impl Call<'_> {
    /// Runs the parts of a split graph in turn over a row of samples. `kernel` runs the recurrences, in so many lanes.
    ///
    /// # Safety
    /// The voices are different, borrowed alone and bound to the code of this split, and they all sound throughout the
    /// samples. Those lie within the buses, and the printer is set.
    pub(crate) unsafe fn run_split(
        &mut self,
        split: &Split,
        (kernel, lanes): (&Kernel, usize),
        voices: &[*mut Voice],
        Range { mut start, end }: Range<usize>,
    ) -> Result<(), Diagnostic> {
        let before = split.before.as_ref().map(|part| kernel_of(part, Form::Samples)).transpose()?;
        let (after, count) = (kernel_of(&split.after, Form::Samples)?, voices.len());
        let rows = self.scratch.stack(split.scratch_words()).map_addr(|at| at.next_multiple_of(64));
        // A note that has failed keeps its lane, in which nothing can fail, but is no longer heard.
        let (mut addresses, mut ends) = ([ptr::null_mut(); 2 * MOST_LANES], [end; MOST_LANES]);
        while start < end {
            let first = start - start % SPLIT_SAMPLES;
            let until = end.min(first + SPLIT_SAMPLES);
            for lane in 0..lanes {
                let note = lane.min(count - 1);
                // SAFETY: as the caller promises.
                addresses[lane] = unsafe { (*voices[note]).state_address() };
                addresses[MOST_LANES + lane] =
                    rows.wrapping_add(note * split.rows * ROW_STRIDE).wrapping_sub(first);
            }
            let mut run_each = |call: &mut Self, kernel: &Kernel| {
                for (note, end) in ends[..count].iter_mut().enumerate().filter(|(_, end)| **end > start) {
                    // SAFETY: as the caller promises, and the scratch has room for these samples of each note's rows.
                    if !unsafe {
                        call.enter(kernel, &voices[note..], &addresses[note..], 1, start..until.min(*end))
                    } {
                        *end = call.context.time as usize;
                    }
                }
            };
            before.into_iter().for_each(|before| run_each(self, before));
            // SAFETY: as above, and the idle lanes copy the last note.
            unsafe { self.enter(kernel, voices, &addresses, count, start..until) };
            run_each(self, after);
            start = until;
        }
        Ok(())
    }

    /// Runs each section in turn over a row of samples. Gives false if a check failed.
    ///
    /// # Safety
    /// The voice is borrowed alone and bound to these sections, the samples lie within the buses, and the printer is set.
    pub(crate) unsafe fn run_sections(
        &mut self,
        sections: &Sections,
        voice: *mut Voice,
        samples: Range<usize>,
        is_in_cycle: bool,
    ) -> Result<bool, Diagnostic> {
        let mut stack = 0;
        for (code, _) in &sections.codes {
            stack = kernel_of(code, form_of(code, is_in_cycle))?.stack_words.max(stack);
        }
        let copy = self.scratch.stack(stack + sections.scratch_words()).wrapping_add(stack);
        let buses = copy.wrapping_add(sections.most_words).cast::<*mut f64>();
        let rows = buses.wrapping_add(sections.most_buses + MARGIN).cast::<f64>().map_addr(|at| at & !63);
        let (globals, mut is_sound) = (self.buses, true);
        let length = if sections.rows > 0 { ROW_LENGTH } else { samples.len().max(1) };
        for start in samples.clone().step_by(length) {
            let mut end = samples.end.min(start + length);
            for section in &sections.list {
                let kernel = section
                    .code
                    .compiled(form_of(&section.code, is_in_cycle))
                    .expect("it was compiled above");
                // SAFETY: as the caller promises. The scratch has room for any section's state and buses and for all
                // the rows, and no kernel asks for so much stack that it moves.
                unsafe {
                    let state = (*voice).state_address();
                    section
                        .words
                        .iter()
                        .for_each(|&(word, own)| *copy.add(own as usize) = *state.add(word as usize));
                    for (index, bus) in section.buses.iter().enumerate() {
                        *buses.add(index) = match bus.checked_sub(self.template.dependencies.globals.len()) {
                            None => *globals.add(*bus),
                            Some(row) => rows.add(row * ROW_LENGTH).wrapping_sub(start),
                        };
                    }
                    (self.buses, self.context.numbering) = (buses, &section.numbering);
                    if !self.enter(kernel, &[voice], &[copy], 1, start..end) {
                        // A later section may have failed sooner.
                        (is_sound, end) = (false, end.min(self.context.time as usize));
                    }
                    (self.buses, self.context.numbering) = (globals, ptr::null());
                    let changed = &section.words[..section.changing];
                    changed
                        .iter()
                        .for_each(|&(word, own)| *state.add(word as usize) = *copy.add(own as usize));
                }
                if end <= start {
                    break;
                }
            }
            if !is_sound {
                break;
            }
        }
        Ok(is_sound)
    }
}
