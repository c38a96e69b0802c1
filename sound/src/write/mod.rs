//! Streams sound to a file or a pipe.
//!
//! Bytes are only ever appended, so that every checkpoint stays good whatever happens after it.
//! What would change earlier bytes (more channels, normalizing) waits for a second pass at the end.

mod checkpoint;
mod encoder;
mod flac;
mod quantize;
mod read_back;
mod sink;
mod wav;

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use self::checkpoint::WriterState;
use self::encoder::{Encoder, Encoding};
use self::sink::{Sink, read_range};
pub use self::wav::wav_header;
use crate::output::{PartialFile, Target, regular_file_behind};
use crate::{Container, Destination, SampleFormat, SoundError, Spec, pcm};

const PARTIAL: &str = ".partial";
const SECOND_PASS: &str = ".2.partial";

/// Far enough under full scale that dither cannot clip.
const NORMAL_PEAK: f64 = 0.999;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WriteOptions {
    /// `None` means `f32`, or `s24` for FLAC.
    pub format: Option<SampleFormat>,
    /// Whether `s16` gets triangular dither. Other formats never do.
    pub dither: bool,
    /// Whether to scale the peak to just under full scale.
    pub normalize: bool,
    /// Where the first frame lies in the whole piece, so that a slice gets the whole's dither.
    pub first_frame: u64,
}

impl Default for WriteOptions {
    fn default() -> Self {
        Self { format: None, dither: true, normalize: false, first_frame: 0 }
    }
}

/// A stretch of the first pass's file that has one number of channels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Section {
    channels: u16,
    frames: u64,
    bytes: Range<u64>,
}

enum Output {
    File { path: PathBuf, partial: PartialFile },
    Stream(File),
}

/// Writes one sound. A file appears under its name at `finish`; until then an earlier one is untouched.
pub struct SoundWriter {
    destination: Destination,
    /// That of the finished sound.
    encoding: Encoding,
    normalize: bool,
    peak: f64,
    /// The sections before the one that is being written.
    sections: Vec<Section>,
    /// After a failed write the file holds an unknown part of it, and must not pass for whole.
    failed: bool,
    sink: Sink,
    output: Output,
}

impl SoundWriter {
    /// The file's ending chooses the container. Pipes and devices get WAV unless they end in `.flac`.
    pub fn create(destination: &Destination, spec: Spec, options: &WriteOptions) -> Result<Self, SoundError> {
        let failure = |cause| destination.write_error(cause);
        let target = Target::open(destination).map_err(failure)?;
        let named = destination.named_container();
        let container = match (&target, named) {
            (Target::Stream(stream), _) if stream.is_terminal() => {
                return Err(destination.unsupported("it is a terminal; send the sound to a pipe or a file"));
            }
            (Target::Regular(_), None) => {
                return Err(destination.unsupported("a sound file's name must end in .wav or .flac"));
            }
            _ => named.unwrap_or(Container::Wav),
        };
        let encoding =
            options.encoding(container, spec).check().map_err(|why| destination.unsupported(why))?;

        let open = || {
            let output = match target {
                Target::Stream(stream) => Output::Stream(stream),
                Target::Regular(path) => {
                    let partial = PartialFile::create(&path, PARTIAL)?;
                    // Only a run that was killed leaves this, and we hold the lock that guards it.
                    let _ = fs::remove_file(PartialFile::path_for(&path, SECOND_PASS));
                    Output::File { path, partial }
                }
            };
            let file = match &output {
                Output::File { partial, .. } => partial.file().try_clone()?,
                Output::Stream(_) if options.normalize => tempfile::tempfile()?,
                Output::Stream(stream) => stream.try_clone()?,
            };
            Ok((Sink::new(file, first_pass(encoding, options.normalize))?, output))
        };
        let (sink, output) = open().map_err(failure)?;
        Ok(Self {
            destination: destination.clone(),
            encoding,
            normalize: options.normalize,
            peak: 0.0,
            sections: Vec::new(),
            failed: false,
            sink,
            output,
        })
    }

    pub fn spec(&self) -> Spec {
        self.encoding.spec
    }

    pub fn format(&self) -> SampleFormat {
        self.encoding.format
    }

    /// How many frames have been written.
    pub fn frames(&self) -> u64 {
        self.sections.iter().map(|section| section.frames).sum::<u64>() + self.sink.encoder.frames
    }

    /// Appends whole frames.
    pub fn write(&mut self, interleaved: &[f64]) -> Result<(), SoundError> {
        if !interleaved.len().is_multiple_of(self.spec().width()) {
            return Err(self.destination.unsupported("the samples do not make whole frames"));
        }
        if self.normalize {
            self.peak = self.peak.max(pcm::finite_peak(interleaved));
        }
        self.attempt(|writer| writer.sink.write(interleaved))
    }

    /// Appends frames that may have fewer channels than the sound, with silence in the rest.
    pub fn write_narrow(&mut self, interleaved: &[f64], channels: usize) -> Result<(), SoundError> {
        if !(1..self.spec().width()).contains(&channels) {
            return self.write(interleaved);
        }
        let mut padded = Vec::new();
        pcm::pad_channels(interleaved, channels, self.spec().width(), &mut padded);
        self.write(&padded)
    }

