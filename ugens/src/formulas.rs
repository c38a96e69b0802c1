//! The commonest functions of a signal, as plain arithmetic. Native code runs that in vectors, several times as fast
//! as it could call a library. The results are within a few units of the last place of the library's.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, LOG10_E, SQRT_2};

use crate::{Binary, Ops, Unary, Val};

/// Sums of parts so short that a whole multiple of each but the last is exact.
const PI_PARTS: [f64; 3] = [3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16];
const LN_2_PARTS: [f64; 2] = [0.6931471806019545, -4.2009150726810846e-11];
const LOG10_2_PARTS: [f64; 2] = [0.3010299955494702, 1.1451100898021838e-10];
const HIGHEST_POWER: f64 = 16.0;

#[derive(Clone, Copy, PartialEq)]
enum Angle {
    Radians,
    Degrees,
}

pub fn unary(ops: &mut dyn Ops, operator: Unary, x: Val) -> Option<Val> {
    Some(match operator.name() {
        "SIN" => sine(ops, x, Angle::Radians, 0.0),
        "COS" => sine(ops, x, Angle::Radians, 0.5),
        "SIND" => sine(ops, x, Angle::Degrees, 0.0),
        "COSD" => sine(ops, x, Angle::Degrees, 0.5),
        "TAN" => {
            let [sine, cosine] = [0.0, 0.5].map(|half_turns| sine(ops, x, Angle::Radians, half_turns));
            ops.div(sine, cosine)
        }
        "ATAN" => arctangent(ops, x),
        "TANH" => tanh(ops, x),
        "EXP" => {
            let x = within(ops, x, 750.0);
            let twos = nearest(ops, x, LOG2_E, 0.0);
            let rest = less_multiple(ops, x, twos, &LN_2_PARTS);
            exponential(ops, twos, rest)
        }
        "ALOG" => logarithm(ops, x, LN_2_PARTS, 1.0),
        "ALOG10" => logarithm(ops, x, LOG10_2_PARTS, LOG10_E),
        "LOG2" => logarithm(ops, x, [1.0, 0.0], LOG2_E),
        "ASIN" => {
            let (below, above) = (ops.sub(1.0.into(), x), ops.add(1.0.into(), x));
            let square = ops.mul(below, above);
            let cosine = ops.unary(Unary::Sqrt, square);
            let tangent = ops.div(x, cosine);
            arctangent(ops, tangent)
        }
        "ACOS" => {
            let (below, above) = (ops.sub(1.0.into(), x), ops.add(1.0.into(), x));
            let square = ops.div(below, above);
            let tangent = ops.unary(Unary::Sqrt, square);
            let half = arctangent(ops, tangent);
            ops.add(half, half)
        }
        _ => return None,
    })
}

/// `library` raises a base to the power `y`. It must be quick where the base is 1.
pub fn power<O: Ops>(ops: &mut O, x: Val, y: Val, library: impl FnOnce(&mut O, Val) -> Val) -> Val {
    match (x, y) {
        (_, Val::Const(whole @ 1.0..=HIGHEST_POWER)) if whole.fract() == 0.0 => {
            whole_power(ops, x, whole as u32)
        }
        (_, Val::Const(whole)) if whole.fract() == 0.0 => library(ops, x),
        (Val::Const(2.0), _) => two_to(ops, y),
        _ => {
            // Whole powers are left to the library, since programs count on `10↑3` being exact.
            let whole = ops.unary(Unary::Floor, y);
            let tests = [(1e-300.into(), x), (x, f64::MAX.into()), (whole, y)];
            let [above, below, is_fraction] = tests.map(|(less, more)| ops.binary(Binary::Less, less, more));
            let is_within = ops.binary(Binary::And, above, below);
            let is_usual = ops.binary(Binary::And, is_within, is_fraction);
            let (twos, rest) = octaves(ops, x);
            let octaves = ops.mul_add(LOG2_E.into(), rest, twos);
            let exponent = ops.mul(octaves, y);
            let (usual, base) = (two_to(ops, exponent), ops.select(is_usual, 1.0.into(), x));
            let unusual = library(ops, base);
            ops.select(is_usual, usual, unusual)
        }
    }
}

