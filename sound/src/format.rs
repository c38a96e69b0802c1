//! The shapes that stored sound can have.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// How one sample is stored. Integers clip at full scale; floats keep what lies beyond it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum SampleFormat {
    S16,
    S24,
    S32,
    F32,
    F64,
}

impl SampleFormat {
    pub const ALL: [Self; 5] = [Self::S16, Self::S24, Self::S32, Self::F32, Self::F64];

    pub fn bits(self) -> u16 {
        match self {
            Self::S16 => 16,
            Self::S24 => 24,
            Self::S32 | Self::F32 => 32,
            Self::F64 => 64,
        }
    }

    pub fn bytes(self) -> usize {
        usize::from(self.bits() / 8)
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }
}

impl fmt::Display for SampleFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_float() { 'f' } else { 's' }, self.bits())
    }
}

impl FromStr for SampleFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::ALL
            .into_iter()
            .find(|format| format.to_string().eq_ignore_ascii_case(text))
            .ok_or_else(|| format!("`{text}` is not a sample format; choose s16, s24, s32, f32 or f64"))
    }
}

/// Frames in a second, and samples in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spec {
    pub rate: u32,
    pub channels: u16,
}

impl Spec {
    const MAX_RATE: u32 = 1_000_000;
    const MAX_CHANNELS: u16 = 64;

    /// Refuses what no real sound has, so that buffers sized by a damaged header stay small.
    pub fn check(self) -> Result<Self, String> {
        if !(1..=Self::MAX_RATE).contains(&self.rate) {
            Err(format!("a sample rate of {} is not between 1 and {}", self.rate, Self::MAX_RATE))
        } else if !(1..=Self::MAX_CHANNELS).contains(&self.channels) {
            Err(format!("a channel count of {} is not between 1 and {}", self.channels, Self::MAX_CHANNELS))
        } else {
            Ok(self)
        }
    }

    pub(crate) fn width(self) -> usize {
        usize::from(self.channels)
    }
}

/// The kinds of file that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Container {
    Wav,
    Flac,
}

impl Container {
    /// The container that a name's ending asks for, in either case of letters.
    pub fn from_ending(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "wav" => Some(Self::Wav),
            "flac" => Some(Self::Flac),
            _ => None,
        }
    }

    pub fn default_format(self) -> SampleFormat {
        match self {
            Self::Wav => SampleFormat::F32,
            Self::Flac => SampleFormat::S24,
        }
    }

    pub fn holds(self, format: SampleFormat) -> bool {
        self == Self::Wav || format.bits() <= 24
    }
}
