//! Signal processing for the generators that work on frames.
//!
//! No result here depends on the processor: vectors have eight lanes everywhere, every sum has a fixed order, nothing
//! is fused, and sines come from `libm`. The FFT crates choose their algorithm, and so their rounding, at run time.

mod aligned;
pub(crate) mod fft;
pub(crate) mod peaks;
pub mod pitch;
pub(crate) mod real_fft;
pub(crate) mod sinc;
pub(crate) mod spectrum;
pub(crate) mod stft;
pub(crate) mod stretcher;
pub(crate) mod vector;

pub use aligned::AlignedBuffer;

/// Cuts rows of these lengths from the start of some numbers.
#[inline]
pub(crate) fn split<const N: usize>(mut numbers: &mut [f64], lengths: [usize; N]) -> [&mut [f64]; N] {
    lengths.map(|length| numbers.split_off_mut(..length).expect("the state holds all its rows"))
}

/// Drops the first `count` numbers, and puts as many zeros at the end.
pub(crate) fn shift_out(numbers: &mut [f64], count: usize) {
    numbers.copy_within(count.., 0);
    let kept = numbers.len() - count;
    numbers[kept..].fill(0.0);
}