fn two_to(ops: &mut dyn Ops, x: Val) -> Val {
    let x = within(ops, x, 1080.0);
    let twos = nearest(ops, x, 1.0, 0.0);
    let rest = ops.sub(x, twos);
    let rest = ops.mul(rest, LN_2.into());
    exponential(ops, twos, rest)
}

fn whole_power(ops: &mut dyn Ops, x: Val, exponent: u32) -> Val {
    if exponent == 1 {
        return x;
    }
    let root = whole_power(ops, x, exponent / 2);
    let square = ops.mul(root, root);
    if exponent % 2 == 1 { ops.mul(square, x) } else { square }
}

/// What is not a number stays so.
fn within(ops: &mut dyn Ops, x: Val, limit: f64) -> Val {
    let x = ops.binary(Binary::Min, x, limit.into());
    ops.binary(Binary::Max, x, (-limit).into())
}

/// The whole number nearest to `scale * x + shift`.
fn nearest(ops: &mut dyn Ops, x: Val, scale: f64, shift: f64) -> Val {
    let scaled = ops.mul_add(scale.into(), x, (shift + 0.5).into());
    ops.unary(Unary::Floor, scaled)
}

fn less_multiple(ops: &mut dyn Ops, x: Val, times: Val, parts: &[f64]) -> Val {
    parts.iter().fold(x, |rest, part| ops.mul_add((-part).into(), times, rest))
}

/// From the constant term up. Odd and even terms are summed apart, so that neither waits for the other.
fn polynomial(ops: &mut dyn Ops, x: Val, coefficients: &[f64]) -> Val {
    let square = ops.mul(x, x);
    let [even, odd] = [0, 1].map(|first| {
        let terms = coefficients[first..].iter().step_by(2).rev().map(|term| Val::Const(*term));
        terms.reduce(|sum, term| ops.mul_add(sum, square, term)).unwrap_or(0.0.into())
    });
    ops.mul_add(odd, x, even)
}

fn factorial(n: usize) -> f64 {
    (1..=n).map(|factor| factor as f64).product()
}

/// The sine of `x` and so many half turns.
fn sine(ops: &mut dyn Ops, x: Val, unit: Angle, half_turns: f64) -> Val {
    let whole = nearest(ops, x, if unit == Angle::Degrees { 1.0 / 180.0 } else { FRAC_1_PI }, half_turns);
    let times = if half_turns == 0.0 { whole } else { ops.sub(whole, half_turns.into()) };
    let rest = match unit {
        Angle::Radians => less_multiple(ops, x, times, &PI_PARTS),
        Angle::Degrees => {
            let degrees = less_multiple(ops, x, times, &[180.0]);
            ops.mul(degrees, 1f64.to_radians().into())
        }
    };
    let turns = ops.mul(whole, 0.5.into());
    let whole_turns = ops.unary(Unary::Floor, turns);
    let odd_half = ops.sub(turns, whole_turns);
    let sign = ops.mul_add((-4.0).into(), odd_half, 1.0.into());
    // An angle too large to place leaves any rest at all.
    let rest = within(ops, rest, 1.6);
    let (angle, square) = (ops.mul(rest, sign), ops.mul(rest, rest));
    let series: [f64; 10] = std::array::from_fn(|n| [-1.0, 1.0][n % 2] / factorial(2 * n + 3));
    let (cube, bend) = (ops.mul(angle, square), polynomial(ops, square, &series));
    let sine = ops.mul_add(cube, bend, angle);
    within(ops, sine, 1.0)
}

/// Nine terms of Lambert's continued fraction for a quarter of `x`, and the formula for twice the angle, twice.
fn tanh(ops: &mut dyn Ops, x: Val) -> Val {
    let x = within(ops, x, 20.0);
    let quarter = ops.mul(x, 0.25.into());
    let square = ops.mul(quarter, quarter);
    let top = polynomial(ops, square, &[34459425.0, 4729725.0, 135135.0, 990.0, 1.0]);
    let mut bottom = polynomial(ops, square, &[34459425.0, 16216200.0, 945945.0, 13860.0, 45.0]);
    let mut top = ops.mul(top, quarter);
    for _ in 0..2 {
        let (product, top_squared) = (ops.mul(top, bottom), ops.mul(top, top));
        (top, bottom) = (ops.add(product, product), ops.mul_add(bottom, bottom, top_squared));
    }
    let ratio = ops.div(top, bottom);
    within(ops, ratio, 1.0)
}

