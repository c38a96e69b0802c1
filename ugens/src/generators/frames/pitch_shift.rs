//! `PITCHSHIFT`: a signal at another pitch, in its own time.

use super::parameters::{SIZE, fixed_value, frames_of, if_fixed};
use crate::dsp::split;
use crate::dsp::stretcher::{Source, Stretcher};
use crate::dsp::vector::LANES;
use crate::generator::{Generator, signal};
use crate::{Arrays, Material, Node, NodeType};

pub const GENERATOR: Generator = Generator {
    name: "PITCHSHIFT",
    params: &[signal("input"), signal("ratio"), SIZE],
    summary: "The input with its pitch multiplied by a ratio from 1/16 to 16, twice `size` samples late.",
    wire: |ops, args| {
        let node = ops.node(&TYPE, None, &[args.number(2), if_fixed(args.number(1))]);
        ops.process(node, None, &[args.number(0), args.number(1)])
    },
};

static TYPE: NodeType = NodeType {
    name: "PITCHSHIFT",
    material: Material::None,
    numbers: 2,
    prepare: |setup| {
        let stft = frames_of("PITCHSHIFT", setup.numbers[0], setup.rate)?;
        Ok(Box::new(PitchShifter(Stretcher::new(stft, fixed_value(setup.numbers[1])))))
    },
};

/// In frames. It is the same at every ratio down to about a third, so that shifted copies stay together.
const LATENCY: usize = 2;
/// The frames of input that are kept: the latency, the rest of the frame and a hop, rounded up.
const HISTORY: usize = 3;

struct PitchShifter(Stretcher);

struct Input<'a> {
    size: usize,
    ring: &'a mut [f64],
    /// Where the next sample goes in the ring.
    position: usize,
    signal: &'a [f64],
    /// How much of the signal is in the ring.
    taken: usize,
}

impl Input<'_> {
    fn take_until(&mut self, index: usize) {
        while self.taken < index {
            let count = (index - self.taken).min(self.ring.len() - self.position);
            self.ring[self.position..][..count].copy_from_slice(&self.signal[self.taken..][..count]);
            (self.position, self.taken) = ((self.position + count) % self.ring.len(), self.taken + count);
        }
    }
}

impl Source for Input<'_> {
    fn read(&mut self, index: usize, ahead: f64, _: f64, samples: &mut [f64]) {
        self.take_until(index);
        let age_of_end = (LATENCY * self.size - self.size / 2).saturating_sub(ahead.round() as usize);
        let first = (self.position + self.ring.len() - age_of_end - samples.len()) % self.ring.len();
        let (older, newer) = samples.split_at_mut(samples.len().min(self.ring.len() - first));
        older.copy_from_slice(&self.ring[first..][..older.len()]);
        newer.copy_from_slice(&self.ring[..newer.len()]);
    }
}

impl PitchShifter {
    fn lengths(&self) -> [usize; 3] {
        [LANES, HISTORY * self.0.stft.size, self.0.state_len()]
    }
}

impl Node for PitchShifter {
    fn state_len(&self) -> usize {
        self.lengths().iter().sum()
    }

    fn process(&self, state: &mut [f64], signals: &[&[f64]], _: &dyn Arrays, output: &mut [f64]) {
        let [head, ring, state] = split(state, self.lengths());
        let position = head[0] as usize % ring.len();
        let mut input = Input { size: self.0.stft.size, ring, position, signal: signals[0], taken: 0 };
        self.0.run(state, signals[1], &mut input, output);
        input.take_until(output.len());
        head[0] = input.position as f64;
    }
}
