//! Generators that shape a note once through. Times are in seconds.

use crate::generator::{AMPLITUDE, ARRAY, Args, Generator, fixed};
use crate::{Binary, Ops, Val};

pub const GENERATORS: &[Generator] = &[Generator {
    name: "LINEN",
    params: &[AMPLITUDE, fixed("rise"), fixed("decay"), fixed("total"), ARRAY, fixed("start").optional()],
    summary: "Crosses elements 0–127 in `rise` seconds, 128–255 in the middle and 256–383 in `decay` seconds, \
              without interpolating, then holds element 383. Rise and decay shrink in proportion if together \
              they exceed `total`. It begins at element `start`, or 0.",
    wire: linen,
}];

const SECTION: Val = Val::Const(128.0);
const LAST_ELEMENT: Val = Val::Const(383.0);
/// Far above rounding and far below a sample: it settles ties the way exact arithmetic would.
const NUDGE: Val = Val::Const(1e-7);

/// One of LINEN's three sections, in samples.
#[derive(Clone, Copy)]
struct Section {
    start: Val,
    per_element: Val,
}

fn linen(ops: &mut dyn Ops, args: &Args) -> Val {
    let table = args.array(4);
    let length = ops.length(table);
    let long_enough = ops.binary(Binary::Greater, length, LAST_ELEMENT);
    ops.require(long_enough, "LINEN needs an array of at least 384 elements", "declare the array with 512");
    let sections = sections(ops, args);
    let start = ops.binary(Binary::Max, args.number(5), Val::Const(0.0));
    let start = time_of(ops, &sections, start);
    let (start, now) = (ops.add(start, NUDGE), ops.count());
    // The subscript follows from the sample's number alone, so no sample waits for another.
    let position = position_at(ops, &sections, start, now);
    let level = ops.element(table, position);
    ops.mul(args.number(0), level)
}

fn sections(ops: &mut dyn Ops, args: &Args) -> [Section; 3] {
    let rate = ops.sample_rate();
    let [rise, decay, total] = [(1, "rise"), (2, "decay"), (3, "total")].map(|(index, name)| {
        let sound = ops.binary(Binary::GreaterOrEqual, args.number(index), Val::Const(0.0));
        ops.require(sound, &format!("LINEN's {name} time is negative"), "give it as 0 or more seconds");
        ops.mul(args.number(index), rate)
    });
    let ends = ops.add(rise, decay);
    let (too_long, ratio) = (ops.binary(Binary::Greater, ends, total), ops.div(total, ends));
    let shrink = ops.select(too_long, ratio, Val::Const(1.0));
    let (rise, decay) = (ops.mul(rise, shrink), ops.mul(decay, shrink));
    let decay_start = ops.sub(total, decay);
    let middle = ops.sub(decay_start, rise);
    let middle = ops.binary(Binary::Max, middle, Val::Const(0.0));
    [(Val::Const(0.0), rise), (rise, middle), (decay_start, decay)]
        .map(|(start, length)| Section { start, per_element: ops.div(length, SECTION) })
}

/// Where the envelope is, `now` samples after the time `start`.
fn position_at(ops: &mut dyn Ops, sections: &[Section; 3], start: Val, now: Val) -> Val {
    let mut position = Val::Const(0.0);
    for (section, first) in sections.iter().zip([0.0, 128.0, 256.0]) {
        let (begins, pace) = (ops.sub(section.start, start), ops.div(Val::Const(1.0), section.per_element));
        let elapsed = ops.sub(now, begins);
        let crossed = ops.mul(elapsed, pace);
        position = if first == 0.0 {
            crossed
        } else {
            let (here, begun) =
                (ops.add(crossed, Val::Const(first)), ops.binary(Binary::Greater, now, begins));
            ops.select(begun, here, position)
        };
    }
    ops.binary(Binary::Min, position, LAST_ELEMENT)
}

fn time_of(ops: &mut dyn Ops, sections: &[Section; 3], position: Val) -> Val {
    let mut time = Val::Const(0.0);
    for (section, first) in sections.iter().zip([0.0, 128.0, 256.0]) {
        let crossed = ops.sub(position, Val::Const(first));
        let here = ops.add_scaled(section.start, section.per_element, crossed);
        let begun = ops.binary(Binary::GreaterOrEqual, crossed, Val::Const(0.0));
        time = ops.select(begun, here, time);
    }
    time
}