/// 2 to the power `twos` times e to the power `rest`, which is small.
fn exponential(ops: &mut dyn Ops, twos: Val, rest: Val) -> Val {
    let series: [f64; 13] = std::array::from_fn(|n| factorial(n + 1).recip());
    let growth = polynomial(ops, rest, &series);
    let near_one = ops.mul_add(growth, rest, 1.0.into());
    // In two halves the scale overflows or vanishes only where the result does.
    let first = nearest(ops, twos, 0.5, 0.0);
    [first, ops.sub(twos, first)].into_iter().fold(near_one, |result, twos| {
        let scale = ops.unary(Unary::TwoTo, twos);
        ops.mul(result, scale)
    })
}

/// The first terms of 1/3 + x/5 + x²/7 + …
fn odd_reciprocals(ops: &mut dyn Ops, x: Val, terms: usize) -> Val {
    let series: Vec<f64> = (0..terms).map(|n| ((2 * n + 3) as f64).recip()).collect();
    polynomial(ops, x, &series)
}

/// The power of 2 that is nearest to a positive `x`, and the natural logarithm of what remains.
fn octaves(ops: &mut dyn Ops, x: Val) -> (Val, Val) {
    // Two octaves down, the scale of even the largest number is in range.
    let lowered = ops.mul(x, (FRAC_1_SQRT_2 / 2.0).into());
    let octave = ops.unary(Unary::Octave, lowered);
    let downwards = ops.unary(Unary::Negate, octave);
    let scale = ops.unary(Unary::TwoTo, downwards);
    let scaled = ops.mul(x, scale);
    let excess = ops.mul_add(0.25.into(), scaled, (-1.0).into());
    let sum = ops.add(excess, 2.0.into());
    let ratio = ops.div(excess, sum);
    let square = ops.mul(ratio, ratio);
    let (series, scale) = (odd_reciprocals(ops, square, 9), ops.mul(square, (-2.0).into()));
    let shortfall = ops.mul_add(scale, series, excess);
    let shortfall = ops.mul(shortfall, ratio);
    (ops.add(octave, 2.0.into()), ops.sub(excess, shortfall))
}

/// To the base in which 2 and e have these logarithms.
fn logarithm(ops: &mut dyn Ops, x: Val, of_two: [f64; 2], of_e: f64) -> Val {
    let (twos, rest) = octaves(ops, x);
    let rest = ops.mul(rest, of_e.into());
    let usual = of_two.iter().rev().fold(rest, |sum, part| ops.mul_add((*part).into(), twos, sum));
    let cases = [(Binary::Greater, f64::MAX, f64::INFINITY), (Binary::Equal, 0.0, f64::NEG_INFINITY)];
    let is_positive = ops.binary(Binary::Greater, x, 0.0.into());
    cases.into_iter().fold(
        ops.select(is_positive, usual, f64::NAN.into()),
        |otherwise, (test, bound, value)| {
            let holds = ops.binary(test, x, bound.into());
            ops.select(holds, value.into(), otherwise)
        },
    )
}

/// Turns the angle back by eighths of a turn, until its series is short.
fn arctangent(ops: &mut dyn Ops, x: Val) -> Val {
    let size = ops.unary(Unary::Abs, x);
    let middle = [FRAC_PI_4.into(), ops.sub(size, 1.0.into()), ops.add(size, 1.0.into())];
    let ranges = [(SQRT_2 - 1.0, middle), (SQRT_2 + 1.0, [FRAC_PI_2.into(), (-1.0).into(), size])];
    let [turned, top, bottom] =
        ranges.into_iter().fold([0.0.into(), size, 1.0.into()], |below, (bound, above)| {
            let is_above = ops.binary(Binary::Greater, size, bound.into());
            std::array::from_fn(|index| ops.select(is_above, above[index], below[index]))
        });
    let tangent = ops.div(top, bottom);
    let negated = ops.unary(Unary::Negate, tangent);
    let square = ops.mul(tangent, negated);
    let (series, cube) = (odd_reciprocals(ops, square, 19), ops.mul(tangent, square));
    let rest = ops.mul_add(cube, series, tangent);
    let angle = ops.add(turned, rest);
    let (is_negative, negated) = (ops.binary(Binary::Less, x, 0.0.into()), ops.unary(Unary::Negate, angle));
    ops.select(is_negative, negated, angle)
}
