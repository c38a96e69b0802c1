//! Runs a compiled loop on voices and buffers.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr;
use std::sync::atomic::AtomicBool;

use muvm_compiler::graph::Effect;
use muvm_source::Diagnostic;

use crate::emit::Kernel;
use crate::shape::{Form, MOST_LANES};
use crate::specialization::Specialization;
use muvm_vm::{Report, Stage, Voice};

/// A global's value at each sample of a block.
#[derive(Clone, Copy)]
pub enum Bus<'a> {
    Read(&'a [f64]),
    Write(&'a [Cell<f64>]),
}

/// Native code reads the first two fields, and writes the next four before it gives up.
#[repr(C)]
pub(crate) struct Context<'a> {
    pub stop: *const AtomicBool,
    /// Room for what recursive calls save.
    pub stack: *mut u64,
    pub trouble: usize,
    pub voice: usize,
    pub time: u64,
    pub value: f64,
    voices: *const *mut Voice,
    stage: &'a Stage,
    /// The sample that a bus's first element belongs to.
    origin: u64,
    report: *mut Report,
}

/// States, how many, buses, the first sample, the one after the last. It gives 0 unless there was trouble.
type Entry = extern "C" fn(*const *mut u64, usize, *const *mut f64, usize, usize, *mut Context) -> u32;
#[cfg(target_arch = "x86_64")]
type WideEntry =
    extern "sysv64" fn(*const *mut u64, usize, *const *mut f64, usize, usize, *mut Context) -> u32;
#[cfg(not(target_arch = "x86_64"))]
type WideEntry = Entry;

/// Voices of one variant with their buses, ready to be run over any stretch of a block.
pub struct Call<'a> {
    tuned: &'a Specialization,
    context: Context<'a>,
    length: usize,
    buses: Vec<*mut f64>,
    voices: Vec<*mut Voice>,
    states: Vec<*mut u64>,
    stack: Vec<u64>,
    borrows: PhantomData<(&'a mut Voice, Bus<'a>)>,
}

