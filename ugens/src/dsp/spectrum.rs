//! Rows of complex numbers, kept in plain numbers: eight real parts, then their eight imaginary parts, and so on.

use super::vector::{Complex, LANES, Simd, load_at, store_at};

/// Eight complex numbers as they are stored.
pub type Group = [f64; 2 * LANES];

#[inline(always)]
pub fn groups(numbers: &[f64]) -> &[Group] {
    numbers.as_chunks().0
}

#[inline(always)]
pub fn groups_mut(numbers: &mut [f64]) -> &mut [Group] {
    numbers.as_chunks_mut().0
}

#[inline(always)]
pub fn load<S: Simd>(simd: S, group: &Group) -> Complex<S> {
    Complex { re: load_at(simd, group, 0), im: load_at(simd, group, LANES) }
}

#[inline(always)]
pub fn store<S: Simd>(group: &mut Group, value: Complex<S>) {
    store_at(group, 0, value.re);
    store_at(group, LANES, value.im);
}

/// The real and imaginary parts of one number.
#[inline(always)]
pub fn get(numbers: &[f64], index: usize) -> (f64, f64) {
    let group = &groups(numbers)[index / LANES];
    (group[index % LANES], group[LANES + index % LANES])
}

#[inline(always)]
pub fn set(numbers: &mut [f64], index: usize, (re, im): (f64, f64)) {
    let group = &mut groups_mut(numbers)[index / LANES];
    (group[index % LANES], group[LANES + index % LANES]) = (re, im);
}

#[inline(always)]
pub fn product((a, b): (f64, f64), (c, d): (f64, f64)) -> (f64, f64) {
    (a * c - b * d, a * d + b * c)
}

/// e to the power of −2πi·`turn`/`turns`. Quarter turns are exact.
pub fn root(turn: usize, turns: usize) -> (f64, f64) {
    let quarters = 4 * (turn % turns) as u64;
    let (quarter, rest) = (quarters / turns as u64, quarters % turns as u64);
    let (sine, cosine) = libm::sincos(std::f64::consts::FRAC_PI_2 * rest as f64 / turns as f64);
    [(cosine, -sine), (-sine, -cosine), (-cosine, sine), (sine, cosine)][quarter as usize]
}
