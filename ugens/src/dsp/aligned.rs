//! A row of numbers that starts on a cache line, so that no vector of them lies across two.

use std::ops::{Deref, DerefMut};

use super::vector::LANES;

#[derive(Debug, Default)]
pub struct AlignedBuffer {
    numbers: Vec<f64>,
    first: usize,
}

impl AlignedBuffer {
    /// A part of the buffer is aligned too if it starts at a multiple of this index.
    pub const ALIGNMENT: usize = LANES;

    pub fn zeros(length: usize) -> AlignedBuffer {
        let mut buffer = AlignedBuffer::default();
        buffer.reset(length);
        buffer
    }

    /// Makes it so many zeros. It allocates only if it has never been as long.
    pub fn reset(&mut self, length: usize) {
        self.numbers.clear();
        self.first = 0;
        if length > 0 {
            self.numbers.reserve_exact(length + LANES - 1);
            self.first = self.numbers.as_ptr().addr().wrapping_neg() / size_of::<f64>() % LANES;
            self.numbers.resize(self.first + length, 0.0);
        }
    }

    /// Unlike a slice's pointer, this stays valid when the numbers are borrowed again.
    pub fn as_mut_ptr(&mut self) -> *mut f64 {
        self.numbers.as_mut_ptr().wrapping_add(self.first)
    }
}

impl Deref for AlignedBuffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.numbers[self.first..]
    }
}

impl DerefMut for AlignedBuffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.numbers[self.first..]
    }
}
