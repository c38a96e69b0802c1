//! The power of one window of sound, in bands of equal musical width.

use std::f64::consts::TAU;

use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftDirection};

pub(super) const LOWEST_HERTZ: f64 = 25.0;
pub(super) const BANDS_PER_OCTAVE: f64 = 48.0;
const HIGHEST_HERTZ: f64 = 48_000.0;

/// How many bands lie under a frequency.
pub(super) fn band_of(hertz: f64) -> f64 {
    (hertz / LOWEST_HERTZ).log2() * BANDS_PER_OCTAVE
}

pub(super) struct Analyser {
    fft: Radix4<f32>,
    /// Scaled so that a sine of amplitude 1 has power 1.
    window: Vec<f32>,
    /// The edges of the bands, counted in the transform's lines.
    edges: Vec<f32>,
    buffer: Vec<Complex32>,
    scratch: Vec<Complex32>,
    powers: Vec<f32>,
}

impl Analyser {
    pub fn new(rate: u32) -> Self {
        let rate = f64::from(rate);
        // About a twelfth of a second: short enough for quick notes, long enough to part harmonics.
        let len = 1 << (rate / 12.0).log2().round().clamp(6.0, 16.0) as u32;
        let blackman = |n: usize| {
            let angle = TAU * n as f64 / len as f64;
            (0.42 - 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos()) * 2.0 / (0.42 * len as f64)
        };
        let edge = |band| LOWEST_HERTZ * (band as f64 / BANDS_PER_OCTAVE).exp2() * len as f64 / rate;
        let fft = Radix4::new(len, FftDirection::Forward);
        Self {
            window: (0..len).map(|n| blackman(n) as f32).collect(),
            edges: (0..=band_of(HIGHEST_HERTZ.min(rate / 2.0)) as usize)
                .map(|band| edge(band) as f32)
                .collect(),
            buffer: Vec::new(),
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            powers: vec![0.0; len / 2 + 2],
            fft,
        }
    }

    pub fn window_frames(&self) -> usize {
        self.window.len()
    }

    pub fn bands(&self) -> usize {
        self.edges.len() - 1
    }

    /// Adds each band's power to `sums`. The channels' powers are averaged, so opposite phases do not cancel.
    pub fn add_powers(&mut self, samples: &[f32], channels: usize, sums: &mut [f32]) {
        let len = self.window.len();
        self.powers.fill(0.0);
        // Two channels go through one transform, as its real and imaginary parts.
        for first in (0..channels).step_by(2) {
            let pair =
                |frame: &[f32]| Complex32::new(frame[first], frame.get(first + 1).copied().unwrap_or(0.0));
            self.buffer.clear();
            self.buffer.extend(
                samples.chunks_exact(channels).zip(&self.window).map(|(frame, weight)| pair(frame) * weight),
            );
            self.fft.process_with_scratch(&mut self.buffer, &mut self.scratch);
            for (line, power) in self.powers.iter_mut().enumerate() {
                *power += self.buffer[line].norm_sqr() + self.buffer[(len - line) & (len - 1)].norm_sqr();
            }
        }
        for (sum, edges) in sums.iter_mut().zip(self.edges.windows(2)) {
            let middle = (edges[0] + edges[1]) / 2.0;
            let (below, above) = (self.powers[middle as usize], self.powers[middle as usize + 1]);
            // A narrow band may hold no bin of the transform. Interpolating between the nearest two, in decibels,
            // avoids steps.
            let between = if edges[1] - edges[0] < 1.0 {
                below.powf(1.0 - middle.fract()) * above.powf(middle.fract())
            } else {
                0.0
            };
            let within = &self.powers[edges[0] as usize + 1..edges[1] as usize + 1];
            *sum += within.iter().copied().fold(between, f32::max) / (2 * channels) as f32;
        }
    }
}
