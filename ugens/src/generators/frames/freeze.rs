//! `FREEZE`: one moment of a signal, held.

use super::parameters::{SIZE, frames_of};
use crate::dsp::spectrum::{groups, groups_mut, load, store};
use crate::dsp::stft::{OVERLAP, Stft};
use crate::dsp::vector::*;
use crate::dsp::{peaks, split};
use crate::generator::{Generator, signal};
use crate::{Arrays, Material, Node, NodeType};

pub const GENERATOR: Generator = Generator {
    name: "FREEZE",
    params: &[signal("input"), signal("hold"), SIZE],
    summary: "The input, `size` samples late. While `hold` is not 0, it sustains the sound that the input had when \
              the hold began.",
    wire: |ops, args| {
        let node = ops.node(&TYPE, None, &[args.number(2)]);
        ops.process(node, None, &[args.number(0), args.number(1)])
    },
};

static TYPE: NodeType = NodeType {
    name: "FREEZE",
    material: Material::None,
    numbers: 1,
    prepare: |setup| Ok(Box::new(Freezer(frames_of("FREEZE", setup.numbers[0], setup.rate)?))),
};

/// A hold waits for this frame of the note, the second that is full of input.
const FIRST_TO_HOLD: f64 = (OVERLAP + 1) as f64;

struct Freezer(&'static Stft);

impl Freezer {
    /// Flags; the input's spectrum now and a hop ago; the spectrum that is held; how far each of its bins turns in a hop.
    fn lengths(&self) -> [usize; 5] {
        let bins = self.0.fft.spectrum_len();
        [LANES, bins, bins, bins, bins]
    }
}

impl Node for Freezer {
    fn state_len(&self) -> usize {
        self.0.stream_len(1) + self.lengths().iter().sum::<usize>()
    }

    fn process(&self, state: &mut [f64], signals: &[&[f64]], _: &dyn Arrays, output: &mut [f64]) {
        let (mut stream, state) = self.0.stream(1, state);
        let [[frames, is_frozen, ..], now, before, held, turns] = split(state, self.lengths()) else {
            return;
        };
        // A hold that lets go for one sample between two frames takes a new sound too.
        let (holds, mut seen) = (signals[1], 0);
        stream.run(signals, output, |stream, index| {
            before.copy_from_slice(now);
            stream.analyse(0, now);
            let stays = *is_frozen != 0.0 && !holds[seen..=index].contains(&0.0);
            let freezes = !stays && holds[index] != 0.0 && *frames >= FIRST_TO_HOLD;
            if stays {
                in_vectors!(simd => {
                    for (held, turn) in groups_mut(held).iter_mut().zip(groups(turns)) {
                        store(held, load(simd, held) * load(simd, turn));
                    }
                });
            } else if freezes {
                in_vectors!(simd => {
                    for ((turn, now), before) in groups_mut(turns).iter_mut().zip(groups(now)).zip(groups(before)) {
                        store(turn, (load(simd, now) * load(simd, before).conjugate()).unit(simd));
                    }
                });
                peaks::lock(turns, now, stream.scratch);
                held.copy_from_slice(now);
            }
            stream.synthesise(if stays { held } else { now });
            (*frames, *is_frozen, seen) = ((*frames + 1.0).min(FIRST_TO_HOLD), f64::from(stays || freezes), index);
        });
        if holds[seen..].contains(&0.0) {
            *is_frozen = 0.0;
        }
    }
}
