//! Measures the computed sound, and gathers it into pieces large enough to deliver cheaply.

use muvm_source::Diagnostic;

use crate::buffer::{Buffer, interleave};
use crate::level::{self, CLIPPING, Level};

/// Fewer samples than this wait for more.
const FEWEST_DELIVERED: usize = 4096;

pub trait Listener {
    /// Interleaved frames, with full scale as 1.
    fn sound(&mut self, frames: &[f64]) -> Result<(), Diagnostic>;
    fn print(&mut self, text: &str);
    fn warn(&mut self, warning: Diagnostic);

    /// Interleaved frames of one of the score's stems. They may come sooner than those of the mix.
    fn stem(&mut self, _index: usize, _frames: &[f64]) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// Fills the samples from a channel (from 0) of the audio input, with full scale as 1. `start` counts from the
    /// start of the PLAY block.
    fn input(&mut self, _channel: usize, _start: u64, samples: &mut [f64]) -> Result<(), Diagnostic> {
        samples.fill(0.0);
        Ok(())
    }
}

#[derive(Default)]
pub struct OutputBuffer {
    pub level: Level,
    frames: Vec<f64>,
    /// How many numbers of `frames` wait to be delivered.
    filled: usize,
    stem_frames: Vec<f64>,
}

impl OutputBuffer {
    /// Copies a block to the place after the frames that wait, and gives its peak. Only [`Self::append`] keeps it.
    #[inline]
    pub fn measure(&mut self, channels: &[Buffer], full_scale: f64) -> f64 {
        let end = self.filled + channels.len() * channels[0].len();
        if self.frames.len() < end {
            self.frames.resize(end, 0.0);
        }
        interleave(channels, full_scale.recip(), &mut self.frames[self.filled..end])
    }

    /// Keeps the block that has just been measured, which starts at this sample and has this peak.
    #[inline]
    pub fn append(&mut self, channels: &[Buffer], start: u64, peak: f64, full_scale: f64) {
        self.level.peak = self.level.peak.max(peak / full_scale);
        if self.level.first_clip.is_none() && peak > CLIPPING * full_scale {
            let first = level::first_beyond(channels, CLIPPING * full_scale);
            self.level.first_clip = first.map(|(at, channel)| (start + at as u64, channel));
        }
        self.filled += channels.len() * channels[0].len();
    }

    /// Delivers a block of each stem. The buses are the first stem's channels, then the second's, and so on.
    pub fn deliver_stems(
        &mut self,
        buses: &[Buffer],
        channels: usize,
        full_scale: f64,
        listener: &mut dyn Listener,
    ) -> Result<(), Diagnostic> {
        buses.chunks(channels).enumerate().try_for_each(|(index, stem)| {
            self.stem_frames.resize(channels * stem[0].len(), 0.0);
            interleave(stem, full_scale.recip(), &mut self.stem_frames);
            listener.stem(index, &self.stem_frames)
        })
    }

    #[inline]
    pub fn deliver_if_full(&mut self, listener: &mut dyn Listener) -> Result<(), Diagnostic> {
        if self.filled >= FEWEST_DELIVERED { self.deliver(listener) } else { Ok(()) }
    }

    pub fn deliver(&mut self, listener: &mut dyn Listener) -> Result<(), Diagnostic> {
        match std::mem::take(&mut self.filled) {
            0 => Ok(()),
            filled => listener.sound(&self.frames[..filled]),
        }
    }
}
