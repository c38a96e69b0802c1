//! The one reader of all kinds of sound file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::decoder::{Block, Decoder, Flaw, Header};
use super::detect;
use super::input::Input;
use crate::error::{SoundError, describe};
use crate::format::{SampleFormat, Spec};
use crate::layout::Layout;
use crate::pcm;
use crate::remix::Remix;
use crate::resample::Resampler;

/// Fits a later part of a joined file to the rate and channels of the first.
struct Conversion {
    from: Spec,
    remix: Remix,
    resampler: Resampler,
}

/// Reads WAV, RF64, AIFF, FLAC, Ogg Vorbis or MP3, whichever the content shows it to be.
pub struct SoundReader {
    name: String,
    input: Input,
    header: Header,
    decoder: Box<dyn Decoder>,
    block: Block,
    conversion: Option<Conversion>,
    /// What `next_block` last gave.
    samples: Vec<f64>,
    frames_read: u64,
    /// Each kind of flaw, with the frame at which it was first met.
    flaws: Vec<(Flaw, u64)>,
    has_ended: bool,
}

impl SoundReader {
    /// Opens a file. The path `-` is standard input.
    pub fn open(path: &Path) -> Result<Self, SoundError> {
        if path == Path::new("-") {
            return Self::from_stream("standard input", io::stdin());
        }
        Self::open_file(path)
    }

    pub(crate) fn open_file(path: &Path) -> Result<Self, SoundError> {
        let name = path.display().to_string();
        match File::open(path).and_then(Input::from_file) {
            Ok(input) => Self::new(name, input),
            Err(cause) => Err(SoundError::Read { name, reason: describe(&cause) }),
        }
    }

    /// Reads from a source that cannot seek. `name` is for messages.
    pub fn from_stream(name: &str, stream: impl Read + Send + Sync + 'static) -> Result<Self, SoundError> {
        Self::new(name.to_owned(), Input::from_stream(stream))
    }

    fn new(name: String, mut input: Input) -> Result<Self, SoundError> {
        let mut block = Block::default();
        let (header, decoder) = match detect::open(&mut input, &mut block) {
            Ok(opened) => opened,
            Err(reason) => {
                return Err(SoundError::Read { name, reason: input.failure().map_or(reason, Into::into) });
            }
        };
        Ok(Self {
            name,
            input,
            header,
            decoder,
            block,
            conversion: None,
            samples: Vec::new(),
            frames_read: 0,
            flaws: Vec::new(),
            has_ended: false,
        })
    }

    pub fn spec(&self) -> Spec {
        self.header.spec
    }

    /// What the file says that its channels are, or else the usual layout for so many.
    pub fn layout(&self) -> Layout {
        self.header.layout
    }

    /// The smallest format that holds the stored samples exactly; `None` for Ogg Vorbis and MP3.
    pub fn format(&self) -> Option<SampleFormat> {
        self.header.format
    }

    /// The length that the header gives, if any: good for a progress bar, but not to be trusted.
    pub fn frames(&self) -> Option<u64> {
        self.header.frames
    }

    /// Passes over up to so many frames without reading them, and says how many. `None` unless
    /// the file is an ordinary one with uncompressed samples.
    pub(crate) fn skip(&mut self, frames: u64) -> Option<u64> {
        self.decoder.skip(&mut self.input, frames).inspect(|skipped| self.frames_read += skipped)
    }

    /// The next few thousand frames, or `None` at the end. A NaN or an infinity is an error.
    pub fn next_block(&mut self) -> Result<Option<&[f64]>, SoundError> {
        self.samples.clear();
        while self.samples.is_empty() && !self.has_ended {
            if let Err(reason) = self.decode() {
                self.has_ended = true;
                return Err(self.error(format!("{reason}, at {}", self.time(self.frames_read))));
            }
        }
        if let Some(index) = pcm::first_not_finite(&self.samples) {
            let frame = self.frames_read - (self.samples.len() - index).div_ceil(self.spec().width()) as u64;
            return Err(self.error(format!("its sample at {} is {}", self.time(frame), self.samples[index])));
        }
        Ok((!self.samples.is_empty()).then_some(&self.samples))
    }

    fn decode(&mut self) -> Result<(), String> {
        // Reading the header may have left samples in the block.
        if self.block.samples.is_empty() {
            let more = self.decoder.decode(&mut self.input, &mut self.block);
            self.has_ended = !self.input.failure().map_or(more, |failure| Err(failure.into()))?;
        }
        self.convert_block()?;
        for flaw in self.block.flaws.drain(..) {
            if self.flaws.iter().all(|(known, _)| *known != flaw) {
                self.flaws.push((flaw, self.frames_read));
            }
        }
        self.frames_read += (self.samples.len() / self.spec().width()) as u64;
        Ok(())
    }

    /// Moves the block's frames to `samples`, at the header's rate and channels.
    fn convert_block(&mut self) -> Result<(), String> {
        let (from, to) = (self.block.spec.unwrap_or(self.spec()), self.spec());
        if let Some(mut earlier) = self.conversion.take_if(|conversion| conversion.from != from) {
            earlier.resampler.finish(&mut self.samples);
        }
        if from != to && self.conversion.is_none() {
            self.block.flaws.push(Flaw::Changes);
            self.conversion = Some(Conversion {
                from,
                remix: Remix::new(
                    (from.channels, Layout::usual(from.channels)),
                    (to.channels, self.layout()),
                ),
                resampler: Resampler::new(Spec { rate: from.rate, ..to }, to.rate)?,
            });
        }
        match &mut self.conversion {
            None if self.samples.is_empty() => std::mem::swap(&mut self.samples, &mut self.block.samples),
            None => self.samples.append(&mut self.block.samples),
            Some(Conversion { remix, resampler, .. }) => {
                let mut mixed = Vec::new();
                remix.apply(&std::mem::take(&mut self.block.samples), &mut mixed);
                resampler.push(&mixed, &mut self.samples);
                if self.has_ended {
                    resampler.finish(&mut self.samples);
                }
            }
        }
        Ok(())
    }

    /// A sentence for the user if what has been read so far was cut short or otherwise flawed.
    pub fn warning(&self) -> Option<String> {
        let flaws: Vec<_> = self.flaws.iter().map(|&(flaw, frame)| self.describe(flaw, frame)).collect();
        (!flaws.is_empty()).then(|| format!("{} {}", self.name, flaws.join("; it also ")))
    }

    fn describe(&self, flaw: Flaw, frame: u64) -> String {
        let (at, whole) = (self.time(frame), self.time(self.frames_read));
        match (flaw, self.frames().filter(|&promised| promised > self.frames_read)) {
            (Flaw::CutShort, Some(promised)) => {
                format!(
                    "is cut short or damaged: it holds {whole} of the {} that its header gives",
                    self.time(promised)
                )
            }
            (Flaw::CutShort, None) => format!("is cut short or damaged: it holds {whole}"),
            (Flaw::Gap, _) => format!("is damaged at {at}, where some sound is missing"),
            (Flaw::NoLength, _) => "does not give its length, so it may be cut short".into(),
            (Flaw::Surplus, _) => {
                "ends with bytes that cannot be read as its sound, so some may be missing".into()
            }
            (Flaw::Changes, _) => {
                format!("changes its rate or channels at {at}, and is converted to those of its start")
            }
        }
    }

    fn time(&self, frame: u64) -> String {
        format!("{:.3} s", frame as f64 / f64::from(self.spec().rate))
    }

    pub(crate) fn error(&self, reason: String) -> SoundError {
        SoundError::Read { name: self.name.clone(), reason }
    }
}
