//! The last sound, kept in temporary files for the commands `P` and `SAVE`.

use std::path::PathBuf;

use muvm_sound::{Destination, SampleFormat, SoundWriter, Spec, WriteOptions};
use muvm_vm::Score;
use tempfile::TempDir;

use crate::diagnostic::{RawDiagnostic, cannot, sound_fault};
use crate::observer::Reporter;
use crate::offline::{Placement, SoundSink, Start};

/// 512 MiB of temporary files.
pub const MOST_SAMPLES: u64 = 1 << 26;

#[derive(Default)]
pub struct LastSound {
    /// One for each PLAY block.
    pub files: Vec<PathBuf>,
    /// The samples of all the PLAY blocks, even if they were too many to keep.
    pub samples: u64,
    pub seconds: f64,
    written: u64,
    writer: Option<SoundWriter>,
    folder: Option<TempDir>,
}

impl LastSound {
    pub fn close(&mut self) -> Result<(), RawDiagnostic> {
        self.writer.take().map_or(Ok(()), SoundWriter::finish).map_err(sound_fault)
    }

    /// Whether there was any sound, and all of it was computed.
    pub fn is_whole(&self) -> bool {
        self.samples > 0 && self.written == self.samples
    }

    pub fn is_too_long(&self) -> bool {
        self.samples > MOST_SAMPLES
    }
}

impl SoundSink for LastSound {
    fn begin(&mut self, score: &Score, _: &Placement, _: &mut Reporter) -> Result<Start, RawDiagnostic> {
        self.close()?;
        self.samples += score.length * score.channels as u64;
        self.seconds += score.length as f64 / score.rate;
        if self.is_too_long() {
            (self.files, self.folder) = (Vec::new(), None);
            return Ok(Start::Skipping(0));
        }
        let folder = match &mut self.folder {
            Some(folder) => folder,
            none => none.insert(TempDir::new().map_err(|cause| cannot("make a temporary folder", &cause))?),
        };
        let path = folder.path().join(format!("block {}.wav", self.files.len() + 1));
        let spec = Spec { rate: score.rate.round() as u32, channels: score.channels as u16 };
        let options = WriteOptions { format: Some(SampleFormat::F64), ..WriteOptions::default() };
        self.writer =
            Some(SoundWriter::create(&Destination::File(path.clone()), spec, &options).map_err(sound_fault)?);
        self.files.push(path);
        Ok(Start::Skipping(0))
    }

    fn write(&mut self, frames: &[f64], _: &mut Reporter) -> Result<(), RawDiagnostic> {
        self.written += frames.len() as u64;
        self.writer.iter_mut().try_for_each(|writer| writer.write(frames)).map_err(sound_fault)
    }
}
