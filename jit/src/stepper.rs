//! Runs voices that are coupled in a cycle: still native code, but each for one sample in its turn.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ops::Range;

use bumpalo::collections::Vec as ArenaVec;
use muvm_vm::{Cause, Printer, Voice};

use crate::call::{Call, Invocation, Scratch, have_same_code};
use crate::denormals::FlushDenormals;
use crate::emit::Kernel;
use crate::interleaved::{FEWEST_NOTES, FEWEST_SAMPLES, Interleaved};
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
    interleaved: Option<Interleaved<'a>>,
    /// Whether the voices' states are in `interleaved` for now.
    is_in_lanes: bool,
    /// For the voices that sound, unless their code needs the scratch.
    invocation: Option<Invocation<'a>>,
}

#[expect(clippy::large_enum_variant, reason = "a pointer to each run would be followed at every sample")]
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
    /// A file render stops at a fault, and may compile and allocate. Live, the other voices go on.
    is_offline: bool,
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

    /// Comes before so many samples in which the same voices sound.
    fn begin(&mut self, samples: usize) {
        let Run { call, sounding, states, count, .. } = self;
        self.invocation = match (&self.code, &mut self.interleaved) {
            (_, Some(interleaved)) if *count >= FEWEST_NOTES && samples >= FEWEST_SAMPLES => {
                // SAFETY: `add_voices` took the voices, which have this code.
                unsafe { interleaved.copy_in(&states[..*count]) };
                self.is_in_lanes = true;
                Some(call.invocation(
                    interleaved.kernel,
                    sounding,
                    std::slice::from_ref(&interleaved.words),
                    *count,
                ))
            }
            (StepCode::Whole(kernel), _) if kernel.stack_words == 0 => {
                Some(call.invocation(kernel, sounding, states, *count))
            }
            _ => None,
        };
    }

    fn end(&mut self) {
        if let Some(interleaved) = self.interleaved.as_ref().filter(|_| std::mem::take(&mut self.is_in_lanes))
        {
            // SAFETY: `begin` copied them in, and no kernel is running.
            unsafe { interleaved.copy_out(&self.states[..self.count]) };
        }
    }

    /// Gives false if a voice failed.
    ///
    /// # Safety
    /// The sample lies within the buses, a voice sounds, and the printer is set.
    #[inline(always)]
    unsafe fn step(&mut self, sample: usize) -> bool {
        match &self.invocation {
            // SAFETY: as the caller promises, and `begin` has made the invocation.
            Some(invocation) => unsafe { self.call.invoke(invocation, sample, sample + 1) },
            // SAFETY: as the caller promises.
            None => unsafe { self.step_with_scratch(sample) },
        }
    }

    /// # Safety
    /// As for [`Self::step`].
    #[inline(never)]
    unsafe fn step_with_scratch(&mut self, sample: usize) -> bool {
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

    pub fn new(scratch: &'a Scratch, is_offline: bool) -> Stepper<'a> {
        Stepper {
            turns: ArenaVec::new_in(&scratch.arena),
            rings: ArenaVec::new_in(&scratch.arena),
            is_offline,
        }
    }

    /// Gives these voices of one instrument their turns, for as long as each sounds. `call` makes a call on its buses.
    pub fn add_voices(&mut self, voices: &'a mut [&'a mut Voice], call: impl Fn() -> Call<'a>) {
        for voices in voices.chunk_by_mut(|one, other| have_same_code(one, other)) {
            let (call, arena) = (call(), self.turns.bump());
            // SAFETY: the voices hold their code, and cannot be used by anything else for as long as this lives.
            let code = unsafe { &*call.code_of(voices[0]) };
            let in_lanes = if self.is_offline { voices.len() } else { 0 };
            let code = match &code.sections {
                Some(sections) => Ok((StepCode::Sections(sections), None)),
                None => code.specialization.kernel(Form::Step).and_then(|kernel| {
                    Ok((StepCode::Whole(kernel), Interleaved::new(&code.specialization, in_lanes, arena)?))
                }),
            };
            match code {
                Ok((code, interleaved)) => {
                    let all = &*arena.alloc_slice_fill_iter(voices.iter_mut().map(|voice| &raw mut **voice));
                    let sounding = arena.alloc_slice_copy(all);
                    let states = arena.alloc_slice_fill_copy(all.len(), std::ptr::null_mut());
                    self.turns.push(Turn::Run(Run {
                        call,
                        code,
                        all,
                        sounding,
                        states,
                        count: 0,
                        until: 0,
                        interleaved,
                        is_in_lanes: false,
                        invocation: None,
                    }));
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

    /// Runs the first `length` samples.
    #[inline(never)]
    pub fn run(mut self, length: usize, mut printer: &mut dyn Printer) {
        for turn in &mut self.turns {
            if let Turn::Run(Run { call, .. }) = turn {
                assert!(length <= call.length);
                call.context.printer = (&raw mut printer).cast();
            }
        }
        let (mut active, mut now) = (ArenaVec::with_capacity_in(self.turns.len(), self.turns.bump()), 0);
        let (_flush, mut is_sound) = (FlushDenormals::begin(), true);
        while now < length && (is_sound || !self.is_offline) {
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
            let each_run = |work: &dyn Fn(&mut Run)| {
                for &turn in &active {
                    // SAFETY: nothing else touches the turns until `active` is made anew.
                    if let Turn::Run(run) = unsafe { &mut *turn } {
                        work(run);
                    }
                }
            };
            each_run(&|run| run.begin(until - now));
            // SAFETY: as above. The buses and the printer were seen to, and only runs that sound are active.
            (now, is_sound) = unsafe { take_turns(&active, &self.rings, now..until) };
            each_run(&|run| run.end());
        }
    }
}

/// Stops after a sample in which a voice fails. Gives the next sample, and whether none has.
///
/// # Safety
/// Nothing else touches the turns, and each run among them may be stepped at these samples.
#[inline(never)]
unsafe fn take_turns(turns: &[*mut Turn], rings: &[&[Cell<f64>]], samples: Range<usize>) -> (usize, bool) {
    for now in samples.clone() {
        let mut is_sound = true;
        for &turn in turns {
            // SAFETY: as the caller promises.
            match unsafe { &mut *turn } {
                // SAFETY: as above.
                Turn::Run(run) => is_sound &= unsafe { run.step(now) },
                Turn::Merge(send, bus) => bus[now].set(bus[now].get() + send[now].get()),
            }
        }
        rings.iter().for_each(|bus| bus[now + 1].set(bus[now].get()));
        if !is_sound {
            return (now + 1, false);
        }
    }
    (samples.end, true)
}
