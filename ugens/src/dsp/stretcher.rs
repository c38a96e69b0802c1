//! A phase vocoder that takes each frame from anywhere in a source, followed by a resampler that sets the pitch.
//!
//! Beside each frame it analyses the one a hop earlier in the source. Turning both until the earlier one's phases match
//! the last frame that was played makes the new frame continue that one. Each bin turns as its peak does.

use super::sinc::{Interpolator, Place};
use super::spectrum::{groups, groups_mut, load, store};
use super::stft::Stft;
use super::vector::*;
use super::{peaks, shift_out, split};

/// The pitch stays within four octaves either way. A higher one takes more frames a second.
const LOWEST_RATIO: f64 = 1.0 / 16.0;
const HIGHEST_RATIO: f64 = 16.0;

fn within_range(ratio: f64) -> f64 {
    if ratio.is_nan() { 1.0 } else { ratio.abs().clamp(LOWEST_RATIO, HIGHEST_RATIO) }
}

/// Where the frames come from.
pub trait Source {
    /// Fills `samples` with a hop and then a frame. The frame's middle will be heard `ahead` samples after the one
    /// with this index in the present call, if the ratio stays as it is.
    fn read(&mut self, index: usize, ahead: f64, ratio: f64, samples: &mut [f64]);
}

pub struct Stretcher {
    pub stft: &'static Stft,
    ratio_can_move: bool,
    /// The finished samples that are kept for the resampler.
    history: usize,
}

impl Stretcher {
    /// `ratio` is none if it can move.
    pub fn new(stft: &'static Stft, ratio: Option<f64>) -> Stretcher {
        let reach = Interpolator::prepare(ratio.map_or(HIGHEST_RATIO, within_range), ratio.is_none());
        Stretcher { stft, ratio_can_move: ratio.is_none(), history: stft.hop + 2 * reach }
    }

    fn lengths(&self) -> [usize; 3] {
        let Stft { size, hop, fft, .. } = *self.stft;
        [LANES, self.history + size, size + hop + 3 * fft.spectrum_len() + fft.scratch_len()]
    }

    pub fn state_len(&self) -> usize {
        self.lengths().iter().sum()
    }

    pub fn run(&self, state: &mut [f64], ratios: &[f64], source: &mut dyn Source, output: &mut [f64]) {
        in_vectors!(simd => self.run_with(simd, state, ratios, source, output));
    }

    #[inline(always)]
    fn run_with<S: Simd>(
        &self,
        simd: S,
        state: &mut [f64],
        ratios: &[f64],
        source: &mut dyn Source,
        output: &mut [f64],
    ) {
        let [head, sums, frames] = split(state, self.lengths());
        let (size, hop, history) = (self.stft.size as i64, self.stft.hop as i64, self.history as i64);
        // The place is kept relative to the end of the sums. So a note starts there, and first makes a frame's worth.
        let mut place = Place::from_numbers(head[0].clamp(-(history + size) as f64, 0.0), head[1]);
        place.whole += history + size;
        let mut done = 0;
        for ratios in ratios.chunk_by(|one, next| one == next) {
            let reader = Interpolator::new(within_range(ratios[0]), self.ratio_can_move);
            let (step, last) = (Place::at(reader.speed), history - reader.reach() as i64);
            let end = done + ratios.len();
            while done < end {
                while place.whole >= last {
                    let ahead = ((history + size / 2 - place.whole) as f64 - place.fraction) / reader.speed;
                    source.read(done, ahead, reader.speed, &mut frames[..(size + hop) as usize]);
                    self.add_frame(frames, &mut sums[history as usize..]);
                    shift_out(sums, hop as usize);
                    place.whole -= hop;
                }
                if reader.is_exact(place) {
                    let count = (end - done).min((last - place.whole) as usize);
                    output[done..][..count].copy_from_slice(&sums[place.whole as usize..][..count]);
                    (place.whole, done) = (place.whole + count as i64, done + count);
                } else {
                    output[done] = reader.read(simd, &&*sums, place);
                    place.advance(step);
                    done += 1;
                }
            }
        }
        (head[0], head[1]) = ((place.whole - history - size) as f64, place.fraction);
    }

    #[inline(never)]
    fn add_frame(&self, frames: &mut [f64], sums: &mut [f64]) {
        let Stft { size, hop, fft, .. } = *self.stft;
        let bins = fft.spectrum_len();
        let [samples, played, now, turns, scratch] =
            split(frames, [size + hop, bins, bins, bins, fft.scratch_len()]);
        self.stft.analyse(&samples[hop..], now, scratch);
        self.stft.analyse(samples, turns, scratch);
        in_vectors!(simd => {
            for (turn, played) in groups_mut(turns).iter_mut().zip(groups(played)) {
                store(turn, (load(simd, played) * load(simd, turn).conjugate()).unit(simd));
            }
        });
        peaks::lock(turns, now, scratch);
        in_vectors!(simd => {
            for ((played, now), turn) in groups_mut(played).iter_mut().zip(groups(now)).zip(groups(turns)) {
                store(played, load(simd, now) * load(simd, turn));
            }
        });
        self.stft.synthesise(played, sums, scratch);
    }
}
