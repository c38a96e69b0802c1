//! Finds the periods of a short stretch of sound. Nothing here knows about scores, and analysing never allocates.
//!
//! The method is autocorrelation, divided by that of the window. It assumes no timbre, and the height of
//! a peak is the share of the sound's power that repeats with that period.

use std::f64::consts::PI;
use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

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

/// What one window holds.
#[derive(Debug, Default)]
pub struct Analysis {
    /// The level in decibels, 0 being a sine at full scale.
    pub level: f64,
    /// The possible fundamentals, highest first.
    pub candidates: Vec<Candidate>,
}

impl Analysis {
    /// The clearest candidate.
    pub fn best(&self) -> Option<Candidate> {
        self.candidates.iter().copied().max_by(|a, b| a.clarity.total_cmp(&b.clarity))
    }
}

pub struct PitchAnalyzer {
    window: Vec<f64>,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    /// The bins from just under the lowest pitch to the highest partial.
    band: std::ops::Range<usize>,
    lags_per_second: f64,
    /// The window's own correlation at each lag that is searched, by which the sound's is divided.
    taper: Vec<f64>,
    frame: Vec<f64>,
    spectrum: Vec<Complex<f64>>,
    weights: Vec<Complex<f64>>,
    correlation: Vec<f64>,
    scratch: Vec<Complex<f64>>,
    analysis: Analysis,
}

impl PitchAnalyzer {
    /// An analyser for `rate` samples a second and pitches from `lowest` hertz. A lower pitch needs a longer window.
    pub fn new(rate: f64, lowest: f64) -> PitchAnalyzer {
        let lowest = lowest.clamp(25.0, 1000.0);
        let length = (((PERIODS_IN_WINDOW / lowest).max(SHORTEST_WINDOW) * rate) as usize).max(16);
        let size = (length + length / 2).next_power_of_two();
        let bin = rate / size as f64;
        let lags = ((1.0 / (LAG_STEP * bin)) as usize).next_power_of_two();
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(lags));
        let top = ((HIGHEST_PARTIAL / bin) as usize).min(size / 2);
        let hann = |index: usize| (PI * (index as f64 + 0.5) / length as f64).sin().powi(2);
        let mut analyzer = PitchAnalyzer {
            window: (0..length).map(hann).collect(),
            band: 0..top,
            lags_per_second: lags as f64 * bin,
            taper: Vec::new(),
            frame: forward.make_input_vec(),
            spectrum: forward.make_output_vec(),
            weights: inverse.make_input_vec(),
            correlation: inverse.make_output_vec(),
            scratch: vec![Complex::default(); forward.get_scratch_len().max(inverse.get_scratch_len())],
            analysis: Analysis::default(),
            forward,
            inverse,
        };
        analyzer.correlate(&vec![1.0; length]);
        let searched = ((analyzer.lags_per_second / lowest) as usize + 2).min(lags / 2);
        analyzer.taper =
            analyzer.correlation[..searched].iter().map(|lag| lag / analyzer.correlation[0]).collect();
        analyzer.band.start = ((0.75 * lowest / bin) as usize).min(top);
        analyzer.analysis.candidates.reserve(searched / 2);
        analyzer
    }

    /// The number of samples that [`PitchAnalyzer::analyze`] takes.
    pub fn window_length(&self) -> usize {
        self.window.len()
    }

    /// Fills `correlation`, and gives the power in the band.
    fn correlate(&mut self, samples: &[f64]) -> f64 {
        self.frame.fill(0.0);
        for ((frame, sample), weight) in self.frame.iter_mut().zip(samples).zip(&self.window) {
            *frame = sample * weight;
        }
        self.forward
            .process_with_scratch(&mut self.frame, &mut self.spectrum, &mut self.scratch)
            .expect("the buffers were made for this transform");
        self.weights.fill(Complex::default());
        let mut power = 0.0;
        for bin in self.band.clone() {
            let squared = self.spectrum[bin].norm_sqr();
            power += squared;
            self.weights[bin].re = squared;
        }
        self.inverse
            .process_with_scratch(&mut self.weights, &mut self.correlation, &mut self.scratch)
            .expect("the buffers were made for this transform");
        // The squares of a Hann window average 3/8, and half of a sine's power is in these bins.
        power * 32.0 / (3.0 * self.frame.len() as f64 * self.window.len() as f64)
    }

    /// Analyses one window of finite samples.
    pub fn analyze(&mut self, samples: &[f64]) -> &Analysis {
        self.analysis.level = 10.0 * (self.correlate(samples) + 1e-14).log10();
        self.analysis.candidates.clear();
        let whole = self.correlation[0];
        let at = |lag: usize| self.correlation[lag] / (whole * self.taper[lag]);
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
                    self.analysis.candidates.push(Candidate { hertz, clarity });
                    clearest = clearest.max(height);
                }
            }
        }
        &self.analysis
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone(rate: f64, length: usize, hertz: f64, partials: &[f64]) -> Vec<f64> {
        let phase = |index: usize| 2.0 * PI * hertz * index as f64 / rate;
        let sample = |index| {
            partials.iter().zip(1..).map(|(size, n)| size * (phase(index) * f64::from(n)).sin()).sum()
        };
        (0..length).map(sample).collect()
    }

    #[test]
    fn the_fundamental_is_found_whatever_the_timbre_and_rate() {
        let timbres: [&[f64]; 3] = [&[1.0], &[1.0, 0.0, 0.7, 0.0, 0.4], &[0.0, 1.0, 0.8, 0.6, 0.3]];
        for rate in [16_000.0, 44_100.0, 96_000.0] {
            let mut analyzer = PitchAnalyzer::new(rate, 60.0);
            for (hertz, partials) in
                [65.4, 196.0, 443.0, 987.8].into_iter().flat_map(|hz| timbres.map(|t| (hz, t)))
            {
                let samples = tone(rate, analyzer.window_length(), hertz, partials);
                let best = analyzer.analyze(&samples).best().unwrap();
                let cents = 1200.0 * (best.hertz / hertz).log2();
                assert!(cents.abs() < 15.0 && best.clarity > 0.7, "{rate} {hertz} {partials:?}: {best:?}");
            }
        }
    }

    #[test]
    fn a_sine_has_its_level_and_silence_has_no_pitch() {
        let mut analyzer = PitchAnalyzer::new(48_000.0, 100.0);
        let samples = tone(48_000.0, analyzer.window_length(), 440.0, &[0.1]);
        assert!((analyzer.analyze(&samples).level + 20.0).abs() < 0.1);
        assert_eq!(analyzer.analyze(&vec![0.0; samples.len()]).best(), None);
    }
}
