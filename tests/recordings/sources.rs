//! Sounds to put in, and measures of what comes out.

use std::f64::consts::TAU;

use crate::command_line::Folder;
use crate::support::*;

/// From −1 to 1, and exact in a file of 32-bit numbers.
pub fn noise(seed: u64, length: usize) -> Vec<f64> {
    (0..length as u64).map(|index| f64::from(muvm_ugens::random::uniform(seed, index) as f32)).collect()
}

pub fn sine(hertz: f64, rate: f64, length: usize) -> Vec<f64> {
    (0..length).map(|index| (TAU * hertz * index as f64 / rate).sin()).collect()
}

/// Writes a file with these channels, and gives its name as a MUSCMP string.
pub fn write(folder: &Folder, name: &str, rate: f64, channels: &[&[f64]]) -> String {
    let (sample_rate, sample_format) = (rate as u32, hound::SampleFormat::Float);
    let spec =
        hound::WavSpec { channels: channels.len() as u16, sample_rate, bits_per_sample: 32, sample_format };
    let mut writer = hound::WavWriter::create(folder.path(name), spec).unwrap();
    for frame in 0..channels[0].len() {
        channels.iter().for_each(|channel| writer.write_sample(channel[frame] as f32).unwrap());
    }
    writer.finalize().unwrap();
    format!("\"{}\"", folder.path(name).display())
}

/// Statements that declare an array with these samples.
pub fn array(folder: &Folder, name: &str, samples: &[f64]) -> String {
    let file = write(folder, &format!("{name}.wav"), RATE, &[samples]);
    format!("ARRAY {name}({}); LOADSOUND({name}, {file});", samples.len())
}

/// An expression's samples, after some declarations.
pub fn signal_after(declarations: &str, expression: &str, seconds: f64) -> Vec<f64> {
    render(&format!("{declarations} {}", note(&format!("OUTA←OUTA+{expression}"), seconds))).samples
}

pub fn delayed(samples: &[f64], delay: usize) -> Vec<f64> {
    std::iter::repeat_n(0.0, delay).chain(samples.iter().copied()).take(samples.len()).collect()
}

/// The amplitude of a sine, by a window that leaks less than −120 dB beyond a few bins.
pub fn amplitude_of(samples: &[f64], hertz: f64) -> f64 {
    // `hann` has a mean of 1, and its cube a mean of 2.5.
    2.0 * transform_at(&hann(&hann(&hann(samples))), hertz / RATE).norm() / (2.5 * samples.len() as f64)
}

/// The amplitude of a sine with the power of all that is left when the sine at these hertz has been taken out.
pub fn residue(samples: &[f64], hertz: f64) -> f64 {
    let fit = transform_at(&hann(&hann(&hann(samples))), hertz / RATE) * 2.0 / (2.5 * samples.len() as f64);
    let fitted = |index: usize| fit.norm() * (TAU * hertz * index as f64 / RATE + fit.arg()).cos();
    let rest: Vec<f64> = samples.iter().enumerate().map(|(index, sample)| sample - fitted(index)).collect();
    rms(&rest) * 2.0_f64.sqrt()
}

/// Asserts that the samples are a sine of amplitude 1, and that all else is so many decibels down.
#[track_caller]
pub fn assert_sine(samples: &[f64], hertz: f64, purity: f64, what: &str) {
    assert_near(amplitude_of(samples, hertz), 1.0, 0.01, what);
    let rest = decibels(residue(samples, hertz));
    assert!(rest < -purity, "{what}: all but {hertz} Hz comes to {rest} dB");
}
