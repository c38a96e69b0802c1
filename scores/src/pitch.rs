//! The periods of a short stretch of sound, by the analysis that `PITCH` uses. Analysing never allocates.

use muvm_ugens::dsp::AlignedBuffer;
use muvm_ugens::dsp::pitch::Autocorrelator;
pub use muvm_ugens::dsp::pitch::Candidate;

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
    correlator: Autocorrelator,
    scratch: AlignedBuffer,
    analysis: Analysis,
}

impl PitchAnalyzer {
    /// An analyser for `rate` samples a second and pitches from `lowest` hertz. A lower pitch needs a longer window.
    pub fn new(rate: f64, lowest: f64) -> PitchAnalyzer {
        let correlator = Autocorrelator::new(rate, lowest);
        let analysis = Analysis { level: 0.0, candidates: Vec::with_capacity(correlator.most_candidates()) };
        PitchAnalyzer { scratch: AlignedBuffer::zeros(correlator.scratch_len()), correlator, analysis }
    }

    /// The number of samples that [`PitchAnalyzer::analyze`] takes.
    pub fn window_length(&self) -> usize {
        self.correlator.window().len()
    }

    /// Analyses one window of finite samples.
    pub fn analyze(&mut self, samples: &[f64]) -> &Analysis {
        let Analysis { level, candidates } = &mut self.analysis;
        candidates.clear();
        let power = self.correlator.analyse(samples, &mut self.scratch, |found| candidates.push(found));
        *level = 10.0 * (power + 1e-14).log10();
        &self.analysis
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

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
