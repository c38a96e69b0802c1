//! Sound that goes to the caller: all of it in memory, or a block at a time.

use muvm_vm::Score;

use super::renderer::{SoundSink, Start};
use super::timeline::Placement;
use crate::diagnostic::{Diagnostic, Error, RawDiagnostic, at_block};
use crate::observer::{Observer, Reporter};

/// 2 GiB.
const MOST_SAMPLES_IN_MEMORY: u64 = 1 << 28;

/// All that a program gave.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sound {
    /// Frames a second, or 0 if there was no PLAY block.
    pub rate: f64,
    /// The most that any PLAY block had.
    pub channels: usize,
    /// Every PLAY block, one after another. The channels are interleaved, and full scale is 1.
    pub samples: Vec<f64>,
    /// What `PRINT`, `R_PRINT` and `SEE` wrote, unless an [`Observer`] took it.
    pub printed: String,
    /// Each warning as the command line shows it, unless an [`Observer`] took it.
    pub warnings: Vec<String>,
}

impl Sound {
    /// The sound that `work` makes, with the printing and the warnings that it gave its observer.
    pub(crate) fn with_messages(
        work: impl FnOnce(&mut dyn Observer) -> Result<Sound, Error>,
    ) -> Result<Sound, Error> {
        let mut messages = Messages::default();
        let sound = work(&mut messages)?;
        Ok(Sound { printed: messages.printed, warnings: messages.warnings, ..sound })
    }
}

#[derive(Default)]
struct Messages {
    printed: String,
    warnings: Vec<String>,
}

impl Observer for Messages {
    fn print(&mut self, text: &str) {
        self.printed.push_str(text);
    }

    fn warn(&mut self, warning: &Diagnostic) {
        self.warnings.push(warning.to_string());
    }
}

/// Joins the PLAY blocks into one [`Sound`].
#[derive(Default)]
pub struct MemorySink {
    pub sound: Sound,
    block_channels: usize,
}

/// The frames with silence in the channels that they lack.
fn widened(frames: &[f64], from: usize, to: usize) -> impl Iterator<Item = f64> {
    frames
        .chunks(from)
        .flat_map(move |frame| frame.iter().copied().chain(std::iter::repeat_n(0.0, to - from)))
}

impl SoundSink for MemorySink {
    fn begin(
        &mut self,
        score: &Score,
        placement: &Placement,
        _: &mut Reporter,
    ) -> Result<Start, RawDiagnostic> {
        let Sound { rate, channels, samples, .. } = &mut self.sound;
        let wider = score.channels.max(*channels);
        let frames = (samples.len() / (*channels).max(1)) as u64 + placement.frames_heard(score.length);
        if *rate != score.rate && !samples.is_empty() {
            return Err(at_block(
                RawDiagnostic::error("these PLAY blocks have different sample rates"),
                score.span,
            ));
        } else if frames * wider as u64 > MOST_SAMPLES_IN_MEMORY {
            let fault = RawDiagnostic::error("this sound would take over 2 GiB of memory");
            return Err(at_block(fault.help("render it to a file"), score.span));
        } else if wider > *channels && !samples.is_empty() {
            *samples = widened(samples, *channels, wider).collect();
        }
        (*rate, *channels, self.block_channels) = (score.rate, wider, score.channels);
        Ok(Start::Skipping(0))
    }

    fn write(&mut self, frames: &[f64], _: &mut Reporter) -> Result<(), RawDiagnostic> {
        if self.block_channels == self.sound.channels {
            self.sound.samples.extend_from_slice(frames);
        } else {
            self.sound.samples.extend(widened(frames, self.block_channels, self.sound.channels));
        }
        Ok(())
    }
}

/// The next stretch of a piece's sound. The rate and the channels may change from one PLAY block to the next.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Frames<'a> {
    /// Frames a second.
    pub rate: f64,
    /// Samples in a frame.
    pub channels: usize,
    /// The channels are interleaved, and full scale is 1.
    pub samples: &'a [f64],
}

/// Gives the sound to a function.
pub struct StreamSink<F> {
    take: F,
    rate: f64,
    channels: usize,
}

impl<F: FnMut(Frames)> StreamSink<F> {
    pub fn new(take: F) -> Self {
        StreamSink { take, rate: 0.0, channels: 0 }
    }
}

impl<F: FnMut(Frames)> SoundSink for StreamSink<F> {
    fn begin(&mut self, score: &Score, _: &Placement, _: &mut Reporter) -> Result<Start, RawDiagnostic> {
        (self.rate, self.channels) = (score.rate, score.channels);
        Ok(Start::Skipping(0))
    }

    fn write(&mut self, samples: &[f64], _: &mut Reporter) -> Result<(), RawDiagnostic> {
        (self.take)(Frames { rate: self.rate, channels: self.channels, samples });
        Ok(())
    }
}
