//! Delay lines and the reverberators made of them. Delays are in whole samples, except that of `VDELAY`.

use crate::generator::{ARRAY, Args, Generator, Param, fixed, signal};
use crate::{Binary, LINE_SLACK, Line, Ops, Unary, Val};

const FEEDBACK: &[Param] = &[signal("input"), fixed("delay"), signal("gain"), ARRAY.optional()];

pub const GENERATORS: &[Generator] = &[
    Generator {
        name: "DELAY",
        params: &[signal("input"), fixed("delay"), ARRAY.optional()],
        summary: "The input of `delay` samples ago. The line is kept in the array, or else in the note.",
        wire: |ops, args| {
            let line = line(ops, args, 2);
            let delayed = ops.tap(line);
            ops.feed(line, args.number(0));
            delayed
        },
    },
    Generator {
        name: "VDELAY",
        params: &[signal("input"), signal("seconds"), fixed("longest")],
        summary: "The input of `seconds` ago, which may move between 0 and `longest`. It interpolates with a cubic \
                  through four samples.",
        wire: variable_delay,
    },
    Generator {
        name: "REV1",
        params: FEEDBACK,
        summary: "A comb filter. With y the value stored `delay` samples ago, it stores input + gain·y and \
                  gives y.",
        wire: |ops, args| recirculate(ops, args).0,
    },
    Generator {
        name: "REV2",
        params: FEEDBACK,
        summary: "An all-pass filter. It stores v = input + gain·y as `REV1` does, and gives y − gain·v.",
        wire: |ops, args| {
            let (delayed, stored) = recirculate(ops, args);
            let direct = ops.mul(args.number(2), stored);
            ops.sub(delayed, direct)
        },
    },
];

fn line(ops: &mut dyn Ops, args: &Args, array_index: usize) -> Line {
    let (delay, table) = (ops.unary(Unary::Floor, args.number(1)), args.optional_array(array_index));
    let some = ops.binary(Binary::GreaterOrEqual, delay, Val::Const(1.0));
    let fault = format!("{}'s delay is less than one sample", args.name);
    ops.require(some, &fault, "the delay is in samples: multiply seconds by SRATE");
    if let Some(table) = table {
        let length = ops.length(table);
        let fits = ops.binary(Binary::LessOrEqual, delay, length);
        let fault = format!("{}'s delay is longer than its array", args.name);
        ops.require(fits, &fault, "declare a longer array, or leave the array out");
    }
    ops.line(delay, table)
}

fn variable_delay(ops: &mut dyn Ops, args: &Args) -> Val {
    let [seconds, longest] = [1, 2].map(|index| ops.binary(Binary::Max, 0.0.into(), args.number(index)));
    let (seconds, rate) = (ops.binary(Binary::Min, longest, seconds), ops.sample_rate());
    let [delay, longest] = [seconds, longest].map(|seconds| ops.mul(seconds, rate));
    let longest = ops.unary(Unary::Floor, longest);
    let length = ops.add(longest, Val::Const((4 + LINE_SLACK) as f64));
    let line = ops.line(length, None);
    ops.feed(line, args.number(0));
    ops.past(line, delay)
}

/// Gives the value that came out of the line and the one that went in.
fn recirculate(ops: &mut dyn Ops, args: &Args) -> (Val, Val) {
    let line = line(ops, args, 3);
    let delayed = ops.tap(line);
    let stored = ops.add_scaled(args.number(0), args.number(2), delayed);
    ops.feed(line, stored);
    (delayed, stored)
}
