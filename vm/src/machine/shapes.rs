//! What `SEG` and `SYNTH` put in an array.

use std::sync::atomic::{AtomicBool, Ordering};

use muvm_ugens::operators::sin_degrees;

/// `points` are amplitudes and positions; the positions never fall, and the last is 100.
pub fn lines(elements: &mut [f64], points: &[(f64, f64)]) {
    let last = (elements.len() - 1) as f64;
    let place =
        |index: usize| if index == 0 && points[0].1 == 1.0 { 0.0 } else { points[index].1 * last / 100.0 };
    let mut next = 0;
    for (element, at) in elements.iter_mut().zip(0..) {
        let at = f64::from(at);
        while next < points.len() && place(next) <= at {
            next += 1;
        }
        *element = match next {
            0 => points[0].0,
            _ if next == points.len() => points[next - 1].0,
            _ => {
                let (from, to) = (points[next - 1].0, points[next].0);
                from + (to - from) * (at - place(next - 1)) / (place(next) - place(next - 1))
            }
        };
    }
}

/// Each entry is harmonic, amplitude, phase and constant. It gives up once `stop` is set.
pub fn harmonics(elements: &mut [f64], entries: impl Iterator<Item = [f64; 4]>, stop: &AtomicBool) {
    elements.fill(0.0);
    let length = elements.len() as f64;
    for [harmonic, amplitude, phase, constant] in entries {
        for (element, at) in elements.iter_mut().zip(0..) {
            if stop.load(Ordering::Relaxed) {
                return;
            }
            let wave = amplitude * sin_degrees(360.0 * (harmonic * f64::from(at)) / length + phase);
            if constant >= 100.0 {
                *element *= wave + (constant - 100.0)
            } else {
                *element += wave + constant
            }
        }
    }
    let peak = elements.iter().fold(0.0, |peak: f64, element| peak.max(element.abs()));
    if peak > 0.0 {
        elements.iter_mut().for_each(|element| *element /= peak);
    }
}

/// How many of `SYNTH`'s numbers make an entry, if that can be told from them.
pub fn entry_width(numbers: &[f64]) -> Option<usize> {
    let fours = || numbers.chunks_exact(4);
    let harmonics = || numbers.iter().step_by(2);
    if !numbers.len().is_multiple_of(4) {
        Some(2)
    } else if numbers.is_empty() || fours().any(|entry| entry[2] <= 0.0) {
        Some(4)
    } else if harmonics().is_sorted_by(|a, b| a < b)
        && harmonics().all(|h| *h < 45.0)
        && fours().any(|entry| entry[3] != 0.0)
    {
        Some(2)
    } else {
        None
    }
}