impl<'a> Call<'a> {
    /// There is one bus for each of the graph's globals, in its order.
    pub fn new(tuned: &'a Specialization, stage: &'a Stage, origin: u64, buses: &[Bus<'a>]) -> Call<'a> {
        assert_eq!(buses.len(), tuned.graph.globals().count());
        let mut length = usize::MAX;
        let address = |(bus, (var, _)): (&Bus, (muvm_ugens::Var, u32))| {
            let access = tuned.shape.accesses[var.index()];
            let (address, samples) = match bus {
                Bus::Read(samples) => {
                    (samples.as_ptr().cast_mut(), if access.adds || access.sets { 0 } else { samples.len() })
                }
                Bus::Write(samples) => (samples.as_ptr().cast_mut().cast(), samples.len()),
            };
            length = length.min(samples);
            address
        };
        let buses = buses.iter().zip(tuned.graph.globals()).map(address).collect();
        let context = Context {
            stop: &raw const *stage.stop,
            stack: ptr::null_mut(),
            trouble: 0,
            voice: 0,
            time: 0,
            value: 0.0,
            voices: ptr::null(),
            stage,
            origin,
            report: ptr::null_mut(),
        };
        Call {
            tuned,
            context,
            length,
            buses,
            voices: Vec::new(),
            states: Vec::new(),
            stack: Vec::new(),
            borrows: PhantomData,
        }
    }

    pub fn add(&mut self, voices: impl Iterator<Item = &'a mut Voice>) {
        self.states.reserve(voices.size_hint().0);
        self.voices.reserve(voices.size_hint().0);
        for voice in voices {
            assert_eq!(voice.adopted_by, ptr::from_ref(self.tuned) as usize);
            self.states.push(voice.state.as_mut_ptr());
            self.voices.push(voice);
        }
    }

    /// Runs one voice, which need not have been added, over some samples.
    #[inline]
    pub fn run(
        &mut self,
        voice: &mut Voice,
        samples: Range<usize>,
        report: &mut Report,
    ) -> Result<(), Diagnostic> {
        assert_eq!(voice.adopted_by, ptr::from_ref(self.tuned) as usize);
        if samples.is_empty() {
            return Ok(());
        }
        let (state, voice) = (voice.state.as_mut_ptr(), ptr::from_mut(voice));
        let kernel = self.tuned.kernel(self.tuned.form_for(1))?;
        self.enter(kernel, &voice, &state, 1, samples, report);
        Ok(())
    }

    /// Runs some of the voices side by side.
    pub fn run_in_lanes(
        &mut self,
        voices: &[usize],
        samples: Range<usize>,
        report: &mut Report,
    ) -> Result<(), Diagnostic> {
        assert!(matches!(self.tuned.form(), Form::Lanes(lanes) if (1..=lanes).contains(&voices.len())));
        assert!(voices.is_sorted_by(|a, b| a < b));
        // Idle lanes copy the last voice.
        let voice_in = |lane: usize| voices[lane.min(voices.len() - 1)];
        let chosen: [*mut Voice; MOST_LANES] = std::array::from_fn(|lane| self.voices[voice_in(lane)]);
        let states: [*mut u64; MOST_LANES] = std::array::from_fn(|lane| self.states[voice_in(lane)]);
        let kernel = self.tuned.kernel(self.tuned.form_for(voices.len()))?;
        self.enter(kernel, chosen.as_ptr(), states.as_ptr(), voices.len(), samples, report);
        Ok(())
    }

    /// Makes ready to run all the voices in turn, a sample at a time. There must be some.
    pub fn into_stepper(mut self) -> Result<Stepper<'a>, Diagnostic> {
        let kernel = self.tuned.kernel(Form::Step)?;
        assert!(!self.voices.is_empty() && !kernel.code.is_wide);
        self.make_stack(kernel);
        self.context.voices = self.voices.as_ptr();
        // SAFETY: the code was built with this signature.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(kernel.code.entry()) };
        Ok(Stepper { call: self, kernel, entry })
    }

    #[inline]
    fn make_stack(&mut self, kernel: &Kernel) {
        if self.stack.len() < kernel.stack_words {
            self.stack = vec![0; kernel.stack_words];
            self.context.stack = self.stack.as_mut_ptr();
        }
    }

    /// Gives false if there was trouble.
    #[inline(always)]
    fn enter(
        &mut self,
        kernel: &Kernel,
        voices: *const *mut Voice,
        states: *const *mut u64,
        count: usize,
        samples: Range<usize>,
        report: &mut Report,
    ) -> bool {
        assert!(samples.end <= self.length);
        if samples.is_empty() || count == 0 {
            return true;
        }
        self.make_stack(kernel);
        let context = &mut self.context;
        (context.voices, context.report) = (voices, &raw mut *report);
        // SAFETY: the code was built with this signature for the variant that adopted these voices, so their states
        // hold the addresses and lengths that it expects. The voices are borrowed alone and are all different, the
        // buses cover the samples, and only `Write` ones are written. Every subscript is checked.
        let status = unsafe {
            let (entry, buses, Range { start, end }) = (kernel.code.entry(), self.buses.as_ptr(), samples);
            if kernel.code.is_wide {
                std::mem::transmute::<*const u8, WideEntry>(entry)(states, count, buses, start, end, context)
            } else {
                std::mem::transmute::<*const u8, Entry>(entry)(states, count, buses, start, end, context)
            }
        };
        if status != 0 {
            self.report_trouble(kernel, report);
        }
        status == 0
    }

    #[cold]
    fn report_trouble(&self, kernel: &Kernel, report: &mut Report) {
        let Context { stage, origin, time, trouble, value, .. } = self.context;
        // SAFETY: the code names one of the voices that it was given.
        let voice = unsafe { &**self.context.voices.add(self.context.voice) };
        report.trouble(stage, voice, origin + time, kernel.troubles[trouble], value);
    }
}

/// A call with as little as possible left to do, because a cycle enters it at every sample.
pub struct Stepper<'a> {
    call: Call<'a>,
    kernel: &'a Kernel,
    entry: Entry,
}

impl Stepper<'_> {
    #[inline]
    pub fn step(&mut self, sample: usize, report: &mut Report) {
        let Call { context, length, buses, states, .. } = &mut self.call;
        assert!(sample < *length);
        context.report = &raw mut *report;
        // It is safe for the reasons given in `Call::enter`.
        if (self.entry)(states.as_ptr(), states.len(), buses.as_ptr(), sample, sample + 1, context) != 0 {
            self.call.report_trouble(self.kernel, report);
        }
    }
}

/// How native code calls [`Stage::effect`].
pub(crate) extern "C" fn effect(
    context: *mut Context,
    voice: usize,
    time: u64,
    effect: *const Effect,
    args: *const f64,
    count: usize,
) -> f64 {
    // SAFETY: the code passes its own context, one of its voices, an effect that its kernel owns, and `count`
    // numbers on its stack. It holds no reference into the voice, only addresses, which an effect never moves.
    unsafe {
        let context = &*context;
        let (voice, args) = (&mut **context.voices.add(voice), std::slice::from_raw_parts(args, count));
        context.stage.effect(voice, &*effect, args, context.origin + time, &mut *context.report)
    }
}
