//! `PITCH`: the fundamental of a signal.

use crate::dsp::pitch::{Autocorrelator, Candidate, LOWEST_PITCHES};
use crate::dsp::split;
use crate::dsp::vector::LANES;
use crate::generator::{Generator, fixed, signal};
use crate::{Arrays, Material, Node, NodeType, Refusal, Setup};

pub const GENERATOR: Generator = Generator {
    name: "PITCH",
    params: &[signal("input"), fixed("lowest").optional()],
    summary: "The input's fundamental in hertz, from `lowest` (40 if it is left out) to 4400, or 0 if it has none. \
              It is found every 5 ms, from the last 3.3 periods of `lowest` and at least 35 ms.",
    wire: |ops, args| {
        let node = ops.node(&TYPE, None, &[args.number(1)]);
        ops.process(node, None, &[args.number(0)])
    },
};

static TYPE: NodeType = NodeType { name: "PITCH", material: Material::None, numbers: 1, prepare };

/// Just under the lowest string of a bass.
const USUAL_LOWEST: f64 = 40.0;
const ANALYSES_A_SECOND: f64 = 200.0;
/// A sound has a pitch if over this share of its power repeats.
const LEAST_CLARITY: f64 = 0.7;
/// What is left of a constant after its mean has been taken away has less than this share of its power.
const ROUNDING: f64 = 1e-20;

struct PitchFollower {
    analyser: Autocorrelator,
    hop: usize,
}

fn prepare(setup: &mut Setup) -> Result<Box<dyn Node>, Refusal> {
    let lowest = if setup.numbers[0] == 0.0 { USUAL_LOWEST } else { setup.numbers[0] };
    if !LOWEST_PITCHES.contains(&lowest) {
        let fault = format!("PITCH's lowest pitch cannot be {lowest} Hz");
        return Err(Refusal::Arguments { fault, cure: "give from 25 to 1000 hertz, or leave it out" });
    }
    let analyser = Autocorrelator::new(setup.rate, lowest);
    (setup.claim)(2 * analyser.window().len())?;
    Ok(Box::new(PitchFollower { analyser, hop: (setup.rate / ANALYSES_A_SECOND).round() as usize }))
}

impl PitchFollower {
    /// The samples since the last analysis and its result; scratch; the latest input; that without its mean.
    fn lengths(&self) -> [usize; 4] {
        let length = self.analyser.window().len();
        [LANES, self.analyser.scratch_len(), length, length]
    }

    fn find(&self, input: &[f64], centred: &mut [f64], scratch: &mut [f64]) -> f64 {
        let weighted: f64 =
            input.iter().zip(self.analyser.window()).map(|(sample, weight)| sample * weight).sum();
        let mean = 2.0 * weighted / input.len() as f64;
        centred.iter_mut().zip(input).for_each(|(centred, sample)| *centred = sample - mean);
        let mut best = Candidate { hertz: 0.0, clarity: LEAST_CLARITY };
        let keep = |found: Candidate| best = if found.clarity > best.clarity { found } else { best };
        let power = self.analyser.analyse(centred, scratch, keep);
        if power > ROUNDING * mean * mean { best.hertz } else { 0.0 }
    }
}

impl Node for PitchFollower {
    fn state_len(&self) -> usize {
        self.lengths().iter().sum()
    }

    fn process(&self, state: &mut [f64], signals: &[&[f64]], _: &dyn Arrays, output: &mut [f64]) {
        let [[since, hertz, ..], scratch, input, centred] = split(state, self.lengths()) else { return };
        let (newest, mut done) = (input.len() - self.hop, 0);
        while done < output.len() {
            let position = *since as usize % self.hop;
            if position == 0 {
                *hertz = self.find(input, centred, scratch);
                input.copy_within(self.hop.., 0);
            }
            let count = (self.hop - position).min(output.len() - done);
            input[newest + position..][..count].copy_from_slice(&signals[0][done..][..count]);
            output[done..][..count].fill(*hertz);
            (*since, done) = (((position + count) % self.hop) as f64, done + count);
        }
    }
}
