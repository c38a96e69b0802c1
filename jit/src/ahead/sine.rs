//! A steady scan of a sine table, with no look-ups.
//!
//! Between two elements the table's straight line is `A·sin θ + B·cos θ`, where θ is the true phase, and `A` and `B`
//! are short polynomials in the fraction of an element. The sine and cosine follow from a recurrence.
//! The result is within 1E-10 of the table's but not the same to the bit, so it is only for what is merely heard.

use std::array::from_fn;
use std::f64::consts::{SQRT_2, TAU};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x4, u32x8, u64x4};
use muvm_ugens::phase::{Grid, HALF, MANTISSA};

use super::wide::{Join, Quad, Sweep};

/// With fewer elements the polynomials would need more terms.
pub const SHORTEST: u64 = 512;
const LANES: usize = 4;
/// Its last 32 bits run from 0 to a half.
const CARRIER: f64 = (1 << 19) as f64;

/// How the straight lines of a table of some length fall short of the sine.
#[derive(Clone, Copy)]
pub struct Chords {
    /// From one element to the next.
    angle: f64,
    /// The root of the constant in `A`.
    sag: f64,
    /// The constant in `B`, over the cube of that.
    lean: f64,
}

impl Chords {
    pub fn new(grid: Grid) -> Chords {
        // The powers of two are there because an offset moves half as far as a fraction.
        let angle = TAU / grid.length as f64;
        let square = angle * angle;
        // The last term stands in for one of the fourth degree, with the least error at its worst.
        let sag = (square * (2.0 - square / 6.0 + square * (SQRT_2 - 1.0) / 4.0)).sqrt();
        Chords { angle, sag, lean: 8.0 * angle * square * (square / 90.0 - 1.0 / 3.0) / (sag * sag * sag) }
    }
}

/// Rounding builds up from the sweep's position, so that must move on every few thousand samples, at times that
/// do not depend on the blocks.
pub struct Sine<'a> {
    pub sweep: Sweep<&'a [f64]>,
    pub chords: Chords,
    /// Samples that are left out at the start.
    pub skipped: usize,
    pub gain: f64,
    /// A factor for each sample.
    pub window: Option<&'a [f64]>,
}

impl Sine<'_> {
    pub fn join(&self, join: Join, row: &mut [f64]) {
        match (join, self.window.is_some()) {
            (Join::Replace, false) => self.each(row, |_, value, _| value),
            (Join::Add, false) => self.each(row, |held, value, _| held + value),
            (Join::Multiply, false) => self.each(row, |held, value, _| held * value),
            (Join::Replace, true) => self.each(row, |_, value, factor| value * factor),
            (Join::Add, true) => self.each(row, |held, value, factor| value.mul_add(factor, held)),
            (Join::Multiply, true) => self.each(row, |held, value, factor| held * (value * factor)),
        }
    }

    fn each(&self, row: &mut [f64], join: impl Fn(f64, f64, f64) -> f64) {
        static UNUSED: [f64; super::CACHED] = [0.0; _];
        let window = &self.window.unwrap_or(&UNUSED)[..row.len()];
        dispatch!(Level::new(), simd => Rotor::new(simd, self).run(self.skipped, row, window, join));
    }
}

/// Gives four samples at a time. Each follows from those eight and sixteen before it, so two are under way at once.
struct Rotor<S: Simd> {
    /// From eight samples ago to four ahead.
    sines: [f64x4<S>; 4],
    /// The same, times [`Chords::lean`].
    cosines: [f64x4<S>; 4],
    /// Twice the cosine of the turn in eight samples.
    turn: f64,
    /// Numbers whose last 32 bits are the fractions of an element, where they wrap by themselves.
    fractions: u32x8<S>,
    stride: u32x8<S>,
    sag: f64,
}

impl<S: Simd> Rotor<S> {
    #[inline(always)]
    fn new(simd: S, &Sine { sweep, chords, gain, .. }: &Sine) -> Self {
        let Sweep { grid, position, step, .. } = sweep;
        let after = |samples: usize| position.wrapping_add(step.wrapping_mul(samples as u64));
        let [turn_sine, turn_cosine] = sines_and_cosines(simd, sweep, chords, [step.wrapping_mul(8); LANES]);
        let (mut sines, mut cosines) = ([turn_sine; 4], [turn_sine; 4]);
        for half in 0..2 {
            let [sine, cosine] =
                sines_and_cosines(simd, sweep, chords, from_fn(|lane| after(LANES * half + lane)));
            let lean = gain * chords.lean;
            (sines[half], sines[half + 2]) = ((sine * turn_cosine - cosine * turn_sine) * gain, sine * gain);
            (cosines[half], cosines[half + 2]) =
                ((cosine * turn_cosine + sine * turn_sine) * lean, cosine * lean);
        }
        let fraction =
            |position: u64| (position >> (grid.fraction_bits - 33)).div_ceil(2) & u64::from(u32::MAX);
        Rotor {
            sines,
            cosines,
            turn: turn_cosine[0] * 2.0,
            fractions: (u64x4::load_array(simd, from_fn(|lane| fraction(after(lane)))) | CARRIER.to_bits())
                .bitcast(),
            stride: u64x4::splat(simd, fraction(step.wrapping_mul(LANES as u64))).bitcast(),
            sag: chords.sag,
        }
    }

