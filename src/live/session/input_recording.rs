//! The file beside a take that keeps the audio input.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;

use muvm_sound::{SampleFormat, Spec, wav_header};

/// A WAV file of 32-bit floats that is readable at every moment, since its header gives no length until it is finished.
pub struct InputRecording {
    file: File,
    spec: Spec,
    samples: u64,
}

impl InputRecording {
    pub fn create(path: &Path, spec: Spec) -> io::Result<InputRecording> {
        let mut file = File::create(path)?;
        file.write_all(&wav_header(spec, SampleFormat::F32, None))?;
        Ok(InputRecording { file, spec, samples: 0 })
    }

    pub fn write(&mut self, samples: &[f64]) -> io::Result<()> {
        self.samples += samples.len() as u64;
        self.file.write_all(&Vec::from_iter(samples.iter().flat_map(|sample| (*sample as f32).to_le_bytes())))
    }

    pub fn finish(mut self) -> io::Result<()> {
        let frames = self.samples / u64::from(self.spec.channels);
        self.file.rewind()?;
        self.file.write_all(&wav_header(self.spec, SampleFormat::F32, Some(frames)))?;
        self.file.sync_all()
    }
}
