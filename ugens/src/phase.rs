//! An oscillator's position as a fixed-point integer. Integer sums are exact, so a position is the same
//! whether it is reached a sample at a time, in vectors or along a straight line.

/// The bits of 0.5. With a fraction `f` in its mantissa this reads as `(1 + f) / 2`.
pub const HALF: u64 = 0x3FE << 52;
pub const MANTISSA: u64 = (1 << 52) - 1;
/// Added to a whole number below 2⁵¹, this leaves that number in the low bits.
pub const TO_INTEGER: f64 = (3u64 << 51) as f64;
/// The longest array; it leaves 35 bits for the fraction.
pub const MAX_LENGTH: usize = 1 << 27;

/// How positions in a source of some length are encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    pub length: u64,
    /// Bits of a position below the element.
    pub fraction_bits: u32,
    /// Bits kept of an increment that changes from sample to sample: as many as a double holds beside the
    /// elements, so that one addition converts it.
    pub increment_bits: u32,
}

impl Grid {
    /// Noise repeats after 2²⁷ values, which at one a sample is three quarters of an hour.
    pub const NOISE: Grid = Grid::new(MAX_LENGTH);
    pub const RAMP: Grid = Grid::new(1);

    #[inline]
    pub const fn new(length: usize) -> Grid {
        let bits = length.next_power_of_two().trailing_zeros();
        let fraction_bits = if bits < 10 { 52 } else { 62 - bits };
        Grid { length: length as u64, fraction_bits, increment_bits: if bits < 16 { 50 - bits } else { 34 } }
    }

    /// One whole cycle.
    #[inline]
    pub fn cycle(self) -> i64 {
        (self.length << self.fraction_bits) as i64
    }

    #[inline]
    fn unit(self) -> f64 {
        (1u64 << self.fraction_bits) as f64
    }

    /// Brings an increment within one cycle either way. One that is not a number stands still.
    #[inline]
    fn reduce(self, increment: f64, hold: bool) -> f64 {
        let length = self.length as f64;
        if increment.abs() < length {
            return increment;
        }
        if hold && increment >= length {
            return length;
        }
        let reduced = (-length).mul_add((increment / length).trunc(), increment);
        if reduced.abs() < length { reduced } else { 0.0 }
    }

    /// The step for an increment that is fixed for the note.
    ///
    /// It errs short, so `MAG/P2` cannot come round again within the note. An increment that is a simple
    /// binary fraction but for rounding, as `375*MAG` is, becomes exactly that.
    #[inline]
    pub fn steady_step(self, increment: f64, hold: bool) -> i64 {
        const ROUNDING: f64 = 4.0 * f64::EPSILON;
        // A half is never near enough to count, so it may round either way.
        let simple = match increment * 4096.0 {
            scaled if scaled.abs() < (1u64 << 48) as f64 => (scaled + TO_INTEGER) - TO_INTEGER,
            scaled => nearest(scaled),
        } / 4096.0;
        let is_simple = (increment - simple).abs() <= ROUNDING * simple.abs();
        let increment = if is_simple { simple } else { increment * (1.0 - ROUNDING) };
        (self.reduce(increment, hold) * self.unit()) as i64
    }

    /// Adding this to a small increment rounds it, and leaves it in the low bits of the sum.
    #[inline]
    pub fn rounder(self) -> f64 {
        TO_INTEGER / (1u64 << self.increment_bits) as f64
    }

    /// The step for an increment that is computed at each sample.
    pub fn varying_step(self, increment: f64, hold: bool) -> i64 {
        let scaled = self.reduce(increment, hold) * (1u64 << self.increment_bits) as f64;
        (scaled.round_ties_even() as i64) << (self.fraction_bits - self.increment_bits)
    }

    /// A head start too small to hear, so that a truncating scan whose step errs short still meets each
    /// element on the right sample. There is none if it could tip the note's last sample into a new cycle.
    pub fn head_start(self, step: i64, samples: u64) -> i64 {
        let lead = 1 << (self.fraction_bits - 30);
        let end = step.wrapping_mul(samples.saturating_sub(1) as i64).rem_euclid(self.cycle());
        if end + lead >= self.cycle() { 0 } else { lead }
    }

