//! Scales other than equal temperament.

use std::sync::Arc;

use crate::note::key_to_hertz;

/// The key of a scale's first degree, which keeps its tempered pitch.
const MIDDLE_C: i32 = 60;

/// A scale laid over the keys, one degree to each.
#[derive(Clone, Debug, PartialEq)]
pub struct Tuning {
    /// Semitones from the first degree to each later one. The last is the interval at which the scale repeats.
    degrees: Arc<[f64]>,
}

impl Tuning {
    /// Takes ratios as a Scala file lists them: without 1/1, and ending with the period.
    /// There must be at least one, and all must be positive and finite.
    pub fn from_ratios(ratios: &[f64]) -> Option<Tuning> {
        let degrees: Arc<[f64]> = ratios.iter().map(|ratio| 12.0 * libm::log2(*ratio)).collect();
        (!degrees.is_empty() && degrees.iter().all(|degree| degree.is_finite())).then_some(Tuning { degrees })
    }

    /// A key's pitch in tempered semitones, where 69 is 440 Hz.
    pub fn pitch(&self, key: u8) -> f64 {
        let (steps, count) = (i32::from(key) - MIDDLE_C, self.degrees.len() as i32);
        let degree =
            (steps.rem_euclid(count) as usize).checked_sub(1).map_or(0.0, |index| self.degrees[index]);
        let periods = f64::from(steps.div_euclid(count)) * self.degrees[self.degrees.len() - 1];
        // The bounds lie far outside hearing, and keep a scale of huge steps finite.
        (f64::from(MIDDLE_C) + periods + degree).clamp(-256.0, 256.0)
    }

    /// Moves a frequency by as much as the scale moves the key nearest to it.
    pub fn retune(&self, hertz: f64) -> f64 {
        match (69.0 + 12.0 * libm::log2(hertz / 440.0)).round() {
            key @ 0.0..=127.0 => hertz * key_to_hertz(self.pitch(key as u8)) / key_to_hertz(key),
            _ => hertz,
        }
    }
}
