//! What a note knows of the key that plays it, and of that key's MIDI channel.

use crate::generator::{Generator, fixed};
use crate::{BEND, Binary, CONTROLS, PRESSURE, Val};

pub const GENERATORS: &[Generator] = &[
    Generator {
        name: "RELEASED",
        params: &[],
        summary: "1 once the key is up or the length that the note was called with has passed, and 0 until then.",
        wire: |ops, _| {
            let since = ops.since_release();
            ops.binary(Binary::GreaterOrEqual, since, Val::Const(0.0))
        },
    },
    Generator {
        name: "SINCE_RELEASE",
        params: &[],
        summary: "The samples since `RELEASED` became 1, and 0 until then.",
        wire: |ops, _| {
            let since = ops.since_release();
            ops.binary(Binary::Max, since, Val::Const(0.0))
        },
    },
    Generator {
        name: "CONTROL",
        params: &[fixed("number")],
        summary: "A MIDI controller of the note's channel, from 0 to 1. A note from a PLAY list has no channel, \
                  and reads 0.",
        wire: |ops, args| {
            let last = if ops.is_built_in() { CONTROLS - 1 } else { 127 };
            let exists = ops.is_whole_within(args.number(0), 0, last);
            let cure = "give a whole number from 0 to 127, such as 1 for the modulation wheel";
            ops.require(exists, "there is no MIDI controller of this number", cure);
            ops.control(args.number(0))
        },
    },
    Generator {
        name: "BEND",
        params: &[],
        summary: "The pitch bend of the note's channel, in semitones. Multiply a frequency by `2↑(BEND/12)`.",
        wire: |ops, _| ops.control(Val::Const(BEND as f64)),
    },
    Generator {
        name: "PRESSURE",
        params: &[],
        summary: "The aftertouch of the note's channel, from 0 to 1.",
        wire: |ops, _| ops.control(Val::Const(PRESSURE as f64)),
    },
    Generator {
        name: "TURNOFF",
        params: &[],
        summary: "Ends the note after this sample. It does not count for `Un`.",
        wire: |ops, _| {
            ops.turn_off();
            Val::Const(0.0)
        },
    },
];
