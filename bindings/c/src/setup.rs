//! Making an engine, choosing its options, reading its messages and destroying it.

use std::ffi::c_char;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;
use std::sync::MutexGuard;

use crate::engine::{Engine, Failure, Setup, control_call};
use crate::message::Message;
use crate::pointers::{array, fill, text};
use crate::status::Status;

/// The choices that can be made before the first `muvm_compile`. Those up to `MUVM_OPTION_OFFLINE` are numbers, and the
/// rest are text.
#[allow(non_camel_case_types)]
#[derive(Clone, Copy)]
#[repr(C)]
pub enum EngineOption {
    /// Frames a second, in place of any rate that the source sets. Otherwise that, or 48000.
    MUVM_OPTION_RATE = 0,
    /// Channels of output. Otherwise `NCHNS`, or the highest that the first source's instruments use.
    MUVM_OPTION_CHANNELS = 1,
    /// Channels of input. Otherwise the highest that the first source's instruments read.
    MUVM_OPTION_INPUTS = 2,
    /// The most notes at once, not counting those of PLAY blocks. One more fades another out.
    MUVM_OPTION_VOICES = 3,
    /// The seed of all random numbers: 0 at first.
    MUVM_OPTION_SEED = 4,
    /// The seconds that a held note lasts on an instrument that needs P2 in advance: 1 at first.
    MUVM_OPTION_LENGTH = 5,
    /// With 1, processing waits for the engine's own thread where it needs to, so that no event is late however fast
    /// the sound is asked for. Processing is then not safe on an audio thread.
    MUVM_OPTION_OFFLINE = 6,
    /// The instrument for every MIDI note.
    MUVM_OPTION_INSTRUMENT = 7,
    /// The path of a Scala scale for MIDI notes.
    MUVM_OPTION_TUNING = 8,
    /// The path of an SF2 or SF3 font for MIDI notes.
    MUVM_OPTION_SOUNDFONT = 9,
}

const WRONG_VALUE: Failure = Failure::Invalid("that option cannot have that value");

fn setup(engine: &Engine) -> Result<MutexGuard<'_, Setup>, Failure> {
    engine.setup().ok_or(Failure::OutOfOrder("options and tables must be given before the first source"))
}

/// The library's version, such as "0.1.0". Safe on an audio thread.
#[unsafe(no_mangle)]
pub extern "C" fn muvm_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Makes an engine that has no source yet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_create(engine: *mut *mut Engine) -> Status {
    // SAFETY: the header's rules.
    match catch_unwind(AssertUnwindSafe(|| unsafe { fill(engine, || Ok(Box::into_raw(Box::default()))) })) {
        Ok(Ok(())) => Status::MUVM_OK,
        Ok(Err(_)) => Status::MUVM_INVALID,
        Err(_) => Status::MUVM_INTERNAL_ERROR,
    }
}

/// # Safety
/// The pointer is null, or came from `Box::into_raw` and is not used again.
unsafe fn free<T>(pointer: *mut T) -> Status {
    if pointer.is_null() {
        return Status::MUVM_INVALID;
    }
    // SAFETY: the caller's promise.
    let free = || drop(unsafe { Box::from_raw(pointer) });
    catch_unwind(AssertUnwindSafe(free)).map_or(Status::MUVM_INTERNAL_ERROR, |()| Status::MUVM_OK)
}

/// Ends an engine's thread and frees it. No other call on this engine may be running, or come later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_destroy(engine: *mut Engine) -> Status {
    // SAFETY: the header's rules.
    unsafe { free(engine) }
}

/// Sets a `muvm_option` that is a number. The first `muvm_compile` checks the ranges of the rate and the channels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_set_option(engine: *mut Engine, option: u32, value: f64) -> Status {
    let is = |known: EngineOption| option == known as u32;
    let whole = |least: f64, most: f64| match value.fract() == 0.0 && (least..=most).contains(&value) {
        true => Ok(value as u64),
        false => Err(WRONG_VALUE),
    };
    let count = |least| whole(least, f64::from(u32::MAX)).map(|count| Some(count as usize));
    let work = |engine: &Engine| {
        let Setup { options, is_offline } = &mut *setup(engine)?;
        match () {
            _ if is(EngineOption::MUVM_OPTION_RATE) => options.sample_rate = Some(value),
            _ if is(EngineOption::MUVM_OPTION_CHANNELS) => options.live.channels = count(1.0)?,
            _ if is(EngineOption::MUVM_OPTION_INPUTS) => options.live.inputs = count(0.0)?,
            _ if is(EngineOption::MUVM_OPTION_VOICES) => options.live.voices = count(1.0)?,
            _ if is(EngineOption::MUVM_OPTION_SEED) => options.seed = whole(0.0, 2f64.powi(53))?,
            _ if is(EngineOption::MUVM_OPTION_LENGTH) => {
                options.live.length =
                    (value > 0.0 && value.is_finite()).then_some(value).ok_or(WRONG_VALUE)?
            }
            _ if is(EngineOption::MUVM_OPTION_OFFLINE) => *is_offline = whole(0.0, 1.0)? == 1,
            _ => return Err(Failure::Invalid("there is no such option that is a number")),
        }
        Ok(())
    };
    // SAFETY: the header's rules.
    unsafe { control_call(engine, work) }
}

/// Sets a `muvm_option` that is text. The first `muvm_compile` reads any file that it names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_set_text_option(
    engine: *mut Engine,
    option: u32,
    value: *const c_char,
) -> Status {
    let is = |known: EngineOption| option == known as u32;
    // SAFETY: the header's rules.
    unsafe {
        control_call(engine, |engine| {
            let (value, options) = (text(value)?, &mut setup(engine)?.options);
            match () {
                _ if is(EngineOption::MUVM_OPTION_INSTRUMENT) => options.live.instrument = Some(value.into()),
                _ if is(EngineOption::MUVM_OPTION_TUNING) => options.score.tuning = Some(value.into()),
                _ if is(EngineOption::MUVM_OPTION_SOUNDFONT) => options.score.soundfont = Some(value.into()),
                _ => return Err(Failure::Invalid("there is no such option that is text")),
            }
            Ok(())
        })
    }
}

/// Gives the piece a global array with a copy of these values, before the first `muvm_compile`. The source need not
/// declare it. If it does, the size and the values that it gives there are ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_add_table(
    engine: *mut Engine,
    name: *const c_char,
    values: *const f64,
    count: usize,
) -> Status {
    // SAFETY: the header's rules.
    unsafe {
        control_call(engine, |engine| {
            let (name, values) = (text(name)?.to_uppercase(), array(values, count)?.into());
            let tables = &mut setup(engine)?.options.tables;
            tables.retain(|(other, _)| *other != name);
            tables.push((name, values));
            Ok(())
        })
    }
}

/// Takes the oldest error, warning or printing, or gives null if there is none or `engine` is null. Pass it to
/// `muvm_free_message` afterwards. Up to 1000 messages wait, and then the oldest printing is dropped first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_next_message(engine: *mut Engine) -> *const Message {
    // SAFETY: the header's rules.
    let take = || unsafe { engine.as_ref() }?.messages.pop().map(Box::new);
    catch_unwind(AssertUnwindSafe(take)).ok().flatten().map_or(null_mut(), Box::into_raw).cast_const()
}

/// Frees a message and its strings. It may outlive its engine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_free_message(message: *const Message) -> Status {
    // SAFETY: the header's rules.
    unsafe { free(message.cast_mut()) }
}
