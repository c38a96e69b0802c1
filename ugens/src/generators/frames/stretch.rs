//! `STRETCH`: an array played with its time and its pitch set apart.

use super::parameters::{SIZE, fixed_value, frames_of, if_fixed};
use crate::dsp::stretcher::{Source, Stretcher};
use crate::dsp::vector::LANES;
use crate::generator::{AMPLITUDE, ARRAY, Generator, signal};
use crate::{Arrays, Material, Node, NodeType};

pub const GENERATOR: Generator = Generator {
    name: "STRETCH",
    params: &[AMPLITUDE, ARRAY, signal("seconds"), signal("pitch"), SIZE],
    summary: "The sound that lies `seconds` into the array, with its pitch multiplied by `pitch`, and no delay. \
              `seconds` may move at any speed or stand still: `ELAPSED/SRATE/4` makes the sound four times as long.",
    wire: |ops, args| {
        let node = ops.node(&TYPE, None, &[args.number(4), if_fixed(args.number(3))]);
        let sample = ops.process(node, Some(args.array(1)), &[args.number(2), args.number(3)]);
        ops.mul(args.number(0), sample)
    },
};

static TYPE: NodeType = NodeType {
    name: "STRETCH",
    material: Material::None,
    numbers: 2,
    prepare: |setup| {
        let stft = frames_of("STRETCH", setup.numbers[0], setup.rate)?;
        let stretcher = Stretcher::new(stft, fixed_value(setup.numbers[1]));
        Ok(Box::new(Stretch { stretcher, rate: setup.rate }))
    },
};

struct Stretch {
    stretcher: Stretcher,
    rate: f64,
}

/// Foresees where the place in the array will be when a frame is heard, which spares the generator a delay.
struct Pointer<'a> {
    stretch: &'a Stretch,
    arrays: &'a dyn Arrays,
    seconds: &'a [f64],
    /// The note's samples before this call.
    start: f64,
    /// At the last frame: the time and the place, both in samples; the speed since the frame before; the speed taken.
    last: &'a mut [f64; 4],
}

impl Source for Pointer<'_> {
    fn read(&mut self, index: usize, ahead: f64, ratio: f64, samples: &mut [f64]) {
        let (time, place) = (self.start + index as f64, self.seconds[index] * self.stretch.rate);
        let [then, was, measured, _] = *self.last;
        if time == 0.0 {
            // Until the place has moved, the array is taken to run as it would on tape.
            *self.last = [time, place, ratio, ratio];
        } else if time != then {
            // The lesser of two measures is not misled by a jump.
            let now = (place - was) / (time - then);
            let lesser = if now.abs() < measured.abs() || then == 0.0 { now } else { measured };
            let agrees = now * measured > 0.0 || then == 0.0;
            *self.last = [time, place, now, if agrees { lesser } else { 0.0 }];
        }
        let stft = self.stretch.stretcher.stft;
        let (length, count) = (self.arrays.length(0) as i64, samples.len() as i64);
        let first = (place + self.last[3] * ahead).round() - (stft.size / 2 + stft.hop) as f64;
        let first = if first.is_nan() { length } else { (first as i64).clamp(-count, length) };
        let (from, to) = (first.max(0), (first + count).min(length));
        samples.fill(0.0);
        self.arrays.read(0, from as usize, &mut samples[(from - first) as usize..(to - first) as usize]);
    }
}

impl Node for Stretch {
    fn state_len(&self) -> usize {
        LANES + self.stretcher.state_len()
    }

    fn process(&self, state: &mut [f64], signals: &[&[f64]], arrays: &dyn Arrays, output: &mut [f64]) {
        let (head, state) = state.split_at_mut(LANES);
        let Some((last, [elapsed, ..])) = head.split_first_chunk_mut() else { return };
        let mut pointer = Pointer { stretch: self, arrays, seconds: signals[0], start: *elapsed, last };
        self.stretcher.run(state, signals[1], &mut pointer, output);
        *elapsed += output.len() as f64;
    }
}