    /// Gives later frames this many channels, and the earlier ones silence in those they lacked.
    /// Does nothing if there are as many already. A pipe cannot take back what it has been sent.
    pub fn widen(&mut self, channels: u16) -> Result<(), SoundError> {
        let narrow = self.spec().channels;
        if channels <= narrow {
            return Ok(());
        }
        let wide = Encoding { spec: Spec { channels, ..self.spec() }, ..self.encoding };
        let wide = wide.check().map_err(|why| self.destination.unsupported(why))?;
        let is_null = matches!(&self.destination, Destination::File(path) if path == Path::new("/dev/null"));
        if self.is_sent_at_once() && !self.sink.is_untouched() && !is_null {
            return Err(self.destination.unsupported(format!(
                "the sound goes from {narrow} to {channels} channels, and its start has been sent; \
                 set NCHNS to {channels} before the first PLAY, or write to a file"
            )));
        }
        self.attempt(|writer| {
            let mut next = first_pass(wide, writer.normalize);
            if writer.sink.is_untouched() {
                writer.sink = Sink::new(writer.sink.file().try_clone()?, next)?;
            } else {
                writer.close_section()?;
                next.first_frame = next.first_frame.wrapping_add(writer.frames());
                writer.sink.encoder = Encoder::new(next)?;
            }
            writer.encoding = wide;
            Ok(())
        })
    }

    /// Completes the sound and gives a file its name.
    pub fn finish(self) -> Result<(), SoundError> {
        self.finish_with(|| {})
    }

    /// The same, calling `when_whole` just before the partial file goes. Until that moment every
    /// checkpoint can still be resumed, so it is the one at which to remove a stored checkpoint.
    pub fn finish_with(mut self, when_whole: impl FnOnce()) -> Result<(), SoundError> {
        let rewritten = self.attempt(Self::complete)?;
        // A power cut must not take the sound once its checkpoint has gone.
        if let Output::File { partial, .. } = &self.output
            && partial.keep
        {
            let whole = rewritten.as_ref().unwrap_or(partial);
            whole.file().sync_data().map_err(|cause| self.destination.write_error(cause))?;
        }
        when_whole();
        let Output::File { path, mut partial } = self.output else { return Ok(()) };
        partial.keep = false;
        let renamed = match rewritten {
            Some(rewritten) => rewritten.rename_to(&path),
            None => partial.rename_to(&path),
        };
        renamed.map_err(|cause| self.destination.write_error(cause))
    }

    /// Gives up, and removes the partial file even if a checkpoint was taken.
    pub fn discard(mut self) {
        if let Output::File { partial, .. } = &mut self.output {
            partial.keep = false;
        }
    }

    fn is_sent_at_once(&self) -> bool {
        matches!(self.output, Output::Stream(_)) && !self.normalize
    }

    fn attempt<T>(&mut self, action: impl FnOnce(&mut Self) -> io::Result<T>) -> Result<T, SoundError> {
        let result =
            if self.failed { Err(io::Error::other("an earlier write failed")) } else { action(self) };
        self.failed = result.is_err();
        result.map_err(|cause| self.destination.write_error(cause))
    }

    fn section_start(&self) -> u64 {
        self.sections.last().map_or(self.sink.header_len(), |section| section.bytes.end)
    }

    fn close_section(&mut self) -> io::Result<()> {
        self.sink.end_section()?;
        self.sections.push(Section {
            channels: self.spec().channels,
            frames: std::mem::take(&mut self.sink.encoder.frames),
            bytes: self.section_start()..self.sink.len(),
        });
        Ok(())
    }

    /// Makes the sound whole, and gives the second pass's file if there had to be one.
    fn complete(&mut self) -> io::Result<Option<PartialFile>> {
        if self.is_sent_at_once() || (self.sections.is_empty() && !self.normalize) {
            return self.sink.finish().map(|()| None);
        }
        self.close_section()?;
        match &self.output {
            Output::Stream(stream) => self.second_pass(stream).map(|()| None),
            Output::File { path, .. } => {
                let rewritten = PartialFile::create(path, SECOND_PASS)?;
                self.second_pass(rewritten.file())?;
                Ok(Some(rewritten))
            }
        }
    }

    fn second_pass(&self, file: &File) -> io::Result<()> {
        // Unless they are to be normalized, the stored samples are final, dither and all.
        let encoding = Encoding { dither: self.encoding.dither && self.normalize, ..self.encoding };
        let gain = if self.peak > 0.0 { (NORMAL_PEAK / self.peak).min(f64::MAX) } else { 1.0 };
        let mut sink = Sink::new(file.try_clone()?, encoding)?;
        let mut padded = Vec::new();
        for section in self.sections.iter().filter(|section| section.frames > 0) {
            let spec = Spec { channels: section.channels, ..self.spec() };
            let stored = Encoding { spec, ..self.sink.encoder.encoding };
            stored.decode(read_range(self.sink.file(), section.bytes.clone())?, |samples| {
                samples.iter_mut().for_each(|sample| *sample *= gain);
                padded.clear();
                pcm::pad_channels(samples, spec.width(), self.spec().width(), &mut padded);
                sink.write(&padded)
            })?;
        }
        if sink.encoder.frames != self.frames() {
            return Err(io::Error::other("its partial file was changed by another program"));
        }
        sink.finish()
    }
}

impl WriteOptions {
    fn encoding(&self, container: Container, spec: Spec) -> Encoding {
        let format = self.format.unwrap_or(container.default_format());
        Encoding { container, format, spec, dither: self.dither, first_frame: self.first_frame }
    }
}

/// The files that writing to a destination replaces or removes.
pub(crate) fn files_written_for(destination: &Destination) -> Vec<PathBuf> {
    let Destination::File(path) = destination else { return Vec::new() };
    let Ok(Some(path)) = regular_file_behind(path) else { return Vec::new() };
    vec![PartialFile::path_for(&path, PARTIAL), PartialFile::path_for(&path, SECOND_PASS), path]
}

/// Sound that is still to be scaled is kept unrounded.
fn first_pass(encoding: Encoding, normalize: bool) -> Encoding {
    if normalize {
        Encoding { container: Container::Wav, format: SampleFormat::F64, ..encoding }
    } else {
        encoding
    }
}
