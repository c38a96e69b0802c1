//! Fits sound to another set of channels.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::layout::Layout;
use crate::layout::speaker::{self, BACK_LEFT, BACK_RIGHT, LEFT, RIGHT, SIDE_LEFT, SIDE_RIGHT, SUBWOOFER};

/// Mixes frames from one layout to another, scaled so that the mix cannot clip.
pub struct Remix {
    inputs: usize,
    /// A row of `inputs` weights for each output channel. Empty if the frames stay as they are.
    weights: Vec<f64>,
}

impl Remix {
    /// Each side is a count of channels and their layout.
    pub fn new(from: (u16, Layout), to: (u16, Layout)) -> Self {
        let (inputs, outputs) = (usize::from(from.0), usize::from(to.0));
        let is_unlabelled = from.1 == Layout::Unlabelled || to.1 == Layout::Unlabelled;
        if inputs == outputs && (from.1 == to.1 || is_unlabelled) {
            return Self { inputs, weights: Vec::new() };
        }
        let (sources, targets) = (speakers(from), speakers(to));
        let weight = |input: usize, output: usize| match (&sources, &targets) {
            (_, Some(targets)) if from.1 == Layout::Ambix => decoding_weight(input, targets[output], outputs),
            _ if from.1 == Layout::Ambix => f64::from(input == output),
            _ if inputs == 1 => f64::from(output < 2),
            (Some(sources), Some(targets)) if outputs > 1 => {
                speaker_weight(sources[input], sources, targets[output], targets)
            }
            _ => f64::from(input % outputs == output),
        };
        let weights: Vec<f64> =
            (0..inputs * outputs).map(|index| weight(index % inputs, index / inputs)).collect();
        let loudest = weights.chunks(inputs).map(|row| row.iter().sum()).fold(1.0, f64::max);
        // A cardioid gives a sound from any one direction at most its own level, so it needs no scaling.
        let scale = if from.1 == Layout::Ambix { 1.0 } else { loudest };
        Self { inputs, weights: weights.iter().map(|weight| weight / scale).collect() }
    }

    /// Appends the frames with their new channels.
    pub fn apply(&self, samples: &[f64], mixed: &mut Vec<f64>) {
        if self.weights.is_empty() {
            return mixed.extend_from_slice(samples);
        }
        for frame in samples.chunks_exact(self.inputs) {
            let mix =
                |row: &[f64]| row.iter().zip(frame).map(|(weight, sample)| weight * sample).sum::<f64>();
            mixed.extend(self.weights.chunks_exact(self.inputs).map(mix));
        }
    }
}

/// Each channel's speaker. Unlabelled channels are taken to be in the usual layout, if there is one.
fn speakers((channels, layout): (u16, Layout)) -> Option<Vec<u32>> {
    let layout = if layout == Layout::Unlabelled { Layout::usual(channels) } else { layout };
    (layout.channels() == Some(channels)).then(|| speaker::each(layout.mask()).collect())
}

/// How much of one source speaker's sound one target speaker gets, before the mix is scaled.
fn speaker_weight(source: u32, sources: &[u32], target: u32, targets: &[u32]) -> f64 {
    // Programs disagree on whether one pair of surround speakers is at the side or the back.
    let alternative = match source {
        BACK_LEFT => SIDE_LEFT,
        BACK_RIGHT => SIDE_RIGHT,
        SIDE_LEFT => BACK_LEFT,
        SIDE_RIGHT => BACK_RIGHT,
        _ => source,
    };
    if targets.contains(&source) {
        return f64::from(target == source);
    }
    if targets.contains(&alternative) && !sources.contains(&alternative) {
        return f64::from(target == alternative);
    }
    let is_heard = match speaker::azimuth(source) {
        1..=179 => target == targets[0],
        ..=-1 => target == targets[1],
        _ => targets[..2].contains(&target),
    };
    if is_heard { FRAC_1_SQRT_2 } else { 0.0 }
}

/// Gives each speaker a first-order cardioid that points at it. AmbiX begins with W, Y, Z and X.
fn decoding_weight(input: usize, target: u32, outputs: usize) -> f64 {
    let degrees = match (target, outputs) {
        (_, 1) => return f64::from(input == 0),
        (SUBWOOFER, _) => return 0.0,
        (LEFT, 2) => 90,
        (RIGHT, 2) => -90,
        (LEFT, 4) => 45,
        (RIGHT, 4) => -45,
        _ => speaker::azimuth(target),
    };
    let (sine, cosine) = libm::sincos(f64::from(degrees).to_radians());
    [0.5, 0.5 * sine, 0.0, 0.5 * cosine].get(input).copied().unwrap_or(0.0)
}
