//! `SPECTRAL`: an effect that a MUSCMP function works on the bins of each frame.
//!
//! The function is inlined in the graph, between a stage that fills its arrays and one that takes them back.

use std::f64::consts::TAU;

use super::parameters::{SIZE, frames_of};
use crate::dsp::spectrum::{get, product, root, set};
use crate::dsp::stft::{OVERLAP, Stft};
use crate::dsp::vector::LEAST_POWER;
use crate::dsp::{peaks, split};
use crate::generator::{Args, Generator, Kind, Param, signal};
use crate::{Arrays, Material, Node, NodeType, Ops, Val, random};

pub const GENERATOR: Generator = Generator {
    name: "SPECTRAL",
    params: &[
        signal("input"),
        Param::new("function", Kind::Function),
        SIZE,
        Param { repeats: true, ..signal("argument").optional() },
    ],
    summary: "The input, `size` samples late, as a function changes each of its frames. The function's first one, \
              two or three parameters are arrays of the bins' levels, hertz and phases. The arguments go to its \
              other parameters.",
    wire,
};

static TYPE: NodeType = NodeType {
    name: "SPECTRAL",
    material: Material::None,
    numbers: 1,
    prepare: |setup| {
        let stft = frames_of("SPECTRAL", setup.numbers[0], setup.rate)?;
        Ok(Box::new(Spectral { stft, bin_hertz: setup.rate / stft.size as f64 }))
    },
};

const ANALYSE: usize = 0;
const RESYNTHESISE: usize = 1;
/// The function's arrays.
const LEVELS: usize = 0;
const HERTZ: usize = 1;
const PHASES: usize = 2;

fn wire(ops: &mut dyn Ops, args: &Args) -> Val {
    let (function, node) = (args.function(1), ops.node(&TYPE, None, &[args.number(2)]));
    let (bins, hop) = (
        ops.add_scaled(1.0.into(), 0.5.into(), node.frame_size),
        ops.div(node.frame_size, (OVERLAP as f64).into()),
    );
    let arrays = ops.arrays_for(function, bins);
    ops.now_and_then(&mut |ops| {
        ops.exchange(node, &arrays, ANALYSE);
        ops.call_function(function);
        ops.exchange(node, &arrays, RESYNTHESISE);
        hop
    });
    ops.process(node, None, &[args.number(0)])
}

struct Spectral {
    stft: &'static Stft,
    bin_hertz: f64,
}

/// Phases are kept as complex numbers of size 1.
struct Frame<'a> {
    spectrum: &'a mut [f64],
    /// The phase of each bin of the input.
    heard: &'a mut [f64],
    /// The phase of each bin of the output, before the function's own change to it.
    played: &'a mut [f64],
    /// The hertz and the phases that the function was given.
    hertz: &'a mut [f64],
    phases: &'a mut [f64],
}

fn turn(angle: f64) -> (f64, f64) {
    let (sine, cosine) = libm::sincos(angle);
    (cosine, sine)
}

fn times((re, im): (f64, f64), factor: f64) -> (f64, f64) {
    (re * factor, im * factor)
}

