//! Generators that bring a signal in, send it out or pass it on.

use crate::generator::{Generator, Kind, Param, fixed, signal};

pub const GENERATORS: &[Generator] = &[
    Generator {
        name: "VALUE",
        params: &[signal("x")],
        summary: "Gives x. `VALUE[n](x)` works x out only every nth sample.",
        wire: |_, args| args.number(0),
    },
    Generator {
        name: "ELAPSED",
        params: &[],
        summary: "The samples since the note began: 0, 1, 2 and so on.",
        wire: |ops, _| ops.count(),
    },
    Generator {
        name: "MULADD",
        params: &[signal("x"), signal("y"), signal("z")],
        summary: "x·y + z in one step, which shortens the wait in a filter's feedback. If x or y varies, the product is \
                  not rounded before it is added.",
        wire: |ops, args| ops.mul_add(args.number(0), args.number(1), args.number(2)),
    },
    Generator {
        name: "OUT",
        params: &[signal("x")],
        summary: "Adds x to `OUTA`, and gives x.",
        wire: |ops, args| {
            ops.add_to_output(0, args.number(0));
            args.number(0)
        },
    },
    Generator {
        name: "OUT2",
        params: &[signal("x"), signal("left"), signal("right")],
        summary: "Adds x·left to `OUTA` and x·right to `OUTB`, and gives x.",
        wire: |ops, args| {
            for channel in 0..2 {
                let share = ops.mul(args.number(0), args.number(1 + channel));
                ops.add_to_output(channel, share);
            }
            args.number(0)
        },
    },
    Generator {
        name: "INN",
        params: &[fixed("channel")],
        summary: "A channel of the audio input, counted from 1, or 0 if the input lacks it. `INA` and `INB` are \
                  the first two.",
        wire: |ops, args| ops.audio_input(args.number(0)),
    },
    Generator {
        name: "SOUNDIN",
        params: &[Param::new("file", Kind::Text), fixed("channel").optional(), fixed("start").optional()],
        summary: "Plays a WAV, AIFF, FLAC, Ogg or MP3 file from `start` seconds, resampled to `SRATE`, its full \
                  scale being the piece's, then silence. Channels count from 1; 0, the default, is their mix.",
        wire: |ops, args| ops.sound_file(args.number(0), args.number(1), args.number(2)),
    },
];
