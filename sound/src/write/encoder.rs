//! Samples to the bytes of one container and format, and back again for a second pass.

use std::io::{self, Cursor, Read};

use serde::{Deserialize, Serialize};

use super::flac::{self, FlacEncoder};
use super::quantize::{MAX_FRAMES, Quantizer};
use super::wav;
use crate::format::{Container, SampleFormat, Spec};
use crate::layout::Layout;
use crate::pcm;
use crate::read::SoundReader;

/// Everything but the samples that decides a file's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Encoding {
    pub container: Container,
    pub format: SampleFormat,
    pub spec: Spec,
    pub dither: bool,
    pub first_frame: u64,
}

impl Encoding {
    pub fn check(self) -> Result<Self, String> {
        self.spec.check()?;
        if !self.container.holds(self.format) {
            Err(format!("FLAC holds s16 or s24, not {}; choose one of those, or a .wav file", self.format))
        } else if self.container == Container::Flac && self.spec.channels > flac::MAX_CHANNELS {
            Err(format!(
                "FLAC holds at most {} channels, not {}; choose a .wav file",
                flac::MAX_CHANNELS,
                self.spec.channels
            ))
        } else {
            Ok(self)
        }
    }

    /// The header to write while the length is unknown. The final one is just as long.
    pub fn open_header(self, layout: Layout) -> Vec<u8> {
        match self.container {
            Container::Wav => wav::header(self.spec, self.format, layout, None),
            Container::Flac => flac::header(self.spec, self.format, layout, 0, [0; 16]),
        }
    }

    /// Reads back bytes that an encoder made, without their header, and passes on whole frames.
    pub fn decode(
        self,
        mut body: impl Read + Send + Sync + 'static,
        mut take: impl FnMut(&mut [f64]) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut samples = Vec::new();
        if self.container == Container::Flac {
            let file = Cursor::new(self.open_header(Layout::usual(self.spec.channels))).chain(body);
            let mut reader = SoundReader::from_stream("its partial file", file).map_err(io::Error::other)?;
            while let Some(block) = reader.next_block().map_err(io::Error::other)? {
                block.clone_into(&mut samples);
                take(&mut samples)?;
            }
            return Ok(());
        }
        let block_bytes = 8192 * self.spec.width() * self.format.bytes();
        let mut bytes = Vec::with_capacity(block_bytes);
        while body.by_ref().take(block_bytes as u64).read_to_end(&mut bytes)? > 0 {
            samples.clear();
            pcm::unpack(&bytes, self.format, &mut samples);
            take(&mut samples)?;
            bytes.clear();
        }
        Ok(())
    }
}

pub(super) struct Encoder {
    pub encoding: Encoding,
    pub frames: u64,
    quantizer: Quantizer,
    flac: Option<Box<FlacEncoder>>,
}

impl Encoder {
    pub fn new(encoding: Encoding) -> io::Result<Self> {
        let Encoding { container, format, spec, dither, .. } = encoding;
        let flac = match container {
            Container::Wav => None,
            Container::Flac => Some(Box::new(FlacEncoder::new(spec, format)?)),
        };
        Ok(Self { encoding, frames: 0, quantizer: Quantizer::new(format, spec.width(), dither), flac })
    }

    /// The most samples that `encode` takes at once.
    pub fn batch_len(&self) -> usize {
        MAX_FRAMES * self.encoding.spec.width()
    }

    pub fn encode(&mut self, batch: &[f64], bytes: &mut Vec<u8>) -> io::Result<()> {
        match self.encoding.format {
            SampleFormat::F32 => pcm::pack(batch, bytes, |sample| (sample as f32).to_le_bytes()),
            SampleFormat::F64 => pcm::pack(batch, bytes, f64::to_le_bytes),
            format => {
                let integers =
                    self.quantizer.quantize(batch, self.encoding.first_frame.wrapping_add(self.frames));
                match &mut self.flac {
                    Some(flac) => flac.push(integers, Some(bytes))?,
                    None => pcm::pack_integers(integers, format, bytes),
                }
            }
        }
        self.frames += (batch.len() / self.encoding.spec.width()) as u64;
        Ok(())
    }

    /// Samples that are taken but not yet turned into bytes.
    pub fn pending(&self) -> &[i32] {
        self.flac.as_ref().map_or(&[], |flac| flac.pending())
    }

    /// Turns the pending samples into bytes. Nothing may be encoded afterwards.
    pub fn end(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        self.flac.as_mut().map_or(Ok(()), |flac| flac.end_block(Some(bytes)))
    }

    /// Brings a new encoder to where an earlier one stood when it had made `body`.
    pub fn catch_up(
        &mut self,
        body: Option<impl Read + Send + Sync + 'static>,
        pending: &[i32],
        frames: u64,
    ) -> io::Result<()> {
        self.frames = frames;
        let Some(flac) = &mut self.flac else { return Ok(()) };
        // FLAC's header holds a digest of all the samples, so they must be seen again.
        if let Some(body) = body {
            let mut exact = Quantizer::new(self.encoding.format, self.encoding.spec.width(), false);
            self.encoding.decode(body, |samples| flac.push(exact.quantize(samples, 0), None))?;
        }
        flac.push(pending, None)
    }

    pub fn final_header(&self, layout: Layout) -> Vec<u8> {
        let Encoding { spec, format, .. } = self.encoding;
        match &self.flac {
            None => wav::header(spec, format, layout, Some(self.frames)),
            Some(flac) => flac::header(spec, format, layout, self.frames, flac.digest()),
        }
    }
}
