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

enum StepCode<'a> {
    Whole(&'a Kernel),
    Sections(&'a Sections),
}

/// Voices of one code that follow one another in the order of calls.
struct Run<'a> {
    call: Call<'a>,
    code: StepCode<'a>,
    all: &'a [*mut Voice],
    /// The first `count` of these are the voices that sound, and their states.
    sounding: &'a mut [*mut Voice],
    states: &'a mut [*mut u64],
    count: usize,
    /// The sample at which one next starts or ends.
    until: usize,
}

enum Turn<'a> {
    Run(Run<'a>),
    /// Adds the first to the second.
    Merge(&'a [Cell<f64>], &'a [Cell<f64>]),
}

/// What happens at each sample, in order.
pub struct Stepper<'a> {
    turns: ArenaVec<'a, Turn<'a>>,
    /// The buses whose values run on from each sample to the next.
    rings: ArenaVec<'a, &'a [Cell<f64>]>,
}

impl Run<'_> {
    fn find_sounding(&mut self, samples: &Range<usize>) {
        (self.count, self.until) = (0, samples.end);
        for &address in self.all {
            // SAFETY: `add_voices` took the voice, and no kernel is running.
            let voice = unsafe { &mut *address };
            let own = self.call.within(voice, samples);
            if own.contains(&samples.start) {
                (self.sounding[self.count], self.states[self.count]) = (address, voice.state_address());
                (self.count, self.until) = (self.count + 1, self.until.min(own.end));
            } else if !own.is_empty() {
                self.until = self.until.min(own.start);
            }
        }
    }

    /// Gives false if a voice failed.
    ///
    /// # Safety
    /// The sample lies within the buses, a voice sounds, and the printer is set.
    #[inline(always)]
    unsafe fn step(&mut self, sample: usize) -> bool {
        let Run { call, sounding, states, count, .. } = self;
        match self.code {
            // SAFETY: as the caller promises, and `add_voices` took the voices.
            StepCode::Whole(kernel) => unsafe {
                call.enter(kernel, sounding, states, *count, sample..sample + 1)
            },
            StepCode::Sections(sections) => sounding[..*count].iter().fold(true, |is_sound, &voice| {
                // SAFETY: as above.
                let result = unsafe { call.run_sections(sections, voice, sample..sample + 1, true) };
                let fail = |error: muvm_source::Diagnostic| {
                    // SAFETY: as above, and the kernel has returned.
                    unsafe { (*voice).fail(call.context.origin + sample as u64, Cause::Other(error.into())) };
                    false
                };
                is_sound & result.unwrap_or_else(fail)
            }),
        }
    }
}

impl<'a> Stepper<'a> {
    /// The bytes of arena that each turn takes, besides its voices' addresses.
    pub const TURN_BYTES: usize = size_of::<Turn>();

    pub fn new(scratch: &'a Scratch) -> Stepper<'a> {
        Stepper { turns: ArenaVec::new_in(&scratch.arena), rings: ArenaVec::new_in(&scratch.arena) }
    }

    /// Gives these voices of one instrument their turns, for as long as each sounds. `call` makes a call on its buses.
    pub fn add_voices(&mut self, voices: &'a mut [&'a mut Voice], call: impl Fn() -> Call<'a>) {
        for voices in voices.chunk_by_mut(|one, other| have_same_code(one, other)) {
            let (call, arena) = (call(), self.turns.bump());
            // SAFETY: the voices hold their code, and cannot be used by anything else for as long as this lives.
            let code = unsafe { &*call.code_of(voices[0]) };
            let code = match &code.sections {
                Some(sections) => Ok(StepCode::Sections(sections)),
                None => code.specialization.kernel(Form::Step).map(StepCode::Whole),
            };
            match code {
                Ok(code) => {
                    let all = &*arena.alloc_slice_fill_iter(voices.iter_mut().map(|voice| &raw mut **voice));
                    let sounding = arena.alloc_slice_copy(all);
                    let states = arena.alloc_slice_fill_copy(all.len(), std::ptr::null_mut());
                    self.turns.push(Turn::Run(Run { call, code, all, sounding, states, count: 0, until: 0 }));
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

    /// Runs the first `length` samples. After one in which a voice fails, it stops or else goes on without that voice.
    #[inline(never)]
    pub fn run(mut self, length: usize, stops_at_fault: bool, mut printer: &mut dyn Printer) {
        for turn in &mut self.turns {
            if let Turn::Run(Run { call, .. }) = turn {
                assert!(length <= call.length);
                call.context.printer = (&raw mut printer).cast();
            }
        }
        let (mut active, mut now) = (ArenaVec::with_capacity_in(self.turns.len(), self.turns.bump()), 0);
        let (_flush, mut is_sound) = (FlushDenormals::begin(), true);
        while now < length && (is_sound || !stops_at_fault) {
            let mut until = length;
            active.clear();
            for turn in &mut self.turns {
                if let Turn::Run(run) = turn {
                    if run.until <= now || !is_sound {
                        run.find_sounding(&(now..length));
                    }
                    until = until.min(run.until);
                }
                active.extend((!matches!(turn, Turn::Run(Run { count: 0, .. }))).then_some(&raw mut *turn));
            }
            is_sound = true;
            while now < until && is_sound {
                for &turn in &active {
                    // SAFETY: nothing else touches the turns until `active` is made anew.
                    match unsafe { &mut *turn } {
                        // SAFETY: the buses and the printer were seen to above, and only runs that sound are active.
                        Turn::Run(run) => is_sound &= unsafe { run.step(now) },
                        Turn::Merge(send, bus) => bus[now].set(bus[now].get() + send[now].get()),
                    }
                }
                self.rings.iter().for_each(|bus| bus[now + 1].set(bus[now].get()));
                now += 1;
            }
        }
    }
}
