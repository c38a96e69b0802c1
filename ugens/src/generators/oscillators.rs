//! Generators that scan an array. Increments are in elements a sample.

use crate::generator::{AMPLITUDE, ARRAY, Args, Generator, INCREMENT, Param, fixed, signal};
use crate::{Binary, Ops, Scan, Source, Start, Unary, Val};

const PLAIN: &[Param] = &[AMPLITUDE, INCREMENT, ARRAY];
const PLACED: &[Param] = &[fixed("start"), AMPLITUDE, INCREMENT, ARRAY];
const BLENDING: &[Param] = &[signal("a"), signal("b"), INCREMENT, ARRAY];

pub const GENERATORS: &[Generator] = &[
    Generator {
        name: "OSCIL",
        params: PLAIN,
        summary: "Scans the array round and round from element 0, `increment` elements a sample, without \
                  interpolating. A negative increment gets a warning.",
        wire: |ops, args| forwards(ops, args, truncating(args)),
    },
    Generator {
        name: "NOSCIL",
        params: PLAIN,
        summary: "`OSCIL` that may run backwards.",
        wire: |ops, args| scaled(ops, args, truncating(args)),
    },
    Generator {
        name: "ZOSCIL",
        params: PLAIN,
        summary: "`NOSCIL` that interpolates between elements, and from the last to the first.",
        wire: |ops, args| scaled(ops, args, interpolating(args)),
    },
    Generator {
        name: "COSCIL",
        params: PLAIN,
        summary: "`NOSCIL` that starts where it stopped in the instrument's last finished note.",
        wire: |ops, args| scaled(ops, args, Scan { start: Start::Carried, ..truncating(args) }),
    },
    Generator {
        name: "CZOSCIL",
        params: PLAIN,
        summary: "`COSCIL` that interpolates.",
        wire: |ops, args| scaled(ops, args, Scan { start: Start::Carried, ..interpolating(args) }),
    },
    Generator {
        name: "NOSCA",
        params: PLACED,
        summary: "`NOSCIL` that starts at element `start`.",
        wire: |ops, args| scaled(ops, args, Scan { start: Start::At(args.number(0)), ..truncating(args) }),
    },
    Generator {
        name: "ZOSCA",
        params: PLACED,
        summary: "`NOSCA` that interpolates.",
        wire: |ops, args| scaled(ops, args, Scan { start: Start::At(args.number(0)), ..interpolating(args) }),
    },
    Generator {
        name: "EXPEN",
        params: PLAIN,
        summary: "`OSCIL` that scans once and then holds the last element.",
        wire: |ops, args| forwards(ops, args, Scan { hold: true, ..truncating(args) }),
    },
    Generator {
        name: "ZEXPEN",
        params: PLAIN,
        summary: "`EXPEN` that interpolates.",
        wire: |ops, args| forwards(ops, args, Scan { hold: true, ..interpolating(args) }),
    },
    Generator {
        name: "INTRP",
        params: BLENDING,
        summary: "Scans the array like `NOSCIL` for x, and gives a + x·(b − a).",
        wire: |ops, args| blend(ops, args, truncating(args)),
    },
    Generator {
        name: "ZINTRP",
        params: BLENDING,
        summary: "`INTRP` that interpolates between elements.",
        wire: |ops, args| blend(ops, args, interpolating(args)),
    },
    Generator {
        name: "CYCLE",
        params: &[INCREMENT, fixed("start").optional()],
        summary: "Rises from `start`, or 0, by `increment` a sample, and wraps from 1 to 0. It never drifts.",
        wire: |ops, args| {
            let (start, increment) = (Start::At(args.number(1)), args.number(0));
            ops.scan(Scan { source: Source::Ramp, start, increment, interpolate: true, hold: false })
        },
    },
    Generator {
        name: "VFMULT",
        params: &[AMPLITUDE, signal("subscript"), ARRAY],
        summary: "The amplitude times the element at `subscript`, which is cut to a whole number and wrapped \
                  into the array.",
        wire: |ops, args| {
            let (whole, length) = (ops.unary(Unary::Floor, args.number(1)), ops.length(args.array(2)));
            let subscript = ops.binary(Binary::Mod, whole, length);
            let element = ops.element(args.array(2), subscript);
            ops.mul(args.number(0), element)
        },
    },
];

/// Every scanning generator ends with an increment and an array.
fn truncating(args: &Args) -> Scan {
    let last = args.values.len() - 1;
    let (source, increment) = (Source::Table(args.array(last)), args.number(last - 1));
    Scan { source, start: Start::At(Val::Const(0.0)), increment, interpolate: false, hold: false }
}

fn interpolating(args: &Args) -> Scan {
    Scan { interpolate: true, ..truncating(args) }
}

fn scaled(ops: &mut dyn Ops, args: &Args, scan: Scan) -> Val {
    let wave = ops.scan(scan);
    ops.mul(args.number(args.values.len() - 3), wave)
}

fn forwards(ops: &mut dyn Ops, args: &Args, scan: Scan) -> Val {
    let backwards = ops.binary(Binary::Less, scan.increment, Val::Const(0.0));
    let fault = format!("negative increment to {}: it runs backwards and wraps", args.name);
    ops.warn_if(backwards, &fault, "use NOSCIL or ZOSCIL if that is meant");
    scaled(ops, args, scan)
}

fn blend(ops: &mut dyn Ops, args: &Args, scan: Scan) -> Val {
    let (x, range) = (ops.scan(scan), ops.sub(args.number(1), args.number(0)));
    ops.add_scaled(args.number(0), x, range)
}
