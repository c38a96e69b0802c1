//! What a user can ask of a sound file.

use super::encoder::Encoding;
use crate::format::{Container, SampleFormat, Spec};
use crate::layout::Layout;
use crate::loudness::LoudnessMeter;

#[derive(Clone, Debug, PartialEq)]
pub struct WriteOptions {
    /// `None` means `f32`, or `s24` for FLAC.
    pub format: Option<SampleFormat>,
    /// Whether `s16` gets triangular dither. Other formats never do.
    pub dither: bool,
    /// Whether to scale the peak to just under full scale.
    pub normalize: bool,
    /// The integrated loudness to scale to, in LUFS.
    pub loudness: Option<f64>,
    /// How to label the channels. `None` means [`Layout::usual`].
    pub layout: Option<Layout>,
    /// Where the first frame lies in the whole piece, so that a slice gets the whole's dither.
    pub first_frame: u64,
}

impl Default for WriteOptions {
    fn default() -> Self {
        Self { format: None, dither: true, normalize: false, loudness: None, layout: None, first_frame: 0 }
    }
}

impl WriteOptions {
    /// Whether the level is set only once all the sound is known.
    pub fn is_scaled(&self) -> bool {
        self.normalize || self.loudness.is_some()
    }

    pub(super) fn layout_for(&self, spec: Spec) -> Layout {
        self.layout.unwrap_or(Layout::usual(spec.channels))
    }

    /// The finished sound's encoding, or why it cannot be written so.
    pub(super) fn encoding(&self, container: Container, spec: Spec) -> Result<Encoding, String> {
        let format = self.format.unwrap_or(container.default_format());
        let encoding =
            Encoding { container, format, spec, dither: self.dither, first_frame: self.first_frame }
                .check()?;
        self.layout_for(spec).check(spec.channels)?;
        match self.loudness {
            Some(_) if self.normalize => Err("it can be normalized or given a loudness, but not both".into()),
            Some(lufs) if !(-69.0..=0.0).contains(&lufs) => {
                Err(format!("a loudness of {lufs} LUFS is not between -69 and 0"))
            }
            Some(_) if spec.rate < LoudnessMeter::LOWEST_RATE => {
                Err(format!("loudness is measured only at rates from {} Hz up", LoudnessMeter::LOWEST_RATE))
            }
            _ => Ok(encoding),
        }
    }

    /// The encoding of the partial file. Sound that is still to be scaled is kept unrounded.
    pub(super) fn first_pass(&self, encoding: Encoding) -> Encoding {
        if self.is_scaled() {
            Encoding { container: Container::Wav, format: SampleFormat::F64, ..encoding }
        } else {
            encoding
        }
    }
}
