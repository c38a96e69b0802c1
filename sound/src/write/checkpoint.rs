//! Saving a writer's place, and taking it up again in a later run.

use std::io;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::encoder::{Encoder, Encoding};
use super::options::WriteOptions;
use super::sink::{Section, Sink, read_range};
use super::writer::{Output, PARTIAL, SoundWriter};
use crate::error::SoundError;
use crate::format::Spec;
use crate::output::{Destination, PartialFile, regular_file_behind};

/// Far more than a disk holds, and far from overflowing a count of bytes.
const MOST_FRAMES: u64 = 1 << 44;

/// A writer's place in its partial file. It stays good, whatever is written later, until the
/// sound is finished or discarded, or a fresh writer is created for the same file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WriterState {
    encoding: Encoding,
    is_scaled: bool,
    /// As bits, which every serialisation keeps exactly.
    peak: u64,
    sections: Vec<Section>,
    frames_in_last_section: u64,
    pending: Vec<i32>,
    body: Range<u64>,
    checksum: u32,
}

impl WriterState {
    pub fn spec(&self) -> Spec {
        self.encoding.spec
    }

    /// How many frames had been written.
    pub fn frames(&self) -> u64 {
        self.sections
            .iter()
            .map(|section| section.frames)
            .fold(self.frames_in_last_section, u64::wrapping_add)
    }

    /// A checksum can be right although another program made the state.
    fn is_consistent(&self) -> bool {
        let (mut channels, mut end) = (0, self.body.start);
        for section in &self.sections {
            let follows =
                section.channels > channels && section.bytes.start == end && section.bytes.end >= end;
            if !follows || section.frames > MOST_FRAMES {
                return false;
            }
            (channels, end) = (section.channels, section.bytes.end);
        }
        let full_scale = 1_i64 << (8 * self.encoding.format.bytes().min(4) - 1);
        channels < self.spec().channels
            && end <= self.body.end
            && self.frames_in_last_section <= MOST_FRAMES
            && (0.0..=f64::MAX).contains(&f64::from_bits(self.peak))
            && self.pending.len().is_multiple_of(self.spec().width())
            && self.pending.iter().all(|sample| (-full_scale..full_scale).contains(&i64::from(*sample)))
    }
}

impl SoundWriter {
    /// Whether the sound goes to an ordinary file, as a checkpoint needs.
    pub fn can_checkpoint(&self) -> bool {
        matches!(self.output, Output::File { .. })
    }

    /// Puts what is written safely on the disk. From now on the partial file outlives this writer.
    pub fn checkpoint(&mut self) -> Result<WriterState, SoundError> {
        if !self.can_checkpoint() {
            return Err(self.destination.unsupported("a checkpoint needs an ordinary file"));
        }
        self.attempt(|writer| {
            writer.sink.flush()?;
            writer.sink.file().sync_data()
        })?;
        if let Output::File { partial, .. } = &mut self.output
            && !partial.keep
        {
            partial.sync_name();
            partial.keep = true;
        }
        Ok(WriterState {
            encoding: self.encoding,
            is_scaled: self.options.is_scaled(),
            peak: self.peak.to_bits(),
            sections: self.sink.sections.clone(),
            frames_in_last_section: self.sink.encoder.frames,
            pending: self.sink.encoder.pending().to_vec(),
            body: self.sink.header_len()..self.sink.len(),
            checksum: self.sink.checksum(),
        })
    }

    /// Goes on from a checkpoint, dropping whatever was written after it.
    pub fn resume(
        destination: &Destination,
        options: &WriteOptions,
        state: WriterState,
    ) -> Result<Self, SoundError> {
        let refusal = |reason: String| SoundError::CannotResume { name: destination.to_string(), reason };
        let failure = |cause| destination.write_error(cause);
        let encoding = options.encoding(state.encoding.container, state.spec()).map_err(refusal)?;
        if encoding != state.encoding || options.is_scaled() != state.is_scaled {
            return Err(refusal("its format, dither, normalizing or starting time has changed".into()));
        }
        if !state.is_consistent() {
            return Err(refusal("its checkpoint is damaged".into()));
        }
        let path = match destination {
            Destination::File(path) => regular_file_behind(path).map_err(failure)?,
            Destination::Stdout => None,
        };
        let path = path.ok_or_else(|| refusal("it is not an ordinary file".into()))?;

        let partial_is = |fault: &str| {
            refusal(format!("its partial file {} {fault}", PartialFile::path_for(&path, PARTIAL).display()))
        };
        let partial = PartialFile::reopen(&path, PARTIAL).map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound => partial_is("is missing"),
            _ => failure(cause),
        })?;
        if partial.file().metadata().map_err(failure)?.len() < state.body.end {
            return Err(partial_is("is shorter than it was at the checkpoint"));
        }
        let sink = reopen_sink(&partial, options, &state).map_err(failure)?;
        let sink = sink.ok_or_else(|| partial_is("has changed since the checkpoint"))?;
        Ok(Self {
            destination: destination.clone(),
            encoding,
            options: options.clone(),
            peak: f64::from_bits(state.peak),
            scaling: None,
            failed: false,
            sink,
            output: Output::File { path, partial },
        })
    }
}

fn reopen_sink(
    partial: &PartialFile,
    options: &WriteOptions,
    state: &WriterState,
) -> io::Result<Option<Sink>> {
    let mut stored = options.first_pass(state.encoding);
    stored.first_frame =
        stored.first_frame.wrapping_add(state.frames().wrapping_sub(state.frames_in_last_section));
    let file = partial.file();
    let Some(mut sink) = Sink::reopen(
        file.try_clone()?,
        Encoder::new(stored)?,
        options.layout_for(state.spec()),
        state.body.clone(),
        state.checksum,
    )?
    else {
        return Ok(None);
    };
    sink.sections = state.sections.clone();
    let last_section = sink.last_section().bytes;
    let body = if last_section.is_empty() { None } else { Some(read_range(file, last_section)?) };
    sink.encoder.catch_up(body, &state.pending, state.frames_in_last_section)?;
    io::Seek::seek(&mut sink.file(), io::SeekFrom::End(0))?;
    Ok(Some(sink))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_that_contradicts_itself_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let (file, options) = (Destination::File(folder.path().join("a.flac")), WriteOptions::default());
        let mut writer = SoundWriter::create(&file, Spec { rate: 8000, channels: 1 }, &options).unwrap();
        writer
            .write(&[0.25; 9])
            .and_then(|()| writer.widen(2))
            .and_then(|()| writer.write(&[0.5; 8]))
            .unwrap();
        let state = writer.checkpoint().unwrap();
        drop(writer);
        let damages: [fn(&mut WriterState); 8] = [
            |state| state.sections[0].channels = 7,
            |state| state.sections[0].channels = 0,
            |state| state.sections[0].frames = u64::MAX,
            |state| state.sections[0].bytes.end = u64::MAX,
            |state| state.frames_in_last_section = u64::MAX,
            |state| state.peak = f64::NAN.to_bits(),
            |state| state.pending.push(0),
            |state| state.pending[0] = 1 << 23,
        ];
        for damage in damages {
            let mut state = state.clone();
            damage(&mut state);
            let refusal = SoundWriter::resume(&file, &options, state).err().unwrap();
            assert!(refusal.to_string().contains("damaged"), "{refusal}");
        }
        SoundWriter::resume(&file, &options, state).unwrap().finish().unwrap();
    }
}
