//! Envelopes that pass through levels at given times. Times are in seconds.

use crate::generator::{AMPLITUDE, Args, Generator, Param, fixed};
use crate::{Binary, CURVE_GROUP, Ops, Unary, Val};

const MANY: &[Param] = &[fixed("level"), fixed("seconds"), Param { repeats: true, ..fixed("level") }];
const ONE: &[Param] = &[fixed("from"), fixed("seconds"), fixed("to")];

pub const GENERATORS: &[Generator] = &[
    Generator {
        name: "ADSR",
        params: &[AMPLITUDE, fixed("attack"), fixed("decay"), fixed("sustain"), fixed("release")],
        summary: "Rises to the amplitude in `attack` seconds, falls to the fraction `sustain` of it in `decay`, \
                  and goes from wherever it has got to 0 in the note's last `release` seconds, all in straight \
                  lines. Attack and release shrink in proportion if together they exceed `P2`. A note that is \
                  held by a key sustains until the key is up, and then rings on for `release` seconds.",
        wire: adsr,
    },
    Generator {
        name: "LINSEG",
        params: MANY,
        summary: "Goes from level to level in straight lines, taking the seconds between them, and holds the \
                  last. A negative time counts as 0. The times shrink in proportion if together they exceed `P2`.",
        wire: |ops, args| {
            let points = fitted_points(ops, args);
            straight(ops, &points).0
        },
    },
    Generator {
        name: "EXPSEG",
        params: MANY,
        summary: "`LINSEG` with exponential curves, which cannot cross 0. A curve to or from 0 is drawn to 80 dB \
                  below its other end.",
        wire: |ops, args| {
            let points = fitted_points(ops, args);
            exponential(ops, args, &points)
        },
    },
    Generator {
        name: "LINE",
        params: ONE,
        summary: "One segment of `LINSEG` that keeps its time, however short the note is.",
        wire: |ops, args| {
            let points = points(ops, args);
            straight(ops, &points).0
        },
    },
    Generator {
        name: "EXPON",
        params: ONE,
        summary: "One segment of `EXPSEG` that keeps its time, however short the note is.",
        wire: |ops, args| {
            let points = points(ops, args);
            exponential(ops, args, &points)
        },
    },
];

const ZERO: Val = Val::Const(0.0);
const UNITY: Val = Val::Const(1.0);
/// In samples. No note lasts so long.
const NEVER: Val = Val::Const(1e15);
/// In samples: what stands for a time of 0 in a divisor.
const INSTANT: Val = Val::Const(1e-9);
/// Times are rounded to this many parts of a sample, so that one meant to fall on a sample does.
const PARTS: Val = Val::Const(65536.0);
/// What stands for 0 in an exponential curve, as a fraction of its other end.
const NEARLY_NOTHING: Val = Val::Const(1e-4);

#[derive(Clone, Copy)]
struct Point {
    /// Samples since the note began.
    time: Val,
    level: Val,
}

fn samples(ops: &mut dyn Ops, seconds: Val) -> Val {
    let rate = ops.sample_rate();
    let samples = ops.mul(seconds, rate);
    let samples = ops.binary(Binary::Max, ZERO, samples);
    ops.binary(Binary::Min, NEVER, samples)
}

fn note_length(ops: &mut dyn Ops) -> Val {
    let seconds = ops.duration();
    samples(ops, seconds)
}

/// `part / whole`, but at most 1, even if both are 0.
fn fraction(ops: &mut dyn Ops, part: Val, whole: Val) -> Val {
    let ratio = ops.div(part, whole);
    ops.binary(Binary::Min, UNITY, ratio)
}

fn points(ops: &mut dyn Ops, args: &Args) -> Vec<Point> {
    let ends_on_a_level = Val::Const((args.values.len() % 2) as f64);
    let fault = format!("{}'s last time has no level after it", args.name);
    ops.require(ends_on_a_level, &fault, "give a first level, then pairs of seconds and level");
    let mut points = vec![Point { time: ZERO, level: args.number(0) }];
    for index in (2..args.values.len()).step_by(2) {
        let length = samples(ops, args.number(index - 1));
        points
            .push(Point { time: ops.add(points[points.len() - 1].time, length), level: args.number(index) });
    }
    points
}

fn fitted_points(ops: &mut dyn Ops, args: &Args) -> Vec<Point> {
    let (mut points, length) = (points(ops, args), note_length(ops));
    let shrink = fraction(ops, length, points[points.len() - 1].time);
    points.iter_mut().for_each(|point| point.time = ops.mul(point.time, shrink));
    points
}

