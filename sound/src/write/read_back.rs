//! Reads the sound that a resumed writer's partial file already holds.

use std::io::{Seek, SeekFrom};

use super::encoder::Encoding;
use super::sink::read_range;
use super::{Section, SoundWriter};
use crate::{SampleFormat, SoundError, Spec};

impl SoundWriter {
    /// The format of the samples in the partial file, which is `f64` if they are still to be scaled.
    pub fn stored_format(&self) -> SampleFormat {
        self.sink.encoder.encoding.format
    }

    /// Gives `take` every frame written so far, in order, with the number of channels that it was written in.
    pub fn read_back(&mut self, mut take: impl FnMut(&[f64], usize)) -> Result<(), SoundError> {
        self.attempt(|writer| {
            writer.sink.flush()?;
            let (encoder, file) = (&writer.sink.encoder, writer.sink.file());
            let last = Section {
                channels: writer.spec().channels,
                frames: encoder.frames,
                bytes: writer.section_start()..writer.sink.len(),
            };
            for section in writer.sections.iter().chain([&last]).filter(|section| !section.bytes.is_empty()) {
                let spec = Spec { channels: section.channels, ..writer.spec() };
                Encoding { spec, ..encoder.encoding }.decode(
                    read_range(file, section.bytes.clone())?,
                    |samples| {
                        take(samples, spec.width());
                        Ok(())
                    },
                )?;
            }
            let full_scale = 2f64.powi(i32::from(encoder.encoding.format.bits()) - 1);
            let pending = encoder.pending().iter().map(|sample| f64::from(*sample) / full_scale);
            take(&pending.collect::<Vec<_>>(), writer.spec().width());
            writer.sink.file().seek(SeekFrom::End(0)).map(drop)
        })
    }
}
