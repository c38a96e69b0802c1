//! A sound file that stands for the audio input.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};

use muvm_sound::{ChannelStream, SoundError, SoundReader};

use super::timeline::Placement;

/// The file's first sample is the piece's, and it is resampled to each block's rate. After its end there is silence,
/// as there is in the channels that it lacks.
pub struct InputFile {
    path: PathBuf,
    channels: usize,
    rate: u32,
    block_start: f64,
    /// For each channel in use, its stream and the sample of the block that this has reached.
    streams: HashMap<usize, (ChannelStream, u64)>,
    has_warned: bool,
}

impl InputFile {
    pub fn open(path: &Path) -> Result<InputFile, SoundError> {
        let channels = SoundReader::open(path)?.spec().channels.into();
        let (rate, block_start, streams, has_warned) = Default::default();
        Ok(InputFile { path: path.to_owned(), channels, rate, block_start, streams, has_warned })
    }

    pub fn begin_block(&mut self, placement: &Placement) {
        (self.rate, self.block_start) = (placement.rate.round() as u32, placement.start_seconds);
        self.streams.clear();
    }

    /// Reads a channel, counted from 0, from a sample of the block on. Gives a warning if the file turns out to be damaged.
    pub fn read(
        &mut self,
        channel: usize,
        start: u64,
        samples: &mut [f64],
    ) -> Result<Option<String>, SoundError> {
        if channel >= self.channels {
            samples.fill(0.0);
            return Ok(None);
        }
        let (stream, position) = match self.streams.entry(channel) {
            Entry::Occupied(known) if known.get().1 <= start => known.into_mut(),
            entry => {
                let stream = ChannelStream::open(&self.path, channel + 1, self.block_start, self.rate)?;
                entry.insert_entry((stream, 0)).into_mut()
            }
        };
        stream.skip(start - *position);
        *position = start + samples.len() as u64;
        stream.read(samples)?;
        Ok(stream.warning().filter(|_| !std::mem::replace(&mut self.has_warned, true)).map(str::to_owned))
    }
}
