//! Generators that send a signal to output channels that the note chooses.

use crate::generator::{Args, Generator, fixed, signal};
use crate::{Binary, Ops, Unary, Val};

pub const GENERATORS: &[Generator] = &[
    Generator {
        name: "OUTN",
        params: &[fixed("channel"), signal("x")],
        summary: "Adds x to an output channel, from 1 to 64, and gives x.",
        wire: |ops, args| {
            ops.add_to_channel(args.number(0), args.number(1));
            args.number(1)
        },
    },
    Generator {
        name: "PAN_RING",
        params: &[signal("x"), signal("degrees")],
        summary: "Places x on a ring of `NCHNS` evenly spaced loudspeakers, sharing it with equal power between \
                  the nearest two, and gives x. Channel 1 is at the front, and both the degrees and the channels \
                  run anticlockwise from there.",
        wire: ring,
    },
];

const ZERO: Val = Val::Const(0.0);
const ONE: Val = Val::Const(1.0);

fn ring(ops: &mut dyn Ops, args: &Args) -> Val {
    let count = ops.channel_count();
    let is_ring = ops.binary(Binary::Greater, count, ONE);
    ops.require(
        is_ring,
        "PAN_RING needs at least 2 loudspeakers",
        "say how many before PLAY, as in NCHNS←8;",
    );
    let scaled = ops.mul(args.number(1), count);
    let place = ops.div(scaled, Val::Const(360.0));
    let whole = ops.unary(Unary::Floor, place);
    let part = ops.sub(place, whole);
    let angle = ops.mul(part, Val::Const(90.0));
    let [near, far] = ["COSD", "SIND"].map(|name| {
        let gain = ops.unary(Unary::named(name), angle);
        ops.mul(args.number(0), gain)
    });
    // This is `MOD`, written out so that it runs in vectors.
    let turns = ops.div(whole, count);
    let turns = ops.unary(Unary::Floor, turns);
    let passed = ops.mul(turns, count);
    let before = ops.sub(whole, passed);
    let first = ops.add(before, ONE);
    let (next, is_last) = (ops.add(first, ONE), ops.binary(Binary::Equal, first, count));
    let second = ops.select(is_last, ONE, next);
    if place.is_fixed() {
        ops.add_to_channel(first, near);
        ops.add_to_channel(second, far);
    } else {
        ops.add_to_channels(count, &mut |ops, channel| {
            let [is_first, is_second] =
                [first, second].map(|chosen| ops.binary(Binary::Equal, chosen, channel));
            let share = ops.select(is_second, far, ZERO);
            ops.select(is_first, near, share)
        });
    }
    args.number(0)
}
