//! The last stage of live output: it copies a mono piece to both sides, and limits the sound to full scale.

/// After an overload, the gain comes most of the way back in this time.
const RELEASE_SECONDS: f64 = 0.1;
/// A gain this near 1 becomes 1, so that the limiter leaves no trace.
const UNITY: f64 = 0.9999;

pub struct Monitor {
    channels: usize,
    /// Whether the first channel is copied to the second, which has so far been silent.
    is_mono: bool,
    gain: f64,
    /// The share of the way back to 1 that the gain goes in one frame.
    recovery: f64,
}

impl Monitor {
    /// There are at least two channels. `is_mono` says that the piece as written has only one.
    pub fn new(rate: f64, channels: usize, is_mono: bool) -> Monitor {
        Monitor { channels, is_mono, gain: 1.0, recovery: 1.0 - (-3.0 / (RELEASE_SECONDS * rate)).exp() }
    }

    /// Gives the peak before limiting. It adds no delay, so an overload turns the gain down at once.
    pub fn apply(&mut self, frames: &mut [f64]) -> f64 {
        let mut highest = 0.0_f64;
        for frame in frames.chunks_exact_mut(self.channels) {
            self.is_mono &= frame[1] == 0.0;
            if self.is_mono {
                frame[1] = frame[0];
            }
            let peak = frame.iter().fold(0.0_f64, |peak, sample| peak.max(sample.abs()));
            highest = highest.max(peak);
            if self.gain < 1.0 || peak > 1.0 {
                let recovered = self.gain + self.recovery * (1.0 - self.gain);
                self.gain = if recovered > UNITY { 1.0 } else { recovered }.min(peak.recip());
                frame.iter_mut().for_each(|sample| *sample = (*sample * self.gain).clamp(-1.0, 1.0));
            }
        }
        highest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_overload_is_changed_and_it_keeps_its_balance() {
        let quiet = [1.0, -1.0, 0.5, 0.25];
        let mut frames = [&quiet[..], &[4.0, -2.0], &[0.0; 2000], &quiet].concat();
        assert_eq!(Monitor::new(1000.0, 2, false).apply(&mut frames), 4.0);
        assert_eq!(frames[..6], [1.0, -1.0, 0.5, 0.25, 1.0, -0.5]);
        assert_eq!(frames[2006..], quiet);
    }

    #[test]
    fn mono_is_on_both_sides_until_the_second_channel_sounds() {
        let mut frames = [0.5, 0.0, 0.5, 0.25, 0.5, 0.0];
        Monitor::new(1000.0, 2, true).apply(&mut frames);
        assert_eq!(frames, [0.5, 0.5, 0.5, 0.25, 0.5, 0.0]);
    }
}
