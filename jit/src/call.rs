//! Runs kernels on voices and buses. Once the kernels have been compiled and the scratch reserved, nothing allocates.
#![allow(unsafe_code)]

use std::cell::{Cell, UnsafeCell};
use std::ops::Range;
use std::ptr;
use std::sync::Arc;

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;
use muvm_source::Diagnostic;
use muvm_vm::{Cause, LoopLimit, Printer, Trouble, Voice, VoiceTemplate};

use crate::context::Context;
use crate::denormals::FlushDenormals;
use crate::emit::Kernel;
use crate::shape::{Form, MOST_LANES};
use crate::specialization::Specialization;
use crate::voice_code::VoiceCode;

/// A global's value at each sample of a block.
#[derive(Clone, Copy)]
pub enum Bus<'a> {
    Read(&'a [f64]),
    Write(&'a [Cell<f64>]),
}

/// One thread's working memory for calls.
#[derive(Default)]
pub struct Scratch {
    /// For lists that last no longer than a call. Its owner resets it between calls.
    pub arena: Bump,
    /// For what recursive functions save, and after that the rows of sections or of a split. Only one kernel uses it at a time.
    stack: UnsafeCell<Vec<u64>>,
}

impl Scratch {
    pub fn with_capacity(arena_bytes: usize, stack_words: usize) -> Scratch {
        Scratch { arena: Bump::with_capacity(arena_bytes), stack: vec![0; stack_words].into() }
    }

    #[inline]
    pub(crate) fn stack(&self, words: usize) -> *mut u64 {
        // SAFETY: a scratch is not `Sync`, and this is called only between kernels, each of which asks anew.
        let stack = unsafe { &mut *self.stack.get() };
        if stack.len() < words {
            *stack = vec![0; words];
        }
        stack.as_mut_ptr()
    }
}

/// States, how many, buses, the first sample, the one after the last. It gives 0 unless a check failed.
type Entry = unsafe extern "C" fn(*const *mut u64, usize, *const *mut f64, usize, usize, *mut Context) -> u32;
#[cfg(target_arch = "x86_64")]
type WideEntry =
    unsafe extern "sysv64" fn(*const *mut u64, usize, *const *mut f64, usize, usize, *mut Context) -> u32;
#[cfg(not(target_arch = "x86_64"))]
type WideEntry = Entry;

/// A kernel with the notes that it is to run.
#[derive(Clone, Copy)]
pub(crate) struct Invocation<'k> {
    kernel: &'k Kernel,
    entry: *const u8,
    states: *const *mut u64,
    count: usize,
}

/// One instrument's buses, on which its voices can be run over any part of a block.
pub struct Call<'a> {
    pub(crate) template: &'a VoiceTemplate,
    limit: &'a LoopLimit,
    pub(crate) scratch: &'a Scratch,
    pub(crate) context: Context,
    pub(crate) buses: *const *mut f64,
    /// The samples that every bus has.
    pub(crate) length: usize,
}

