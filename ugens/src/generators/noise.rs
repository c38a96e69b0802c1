//! Random generators. Each call in each note has a stream of its own.

use crate::generator::{AMPLITUDE, Args, Generator, INCREMENT};
use crate::phase::Grid;
use crate::{Ops, Scan, Source, Start, Val};

pub const GENERATORS: &[Generator] = &[
    Generator {
        name: "RANDH",
        params: &[AMPLITUDE, INCREMENT],
        summary: "A random number within ± the amplitude, drawn again every 512/`increment` samples: \
                  `5*MAG` gives five a second.",
        wire: |ops, args| noise(ops, args, false),
    },
    Generator {
        name: "RANDI",
        params: &[AMPLITUDE, INCREMENT],
        summary: "`RANDH` that moves in a straight line from each number to the next.",
        wire: |ops, args| noise(ops, args, true),
    },
];

fn noise(ops: &mut dyn Ops, args: &Args, interpolate: bool) -> Val {
    let mut increment = ops.mul(args.number(1), Val::Const(1.0 / 512.0));
    if increment.is_fixed() && !interpolate {
        // A step that is rounded down would hold the first number one sample too long.
        increment = ops.add(increment, Val::Const(0.999 * Grid::NOISE.elements(1)));
    }
    let start = Start::At(Val::Const(0.0));
    let value = ops.scan(Scan { source: Source::Noise, start, increment, interpolate, hold: false });
    ops.mul(args.number(0), value)
}
