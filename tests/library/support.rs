use std::f64::consts::TAU;

use muvm::{Engine, Options, Sound};
use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

pub const RATE: f64 = 48000.0;
pub const FULL_SCALE: f64 = 2048.0;
const ENGINES: [Engine; 3] = [Engine::Vm, Engine::Jit, Engine::EagerJit];

fn render_on(engine: Engine, source: &str) -> Result<Sound, muvm::Error> {
    let mut options = Options::default();
    options.engine = engine;
    muvm::render(source, &options)
}

/// The sound on which all the engines agree, in the program's own units.
pub fn render(source: &str) -> Sound {
    let [mut reference, natives @ ..] = ENGINES.map(|engine| {
        render_on(engine, source).unwrap_or_else(|error| panic!("{engine:?}: {error}\n{source}"))
    });
    assert!(reference.warnings.is_empty(), "{:?}", reference.warnings);
    for native in natives {
        assert_eq!(native.printed, reference.printed);
        let difference = greatest_difference(&native.samples, &reference.samples);
        // The recurrence for a steady `SINE` is within 2E-12 of its table.
        assert!(difference <= 1e-11 * peak(&reference.samples), "engines differ by {difference}:\n{source}");
    }
    reference.samples.iter_mut().for_each(|sample| *sample *= FULL_SCALE);
    reference
}

/// Asserts that every engine refuses the program with these words.
pub fn assert_refused(source: &str, words: &str) {
    for engine in ENGINES {
        let error = render_on(engine, source).expect_err(source).to_string();
        assert!(error.contains(words) && error.contains("source:"), "{error}");
    }
}

/// A program that plays one note of these statements.
pub fn note(statements: &str, seconds: f64) -> String {
    format!("INSTRUMENT TRIED; {statements}; END; PLAY; TRIED 0, {seconds}; FINISH;")
}

pub fn signal(expression: &str, seconds: f64) -> Vec<f64> {
    signal_at(RATE, expression, seconds)
}

pub fn signal_at(rate: f64, expression: &str, seconds: f64) -> Vec<f64> {
    render(&format!("SRATE←{rate}; {}", note(&format!("OUTA←OUTA+{expression}"), seconds))).samples
}

pub fn channel(sound: &Sound, index: usize) -> Vec<f64> {
    sound.samples.iter().skip(index).step_by(sound.channels).copied().collect()
}

pub fn printed_numbers(source: &str) -> Vec<f64> {
    render(source).printed.split_whitespace().map(|number| number.parse().unwrap()).collect()
}

pub fn peak(samples: &[f64]) -> f64 {
    assert!(samples.iter().all(|sample| sample.is_finite()));
    samples.iter().fold(0.0, |peak, sample| peak.max(sample.abs()))
}

pub fn greatest_difference(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    peak(&found.iter().zip(expected).map(|(x, y)| x - y).collect::<Vec<_>>())
}

pub fn rms(samples: &[f64]) -> f64 {
    (samples.iter().map(|sample| sample * sample).sum::<f64>() / samples.len() as f64).sqrt()
}

pub fn decibels(gain: f64) -> f64 {
    20.0 * gain.log10()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((found - expected).abs() <= tolerance, "{what}: {found} is not within {tolerance} of {expected}");
}

/// Compares each sample with a function of its time in seconds.
#[track_caller]
pub fn assert_follows(samples: &[f64], tolerance: f64, what: &str, expected: impl Fn(f64) -> f64) {
    assert!(!samples.is_empty());
    for (index, sample) in samples.iter().enumerate() {
        let expected = expected(index as f64 / RATE);
        assert!((sample - expected).abs() <= tolerance, "{what}: sample {index} is {sample}, not {expected}");
    }
}

/// The Fourier transform at a frequency given in cycles a sample.
pub fn transform_at(samples: &[f64], cycles: f64) -> Complex64 {
    let term = |(index, sample): (usize, &f64)| Complex64::from_polar(*sample, -TAU * cycles * index as f64);
    samples.iter().enumerate().map(term).sum()
}

/// The amplitude in each bin. There is no window: a second of a whole number of hertz needs none.
pub fn spectrum(samples: &[f64]) -> Vec<f64> {
    let transform = RealFftPlanner::new().plan_fft_forward(samples.len());
    let mut bins = transform.make_output_vec();
    transform.process(&mut samples.to_vec(), &mut bins).unwrap();
    bins.iter().map(|bin| 2.0 * bin.norm() / samples.len() as f64).collect()
}

pub fn hann(samples: &[f64]) -> Vec<f64> {
    let weight = |index: usize| 1.0 - (TAU * index as f64 / samples.len() as f64).cos();
    samples.iter().enumerate().map(|(index, sample)| sample * weight(index)).collect()
}

pub fn correlation(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>() / x.len() as f64 / rms(x) / rms(y)
}
