//! `CROSS`: the phases of one signal with the levels of another.

use super::parameters::{SIZE, frames_of};
use crate::dsp::spectrum::{groups, groups_mut, load, store};
use crate::dsp::stft::Stft;
use crate::dsp::vector::*;
use crate::generator::{Generator, signal};
use crate::{Arrays, Material, Node, NodeType};

pub const GENERATOR: Generator = Generator {
    name: "CROSS",
    params: &[signal("x"), signal("y"), signal("depth").optional(), SIZE],
    summary: "x with the level of y at each frequency, `size` samples late. A `depth` from 0 to 1 mixes x's own \
              levels with those; it is 1 if it is left out.",
    wire: |ops, args| {
        let depth = if args.values.len() > 2 { args.number(2) } else { 1.0.into() };
        let node = ops.node(&TYPE, None, &[args.number(3)]);
        ops.process(node, None, &[args.number(0), args.number(1), depth])
    },
};

static TYPE: NodeType = NodeType {
    name: "CROSS",
    material: Material::None,
    numbers: 1,
    prepare: |setup| Ok(Box::new(Cross(frames_of("CROSS", setup.numbers[0], setup.rate)?))),
};

struct Cross(&'static Stft);

impl Node for Cross {
    fn state_len(&self) -> usize {
        self.0.stream_len(2) + 2 * self.0.fft.spectrum_len()
    }

    fn process(&self, state: &mut [f64], signals: &[&[f64]], _: &dyn Arrays, output: &mut [f64]) {
        let (mut stream, spectra) = self.0.stream(2, state);
        let (x, y) = spectra.split_at_mut(spectra.len() / 2);
        stream.run(signals, output, |stream, index| {
            let depth = signals[2][index].clamp(0.0, 1.0);
            stream.analyse(0, x);
            stream.analyse(1, y);
            in_vectors!(simd => {
                for (group, other) in groups_mut(x).iter_mut().zip(groups(y)) {
                    let (bin, level) = (load(simd, group), load(simd, other).power().sqrt());
                    let gain = level / bin.power().sqrt() * depth + (1.0 - depth);
                    store(group, bin.scaled(bin.power().simd_gt(LEAST_POWER).select(gain, Vector::splat(simd, 0.0))));
                }
            });
            stream.synthesise(x);
        });
    }
}
