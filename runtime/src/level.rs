//! How loud the sound is.

use fearless_simd::dispatch;
use serde::{Deserialize, Serialize};

use crate::buffer::Buffer;

/// The level that counts as clipping, with full scale as 1. Rounding alone can take a full-scale tone past 1.
pub(crate) const CLIPPING: f64 = 1.0 + 1e-9;

/// The level of the sound that was delivered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Level {
    /// With full scale as 1.
    pub peak: f64,
    /// The first sample beyond full scale, and its channel.
    pub first_clip: Option<(u64, usize)>,
}

/// The size beyond which a sample is an error. No sample format holds much more, and only a runaway gets here.
pub(crate) fn wildest(full_scale: f64) -> f64 {
    1e30 * full_scale.min(1e8)
}

/// The largest size so far, as its bits. Those are in the same order as the sizes, with NaN above infinity, and their
/// maximum runs in vectors.
#[derive(Clone, Copy, Default)]
pub(crate) struct Peak(i64);

impl Peak {
    #[inline(always)]
    pub fn with(self, sample: f64) -> Peak {
        Peak(self.0.max(sample.abs().to_bits().cast_signed()))
    }

    pub fn size(self) -> f64 {
        f64::from_bits(self.0.cast_unsigned().min(f64::INFINITY.to_bits()))
    }
}

/// The largest size among the samples, or infinity if one is not a number.
#[inline]
pub(crate) fn peak(channels: &[Buffer]) -> f64 {
    dispatch!(fearless_simd::Level::new(), _ => {
        let mut peak = Peak::default();
        for channel in channels {
            for &sample in &**channel {
                peak = peak.with(sample);
            }
        }
        peak.size()
    })
}

/// The first sample, and its channel, that is beyond `limit` or not a number.
pub(crate) fn first_beyond(channels: &[Buffer], limit: f64) -> Option<(usize, usize)> {
    let first = |samples: &[f64]| samples.iter().position(|sample| sample.is_nan() || sample.abs() > limit);
    channels.iter().enumerate().filter_map(|(channel, samples)| Some((first(samples)?, channel))).min()
}