fn adsr(ops: &mut dyn Ops, args: &Args) -> Val {
    let [attack, decay, release] = [1, 2, 4].map(|index| samples(ops, args.number(index)));
    let (length, ends) = (note_length(ops), ops.add(attack, release));
    let shrink = fraction(ops, length, ends);
    let (attack, release) = (ops.mul(attack, shrink), ops.mul(release, shrink));
    let let_go = ops.sub(length, release);
    let let_go = ops.binary(Binary::Max, attack, let_go);
    let held = ops.sub(let_go, attack);
    let (decayed, fall) = (fraction(ops, held, decay), ops.sub(args.number(3), UNITY));
    let (settled, reached) = (ops.add_scaled(attack, decayed, decay), ops.add_scaled(UNITY, decayed, fall));
    // With no release there is no fall, even if rounding gives the note one more sample.
    let falls = ops.binary(Binary::Greater, release, ZERO);
    let last = ops.select(falls, ZERO, reached);
    let points = [(ZERO, ZERO), (attack, UNITY), (settled, reached), (let_go, reached), (length, last)];
    let (shape, now) = straight(ops, &points.map(|(time, level)| Point { time, level }));
    let shape = ops.if_held(shape, args.number(4), &mut |ops, key_up| {
        // The level at key-up comes from the formula, so that no sample waits for the one before.
        let [per_attack, per_decay, per_release] = [attack, decay, release].map(|length| {
            let length = ops.binary(Binary::Max, length, INSTANT);
            ops.div(UNITY, length)
        });
        let (risen, since_peak) = (ops.mul(key_up, per_attack), ops.sub(key_up, attack));
        let decayed = ops.mul(since_peak, per_decay);
        let decayed = ops.binary(Binary::Min, decayed, UNITY);
        let (fallen, is_rising) =
            (ops.add_scaled(UNITY, decayed, fall), ops.binary(Binary::Less, since_peak, ZERO));
        let level = ops.select(is_rising, risen, fallen);
        let before_key_up = ops.sub(key_up, now);
        let left = ops.add_scaled(UNITY, before_key_up, per_release);
        let left = ops.binary(Binary::Max, left, ZERO);
        let (released, is_down) = (ops.mul(level, left), ops.binary(Binary::Greater, before_key_up, ZERO));
        ops.select(is_down, shape, released)
    });
    ops.mul(args.number(0), shape)
}

/// Each point with the next, and the last with a point of its own level that never comes.
fn segments(ops: &mut dyn Ops, points: &[Point]) -> Vec<[Point; 2]> {
    let mut rounded = Vec::new();
    for point in points {
        let parts = ops.add_scaled(Val::Const(0.5), point.time, PARTS);
        let parts = ops.unary(Unary::Floor, parts);
        rounded.push(Point { time: ops.div(parts, PARTS), ..*point });
    }
    let last = rounded[rounded.len() - 1];
    rounded.push(Point { time: ops.add(last.time, NEVER), ..last });
    rounded.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}

/// One segment's times, and the numbers that draw it.
struct Piece<const N: usize> {
    start: Val,
    end: Val,
    numbers: [Val; N],
}

/// Gives `begin` each piece's numbers on its first sample. There is nothing to decide in between.
fn at_each_piece<const N: usize>(
    ops: &mut dyn Ops,
    pieces: &[Piece<N>],
    begin: impl Fn(&mut dyn Ops, [Val; N]),
) {
    let clock = ops.state("clock", ZERO);
    ops.now_and_then(&mut |ops| {
        let now = ops.get(clock);
        let Piece { mut end, mut numbers, .. } = pieces[0];
        for piece in &pieces[1..] {
            let begun = ops.binary(Binary::GreaterOrEqual, now, piece.start);
            end = ops.select(begun, piece.end, end);
            numbers = std::array::from_fn(|index| ops.select(begun, piece.numbers[index], numbers[index]));
        }
        begin(ops, numbers);
        let overdue = ops.sub(now, end);
        let overdue = ops.unary(Unary::Floor, overdue);
        let wait = ops.unary(Unary::Negate, overdue);
        let then = ops.add(now, wait);
        ops.set(clock, then);
        wait
    });
}

/// A function of the sample's number alone, so it neither drifts nor makes one sample wait for another.
/// Gives the level, and that number.
fn straight(ops: &mut dyn Ops, points: &[Point]) -> (Val, Val) {
    let mut pieces = Vec::new();
    for [from, to] in segments(ops, points) {
        let (rise, length) = (ops.sub(to.level, from.level), ops.sub(to.time, from.time));
        let slope = ops.div(rise, length);
        let risen = ops.mul(slope, from.time);
        pieces.push(Piece { start: from.time, end: to.time, numbers: [ops.sub(from.level, risen), slope] });
    }
    let [intercept, slope] = ["intercept", "slope"].map(|name| ops.state(name, ZERO));
    at_each_piece(ops, &pieces, |ops, numbers| {
        [intercept, slope].into_iter().zip(numbers).for_each(|(var, number)| ops.set(var, number));
    });
    let (intercept, slope, now) = (ops.get(intercept), ops.get(slope), ops.count());
    (ops.mul_add(slope, now, intercept), now)
}

fn exponential(ops: &mut dyn Ops, args: &Args, points: &[Point]) -> Val {
    let mut pieces = Vec::new();
    for [from, to] in segments(ops, points) {
        let product = ops.mul(from.level, to.level);
        let one_side = ops.binary(Binary::GreaterOrEqual, product, ZERO);
        let fault = format!("{} cannot go between a positive level and a negative one", args.name);
        ops.require(one_side, &fault, "put a 0 between them, or use LINSEG");
        let [first, last] = [(from, to), (to, from)].map(|(this, other)| {
            let small = ops.mul(other.level, NEARLY_NOTHING);
            ops.select(this.level, this.level, small)
        });
        let (ratio, length) = (ops.div(last, first), ops.sub(to.time, from.time));
        let (ratio, root) = (ops.select(first, ratio, UNITY), ops.div(UNITY, length));
        let factor = ops.binary(Binary::Power, ratio, root);
        // The curve has gone a little way by the first whole sample.
        let minus_start = ops.unary(Unary::Negate, from.time);
        let lead = ops.binary(Binary::Mod, minus_start, UNITY);
        let crossed = ops.mul(lead, root);
        let grown = ops.binary(Binary::Power, ratio, crossed);
        let for_group = ops.binary(Binary::Power, factor, Val::Const(CURVE_GROUP as f64));
        let numbers = [ops.mul(first, grown), factor, for_group];
        pieces.push(Piece { start: from.time, end: to.time, numbers });
    }
    let curve = ops.curve();
    at_each_piece(ops, &pieces, |ops, numbers| ops.restart(curve, numbers));
    ops.follow(curve)
}
