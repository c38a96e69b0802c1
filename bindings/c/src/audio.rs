//! The calls that an audio thread may make. Nothing here allocates, frees or waits, unless the engine is offline.

use std::sync::TryLockError;
use std::sync::atomic::Ordering::Relaxed;

use crate::engine::{AudioSide, CHUNK_FRAMES, Engine, Failure, Format, Mode, Running, audio_call};
use crate::pointers::{array, check, fill};
use crate::status::Status;

/// Computes frames, reading and writing the host's sample of each frame and channel through the two functions.
///
/// A chunk is all read before any of it is written, so the host's input and output may be the same memory.
fn process(
    running: &Running,
    frames: usize,
    read: impl Fn(usize, usize) -> f64,
    write: impl Fn(usize, usize, f64),
) -> Result<(), Failure> {
    let mut audio = running.audio.try_lock().map_err(|cause| match cause {
        TryLockError::WouldBlock => Failure::Busy,
        TryLockError::Poisoned(_) => Failure::Panicked,
    })?;
    let (AudioSide { mode, input, output }, Format { channels, inputs, .. }) = (&mut *audio, running.format);
    for first in (0..frames).step_by(CHUNK_FRAMES) {
        let count = CHUNK_FRAMES.min(frames - first);
        let (input, output) = (&mut input[..count * inputs], &mut output[..count * channels]);
        for (samples, frame) in input.chunks_exact_mut(inputs.max(1)).zip(first..) {
            samples.iter_mut().enumerate().for_each(|(channel, sample)| *sample = read(frame, channel));
        }
        match mode {
            Mode::RealTime(processor) => processor.process(input, output),
            Mode::Offline(engine) => engine.process(input, output)?,
        }
        for (samples, frame) in output.chunks_exact(channels).zip(first..) {
            samples.iter().enumerate().for_each(|(channel, sample)| write(frame, channel, *sample));
        }
        running.position.fetch_add(count as u64, Relaxed);
    }
    Ok(())
}

/// # Safety
/// The header's rules, with `frames` frames in each buffer.
unsafe fn process_interleaved<T: Copy + Into<f64>>(
    engine: *mut Engine,
    (input, output): (*const T, *mut T),
    frames: usize,
    convert: impl Fn(f64) -> T,
) -> Status {
    // SAFETY: the buffers are not null if they have any samples, and `process` keeps to the format and to `frames`.
    unsafe {
        audio_call(engine, |engine| {
            let running = engine.running()?;
            let Format { channels, inputs, .. } = running.format;
            check(input, frames.saturating_mul(inputs))?;
            check(output, frames.saturating_mul(channels))?;
            process(
                running,
                frames,
                |frame, channel| input.add(frame * inputs + channel).read().into(),
                |frame, channel, sample| output.add(frame * channels + channel).write(convert(sample)),
            )
        })
    }
}

/// Computes any number of interleaved frames, with full scale as 1. `input` has as many frames of the format's `inputs`
/// channels, and may be null if that is 0. It may be the same buffer as `output` if the two counts of channels are equal.
/// After any status but `MUVM_OK`, do not use the output. Safe on an audio thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_process(
    engine: *mut Engine,
    input: *const f32,
    output: *mut f32,
    frames: usize,
) -> Status {
    // SAFETY: the header's rules.
    unsafe { process_interleaved(engine, (input, output), frames, |sample| sample as f32) }
}

/// The same with doubles, which are what the engine computes. Safe on an audio thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_process_double(
    engine: *mut Engine,
    input: *const f64,
    output: *mut f64,
    frames: usize,
) -> Status {
    // SAFETY: the header's rules.
    unsafe { process_interleaved(engine, (input, output), frames, |sample| sample) }
}

/// The same with a buffer for each channel. An input and an output may be the same buffer. Safe on an audio thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_process_planar(
    engine: *mut Engine,
    inputs: *const *const f32,
    outputs: *const *mut f32,
    frames: usize,
) -> Status {
    // SAFETY: the header's rules; no buffer is null if there are frames, and `process` keeps to `frames`.
    unsafe {
        audio_call(engine, |engine| {
            let running = engine.running()?;
            let inputs = array(inputs, running.format.inputs)?;
            let outputs = array(outputs, running.format.channels)?;
            inputs.iter().try_for_each(|buffer| check(*buffer, frames))?;
            outputs.iter().try_for_each(|buffer| check(*buffer, frames))?;
            process(
                running,
                frames,
                |frame, channel| inputs[channel].add(frame).read().into(),
                |frame, channel, sample| outputs[channel].add(frame).write(sample as f32),
            )
        })
    }
}

/// Stores the number of frames that have been computed. Safe on an audio thread, and while another thread processes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_position(engine: *const Engine, frames: *mut u64) -> Status {
    // SAFETY: the header's rules.
    unsafe { audio_call(engine, |engine| fill(frames, || Ok(engine.running()?.position.load(Relaxed)))) }
}

/// Stores the rate and the counts of channels. Safe on an audio thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn muvm_get_format(engine: *const Engine, format: *mut Format) -> Status {
    // SAFETY: the header's rules.
    unsafe { audio_call(engine, |engine| fill(format, || Ok(engine.running()?.format))) }
}
