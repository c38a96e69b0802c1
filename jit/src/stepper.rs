//! Runs voices that are coupled in a cycle: still native code, but each for one sample in its turn.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ops::Range;

use bumpalo::collections::Vec as ArenaVec;
use muvm_vm::{Cause, Printer, Voice};

use crate::call::{Call, Scratch, have_same_code};
use crate::denormals::FlushDenormals;
use crate::emit::Kernel;
use crate::sections::Sections;
use crate::shape::Form;

#[repr(u8)]
enum Turn<'a> {
    Run {
        call: Call<'a>,
        kernel: &'a Kernel,
        voices: &'a [*mut Voice],
        states: &'a [*mut u64],
    },
    RunSections {
        call: Call<'a>,
        sections: &'a Sections,
        voices: &'a [*mut Voice],
    },
    /// Adds the first to the second.
    Merge(&'a [Cell<f64>], &'a [Cell<f64>]),
}

/// What happens at each sample, in order.
pub struct Stepper<'a> {
    turns: ArenaVec<'a, Turn<'a>>,
    /// The buses whose values run on from each sample to the next.
    rings: ArenaVec<'a, &'a [Cell<f64>]>,
}

impl<'a> Stepper<'a> {
    /// The bytes of arena that each turn takes, besides its voices' addresses.
    pub const TURN_BYTES: usize = size_of::<Turn>();

    pub fn new(scratch: &'a Scratch) -> Stepper<'a> {
        Stepper { turns: ArenaVec::new_in(&scratch.arena), rings: ArenaVec::new_in(&scratch.arena) }
    }

    /// Gives these voices of one instrument their turns. `call` makes a call on its buses.
    pub fn add_voices(&mut self, voices: &'a mut [&'a mut Voice], call: impl Fn() -> Call<'a>) {
        for voices in voices.chunk_by_mut(|one, other| have_same_code(one, other)) {
            let call = call();
            // SAFETY: the voices hold their code, and cannot be used by anything else for as long as this lives.
            let code = unsafe { &*call.code_of(voices[0]) };
            if let Some(sections) = &code.sections {
                let voices =
                    call.scratch.arena.alloc_slice_fill_iter(voices.iter_mut().map(|voice| &raw mut **voice));
                self.turns.push(Turn::RunSections { call, sections, voices });
                continue;
            }
            match code.specialization.kernel(Form::Step) {
                Ok(kernel) => {
                    let arena = &call.scratch.arena;
                    let states =
                        arena.alloc_slice_fill_iter(voices.iter_mut().map(|voice| voice.state_address()));
                    let voices = arena.alloc_slice_fill_iter(voices.iter_mut().map(|voice| &raw mut **voice));
                    self.turns.push(Turn::Run { call, kernel, voices, states });
                }
                Err(error) => voices[0].fail(call.context.origin, Cause::Other(error.into())),
            }
        }
    }

    pub fn add_merge(&mut self, send: &'a [Cell<f64>], bus: &'a [Cell<f64>]) {
        self.turns.push(Turn::Merge(send, bus));
    }

    pub fn add_ring(&mut self, bus: &'a [Cell<f64>]) {
        self.rings.push(bus);
    }

    /// Stops after a sample in which a voice fails, and then gives the next sample as an error.
    #[inline(never)]
    pub fn run(mut self, samples: Range<usize>, mut printer: &mut dyn Printer) -> Result<(), usize> {
        for turn in &mut self.turns {
            if let Turn::Run { call, .. } | Turn::RunSections { call, .. } = turn {
                assert!(samples.end <= call.length);
                call.context.printer = (&raw mut printer).cast();
            }
        }
        let _flush = FlushDenormals::begin();
        for sample in samples {
            let mut is_sound = true;
            for turn in &mut self.turns {
                match turn {
                    Turn::Run { call, kernel, voices, states } => {
                        // SAFETY: `add_voices` took the voices, and the buses and the printer were seen to above.
                        is_sound &=
                            unsafe { call.enter(kernel, voices, states, voices.len(), sample..sample + 1) }
                    }
                    Turn::RunSections { call, sections, voices } => {
                        for &voice in *voices {
                            // SAFETY: as above.
                            is_sound &= unsafe {
                                call.run_sections(sections, voice, sample..sample + 1, true).unwrap_or_else(
                                    |error| {
                                        (*voice).fail(
                                            call.context.origin + sample as u64,
                                            Cause::Other(error.into()),
                                        );
                                        false
                                    },
                                )
                            }
                        }
                    }
                    Turn::Merge(send, bus) => bus[sample].set(bus[sample].get() + send[sample].get()),
                }
            }
            self.rings.iter().for_each(|bus| bus[sample + 1].set(bus[sample].get()));
            if !is_sound {
                return Err(sample + 1);
            }
        }
        Ok(())
    }
}
