//! What stands for the audio input in a file render: a sound file, or samples in memory.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use muvm_sound::{ChannelStream, Resampler, SoundError, SoundReader, Spec};

use super::timeline::Placement;
use crate::diagnostic::{RawDiagnostic, sound_fault};
use crate::options::{InputSamples, Options};

/// Its first sample is the piece's, and it is resampled to each block's rate. After its end there is silence, as there
/// is in the channels that it lacks.
pub struct AudioInput {
    origin: Origin,
    channels: usize,
    rate: u32,
    block_start: f64,
}

enum Origin {
    File(FileInput),
    Memory(MemoryInput),
}

impl AudioInput {
    /// The input that the options name, if any.
    pub fn open(options: &Options) -> Result<Option<AudioInput>, RawDiagnostic> {
        let (origin, channels) = match (&options.input, &options.input_samples) {
            (None, None) => return Ok(None),
            (Some(path), None) => {
                let channels = SoundReader::open(path).map_err(sound_fault)?.spec().channels.into();
                (Origin::File(FileInput::new(path)), channels)
            }
            (None, Some(given)) => {
                (Origin::Memory(MemoryInput::new(given).map_err(sound_fault)?), given.channels)
            }
            (Some(_), Some(_)) => {
                return Err(RawDiagnostic::error("the input can be a file or samples, but not both"));
            }
        };
        Ok(Some(AudioInput { origin, channels, rate: 0, block_start: 0.0 }))
    }

    pub fn begin_block(&mut self, placement: &Placement) {
        (self.rate, self.block_start) = (placement.rate.round() as u32, placement.start_seconds);
        if let Origin::File(file) = &mut self.origin {
            file.streams.clear();
        }
    }

    /// Reads a channel, counted from 0, from a sample of the block on. Gives a warning if a file turns out to be damaged.
    pub fn read(
        &mut self,
        channel: usize,
        start: u64,
        samples: &mut [f64],
    ) -> Result<Option<String>, SoundError> {
        match &mut self.origin {
            _ if channel >= self.channels => samples.fill(0.0),
            Origin::File(file) => return file.read(channel, (self.block_start, self.rate), start, samples),
            Origin::Memory(memory) => {
                let frame = (self.block_start * f64::from(self.rate)).round() as usize + start as usize;
                let rest = memory.at_rate(self.rate)?.get(frame * self.channels + channel..);
                let mut given = rest.unwrap_or_default().iter().step_by(self.channels);
                samples.fill_with(|| given.next().copied().unwrap_or(0.0));
            }
        }
        Ok(None)
    }
}

struct FileInput {
    path: PathBuf,
    /// For each channel in use, its stream and the sample of the block that this has reached.
    streams: HashMap<usize, (ChannelStream, u64)>,
    has_warned: bool,
}

impl FileInput {
    fn new(path: &Path) -> FileInput {
        FileInput { path: path.to_owned(), streams: HashMap::new(), has_warned: false }
    }

    fn read(
        &mut self,
        channel: usize,
        (block_start, rate): (f64, u32),
        start: u64,
        samples: &mut [f64],
    ) -> Result<Option<String>, SoundError> {
        let (stream, position) = match self.streams.entry(channel) {
            Entry::Occupied(known) if known.get().1 <= start => known.into_mut(),
            entry => {
                let stream = ChannelStream::open(&self.path, channel + 1, block_start, rate)?;
                entry.insert_entry((stream, 0)).into_mut()
            }
        };
        stream.skip(start - *position);
        *position = start + samples.len() as u64;
        stream.read(samples)?;
        Ok(stream.warning().filter(|_| !std::mem::replace(&mut self.has_warned, true)).map(str::to_owned))
    }
}

struct MemoryInput {
    samples: Arc<[f64]>,
    /// None if the samples have whatever rate they are read at.
    spec: Option<Spec>,
    /// The last other rate that was asked for, and the samples at it.
    resampled: (u32, Vec<f64>),
}

fn unreadable(reason: String) -> SoundError {
    SoundError::Read { name: "the input".into(), reason }
}

impl MemoryInput {
    fn new(&InputSamples { ref samples, channels, rate }: &InputSamples) -> Result<MemoryInput, SoundError> {
        let spec = Spec { rate: rate.unwrap_or(1), channels: channels.try_into().unwrap_or(u16::MAX) };
        spec.check().map_err(unreadable)?;
        if samples.len() % channels != 0 {
            let count = samples.len();
            return Err(unreadable(format!("{count} samples are not whole frames of {channels} channels")));
        } else if let Some(index) = samples.iter().position(|sample| !sample.is_finite()) {
            return Err(unreadable(format!("frame {} holds {}", index / channels, samples[index])));
        }
        Ok(MemoryInput { samples: samples.clone(), spec: rate.map(|_| spec), resampled: (0, Vec::new()) })
    }

    fn at_rate(&mut self, rate: u32) -> Result<&[f64], SoundError> {
        let Some(spec) = self.spec.filter(|spec| spec.rate != rate) else { return Ok(&self.samples) };
        if self.resampled.0 != rate {
            let (mut resampler, mut samples) = (Resampler::new(spec, rate).map_err(unreadable)?, Vec::new());
            resampler.push(&self.samples, &mut samples);
            resampler.finish(&mut samples);
            self.resampled = (rate, samples);
        }
        Ok(&self.resampled.1)
    }
}
