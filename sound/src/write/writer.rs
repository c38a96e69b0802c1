//! The writer of one sound.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::encoder::Encoding;
use super::options::WriteOptions;
use super::scaling::Scaling;
use super::sink::Sink;
use crate::error::SoundError;
use crate::format::{Container, SampleFormat, Spec};
use crate::output::{Destination, PartialFile, Target, regular_file_behind};
use crate::pcm;

pub(super) const PARTIAL: &str = ".partial";
const SECOND_PASS: &str = ".2.partial";

pub(super) enum Output {
    File { path: PathBuf, partial: PartialFile },
    Stream(File),
}

/// Writes one sound. A file appears under its name at `finish`; until then an earlier one is untouched.
pub struct SoundWriter {
    pub(super) destination: Destination,
    pub(super) options: WriteOptions,
    /// That of the finished sound.
    pub(super) encoding: Encoding,
    /// Of sound that is to be scaled.
    pub(super) peak: f64,
    /// As last worked out, if nothing has been written since.
    pub(super) scaling: Option<Scaling>,
    /// After a failed write the file holds an unknown part of it, and must not pass for whole.
    pub(super) failed: bool,
    pub(super) sink: Sink,
    pub(super) output: Output,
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
        let encoding = options.encoding(container, spec).map_err(|why| destination.unsupported(why))?;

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
                Output::Stream(_) if options.is_scaled() => tempfile::tempfile()?,
                Output::Stream(stream) => stream.try_clone()?,
            };
            Ok((Sink::new(file, options.first_pass(encoding), options.layout_for(spec))?, output))
        };
        let (sink, output) = open().map_err(failure)?;
        Ok(Self {
            destination: destination.clone(),
            options: options.clone(),
            encoding,
            peak: 0.0,
            scaling: None,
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
        self.sink.frames()
    }

    /// Appends whole frames.
    pub fn write(&mut self, interleaved: &[f64]) -> Result<(), SoundError> {
        if !interleaved.len().is_multiple_of(self.spec().width()) {
            return Err(self.destination.unsupported("the samples do not make whole frames"));
        }
        if self.options.is_scaled() {
            self.scaling = None;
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
        let wide = self.options.encoding(self.encoding.container, Spec { channels, ..self.spec() });
        let wide = wide.map_err(|why| self.destination.unsupported(why))?;
        let is_null = matches!(&self.destination, Destination::File(path) if path == Path::new("/dev/null"));
        if self.is_sent_at_once() && !self.sink.is_untouched() && !is_null {
            return Err(self.destination.unsupported(format!(
                "the sound goes from {narrow} to {channels} channels, and its start has been sent; \
                 set NCHNS to {channels} before the first PLAY, or write to a file"
            )));
        }
        self.attempt(|writer| {
            let (next, layout) = (writer.options.first_pass(wide), writer.options.layout_for(wide.spec));
            if writer.sink.is_untouched() {
                writer.sink = Sink::new(writer.sink.file().try_clone()?, next, layout)?;
            } else {
                writer.sink.start_section(next, layout)?;
            }
            (writer.encoding, writer.scaling) = (wide, None);
            Ok(())
        })
    }

    /// The format of the samples in the partial file, which is `f64` if they are still to be scaled.
    pub fn stored_format(&self) -> SampleFormat {
        self.sink.encoder.encoding.format
    }

    /// Gives `take` every frame written so far, in order, with the number of channels that it was written in.
    pub fn read_back(&mut self, mut take: impl FnMut(&[f64], usize)) -> Result<(), SoundError> {
        self.attempt(|writer| {
            writer.sink.read_back(|samples, channels| {
                take(samples, channels);
                Ok(())
            })
        })
    }

    /// How `finish` will scale what has been written. Ask just before it, and show the user any warning.
    pub fn scaling(&mut self) -> Result<Scaling, SoundError> {
        if let Some(known) = &self.scaling {
            return Ok(known.clone());
        }
        let scaling = self.attempt(|writer| {
            Scaling::find(&mut writer.sink, &writer.options, writer.peak, &writer.destination.to_string())
        })?;
        Ok(self.scaling.insert(scaling).clone())
    }

    /// Completes the sound and gives a file its name.
    pub fn finish(self) -> Result<(), SoundError> {
        self.finish_with(|| {})
    }

    /// The same, calling `when_whole` just before the partial file goes. Until that moment every
    /// checkpoint can still be resumed, so it is the one at which to remove a stored checkpoint.
    pub fn finish_with(mut self, when_whole: impl FnOnce()) -> Result<(), SoundError> {
        let gain = self.scaling()?.gain;
        let rewritten = self.attempt(|writer| writer.complete(gain))?;
        if let Output::File { path, partial } = &self.output {
            // A power cut must not take the sound once its checkpoint has gone, either.
            let whole = rewritten.as_ref().unwrap_or(partial);
            let synced = if partial.keep { whole.sync() } else { whole.sync_if_replacing(path) };
            synced.map_err(|cause| self.destination.write_error(cause))?;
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
        matches!(self.output, Output::Stream(_)) && !self.options.is_scaled()
    }

    pub(super) fn attempt<T>(
        &mut self,
        action: impl FnOnce(&mut Self) -> io::Result<T>,
    ) -> Result<T, SoundError> {
        let result =
            if self.failed { Err(io::Error::other("an earlier write failed")) } else { action(self) };
        self.failed = result.is_err();
        result.map_err(|cause| self.destination.write_error(cause))
    }

    /// Makes the sound whole, and gives the second pass's file if there had to be one.
    fn complete(&mut self, gain: f64) -> io::Result<Option<PartialFile>> {
        if self.is_sent_at_once() || (self.sink.can_finish_in_place() && !self.options.is_scaled()) {
            return self.sink.finish().map(|()| None);
        }
        let (rewritten, file) = match &self.output {
            Output::Stream(stream) => (None, stream.try_clone()?),
            Output::File { path, .. } => {
                let rewritten = PartialFile::create(path, SECOND_PASS)?;
                let file = rewritten.file().try_clone()?;
                (Some(rewritten), file)
            }
        };
        // Unless they are to be scaled, the stored samples are final, dither and all.
        let encoding = Encoding { dither: self.encoding.dither && self.options.is_scaled(), ..self.encoding };
        let mut sink = Sink::new(file, encoding, self.options.layout_for(self.spec()))?;
        self.sink.read_scaled(gain, |samples| sink.write(samples))?;
        if sink.frames() != self.frames() {
            return Err(io::Error::other("its partial file was changed by another program"));
        }
        sink.finish().map(|()| rewritten)
    }
}

/// The files that writing to a destination replaces or removes.
pub(crate) fn files_written_for(destination: &Destination) -> Vec<PathBuf> {
    let Destination::File(path) = destination else { return Vec::new() };
    let Ok(Some(path)) = regular_file_behind(path) else { return Vec::new() };
    vec![PartialFile::path_for(&path, PARTIAL), PartialFile::path_for(&path, SECOND_PASS), path]
}
