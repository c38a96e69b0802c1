//! What a kernel is given besides its voices and buses, and how it calls back into Rust.
#![allow(unsafe_code)]

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;

use muvm_compiler::graph::{Effect, Numbering};
use muvm_vm::{Printer, Voice};

use crate::denormals::FlushDenormals;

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

/// How a kernel calls [`Voice::effect`].
///
/// # Safety
/// The caller passes its own context, one of its voices, an effect that it owns, and `count` numbers.
pub unsafe extern "C" fn effect(
    context: *mut Context,
    voice: usize,
    time: u64,
    effect: *const Effect,
    args: *const f64,
    count: usize,
) -> f64 {
    let _ordinary = FlushDenormals::suspend();
    // SAFETY: as the caller promises. A kernel holds no reference into a voice, only addresses, which an effect never
    // moves. Whoever entered the kernel has lent it the printer.
    let (context, voice, effect, args, printer) = unsafe {
        let context = &mut *context;
        let (voice, printer) =
            (&mut **context.voices.add(voice), &mut *context.printer.cast::<&mut dyn Printer>());
        (context, voice, &*effect, std::slice::from_raw_parts(args, count), printer)
    };
    if context.panic.is_some() {
        return 0.0;
    }
    // SAFETY: a section outlives its run.
    let pairs = unsafe { context.numbering.as_ref() }.map_or(&[][..], |numbering| &numbering.effects);
    let effect = pairs.iter().find(|(_, own)| own == effect).map_or(effect, |(whole, _)| whole);
    let sample = context.origin + time;
    catch_unwind(AssertUnwindSafe(|| voice.effect(effect, args, sample, *printer))).unwrap_or_else(|panic| {
        context.panic = Some(panic);
        0.0
    })
}
