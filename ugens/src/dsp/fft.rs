//! The discrete Fourier transform of complex numbers, for a power of two.
//!
//! Each lane first transforms every eighth number, which takes no shuffling. One transposition then lets transforms
//! of eight points join the lanes' results, and leaves the bins in order.

use std::f64::consts::FRAC_1_SQRT_2;

use super::AlignedBuffer;
use super::spectrum::{self, Group, groups, groups_mut, load, root, store};
use super::vector::*;

pub const SMALLEST: usize = LANES * LANES;

pub struct Fft {
    /// For each pass of radix 4 but the last, the three factors of each of its butterflies.
    passes: Vec<Vec<[(f64, f64); 3]>>,
    /// The group in which the passes leave each bin of the lanes' transforms.
    places: Vec<u32>,
    /// For each group, what each lane is multiplied by before the lanes are joined.
    factors: AlignedBuffer,
}

impl Fft {
    pub fn new(size: usize) -> Fft {
        assert!(size >= SMALLEST && size.is_power_of_two());
        let count = size / LANES;
        let spans = std::iter::successors(Some(count), |span| Some(span / 4)).take_while(|span| *span > 8);
        let pass = |span: usize| (0..span / 4).map(|at| [1, 2, 3].map(|k| root(k * at, span))).collect();
        let passes: Vec<_> = spans.map(pass).collect();
        let place = |bin: usize| {
            let digits = (0..passes.len()).map(|pass| (bin >> (2 * pass) & 3) * (count >> (2 * pass + 2)));
            (digits.sum::<usize>() + (bin >> (2 * passes.len()))) as u32
        };
        let (places, mut factors) = (Vec::from_iter((0..count).map(place)), AlignedBuffer::zeros(2 * size));
        for (bin, lane) in (0..size).map(|index| (index / LANES, index % LANES)) {
            spectrum::set(&mut factors, places[bin] as usize * LANES + lane, root(bin * lane, size));
        }
        Fft { passes, places, factors }
    }

    /// Puts the transform of `work` in `bins`, and spoils `work`. Both are laid out as in [`spectrum`].
    pub fn transform(&self, work: &mut [f64], bins: &mut [f64]) {
        let count = self.places.len();
        let (work, bins) = (&mut groups_mut(work)[..count], &mut groups_mut(bins)[..count]);
        in_vectors!(simd => {
            for factors in &self.passes {
                pass(simd, work, factors);
            }
            self.last_pass(simd, work);
            self.join_lanes(simd, work, bins);
        });
    }

    #[inline(always)]
    fn last_pass<S: Simd>(&self, simd: S, work: &mut [Group]) {
        let factors = groups(&self.factors);
        if work.len() >> (2 * self.passes.len()) == 4 {
            for (span, factors) in work.as_chunks_mut().0.iter_mut().zip(factors.as_chunks().0) {
                store_products(simd, span, four_points(load_all(simd, span)), factors);
            }
        } else {
            for (span, factors) in work.as_chunks_mut().0.iter_mut().zip(factors.as_chunks().0) {
                store_products(simd, span, eight_points(simd, load_all(simd, span)), factors);
            }
        }
    }

    #[inline(always)]
    fn join_lanes<S: Simd>(&self, simd: S, work: &[Group], bins: &mut [Group]) {
        let places = self.places.as_chunks::<LANES>().0;
        for (index, own) in places.iter().enumerate() {
            let mut rows = [Complex::splat(simd, (0.0, 0.0)); LANES];
            for row in 0..LANES {
                rows[row] = load(simd, &work[own[row] as usize]);
            }
            let joined = eight_points(simd, zipped(simd, zipped(simd, zipped(simd, rows))));
            for row in 0..LANES {
                store(&mut bins[index + row * places.len()], joined[row]);
            }
        }
    }
}

#[inline(always)]
fn load_all<S: Simd, const N: usize>(simd: S, span: &[Group; N]) -> [Complex<S>; N] {
    let mut values = [Complex::splat(simd, (0.0, 0.0)); N];
    for at in 0..N {
        values[at] = load(simd, &span[at]);
    }
    values
}

#[inline(always)]
fn store_products<S: Simd, const N: usize>(
    simd: S,
    span: &mut [Group; N],
    values: [Complex<S>; N],
    factors: &[Group; N],
) {
    for at in 0..N {
        store(&mut span[at], values[at] * load(simd, &factors[at]));
    }
}

/// Doing this three times transposes the rows.
#[inline(always)]
fn zipped<S: Simd>(simd: S, rows: [Complex<S>; LANES]) -> [Complex<S>; LANES] {
    let mut new = rows;
    for row in 0..LANES / 2 {
        (new[2 * row].re, new[2 * row + 1].re) = simd.interleave_f64x8(rows[row].re, rows[row + 4].re);
        (new[2 * row].im, new[2 * row + 1].im) = simd.interleave_f64x8(rows[row].im, rows[row + 4].im);
    }
    new
}

/// Decimates in frequency, in place.
#[inline(always)]
fn pass<S: Simd>(simd: S, work: &mut [Group], factors: &[[(f64, f64); 3]]) {
    let quarter = factors.len();
    for span in work.chunks_exact_mut(4 * quarter) {
        let (low, high) = span.split_at_mut(2 * quarter);
        let ((a, b), (c, d)) = (low.split_at_mut(quarter), high.split_at_mut(quarter));
        for (at, factors) in factors.iter().enumerate() {
            let bins =
                four_points([load(simd, &a[at]), load(simd, &b[at]), load(simd, &c[at]), load(simd, &d[at])]);
            store(&mut a[at], bins[0]);
            store(&mut b[at], bins[1] * Complex::splat(simd, factors[0]));
            store(&mut c[at], bins[2] * Complex::splat(simd, factors[1]));
            store(&mut d[at], bins[3] * Complex::splat(simd, factors[2]));
        }
    }
}

/// `x − i·y` and `x + i·y`.
#[inline(always)]
fn rotated_pair<S: Simd>(x: Complex<S>, y: Complex<S>) -> (Complex<S>, Complex<S>) {
    (Complex { re: x.re + y.im, im: x.im - y.re }, Complex { re: x.re - y.im, im: x.im + y.re })
}

#[inline(always)]
fn four_points<S: Simd>([a, b, c, d]: [Complex<S>; 4]) -> [Complex<S>; 4] {
    let (even, odd, (first, third)) = (a + c, b + d, rotated_pair(a - c, b - d));
    [even + odd, first, even - odd, third]
}

#[inline(always)]
fn eight_points<S: Simd>(simd: S, x: [Complex<S>; 8]) -> [Complex<S>; 8] {
    let (even, odd) = (four_points([x[0], x[2], x[4], x[6]]), four_points([x[1], x[3], x[5], x[7]]));
    let first = rotated_pair(odd[1], odd[1]).0.scaled(Vector::splat(simd, FRAC_1_SQRT_2));
    let third = rotated_pair(odd[3], odd[3]).0.scaled(Vector::splat(simd, FRAC_1_SQRT_2));
    let ((two, six), (three, seven)) = (rotated_pair(even[2], odd[2]), rotated_pair(even[3], third));
    [even[0] + odd[0], even[1] + first, two, three, even[0] - odd[0], even[1] - first, six, seven]
}
