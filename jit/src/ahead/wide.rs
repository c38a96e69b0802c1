//! Loops over whole rows of numbers.
#![allow(unsafe_code)]

use muvm_ugens::phase::{self, Grid};

/// How numbers are put together with what a row already holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Join {
    Replace,
    Add,
    Multiply,
}

/// Four samples.
pub type Quad = [f64; 4];

/// A scan. Its segments are a table, or a function of the element's index.
#[derive(Clone, Copy)]
pub struct Sweep<S> {
    pub segments: S,
    pub grid: Grid,
    pub position: u64,
    pub step: u64,
}

pub fn is_available() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("bmi2");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// Lets the compiler use the widest vectors for a plain loop. The results are the same.
#[inline(always)]
pub fn widely<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_available() {
        // SAFETY: the processor has these instructions.
        return unsafe { super::avx2::run(work) };
    }
    work()
}

/// Joins `gain` times each value to the row.
#[inline(always)]
pub fn join_each(values: impl Iterator<Item = Quad>, gain: f64, join: Join, row: &mut [Quad]) {
    #[inline(always)]
    fn each(row: &mut [Quad], values: impl Iterator<Item = Quad>, join: impl Fn(f64, f64) -> f64) {
        for (held, values) in row.iter_mut().zip(values) {
            *held = std::array::from_fn(|lane| join(held[lane], values[lane]));
        }
    }
    widely(move || match join {
        Join::Replace => each(row, values, |_, value| gain * value),
        Join::Add => each(row, values, |held, value| held + gain * value),
        Join::Multiply => each(row, values, |held, value| held * (gain * value)),
    });
}

pub fn send(values: &[f64], gain: f64, bus: &mut [f64]) {
    widely(move || bus.iter_mut().zip(values).for_each(|(sum, value)| *sum += gain * value));
}

pub type TableSweep<'a> = Sweep<&'a [[f64; 2]]>;

impl TableSweep<'_> {
    /// Joins `gain` times each sample to the row. The table's length must be a power of two.
    pub fn join(self, gain: f64, join: Join, row: &mut [Quad]) {
        assert!(is_available() && self.segments.len().is_power_of_two());
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the processor has these instructions.
        unsafe {
            super::avx2::sweep(self, gain, join, row)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let _ = (gain, join, row);
    }
}

impl<S: Fn(u64) -> [f64; 2]> Sweep<S> {
    /// Joins each sample to the row, working out each segment once.
    #[inline(always)]
    pub fn walk(self, gain: f64, join: Join, row: &mut [f64]) {
        widely(move || match join {
            Join::Replace => self.walk_with(row, |_, value| gain * value),
            Join::Add => self.walk_with(row, |held, value| held + gain * value),
            Join::Multiply => self.walk_with(row, |held, value| held * (gain * value)),
        })
    }

    #[inline(always)]
    fn walk_with(self, row: &mut [f64], join: impl Fn(f64, f64) -> f64) {
        let Sweep { segments, grid, mut position, step } = self;
        let (mut latest, mut segment) = (u64::MAX, [0.0; 2]);
        for held in row {
            if position >> grid.fraction_bits != latest {
                latest = position >> grid.fraction_bits;
                segment = segments(latest);
            }
            *held = join(*held, phase::interpolate(segment, grid.offset(position as i64)));
            position = position.wrapping_add(step);
        }
    }
}