    #[inline(always)]
    fn next(&mut self) -> Quad {
        let (sines, cosines) = (self.sines[2], self.cosines[2]);
        let from_middle =
            self.fractions.bitcast::<f64x4<S>>().mul_add(self.sag, -(CARRIER + 0.25) * self.sag);
        let depth = from_middle.mul_add(cosines, sines);
        // It is 0 on an element.
        let bow = from_middle.mul_add(from_middle, -0.0625 * self.sag * self.sag);
        let values = bow.mul_add(depth, sines);
        for terms in [&mut self.sines, &mut self.cosines] {
            *terms = [terms[1], terms[2], terms[3], terms[2].mul_sub(self.turn, terms[0])];
        }
        self.fractions += self.stride;
        values.into()
    }

    #[inline(always)]
    fn run(mut self, skipped: usize, row: &mut [f64], window: &[f64], join: impl Fn(f64, f64, f64) -> f64) {
        let join_some = |part: &mut [f64], values: &[f64], window: &[f64]| {
            let terms = values.iter().zip(window);
            part.iter_mut()
                .zip(terms)
                .for_each(|(held, (value, factor))| *held = join(*held, *value, *factor));
        };
        for _ in 0..skipped / LANES {
            self.next();
        }
        let (head, rest) = row.split_at_mut((skipped.wrapping_neg() % LANES).min(row.len()));
        if !head.is_empty() {
            join_some(head, &self.next()[skipped % LANES..], window);
        }
        // After four vectors the recurrence's terms are back in their own registers.
        let ((rounds, tail), (factors, last_factors)) =
            (rest.as_chunks_mut::<{ 4 * LANES }>(), window[head.len()..].as_chunks::<{ 4 * LANES }>());
        for (round, factors) in rounds.iter_mut().zip(factors) {
            for (held, factors) in
                round.as_chunks_mut::<LANES>().0.iter_mut().zip(factors.as_chunks::<LANES>().0)
            {
                let values = self.next();
                *held = from_fn(|lane| join(held[lane], values[lane], factors[lane]));
            }
        }
        for (part, factors) in tail.chunks_mut(LANES).zip(last_factors.chunks(LANES)) {
            join_some(part, &self.next(), factors);
        }
    }
}

#[inline(always)]
fn offsets<S: Simd>(simd: S, grid: Grid, positions: [u64; LANES]) -> u64x4<S> {
    (u64x4::load_array(simd, positions) << (52 - grid.fraction_bits)) & MANTISSA | HALF
}

/// Of the true phases, by turning on from the elements before them.
#[inline(always)]
fn sines_and_cosines<S: Simd>(
    simd: S,
    sweep: Sweep<&[f64]>,
    chords: Chords,
    positions: [u64; LANES],
) -> [f64x4<S>; 2] {
    let Sweep { segments: table, grid, .. } = sweep;
    let last = table.len().checked_sub(1).expect("no table is empty");
    let (mut sines, mut cosines) = ([0.0; LANES], [0.0; LANES]);
    for (lane, position) in positions.into_iter().enumerate() {
        let index = (position >> grid.fraction_bits) as usize;
        (sines[lane], cosines[lane]) = (table[index & last], table[(index + table.len() / 4) & last]);
    }
    let (sines, cosines) = (f64x4::load_array(simd, sines), f64x4::load_array(simd, cosines));
    let rest = (f64x4::from_bits(offsets(simd, grid, positions)) - 0.5) * (2.0 * chords.angle);
    let square = rest * rest;
    let drop = square * square.mul_add(-1.0 / 720.0, 1.0 / 24.0).mul_add(square, -0.5);
    let rise = (square * square.mul_add(1.0 / 120.0, -1.0 / 6.0)).mul_add(rest, rest);
    [sines + sines.mul_add(drop, cosines * rise), cosines + cosines.mul_sub(drop, sines * rise)]
}
