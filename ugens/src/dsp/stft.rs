//! Cuts a sound into overlapping frames, and adds frames together into a sound.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::real_fft::{self, RealFft};
use super::vector::LANES;
use super::{AlignedBuffer, shift_out, split};

pub const SMALLEST: usize = real_fft::SMALLEST;
pub const LARGEST: usize = 1 << 16;
/// How many frames overlap at any sample.
pub const OVERLAP: usize = 4;

/// Frames of one size, with a Hann window before the transform and another after its inverse.
pub struct Stft {
    pub size: usize,
    /// The samples from one frame to the next.
    pub hop: usize,
    pub fft: &'static RealFft,
    analysis: AlignedBuffer,
    synthesis: AlignedBuffer,
}

impl Stft {
    /// The size is a power of two from [`SMALLEST`] to [`LARGEST`]. Each is prepared once, and then kept.
    pub fn of_size(size: usize) -> &'static Stft {
        static ALL: [OnceLock<Stft>; LARGEST.ilog2() as usize + 1] = [const { OnceLock::new() }; _];
        ALL[size.ilog2() as usize].get_or_init(|| {
            let (mut analysis, mut synthesis) = (AlignedBuffer::zeros(size), AlignedBuffer::zeros(size));
            for index in 0..size {
                let sine = libm::sin(PI * index as f64 / size as f64);
                // The squares of four overlapping Hann windows add up to 1.5.
                (analysis[index], synthesis[index]) = (sine * sine, sine * sine / 1.5);
            }
            Stft { size, hop: size / OVERLAP, fft: RealFft::of_size(size), analysis, synthesis }
        })
    }

    pub fn analyse(&self, samples: &[f64], spectrum: &mut [f64], scratch: &mut [f64]) {
        self.fft.forward(samples, Some(&self.analysis), spectrum, scratch);
    }

    /// Adds a frame to `size` sums.
    pub fn synthesise(&self, spectrum: &[f64], sums: &mut [f64], scratch: &mut [f64]) {
        self.fft.add_inverse(spectrum, Some(&self.synthesis), sums, scratch);
    }

    /// The numbers that a [`Stream`] of so many inputs keeps.
    pub fn stream_len(&self, inputs: usize) -> usize {
        LANES + (inputs + 1) * self.size + self.fft.scratch_len()
    }

    /// The stream that is kept at the start of a state, and the rest of that state.
    pub fn stream<'a>(&'static self, inputs: usize, state: &'a mut [f64]) -> (Stream<'a>, &'a mut [f64]) {
        let (own, rest) = state.split_at_mut(self.stream_len(inputs));
        let [head, inputs, sums, scratch] =
            split(own, [LANES, inputs * self.size, self.size, self.fft.scratch_len()]);
        (Stream { stft: self, position: &mut head[0], inputs, sums, scratch }, rest)
    }
}

/// Signals on their way into frames, and frames on their way out. What goes in comes out `size` samples later.
pub struct Stream<'a> {
    stft: &'static Stft,
    /// The samples since the last frame.
    position: &'a mut f64,
    /// The latest `size` samples of each input.
    inputs: &'a mut [f64],
    sums: &'a mut [f64],
    pub scratch: &'a mut [f64],
}

impl Stream<'_> {
    /// Passes samples through. Before each hop it calls `frame`, with the index of the hop's first sample here, to
    /// analyse each input once and synthesise once.
    pub fn run(&mut self, signals: &[&[f64]], output: &mut [f64], mut frame: impl FnMut(&mut Self, usize)) {
        let (size, hop, mut done) = (self.stft.size, self.stft.hop, 0);
        while done < output.len() {
            let position = *self.position as usize % hop;
            if position == 0 {
                frame(self, done);
            }
            let count = (hop - position).min(output.len() - done);
            for (input, signal) in self.inputs.chunks_exact_mut(size).zip(signals) {
                input[size - hop + position..][..count].copy_from_slice(&signal[done..][..count]);
            }
            output[done..][..count].copy_from_slice(&self.sums[position..][..count]);
            (*self.position, done) = (((position + count) % hop) as f64, done + count);
        }
    }

    pub fn analyse(&mut self, input: usize, spectrum: &mut [f64]) {
        let samples = &mut self.inputs[input * self.stft.size..][..self.stft.size];
        self.stft.analyse(samples, spectrum, self.scratch);
        samples.copy_within(self.stft.hop.., 0);
    }

    pub fn synthesise(&mut self, spectrum: &[f64]) {
        // A hop starts here, even if the state has been cleared since the last one.
        *self.position = 0.0;
        shift_out(self.sums, self.stft.hop);
        self.stft.synthesise(spectrum, self.sums, self.scratch);
    }
}
