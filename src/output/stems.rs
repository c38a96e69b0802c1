//! The files of the stems, which are as long and as wide as the mix.

use std::fs;
use std::path::{Path, PathBuf};

use muvm_sound::{ConvertOptions, SampleFormat, SoundError, SoundWriter, WriteOptions};

use super::request::Output;
use super::summary::Loudest;
use crate::diagnostic::RawDiagnostic;
use crate::observer::Reporter;

const SILENT_FRAMES: u64 = 4096;

/// Where a stem goes.
pub struct StemPaths {
    pub finished: PathBuf,
    /// If the mix is to be scaled, the stem waits here for the same gain.
    pub unscaled: Option<PathBuf>,
}

impl StemPaths {
    pub fn new(folder: &Path, name: &str, output: &Output) -> StemPaths {
        let unscaled =
            output.write_options().is_scaled().then(|| folder.join(format!("{name}.unscaled.wav")));
        StemPaths { finished: folder.join(format!("{name}.wav")), unscaled }
    }

    pub fn written(&self) -> &Path {
        self.unscaled.as_ref().unwrap_or(&self.finished)
    }

    /// The options for the finished stem, given those of the mix.
    fn finished_options(&self, mix: WriteOptions) -> WriteOptions {
        // With one dither for all, the stems' noise would add up as a signal does.
        let offset = crc32fast::hash(self.finished.file_name().unwrap_or_default().as_encoded_bytes());
        let (format, first_frame) =
            (mix.format.or(Some(SampleFormat::F32)), mix.first_frame + u64::from(offset));
        WriteOptions { format, first_frame, normalize: false, loudness: None, ..mix }
    }

    /// The options for the file that is written first, given those of the mix.
    pub fn written_options(&self, mix: WriteOptions) -> WriteOptions {
        let options = self.finished_options(mix);
        if self.unscaled.is_some() {
            WriteOptions { format: Some(SampleFormat::F64), ..options }
        } else {
            options
        }
    }

    /// Scales a whole stem that has waited for the mix's gain.
    pub fn scale(&self, gain: f64, mix: WriteOptions, reporter: &mut Reporter) -> Result<(), SoundError> {
        let Some(unscaled) = &self.unscaled else { return Ok(()) };
        let options = ConvertOptions { gain, write: self.finished_options(mix), ..ConvertOptions::default() };
        let finished = muvm_sound::Destination::File(self.finished.clone());
        let converted = muvm_sound::convert(std::slice::from_ref(unscaled), &finished, &options)?;
        converted.warnings.into_iter().for_each(|warning| reporter.warn(RawDiagnostic::warning(warning)));
        let _ = fs::remove_file(unscaled);
        Ok(())
    }
}

/// Widens a stem to so many channels, and fills it with silence up to so many frames.
pub fn catch_up(stem: &mut SoundWriter, (channels, frames): (u16, u64)) -> Result<(), SoundError> {
    stem.widen(channels)?;
    let width = usize::from(stem.spec().channels);
    let silence = vec![0.0; frames.saturating_sub(stem.frames()).min(SILENT_FRAMES) as usize * width];
    while stem.frames() < frames {
        stem.write(&silence[..(frames - stem.frames()).min(SILENT_FRAMES) as usize * width])?;
    }
    Ok(())
}

/// Adds the level of frames that start at this second of a stem.
pub fn measure(loudest: &mut Loudest, frames: &[f64], (rate, channels): (f64, usize), start: f64) {
    let peak = frames.iter().fold(0.0, |peak: f64, sample| peak.max(sample.abs()));
    loudest.peak = loudest.peak.max(peak);
    if loudest.first_clip.is_none() && peak > 1.0 {
        let at = frames.iter().position(|sample| sample.abs() > 1.0 + 1e-9);
        loudest.first_clip = at.map(|at| (start + (at / channels) as f64 / rate, at % channels));
    }
}
