//! The samples of one block.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

use fearless_simd::{Level, dispatch};

use crate::level::Peak;

/// The numbers in one of the cache's lines.
const LINE: usize = 8;

/// It starts on one of the cache's lines, so that no vector need straddle two.
#[derive(Clone, Default)]
pub struct Buffer {
    numbers: Vec<f64>,
    first: usize,
    length: usize,
    /// How many of the first samples are known to be 0.
    zeros: usize,
}

impl Buffer {
    /// The samples are left as they were. It allocates only if it has never been so long.
    #[inline]
    pub fn resize(&mut self, length: usize) {
        if length > 0 && self.numbers.len() < length + LINE {
            self.numbers = vec![0.0; length + LINE];
            self.first = (self.numbers.as_ptr().addr() / size_of::<f64>()).wrapping_neg() % LINE;
            self.zeros = length;
        }
        self.length = length;
    }

    #[inline]
    pub fn reset(&mut self, length: usize, value: f64) {
        self.resize(length);
        if value.to_bits() != 0 || self.zeros < length {
            // Were the compiler to see a 0, it would call a routine that is slower at this size.
            let value = std::hint::black_box(value);
            dispatch!(Level::new(), _ => self.fill(value));
            self.zeros = if value.to_bits() == 0 { length } else { 0 };
        }
    }

    pub fn is_clear(&self) -> bool {
        self.zeros >= self.length
    }

    /// Adds its samples to these, and clears them while they are in the cache.
    #[inline]
    pub fn empty_into(&mut self, sums: &mut [f64]) {
        let zero = std::hint::black_box(0.0);
        dispatch!(Level::new(), _ => {
            for (sum, term) in sums.iter_mut().zip(&mut **self) {
                *sum += std::mem::replace(term, zero);
            }
        });
        self.zeros = self.length.min(sums.len());
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.numbers[self.first..][..self.length]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        self.zeros = 0;
        &mut self.numbers[self.first..][..self.length]
    }
}

#[inline]
pub fn cells(samples: &mut [f64]) -> &[Cell<f64>] {
    Cell::from_mut(samples).as_slice_of_cells()
}

/// Fills the frames with the channels' samples, times `scale`. Gives their [`peak`](crate::level::peak) before that.
#[inline]
pub fn interleave(channels: &[Buffer], scale: f64, frames: &mut [f64]) -> f64 {
    dispatch!(Level::new(), _ => interleave_inline(channels, scale, frames))
}

/// As a closure's captures, its variables would stay in memory, and the loops would not run in vectors.
#[inline(always)]
fn interleave_inline(channels: &[Buffer], scale: f64, frames: &mut [f64]) -> f64 {
    // Adding 0 turns -0 into 0, which would otherwise depend on whether silent notes were summed.
    let (scaled, mut peak) = (|sample: f64| sample * scale + 0.0, Peak::default());
    match channels {
        [mono] => {
            for (frame, &sample) in frames.iter_mut().zip(&**mono) {
                (*frame, peak) = (scaled(sample), peak.with(sample));
            }
        }
        [left, right] => {
            for (frame, (&left, &right)) in frames.as_chunks_mut().0.iter_mut().zip(left.iter().zip(&**right))
            {
                (*frame, peak) = ([scaled(left), scaled(right)], peak.with(left).with(right));
            }
        }
        _ => {
            for (first, channel) in channels.iter().enumerate() {
                for (place, &sample) in frames.iter_mut().skip(first).step_by(channels.len()).zip(&**channel)
                {
                    (*place, peak) = (scaled(sample), peak.with(sample));
                }
            }
        }
    }
    peak.size()
}