/// The transform measures phases at the start of a frame. This turns a bin's to that at the middle, or back.
fn centring(bin: usize) -> f64 {
    if bin.is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// The sign of a steady partial in a bin, relative to that at its peak. A Hann window's main lobe covers four bins,
/// and its other lobes one each.
fn lobe_sign(levels: &[f64], bin: usize, peak: usize) -> f64 {
    let leans_up = levels.get(peak + 1) > levels.get(peak.wrapping_sub(1));
    let distance = bin.abs_diff(peak) + usize::from(leans_up != (bin > peak));
    centring(bin + peak) * if distance > 2 { centring(distance) } else { 1.0 }
}

impl Spectral {
    fn lengths(&self) -> [usize; 5] {
        let (spectrum, bins) = (self.stft.fft.spectrum_len(), self.stft.fft.bins());
        [spectrum, spectrum, spectrum, bins, bins]
    }

    /// The level of a bin for each unit of its size. A sine in the middle of a bin has its amplitude as its level.
    fn level_scale(&self) -> f64 {
        4.0 / self.stft.size as f64
    }

    fn describe(&self, frame: Frame, levels: &mut [f64], arrays: &mut dyn Arrays) {
        let (count, steps) = (arrays.count(), [0, 1, 2, 3].map(|bin| root(OVERLAP - bin, OVERLAP)));
        for (bin, level) in levels.iter_mut().enumerate() {
            let (value, before) = (get(frame.spectrum, bin), get(frame.heard, bin));
            let (power, expected) =
                (value.0 * value.0 + value.1 * value.1, product(before, steps[bin % OVERLAP]));
            // A silent bin runs on at its own frequency from a random phase, in case the function gives it a level.
            let phase = match power > LEAST_POWER {
                true => times(value, power.sqrt().recip()),
                false if before == (0.0, 0.0) => turn(TAU * random::uniform(0, bin as u64)),
                false => expected,
            };
            *level = power.sqrt() * self.level_scale();
            set(frame.heard, bin, phase);
            if count > HERTZ {
                let (re, im) = product(phase, (expected.0, -expected.1));
                let lead = if before == (0.0, 0.0) { 0.0 } else { libm::atan2(im, re) };
                frame.hertz[bin] = (bin as f64 + lead * OVERLAP as f64 / TAU) * self.bin_hertz;
            }
            if count > PHASES {
                let (re, im) = times(phase, centring(bin));
                frame.phases[bin] = libm::atan2(im, re);
            }
        }
        for (array, values) in [&*levels, frame.hertz, frame.phases].into_iter().enumerate().take(count) {
            arrays.write(array, values);
        }
    }

    /// A bin whose hertz the function left alone keeps its phase. Any other becomes part of a steady partial at the
    /// hertz of its peak, which carries on from the last frame.
    fn rebuild(&self, frame: Frame, scratch: &mut [f64], arrays: &dyn Arrays) {
        let (bins, room) = (self.stft.fft.bins(), scratch.len());
        let [levels, given, scratch] = split(scratch, [bins, bins, room - 2 * bins]);
        arrays.read(LEVELS, 0, levels);
        frame.spectrum.copy_from_slice(frame.heard);
        if arrays.count() > HERTZ {
            arrays.read(HERTZ, 0, given);
            let radians_per_hertz = TAU / (OVERLAP as f64 * self.bin_hertz);
            let is_changed = |bin: &usize| given[*bin] != frame.hertz[*bin];
            for (hill, peak) in
                peaks::hills(levels, scratch).filter(|(hill, _)| hill.clone().any(|bin| is_changed(&bin)))
            {
                let before = get(frame.played, peak);
                let phase = match is_changed(&peak) && before != (0.0, 0.0) {
                    true => product(before, turn(given[peak] * radians_per_hertz)),
                    false => get(frame.heard, peak),
                };
                for bin in hill.filter(is_changed) {
                    set(frame.spectrum, bin, times(phase, lobe_sign(levels, bin, peak)));
                }
            }
            frame.played.copy_from_slice(frame.spectrum);
        }
        let has_phases = arrays.count() > PHASES;
        if has_phases {
            arrays.read(PHASES, 0, given);
        }
        for (bin, level) in levels.iter().enumerate() {
            let mut phase = get(frame.spectrum, bin);
            if has_phases && given[bin] != frame.phases[bin] {
                phase = product(phase, turn(given[bin] - frame.phases[bin]));
            }
            set(frame.spectrum, bin, times(phase, level / self.level_scale()));
        }
    }
}

impl Node for Spectral {
    fn state_len(&self) -> usize {
        self.stft.stream_len(1) + self.lengths().iter().sum::<usize>()
    }

    fn frame_size(&self) -> usize {
        self.stft.size
    }

    fn process(&self, state: &mut [f64], signals: &[&[f64]], _: &dyn Arrays, output: &mut [f64]) {
        self.stft.stream(1, state).0.run(signals, output, |_, _| {});
    }

    fn exchange(&self, state: &mut [f64], stage: usize, arrays: &mut dyn Arrays) {
        let (mut stream, state) = self.stft.stream(1, state);
        let [spectrum, heard, played, hertz, phases] = split(state, self.lengths());
        if stage == ANALYSE {
            stream.analyse(0, spectrum);
            let levels = &mut stream.scratch[..self.stft.fft.bins()];
            self.describe(Frame { spectrum, heard, played, hertz, phases }, levels, arrays);
        } else {
            self.rebuild(Frame { spectrum, heard, played, hertz, phases }, stream.scratch, arrays);
            stream.synthesise(spectrum);
        }
    }
}
