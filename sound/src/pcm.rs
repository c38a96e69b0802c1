//! Samples to and from little-endian bytes. Each loop is kept free of branches so that it vectorises.

use crate::format::SampleFormat;

/// Stores each value as `N` bytes at the end of `bytes`.
#[inline]
pub(crate) fn pack<T: Copy, const N: usize>(values: &[T], bytes: &mut Vec<u8>, store: impl Fn(T) -> [u8; N]) {
    bytes.extend(values.iter().flat_map(|value| store(*value)));
}

/// Stores integers that already fit `format` at the end of `bytes`.
pub(crate) fn pack_integers(values: &[i32], format: SampleFormat, bytes: &mut Vec<u8>) {
    match format {
        SampleFormat::S16 => pack(values, bytes, |value| (value as i16).to_le_bytes()),
        SampleFormat::S24 => pack(values, bytes, |value| {
            let [low, middle, high, _] = value.to_le_bytes();
            [low, middle, high]
        }),
        _ => pack(values, bytes, i32::to_le_bytes),
    }
}

/// Appends a sample for each `N` bytes.
#[inline]
pub(crate) fn unpack_with<const N: usize>(
    bytes: &[u8],
    samples: &mut Vec<f64>,
    load: impl Fn([u8; N]) -> f64,
) {
    samples.extend(bytes.as_chunks::<N>().0.iter().map(|&stored| load(stored)));
}

/// Appends the samples that `bytes` hold.
pub(crate) fn unpack(bytes: &[u8], format: SampleFormat, samples: &mut Vec<f64>) {
    let fraction = |bytes| f64::from(i32::from_le_bytes(bytes)) / 2_147_483_648.0;
    match format {
        SampleFormat::S16 => {
            unpack_with(bytes, samples, |stored| f64::from(i16::from_le_bytes(stored)) / 32_768.0)
        }
        SampleFormat::S24 => {
            unpack_with(bytes, samples, |[low, middle, high]| fraction([0, low, middle, high]))
        }
        SampleFormat::S32 => unpack_with(bytes, samples, fraction),
        SampleFormat::F32 => unpack_with(bytes, samples, |stored| f64::from(f32::from_le_bytes(stored))),
        SampleFormat::F64 => unpack_with(bytes, samples, f64::from_le_bytes),
    }
}

/// The greatest magnitude among the samples that are finite.
pub(crate) fn finite_peak(samples: &[f64]) -> f64 {
    let raise = |peak: f64, sample: f64| {
        let size = if sample.abs() < f64::INFINITY { sample.abs() } else { 0.0 };
        if size > peak { size } else { peak }
    };
    // Separate running peaks let the comparisons go side by side.
    let mut peaks = [0.0; 8];
    let (groups, rest) = samples.as_chunks::<8>();
    for group in groups {
        for (peak, &sample) in peaks.iter_mut().zip(group) {
            *peak = raise(*peak, sample);
        }
    }
    peaks.iter().chain(rest).copied().fold(0.0, raise)
}

/// Where the first NaN or infinity is.
pub(crate) fn first_not_finite(samples: &[f64]) -> Option<usize> {
    let all_finite = samples.iter().fold(true, |all, sample| all & sample.is_finite());
    if all_finite { None } else { samples.iter().position(|sample| !sample.is_finite()) }
}

/// Appends frames of `from` channels as frames of `to` channels, the added ones silent.
pub(crate) fn pad_channels(samples: &[f64], from: usize, to: usize, padded: &mut Vec<f64>) {
    if from == to {
        return padded.extend_from_slice(samples);
    }
    let start = padded.len();
    padded.resize(start + samples.len() / from * to, 0.0);
    for (wide, narrow) in padded[start..].chunks_exact_mut(to).zip(samples.chunks_exact(from)) {
        wide[..from].copy_from_slice(narrow);
    }
}
