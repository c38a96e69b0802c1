//! What a kernel is given besides its voices and buses, and how it calls back into Rust.
#![allow(unsafe_code)]

use std::any::Any;
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;

use muvm_compiler::graph::{Effect, Numbering};
use muvm_ugens::MAX_SIGNALS;
use muvm_vm::{Printer, Voice};

use crate::denormals::FlushDenormals;
use crate::schedule::LONGEST_ROW;

/// A kernel reads the first three fields, and writes the next four before it gives up.
#[repr(C)]
pub struct Context {
    pub stop: *const AtomicBool,
    /// The most turns that loops may take in one sample.
    pub turn_limit: u64,
    /// Room for what recursive calls save.
    pub stack: *mut u64,
    pub trouble: usize,
    pub voice: usize,
    pub time: u64,
    pub value: f64,
    pub voices: *const *mut Voice,
    /// The sample that a bus's first element belongs to.
    pub origin: u64,
    /// The address of a `&mut dyn Printer`.
    pub printer: *mut (),
    /// Null, unless a section is running: how it numbers the voice's tables and effects.
    pub numbering: *const Numbering,
    /// A panic cannot unwind through a kernel, so it waits here until the kernel has returned.
    pub panic: Option<Box<dyn Any + Send>>,
}

/// Where a node finds a signal's samples: each lies `stride` numbers after the one before.
#[repr(C)]
pub struct Signal {
    first: *const f64,
    stride: usize,
}

impl Context {
    /// Runs Rust on one of the voices, with the effect as the whole instrument numbers it.
    ///
    /// # Safety
    /// A kernel is calling back, and has this voice.
    unsafe fn call_back(
        &mut self,
        voice: usize,
        effect: &Effect,
        work: impl FnOnce(&mut Voice, &Effect) -> f64,
    ) -> f64 {
        if self.panic.is_some() {
            return 0.0;
        }
        let _ordinary = FlushDenormals::suspend();
        // SAFETY: a kernel holds no reference into a voice, only addresses, which an effect never moves. A section
        // outlives its run.
        let (voice, numbering) = unsafe { (&mut **self.voices.add(voice), self.numbering.as_ref()) };
        let pairs = numbering.map_or(&[][..], |numbering| &numbering.effects);
        let effect = pairs.iter().find(|(_, own)| own == effect).map_or(effect, |(whole, _)| whole);
        catch_unwind(AssertUnwindSafe(|| work(voice, effect))).unwrap_or_else(|panic| {
            self.panic = Some(panic);
            0.0
        })
    }
}

/// How a kernel calls [`Voice::effect`].
///
/// # Safety
/// The caller passes its own context, one of its voices, an effect that it owns, and `count` numbers.
pub unsafe extern "C" fn effect(
    context: &mut Context,
    voice: usize,
    time: u64,
    effect: &Effect,
    args: *const f64,
    count: usize,
) -> f64 {
    // SAFETY: as the caller promises. Whoever entered the kernel has lent it the printer.
    unsafe {
        let (args, sample) = (std::slice::from_raw_parts(args, count), context.origin + time);
        let printer = &mut *context.printer.cast::<&mut dyn Printer>();
        context.call_back(voice, effect, |voice, effect| voice.effect(effect, args, sample, *printer))
    }
}

/// How a kernel that has one voice calls [`Voice::process`] for a stretch.
///
/// # Safety
/// The caller passes its own context, an effect that it owns, and `count` signals. Those and the output, which none
/// of them overlaps, hold `length` samples.
pub unsafe extern "C" fn process(
    context: &mut Context,
    effect: &Effect,
    signals: *const Signal,
    count: usize,
    output: *mut f64,
    length: usize,
) -> f64 {
    let mut copies = [[MaybeUninit::<f64>::uninit(); LONGEST_ROW]; MAX_SIGNALS];
    let mut rows: [&[f64]; MAX_SIGNALS] = Default::default();
    // SAFETY: as the caller promises, and each copy is filled before it is read.
    unsafe {
        let signals = std::slice::from_raw_parts(signals, count);
        for ((row, copy), &Signal { mut first, stride }) in rows.iter_mut().zip(&mut copies).zip(signals) {
            if stride != 1 {
                copy[..length]
                    .iter_mut()
                    .zip(0..)
                    .for_each(|(slot, at)| _ = slot.write(*first.add(at * stride)));
                first = copy.as_ptr().cast();
            }
            *row = std::slice::from_raw_parts(first, length);
        }
        let output = std::slice::from_raw_parts_mut(output, length);
        context.call_back(0, effect, |voice, effect| {
            let &Effect::Process(line, table) = effect else { unreachable!("only a node takes a stretch") };
            voice.process(line, table, &rows[..count], output);
            0.0
        })
    }
}
