//! The Fourier transform of real samples, by a complex one of half the size.

use std::sync::OnceLock;

use super::AlignedBuffer;
use super::fft::{self, Fft};
use super::spectrum::{self, Group, groups, groups_mut, load, root, store};
use super::vector::*;

pub const SMALLEST: usize = 2 * fft::SMALLEST;
pub const LARGEST: usize = 1 << 18;

pub struct RealFft {
    pub size: usize,
    half: Fft,
    /// For each bin below a quarter of the size, the factor of the odd samples' share in it.
    factors: AlignedBuffer,
}

impl RealFft {
    /// The size is a power of two from [`SMALLEST`] to [`LARGEST`]. Each is prepared once, and then kept.
    pub fn of_size(size: usize) -> &'static RealFft {
        static ALL: [OnceLock<RealFft>; LARGEST.ilog2() as usize + 1] = [const { OnceLock::new() }; _];
        ALL[size.ilog2() as usize].get_or_init(|| {
            let mut factors = AlignedBuffer::zeros(size / 2);
            (0..size / 4).for_each(|bin| spectrum::set(&mut factors, bin, root(bin + size / 4, size)));
            RealFft { size, half: Fft::new(size / 2), factors }
        })
    }

    /// How many bins there are from 0 Hz to half the sample rate.
    pub fn bins(&self) -> usize {
        self.size / 2 + 1
    }

    /// The numbers that hold the bins, as [`spectrum`] lays them out. Zeros fill the last group.
    pub fn spectrum_len(&self) -> usize {
        self.size + 2 * LANES
    }

    /// Room for two spectra, and a few vectors more for those who borrow it.
    pub fn scratch_len(&self) -> usize {
        2 * self.spectrum_len() + 4 * LANES
    }

    /// Transforms `size` samples, each times its weight in the window if there is one.
    pub fn forward(
        &self,
        samples: &[f64],
        window: Option<&[f64]>,
        spectrum: &mut [f64],
        scratch: &mut [f64],
    ) {
        let (samples, window) = (groups(&samples[..self.size]), window.map(groups));
        in_vectors!(simd => {
            for (index, (group, samples)) in groups_mut(spectrum).iter_mut().zip(samples).enumerate() {
                let mut halves = (load_at(simd, samples, 0), load_at(simd, samples, LANES));
                if let Some(window) = window {
                    halves = weighted(simd, halves, &window[index]);
                }
                let (re, im) = simd.deinterleave_f64x8(halves.0, halves.1);
                store(group, Complex { re, im });
            }
        });
        self.half.transform(spectrum, scratch);
        let first = spectrum::get(scratch, 0);
        spectrum::set(scratch, self.size / 2, first);
        self.untangle::<false>(scratch, spectrum);
        groups_mut(spectrum)[self.size / (2 * LANES)] = Group::default();
        spectrum::set(spectrum, self.size / 2, (first.0 - first.1, 0.0));
    }

    /// Undoes [`RealFft::forward`], and adds the last of the samples to `sums`, whose length is a multiple of 16.
    pub fn add_inverse(
        &self,
        spectrum: &[f64],
        window: Option<&[f64]>,
        sums: &mut [f64],
        scratch: &mut [f64],
    ) {
        let (work, pairs) = scratch.split_at_mut(self.spectrum_len());
        self.untangle::<true>(spectrum, work);
        let (lowest, highest) = (spectrum::get(spectrum, 0).0, spectrum::get(spectrum, self.size / 2).0);
        let scale = 1.0 / self.size as f64;
        spectrum::set(work, 0, ((lowest - highest) * scale, (lowest + highest) * scale));
        self.half.transform(work, pairs);
        let (pairs, window) = (groups(&pairs[self.size - sums.len()..self.size]), window.map(groups));
        in_vectors!(simd => {
            for (index, (sums, pairs)) in groups_mut(sums).iter_mut().zip(pairs).enumerate() {
                let Complex { re: odd, im: even } = load(simd, pairs);
                let mut halves = simd.interleave_f64x8(even, odd);
                if let Some(window) = window {
                    halves = weighted(simd, halves, &window[index]);
                }
                halves = (load_at(simd, sums, 0) + halves.0, load_at(simd, sums, LANES) + halves.1);
                store_at(sums, 0, halves.0);
                store_at(sums, LANES, halves.1);
            }
        });
    }

    /// Turns the transform of the pairs of samples into that of the samples. `BACK` undoes that, scales, and swaps
    /// the real and imaginary parts, which makes a forward transform an inverse one.
    fn untangle<const BACK: bool>(&self, from: &[f64], to: &mut [f64]) {
        let count = self.size / (2 * LANES);
        let scale = if BACK { 1.0 / self.size as f64 } else { 0.5 };
        let (re, im) = spectrum::get(from, self.size / 4);
        let (from, into) = (&groups(from)[..=count], &mut groups_mut(to)[..=count]);
        in_vectors!(simd => {
            let (scale, mut above) = (Vector::splat(simd, scale), Complex::splat(simd, (0.0, 0.0)));
            for (index, factor) in groups(&self.factors).iter().enumerate().rev() {
                let (own, opposite) = (load(simd, &from[index]), count - index);
                let other = mirrored(simd, load(simd, &from[opposite - 1]), load(simd, &from[opposite]));
                let factor = if BACK { load(simd, factor).conjugate() } else { load(simd, factor) };
                let even = (own + other.conjugate()).scaled(scale);
                let odd = (own - other.conjugate()).scaled(scale) * factor;
                let (low, high) = (swapped_if(BACK, even + odd), swapped_if(BACK, (even - odd).conjugate()));
                store(&mut into[index], low);
                store(&mut into[opposite - 1], mirrored(simd, high, above));
                above = high;
            }
        });
        let middle = (2.0 * scale * re, -2.0 * scale * im);
        spectrum::set(to, self.size / 4, if BACK { (middle.1, middle.0) } else { middle });
    }
}

#[inline(always)]
fn weighted<S: Simd>(simd: S, halves: (Vector<S>, Vector<S>), weights: &Group) -> (Vector<S>, Vector<S>) {
    (halves.0 * load_at(simd, weights, 0), halves.1 * load_at(simd, weights, LANES))
}

#[inline(always)]
fn swapped_if<S: Simd>(swaps: bool, x: Complex<S>) -> Complex<S> {
    if swaps { Complex { re: x.im, im: x.re } } else { x }
}

/// The first lane of `next`, then the other lanes of `group` backwards.
#[inline(always)]
fn mirrored<S: Simd>(simd: S, group: Complex<S>, next: Complex<S>) -> Complex<S> {
    Complex {
        re: simd.reverse_f64x8(simd.slide_f64x8::<1>(group.re, next.re)),
        im: simd.reverse_f64x8(simd.slide_f64x8::<1>(group.im, next.im)),
    }
}
