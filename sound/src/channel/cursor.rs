//! Decodes and resamples one channel of a file into pages.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use crate::error::{SoundError, describe};
use crate::format::Spec;
use crate::read::SoundReader;
use crate::resample::Resampler;

pub(super) const PAGE_FRAMES: usize = 8192;

/// All that decides a channel's samples. A file that is written again gets another identity.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Identity {
    path: PathBuf,
    channel: usize,
    rate: u32,
    len: u64,
    times: [Option<SystemTime>; 2],
}

impl Identity {
    pub fn of(path: &Path, channel: usize, rate: u32) -> Result<Self, SoundError> {
        let found = fs::metadata(path).map_err(|cause| read_error(path, describe(&cause)))?;
        if !found.is_file() {
            return Err(read_error(path, "it is not an ordinary file".into()));
        }
        let times = [found.created().ok(), found.modified().ok()];
        Ok(Self { path: path.to_owned(), channel, rate, len: found.len(), times })
    }
}

fn read_error(path: &Path, reason: String) -> SoundError {
    SoundError::Read { name: path.display().to_string(), reason }
}

/// A channel that has been found readable.
pub(super) struct Source {
    pub identity: Identity,
    /// Tells sources apart more cheaply than their identities do.
    pub number: u64,
    spec: Spec,
    pub can_seek: bool,
    /// How many frames the file holds, once that is known.
    frames: OnceLock<u64>,
    pub warning: OnceLock<String>,
}

impl Source {
    pub fn open(identity: Identity, number: u64) -> Result<Self, SoundError> {
        let mut reader = SoundReader::open_file(&identity.path)?;
        let spec = reader.spec();
        if identity.channel > spec.width() {
            let reason = format!("it has no channel {}, only {}", identity.channel, spec.channels);
            return Err(reader.error(reason));
        }
        let stored_frames = reader.skip(u64::MAX);
        let frames = stored_frames.map_or_else(OnceLock::new, OnceLock::from);
        let source = Self {
            identity,
            number,
            spec,
            can_seek: stored_frames.is_some(),
            frames,
            warning: OnceLock::new(),
        };
        source.resampler()?;
        if source.can_seek {
            reader.next_block()?;
            source.keep_warning(&reader);
        }
        Ok(source)
    }

    /// How many samples the channel has at its new rate. A compressed file is decoded to find out.
    pub fn len(&self, is_stopped: &dyn Fn() -> bool) -> Result<u64, SoundError> {
        let frames = match self.frames.get() {
            Some(&frames) => frames,
            None => {
                let (mut reader, mut samples) = (SoundReader::open_file(&self.identity.path)?, 0);
                while let Some(block) = reader.next_block()? {
                    samples += block.len() as u64;
                    if is_stopped() {
                        return Err(SoundError::Stopped);
                    }
                }
                self.keep_warning(&reader);
                *self.frames.get_or_init(|| samples / u64::from(self.spec.channels))
            }
        };
        Ok((u128::from(frames) * u128::from(self.identity.rate)).div_ceil(self.spec.rate.into()) as u64)
    }

    fn keep_warning(&self, reader: &SoundReader) {
        if let Some(warning) = reader.warning() {
            self.warning.get_or_init(|| warning);
        }
    }

    pub fn error(&self, reason: String) -> SoundError {
        read_error(&self.identity.path, reason)
    }

    fn resampler(&self) -> Result<Resampler, SoundError> {
        Resampler::new(Spec { channels: 1, ..self.spec }, self.identity.rate).map_err(|why| self.error(why))
    }
}

/// An open file, and a place in it that only moves forward.
pub(super) struct Cursor {
    pub source: Arc<Source>,
    /// The number of the page that comes next.
    pub page: u64,
    /// `None` once the file has ended.
    reader: Option<SoundReader>,
    resampler: Resampler,
    ready: Vec<f64>,
}

impl Cursor {
    /// Starts at `page` if the file can seek, and otherwise at its beginning.
    pub fn open(source: &Arc<Source>, page: u64) -> Result<Self, SoundError> {
        const BEYOND_ANY_FILE: u64 = 1 << 40;
        let Identity { path, channel, rate, .. } = &source.identity;
        let page = if source.can_seek { page.min(BEYOND_ANY_FILE) } else { 0 };
        let mut resampler = source.resampler()?;
        let mut reader = SoundReader::open_file(path)?;
        reader.skip(resampler.enter_at(page * PAGE_FRAMES as u64));
        if Identity::of(path, *channel, *rate)? != source.identity || reader.spec() != source.spec {
            return Err(source.error("it changed while it was being read".into()));
        }
        Ok(Self { source: source.clone(), page, reader: Some(reader), resampler, ready: Vec::new() })
    }

    pub fn has_ended(&self) -> bool {
        self.reader.is_none() && self.ready.is_empty()
    }

    /// The page is short, or empty, if the file ends within it.
    pub fn next_page(&mut self) -> Result<Arc<[f64]>, SoundError> {
        let mut mono = Vec::new();
        while self.ready.len() < PAGE_FRAMES
            && let Some(reader) = &mut self.reader
        {
            if let Some(block) = reader.next_block()? {
                let frames = block.chunks_exact(self.source.spec.width());
                mono.clear();
                match self.source.identity.channel {
                    0 => mono.extend(frames.map(|frame| frame.iter().sum::<f64>() / frame.len() as f64)),
                    channel => mono.extend(frames.map(|frame| frame[channel - 1])),
                }
                self.resampler.push(&mono, &mut self.ready);
            } else {
                self.source.keep_warning(reader);
                self.resampler.finish(&mut self.ready);
                self.reader = None;
            }
        }
        if let Some(reader) = &self.reader {
            self.source.keep_warning(reader);
        }
        self.page += 1;
        Ok(self.ready.drain(..self.ready.len().min(PAGE_FRAMES)).collect())
    }
}
