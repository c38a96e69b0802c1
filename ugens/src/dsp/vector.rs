//! Eight real or complex numbers that are worked on together.

use std::ops::{Add, Mul, Sub};

use fearless_simd::f64x8;
pub use fearless_simd::prelude::*;

pub const LANES: usize = 8;

pub type Vector<S> = f64x8<S>;

/// Compiles an expression once for each kind of vector instructions, and runs the best that the processor has.
/// The functions that it calls get those instructions only if they are inlined.
macro_rules! in_vectors {
    ($simd:pat => $work:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $work)
    };
}

pub(crate) use in_vectors;

#[inline(always)]
pub fn load_at<S: Simd>(simd: S, numbers: &[f64], first: usize) -> Vector<S> {
    Vector::from_slice(simd, &numbers[first..first + LANES])
}

#[inline(always)]
pub fn store_at<S: Simd>(numbers: &mut [f64], first: usize, vector: Vector<S>) {
    vector.store_slice(&mut numbers[first..first + LANES]);
}

/// A number whose square is less than this has lost too many bits to have a phase.
pub const LEAST_POWER: f64 = 1e-290;

#[derive(Clone, Copy)]
pub struct Complex<S: Simd> {
    pub re: Vector<S>,
    pub im: Vector<S>,
}

impl<S: Simd> Complex<S> {
    #[inline(always)]
    pub fn splat(simd: S, (re, im): (f64, f64)) -> Self {
        Complex { re: Vector::splat(simd, re), im: Vector::splat(simd, im) }
    }

    #[inline(always)]
    pub fn conjugate(self) -> Self {
        Complex { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub fn scaled(self, factor: Vector<S>) -> Self {
        Complex { re: self.re * factor, im: self.im * factor }
    }

    /// The square of its size.
    #[inline(always)]
    pub fn power(self) -> Vector<S> {
        self.re * self.re + self.im * self.im
    }

    /// The number of size 1 that has its phase, or 1 if it has none.
    #[inline(always)]
    pub fn unit(self, simd: S) -> Self {
        let (power, one) = (self.power(), Complex::splat(simd, (1.0, 0.0)));
        let (Complex { re, im }, has_phase) =
            (self.scaled(one.re / power.sqrt()), power.simd_gt(LEAST_POWER));
        Complex { re: has_phase.select(re, one.re), im: has_phase.select(im, one.im) }
    }
}

impl<S: Simd> Add for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Complex { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Complex { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Complex { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }
}