    #[inline]
    pub fn position(self, elements: f64) -> i64 {
        if elements == 0.0 {
            return 0;
        }
        ((elements.rem_euclid(self.length as f64) * self.unit()) as i64).rem_euclid(self.cycle())
    }

    pub fn elements(self, position: i64) -> f64 {
        position as f64 / self.unit()
    }

    #[inline]
    pub fn advance(self, position: i64, step: i64, hold: bool) -> i64 {
        if hold && step >= 0 {
            (position + step).min(self.cycle() - (1 << self.fraction_bits))
        } else {
            (position + step).rem_euclid(self.cycle())
        }
    }

    pub fn index(self, position: i64) -> usize {
        (position >> self.fraction_bits) as usize
    }

    /// `(1 + fraction) / 2`, which native code gets from a position without any arithmetic.
    #[inline]
    pub fn offset(self, position: i64) -> f64 {
        f64::from_bits(((position as u64) << (52 - self.fraction_bits)) & MANTISSA | HALF)
    }
}

/// [`f64::round`], which is a call unless the build may assume SSE4.1.
#[inline]
pub fn nearest(number: f64) -> f64 {
    if number.abs() < (1u64 << 52) as f64 {
        ((number + 0.5f64.next_down().copysign(number)) as i64 as f64).copysign(number)
    } else {
        number
    }
}

/// The line from one element to the next, as intercept and slope over [`Grid::offset`].
#[inline]
pub fn segment(here: f64, next: f64) -> [f64; 2] {
    let rise = next - here;
    [here - rise, rise + rise]
}

#[inline]
pub fn interpolate([intercept, slope]: [f64; 2], offset: f64) -> f64 {
    slope.mul_add(offset, intercept)
}

/// Lagrange's cubic through four samples. `t` runs from 0 at the second to 1 at the third.
#[inline]
pub fn cubic([y0, y1, y2, y3]: [f64; 4], t: f64) -> f64 {
    let [from_first, from_third, from_last] = [t + 1.0, t - 1.0, t - 2.0];
    t * from_third * (1.0 / 6.0) * (from_first * y3 - from_last * y0)
        + from_first * from_last * 0.5 * (from_third * y1 - t * y2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_envelope_ends_just_short_of_its_cycle_however_long() {
        let grid = Grid::new(512);
        for (rate, seconds) in [(48000.0, 3600.0), (44100.0, 0.01), (768000.0, 3599.7), (8000.0, 0.0531)] {
            let step = grid.steady_step(512.0 / rate / seconds, false);
            // Rounding both ends of a note can give it one sample more than its length.
            let samples = f64::round(rate * seconds * 1e3) as u64 / 1000 + 1;
            let end = grid.head_start(step, samples) + step * (samples as i64 - 1);
            assert!(end < grid.cycle(), "{seconds} s wraps");
            assert!((grid.elements(end) - 512.0 * (samples - 1) as f64 / (rate * seconds)).abs() < 1e-6);
        }
    }

    #[test]
    fn nearest_is_the_standard_rounding() {
        for half in [0.0, 0.5, 1.5, 2.5, 48000.5, 2f64.powi(52) - 0.5, 2f64.powi(53), 1e300, f64::INFINITY] {
            for number in [half.next_down(), half, half.next_up()].into_iter().flat_map(|x| [x, -x]) {
                assert_eq!(nearest(number).to_bits(), number.round().to_bits(), "{number}");
            }
        }
        assert!(nearest(f64::NAN).is_nan());
    }

    #[test]
    fn a_tenth_reaches_each_element_on_the_tenth_sample() {
        let grid = Grid::new(300);
        let step = grid.steady_step(0.1, false);
        let mut position = grid.head_start(step, 10_000);
        for sample in 0..10_000 {
            assert_eq!(grid.index(position), sample / 10 % 300);
            position = grid.advance(position, step, false);
        }
    }
}