impl<'a> Call<'a> {
    /// `bus` gives each of the instrument's globals by its index, from the sample `origin` on.
    #[inline]
    pub fn new(
        template: &'a VoiceTemplate,
        origin: u64,
        limit: &'a LoopLimit,
        scratch: &'a Scratch,
        mut bus: impl FnMut(usize) -> Bus<'a>,
    ) -> Call<'a> {
        let (globals, mut length) = (&template.dependencies.globals, usize::MAX);
        let buses = scratch.arena.alloc_slice_fill_with(globals.len(), |index| {
            let access = globals[index].1;
            let (address, samples) = match bus(index) {
                Bus::Read(_) if access.adds || access.sets => panic!("a global that is written needs cells"),
                Bus::Read(samples) => (samples.as_ptr().cast_mut(), samples.len()),
                Bus::Write(samples) => (samples.as_ptr().cast_mut().cast(), samples.len()),
            };
            length = length.min(samples);
            address
        });
        let context = Context {
            stop: Arc::as_ptr(&limit.stop),
            turn_limit: limit.turns,
            stack: ptr::null_mut(),
            trouble: 0,
            voice: 0,
            time: 0,
            value: 0.0,
            voices: ptr::null(),
            origin,
            printer: ptr::null_mut(),
            numbering: ptr::null(),
            panic: None,
        };
        Call { template, limit, scratch, context, buses: buses.as_ptr(), length }
    }

    /// Runs each voice over as many of these samples as its note covers. A fault is left in its voice.
    /// Voices of the same code should be neighbours, in the order of their starts.
    pub fn run(&mut self, voices: &mut [Box<Voice>], samples: Range<usize>, mut printer: &mut dyn Printer) {
        assert!(samples.end <= self.length);
        self.context.printer = (&raw mut printer).cast();
        let _flush = FlushDenormals::begin();
        for voices in voices.chunk_by_mut(|one, other| have_same_code(one, other)) {
            // SAFETY: the voices hold their code, and are borrowed for as long as it is used.
            let code = unsafe { &*self.code_of(&voices[0]) };
            let (sections, code) = (&code.sections, &*code.specialization);
            let result = match (sections, code.form()) {
                (Some(sections), _) => voices.iter_mut().try_for_each(|voice| {
                    let samples = self.within(voice, &samples);
                    // SAFETY: the voice is bound to this code, and the samples lie within the buses.
                    unsafe { self.run_sections(sections, &mut **voice, samples, false).map(drop) }
                }),
                (None, Form::Lanes(lanes)) if voices.len() > 1 => {
                    self.run_in_lanes(code, voices, lanes, &samples)
                }
                _ => self.run_in_turn(code, voices, &samples),
            };
            if let Err(error) = result {
                voices[0].fail(self.context.origin + samples.start as u64, Cause::Other(error.into()));
            }
        }
    }

    /// Makes sure that the voice is one of this instrument's, so that the buses suit its code.
    #[inline]
    pub(crate) fn code_of(&self, voice: &Voice) -> *const VoiceCode {
        let code = VoiceCode::of(voice).expect("a kernel table started the voice").runnable();
        assert!(Arc::ptr_eq(&code.instrument, &self.template.instrument));
        code
    }

    /// Those of the samples on which the voice sounds.
    #[inline]
    pub(crate) fn within(&self, voice: &Voice, samples: &Range<usize>) -> Range<usize> {
        let place = |sample: u64| {
            (sample.saturating_sub(self.context.origin).min(samples.end as u64) as usize).max(samples.start)
        };
        place(voice.note().start)..place(voice.note().end)
    }

    fn run_in_turn(
        &mut self,
        code: &Specialization,
        voices: &mut [Box<Voice>],
        samples: &Range<usize>,
    ) -> Result<(), Diagnostic> {
        let kernel = kernel_of(code, code.form_for(1))?;
        for voice in voices {
            let (samples, state) = (self.within(voice, samples), voice.state_address());
            if !samples.is_empty() {
                // SAFETY: the voice is bound to this code, and the samples lie within the buses.
                unsafe { self.enter(kernel, &[&raw mut **voice], &[state], 1, samples) };
            }
        }
        Ok(())
    }

    /// Cuts the samples wherever a note starts or ends, and runs the notes of each piece side by side.
    fn run_in_lanes(
        &mut self,
        code: &Specialization,
        voices: &mut [Box<Voice>],
        lanes: usize,
        samples: &Range<usize>,
    ) -> Result<(), Diagnostic> {
        let mut sounding = ArenaVec::with_capacity_in(voices.len(), &self.scratch.arena);
        let (mut next, mut now) = (0, samples.start);
        while now < samples.end {
            let within = |voice: usize| self.within(&voices[voice], samples);
            while next < voices.len() && within(next).start <= now {
                sounding.push(next);
                next += 1;
            }
            sounding.retain(|voice| within(*voice).end > now);
            let ends = sounding.iter().map(|voice| within(*voice).end);
            let until =
                ends.fold(if next < voices.len() { within(next).start } else { samples.end }, usize::min);
            for group in sounding.chunks(lanes) {
                self.run_group(code, voices, group, now..until)?;
            }
            now = until;
        }
        Ok(())
    }

    /// Runs different voices, which all sound throughout the samples. If one fails, the others go on.
    fn run_group(
        &mut self,
        code: &Specialization,
        voices: &mut [Box<Voice>],
        group: &[usize],
        mut samples: Range<usize>,
    ) -> Result<(), Diagnostic> {
        let (mut chosen, mut states) = ([ptr::null_mut(); MOST_LANES], [ptr::null_mut(); MOST_LANES]);
        for (lane, voice) in group.iter().enumerate() {
            (states[lane], chosen[lane]) = (voices[*voice].state_address(), &raw mut *voices[*voice]);
        }
        for count in (1..=group.len()).rev() {
            let form = code.form_for(count);
            let kernel = kernel_of(code, form)?;
            let Form::Lanes(lanes) = form else {
                for lane in 0..count {
                    // SAFETY: the voice is bound to this code, and the samples lie within the buses.
                    unsafe { self.enter(kernel, &chosen[lane..], &states[lane..], 1, samples.clone()) };
                }
                break;
            };
            // Idle lanes copy the last voice.
            (count..lanes)
                .for_each(|lane| (chosen[lane], states[lane]) = (chosen[count - 1], states[count - 1]));
            if let Some(split) = &code.split {
                // SAFETY: as above, and the voices are all different.
                return unsafe { self.run_split(split, (kernel, lanes), &chosen[..count], samples) };
            }
            // SAFETY: as above, and the voices are all different.
            if unsafe { self.enter(kernel, &chosen, &states, count, samples.clone()) } {
                break;
            }
            // The kernel has finished the sample in which the voice failed.
            let failed = self.context.voice;
            samples.start = self.context.time as usize + 1;
            if samples.is_empty() {
                break;
            }
            chosen.copy_within(failed + 1.., failed);
            states.copy_within(failed + 1.., failed);
        }
        Ok(())
    }

    /// Gives false if a check failed, which fails the voice that made it.
    ///
    /// # Safety
    /// The first `count` voices are different, borrowed alone and bound to the kernel's code, and `states` are theirs,
    /// one for each of its lanes. There is at least one sample, all lie within the buses, and the printer is set.
    #[inline(always)]
    pub(crate) unsafe fn enter(
        &mut self,
        kernel: &Kernel,
        voices: &[*mut Voice],
        states: &[*mut u64],
        count: usize,
        Range { start, end }: Range<usize>,
    ) -> bool {
        let invocation = self.invocation(kernel, voices, states, count);
        // SAFETY: as the caller promises, and nothing has used the scratch since.
        unsafe { self.invoke(&invocation, start, end) }
    }

    /// What [`Self::enter`] does before it calls the kernel. It holds until another kernel is entered by this call, or
    /// the scratch grows.
    #[inline(always)]
    pub(crate) fn invocation<'k>(
        &mut self,
        kernel: &'k Kernel,
        voices: &[*mut Voice],
        states: &[*mut u64],
        count: usize,
    ) -> Invocation<'k> {
        self.context.voices = voices.as_ptr();
        if kernel.stack_words > 0 {
            self.context.stack = self.scratch.stack(kernel.stack_words);
        }
        Invocation { kernel, entry: kernel.code.entry(), states: states.as_ptr(), count }
    }

    /// # Safety
    /// As for [`Self::enter`], and the invocation still holds.
    #[inline(always)]
    pub(crate) unsafe fn invoke(&mut self, invocation: &Invocation, start: usize, end: usize) -> bool {
        let (Invocation { kernel, entry, states, count }, context) = (*invocation, &mut self.context);
        let buses = self.buses;
        // SAFETY: the code was built with this signature, for states that hold the addresses and lengths that it
        // expects. Only `Write` buses are written, and every subscript is checked.
        let status = unsafe {
            // Only Windows has a convention of its own.
            if cfg!(windows) && kernel.code.is_wide {
                std::mem::transmute::<*const u8, WideEntry>(entry)(states, count, buses, start, end, context)
            } else {
                std::mem::transmute::<*const u8, Entry>(entry)(states, count, buses, start, end, context)
            }
        };
        if status != 0 || context.panic.is_some() {
            // SAFETY: the voices are borrowed alone, and the kernel has returned.
            unsafe { self.fail(kernel) };
        }
        status == 0
    }

    /// # Safety
    /// The kernel has just run, and its voices are borrowed alone.
    #[cold]
    unsafe fn fail(&mut self, kernel: &Kernel) {
        if let Some(panic) = self.context.panic.take() {
            std::panic::resume_unwind(panic);
        }
        let Context { origin, time, trouble, value, voice, .. } = self.context;
        // SAFETY: as the caller promises.
        let voice = unsafe { &mut **self.context.voices.add(voice) };
        let (mut trouble, span) = kernel.troubles[trouble];
        // SAFETY: a section outlives its run.
        let numbering = unsafe { self.context.numbering.as_ref() };
        if let (Trouble::Subscript(table), Some(numbering)) = (&mut trouble, numbering) {
            *table =
                numbering.tables.iter().find(|(_, own)| *own == table).map_or(*table, |(whole, _)| *whole);
        }
        voice.fail(origin + time, self.limit.cause(trouble, span, value));
    }
}

#[inline]
pub(crate) fn have_same_code(one: &Voice, other: &Voice) -> bool {
    one.code().zip(other.code()).is_some_and(|(one, other)| ptr::addr_eq(one, other))
}

/// The compiler is ordinary Rust, so it must not run while denormals are flushed.
#[inline]
pub(crate) fn kernel_of(code: &Specialization, form: Form) -> Result<&Kernel, Diagnostic> {
    code.compiled(form).map_or_else(
        || {
            let _ordinary = FlushDenormals::suspend();
            code.kernel(form)
        },
        Ok,
    )
}
