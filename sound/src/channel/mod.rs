//! One channel of a sound file at the piece's rate, for instruments to read.

mod cache;
mod cursor;

use std::path::Path;
use std::sync::Arc;

use self::cursor::{Cursor, PAGE_FRAMES, Source};
use crate::error::SoundError;

/// Streams one channel of a file, resampled, and silence after its end.
///
/// All streams share one bounded store of decoded sound and hold no file open themselves, so a piece
/// may open one for every grain. A sample's value depends only on its place in the file.
#[derive(Clone)]
pub struct ChannelStream {
    source: Arc<Source>,
    position: u64,
    /// The page last used, and its number.
    page: Option<(u64, Arc<[f64]>)>,
}

impl ChannelStream {
    /// Channels count from 1, and 0 is the mean of them all. The start is rounded to a frame at `rate`.
    pub fn open(path: &Path, channel: usize, start_seconds: f64, rate: u32) -> Result<Self, SoundError> {
        let source = cache::source(path, channel, rate)?;
        if !(0.0..f64::INFINITY).contains(&start_seconds) {
            return Err(source.error(format!("it cannot be started at {start_seconds} s")));
        }
        Ok(Self { source, position: (start_seconds * f64::from(rate)).round() as u64, page: None })
    }

    /// Fills `samples` with the next ones.
    pub fn read(&mut self, mut samples: &mut [f64]) -> Result<(), SoundError> {
        while !samples.is_empty() {
            let (number, offset) = (self.position / PAGE_FRAMES as u64, self.position as usize % PAGE_FRAMES);
            let (now, later) = samples.split_at_mut(samples.len().min(PAGE_FRAMES - offset));
            let stored = self.page(number)?.get(offset..).unwrap_or_default();
            let (sound, silence) = now.split_at_mut(now.len().min(stored.len()));
            sound.copy_from_slice(&stored[..sound.len()]);
            silence.fill(0.0);
            self.skip(now.len() as u64);
            samples = later;
        }
        Ok(())
    }

    /// Moves on as if so many samples had been read, at no cost until the next read.
    pub fn skip(&mut self, frames: u64) {
        self.position = self.position.saturating_add(frames);
    }

    /// The channel's first `max_frames` samples, or all if there are fewer. They do not go into the
    /// shared store. Fails with [`SoundError::Stopped`] soon after `is_stopped` holds.
    pub fn load(&self, max_frames: usize, is_stopped: &dyn Fn() -> bool) -> Result<Vec<f64>, SoundError> {
        let (mut cursor, mut samples) = (Cursor::open(&self.source, 0)?, Vec::new());
        while samples.len() <= max_frames && !cursor.has_ended() {
            if is_stopped() {
                return Err(SoundError::Stopped);
            }
            samples.extend_from_slice(&cursor.next_page()?);
        }
        samples.truncate(max_frames);
        Ok(samples)
    }

    /// How many samples the whole channel has. A compressed file is decoded once to find out, which
    /// `is_stopped` can end.
    pub fn length(&self, is_stopped: &dyn Fn() -> bool) -> Result<u64, SoundError> {
        self.source.len(is_stopped)
    }

    /// A sentence for the user if the file is cut short or damaged. For an uncompressed file that is
    /// known at once, and for others when the place has been decoded.
    pub fn warning(&self) -> Option<&str> {
        self.source.warning.get().map(String::as_str)
    }

    fn page(&mut self, number: u64) -> Result<&[f64], SoundError> {
        let page = match self.page.take() {
            Some((held, page)) if held == number => page,
            // Only the last page is short.
            Some((_, page)) if page.len() < PAGE_FRAMES => Arc::default(),
            _ => cache::page(&self.source, number)?,
        };
        Ok(&self.page.insert((number, page)).1)
    }
}

/// The first `max_frames` samples that a [`ChannelStream`] would give, or fewer if the file ends.
/// Ask for one more than there is room for to learn whether a file is too long.
pub fn load_channel(
    path: &Path,
    channel: usize,
    rate: u32,
    max_frames: usize,
) -> Result<Vec<f64>, SoundError> {
    ChannelStream::open(path, channel, 0.0, rate)?.load(max_frames, &|| false)
}
