//! The calls that wait for the engine's own thread: compiling, notes and variables.

use std::ffi::c_char;

use muvm::{Controller, Language, Source, When};

use crate::engine::{Engine, Failure, control_call};
use crate::pointers::{array, bytes, fill, text};
use crate::status::Status;

/// As a frame: the next one that is computed. Any frame that has passed means the same.
pub const MUVM_NOW: u64 = 0;

/// # Safety
/// As for [`control_call`].
unsafe fn control(engine: *mut Engine, work: impl FnOnce(&Controller) -> Result<(), Failure>) -> Status {
    // SAFETY: the caller's promise.
    unsafe { control_call(engine, |engine| work(&engine.running()?.controller)) }
}

/// # Safety
/// As for [`text`].
unsafe fn muscmp(name: *const c_char, source: *const c_char) -> Result<Source, Failure> {
    // SAFETY: the caller's promise.
    Ok(unsafe { Source::new(text(name)?, bytes(source)?.to_bytes()) }.in_language(Language::Muscmp))
}

/// Compiles and runs MUSCMP text, which messages call `name`. The first success starts the engine and fixes its format.
/// Later text may declare names again, and its notes count their starts from now. Text that does not compile changes
/// nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_compile(
    engine: *mut Engine,
    name: *const c_char,
    source: *const c_char,
) -> Status {
    // SAFETY: the header's rules.
    unsafe { control_call(engine, |engine| engine.compile(muscmp(name, source)?)) }
}

/// The same for a file. The files that it names are looked for beside it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_compile_file(engine: *mut Engine, path: *const c_char) -> Status {
    // SAFETY: the header's rules.
    unsafe { control_call(engine, |engine| engine.compile(Source::read(text(path)?)?)) }
}

/// Takes a new version of text that is playing, and starts none of its notes. Sounding notes finish on their old code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_swap(
    engine: *mut Engine,
    name: *const c_char,
    source: *const c_char,
) -> Status {
    // SAFETY: the header's rules.
    unsafe { control(engine, |controller| Ok(controller.swap(muscmp(name, source)?)?)) }
}

/// Starts a note of so many seconds at a frame, counted from the engine's first. The `count` fields are P3 onwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_note(
    engine: *mut Engine,
    frame: u64,
    instrument: *const c_char,
    seconds: f64,
    fields: *const f64,
    count: usize,
) -> Status {
    // SAFETY: the header's rules.
    unsafe {
        control(engine, |controller| {
            controller.note(When::Frame(frame), text(instrument)?, seconds, array(fields, count)?)?;
            Ok(())
        })
    }
}

/// Starts a note that lasts until it is released, and stores its id in `note`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_hold(
    engine: *mut Engine,
    frame: u64,
    instrument: *const c_char,
    fields: *const f64,
    count: usize,
    note: *mut u64,
) -> Status {
    // SAFETY: the header's rules.
    unsafe {
        control(engine, |controller| {
            let (instrument, fields) = (text(instrument)?, array(fields, count)?);
            fill(note, || Ok(controller.hold(When::Frame(frame), instrument, fields)?.into()))
        })
    }
}

/// Lets go of a held note: its `ADSR` releases, and then it ends. An id whose note is over is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_release(engine: *mut Engine, frame: u64, note: u64) -> Status {
    // SAFETY: the header's rules.
    unsafe { control(engine, |controller| Ok(controller.release(When::Frame(frame), note.into())?)) }
}

/// Sets a global variable. Sounding notes follow a `/` variable from that frame on. Any other is read only by the notes
/// that are asked for after this call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_set(
    engine: *mut Engine,
    frame: u64,
    name: *const c_char,
    value: f64,
) -> Status {
    // SAFETY: the header's rules.
    unsafe { control(engine, |controller| Ok(controller.set(When::Frame(frame), text(name)?, value)?)) }
}

/// Sets the first `count` elements of a global array. A sounding note keeps the array as it found it, unless some
/// instrument writes that array at R-time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_set_array(
    engine: *mut Engine,
    frame: u64,
    name: *const c_char,
    values: *const f64,
    count: usize,
) -> Status {
    // SAFETY: the header's rules.
    unsafe {
        control(engine, |controller| {
            Ok(controller.set_array(When::Frame(frame), text(name)?, array(values, count)?)?)
        })
    }
}

/// Plays `count` bytes of whole MIDI messages, on the instruments that a MIDI file would get.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_midi(
    engine: *mut Engine,
    frame: u64,
    messages: *const u8,
    count: usize,
) -> Status {
    // SAFETY: the header's rules.
    unsafe { control(engine, |controller| Ok(controller.midi(When::Frame(frame), array(messages, count)?)?)) }
}

/// Fades out every note that the host has started, and ends every chain of notes that call notes. The notes of PLAY
/// blocks, such as effects, play on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_silence(engine: *mut Engine, frame: u64) -> Status {
    // SAFETY: the header's rules.
    unsafe { control(engine, |controller| Ok(controller.silence(When::Frame(frame))?)) }
}
