//! How loud the sound is.

use muvm_vm::Score;
use serde::{Deserialize, Serialize};

/// Times full scale. Rounding alone can take a full-scale tone past 1.
pub(crate) const CLIPPING: f64 = 1.0 + 1e-9;

/// Of the sound that was delivered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Level {
    /// With full scale as 1.
    pub peak: f64,
    /// The first sample beyond full scale, and its channel.
    pub first_clip: Option<(u64, usize)>,
}

/// No sample format holds much more, and only a runaway gets here.
pub(crate) fn wildest(score: &Score) -> f64 {
    1e30 * score.full_scale.min(1e8)
}

/// The largest size among the samples, or infinity if one is not a number.
#[inline(always)]
pub(crate) fn peak(samples: &[f64]) -> f64 {
    // Separate running values let the compiler use vectors. A NaN slips through a maximum, but not a sum.
    let (mut peaks, mut sums) = ([0.0; 8], [0.0; 8]);
    let mut take = |chunk: &[f64]| {
        for ((peak, sum), sample) in peaks.iter_mut().zip(&mut sums).zip(chunk) {
            *peak = if sample.abs() > *peak { sample.abs() } else { *peak };
            *sum += sample;
        }
    };
    let (chunks, rest) = samples.as_chunks::<8>();
    chunks.iter().for_each(|chunk| take(chunk));
    take(rest);
    if sums.iter().any(|sum| sum.is_nan()) { f64::INFINITY } else { peaks.into_iter().fold(0.0, f64::max) }
}

/// The first sample, and its channel, that is beyond `limit` or not a number.
pub(crate) fn first_beyond(channels: &[&[f64]], limit: f64) -> Option<(usize, usize)> {
    let first = |samples: &[f64]| samples.iter().position(|sample| sample.is_nan() || sample.abs() > limit);
    channels.iter().enumerate().filter_map(|(channel, samples)| Some((first(samples)?, channel))).min()
}
