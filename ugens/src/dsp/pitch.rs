//! Finds the periods of a short stretch of sound, for `PITCH` and for the accompanist. Analysing never allocates.
//!
//! The method is autocorrelation, divided by that of the window. It assumes no timbre, and the height of
//! a peak is the share of the sound's power that repeats with that period.

use std::f64::consts::PI;
use std::ops::{Range, RangeInclusive};

use super::real_fft::{LARGEST, RealFft, SMALLEST};
use super::{spectrum, split};

/// What an analyser's lowest pitch can be, in hertz.
pub const LOWEST_PITCHES: RangeInclusive<f64> = 25.0..=1000.0;
/// Partials above this many hertz are ignored.
const HIGHEST_PARTIAL: f64 = 6000.0;
const HIGHEST_PITCH: f64 = 4400.0;
/// The window holds this many periods of the lowest pitch, and lasts at least `SHORTEST_WINDOW` seconds.
const PERIODS_IN_WINDOW: f64 = 3.3;
const SHORTEST_WINDOW: f64 = 0.035;
/// Lags are at most this many seconds apart, so that a parabola fits the peak of a high pitch.
const LAG_STEP: f64 = 1.0 / 40_000.0;
const LEAST_CLARITY: f64 = 0.2;
/// A multiple of a period is a period too. It starts to lose clarity when a shorter period has this
/// share of it, and has lost `MULTIPLE_PENALTY` when the shorter one is as clear.
const MULTIPLE_THRESHOLD: f64 = 0.8;
const MULTIPLE_PENALTY: f64 = 0.6;

/// A possible fundamental.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Candidate {
    pub hertz: f64,
    /// The share of the sound that repeats at this rate, from 0 to 1.
    pub clarity: f64,
}

pub struct Autocorrelator {
    window: Vec<f64>,
    forward: &'static RealFft,
    inverse: &'static RealFft,
    /// The bins from just under the lowest pitch to the highest partial.
    band: Range<usize>,
    lags_per_second: f64,
    /// The window's own correlation at each lag that is searched, by which the sound's is divided.
    taper: Vec<f64>,
}

impl Autocorrelator {
    /// An analyser for `rate` samples a second and pitches from `lowest` hertz. A lower pitch needs a longer window.
    pub fn new(rate: f64, lowest: f64) -> Autocorrelator {
        let lowest = lowest.clamp(*LOWEST_PITCHES.start(), *LOWEST_PITCHES.end());
        let length =
            (((PERIODS_IN_WINDOW / lowest).max(SHORTEST_WINDOW) * rate) as usize).clamp(16, 2 * LARGEST / 3);
        let size = (length + length / 2).next_power_of_two().max(SMALLEST);
        let bin = rate / size as f64;
        let lags = ((1.0 / (LAG_STEP * bin)) as usize).next_power_of_two().clamp(SMALLEST, LARGEST);
        let top = ((HIGHEST_PARTIAL / bin) as usize).min(size / 2).min(lags / 2);
        let sine = |index: usize| libm::sin(PI * (index as f64 + 0.5) / length as f64);
        let mut analyser = Autocorrelator {
            window: (0..length).map(sine).map(|sine| sine * sine).collect(),
            forward: RealFft::of_size(size),
            inverse: RealFft::of_size(lags),
            band: 0..top,
            lags_per_second: lags as f64 * bin,
            taper: Vec::new(),
        };
        let mut scratch = vec![0.0; analyser.scratch_len()];
        let (correlation, _) = analyser.correlate(&vec![1.0; length], &mut scratch);
        let searched = ((analyser.lags_per_second / lowest) as usize + 2).min(lags / 2);
        analyser.taper = correlation[..searched].iter().map(|lag| lag / correlation[0]).collect();
        analyser.band.start = ((0.75 * lowest / bin) as usize).min(top);
        analyser
    }

    /// The weight of each of the samples that [`Autocorrelator::analyse`] takes.
    pub fn window(&self) -> &[f64] {
        &self.window
    }

    /// The most candidates that one window can have.
    pub fn most_candidates(&self) -> usize {
        self.taper.len() / 2
    }

    fn lengths(&self) -> [usize; 3] {
        let larger = if self.forward.size > self.inverse.size { self.forward } else { self.inverse };
        [larger.size, larger.spectrum_len(), larger.scratch_len()]
    }

    pub fn scratch_len(&self) -> usize {
        self.lengths().iter().sum()
    }

    /// Gives the correlation at each lag, and the power in the band.
    fn correlate<'a>(&self, samples: &[f64], scratch: &'a mut [f64]) -> (&'a [f64], f64) {
        let [frame, bins, scratch] = split(scratch, self.lengths());
        frame.fill(0.0);
        for ((frame, sample), weight) in frame.iter_mut().zip(samples).zip(&self.window) {
            *frame = sample * weight;
        }
        self.forward.forward(frame, None, bins, scratch);
        let mut power = 0.0;
        for bin in 0..self.inverse.bins() {
            let (re, im) = if self.band.contains(&bin) { spectrum::get(bins, bin) } else { (0.0, 0.0) };
            power += re * re + im * im;
            spectrum::set(bins, bin, (re * re + im * im, 0.0));
        }
        let correlation = &mut frame[..self.inverse.size];
        correlation.fill(0.0);
        self.inverse.add_inverse(bins, None, correlation, scratch);
        // The squares of a Hann window average 3/8, and half of a sine's power is in these bins.
        (correlation, power * 32.0 / (3.0 * self.forward.size as f64 * self.window.len() as f64))
    }

    /// Tells `found` the possible fundamentals of one window, highest first. Gives its power, which for a sine is the
    /// square of the amplitude.
    pub fn analyse(&self, samples: &[f64], scratch: &mut [f64], mut found: impl FnMut(Candidate)) -> f64 {
        let (correlation, power) = self.correlate(samples, scratch);
        let at = |lag: usize| correlation[lag] / (correlation[0] * self.taper[lag]);
        // Every sound is like itself at very short lags, so the search starts where that likeness has ended.
        let first = (1..self.taper.len()).find(|lag| at(*lag) < 0.0).unwrap_or(self.taper.len());
        let mut clearest: f64 = 0.0;
        for lag in first..self.taper.len() - 1 {
            let (before, peak, after) = (at(lag - 1), at(lag), at(lag + 1));
            if peak > LEAST_CLARITY && peak > before && peak >= after {
                let offset = 0.5 * (before - after) / (before - 2.0 * peak + after);
                let height = (peak - 0.25 * (before - after) * offset).min(1.0);
                let rivalry = (clearest / height - MULTIPLE_THRESHOLD) / (1.0 - MULTIPLE_THRESHOLD);
                let clarity = height * (1.0 - MULTIPLE_PENALTY * rivalry.clamp(0.0, 1.0));
                let hertz = self.lags_per_second / (lag as f64 + offset);
                if hertz <= HIGHEST_PITCH {
                    found(Candidate { hertz, clarity });
                    clearest = clearest.max(height);
                }
            }
        }
        power
    }
}
