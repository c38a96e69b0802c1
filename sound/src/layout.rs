//! What a sound's channels stand for.

use std::fmt;
use std::str::FromStr;

/// Bits of a WAV channel mask. A file's channels come in the order of their bits.
pub(crate) mod speaker {
    pub const LEFT: u32 = 1;
    pub const RIGHT: u32 = 1 << 1;
    pub const SUBWOOFER: u32 = 1 << 3;
    pub const BACK_LEFT: u32 = 1 << 4;
    pub const BACK_RIGHT: u32 = 1 << 5;
    pub const SIDE_LEFT: u32 = 1 << 9;
    pub const SIDE_RIGHT: u32 = 1 << 10;

    /// Degrees anticlockwise from the front, for each bit. The last seven speakers are overhead.
    const AZIMUTHS: [i16; 18] =
        [30, -30, 0, 0, 135, -135, 15, -15, 180, 90, -90, 0, 30, 0, -30, 135, 180, -135];
    pub const ALL: u32 = (1 << AZIMUTHS.len()) - 1;

    pub fn azimuth(speaker: u32) -> i16 {
        AZIMUTHS[speaker.trailing_zeros() as usize]
    }

    /// The speakers of a mask, in the order of their channels.
    pub fn each(mask: u32) -> impl Iterator<Item = u32> {
        (0..AZIMUTHS.len()).map(|bit| 1 << bit).filter(move |speaker| mask & speaker != 0)
    }
}

/// Neither WAV nor FLAC has a field that says AmbiX, so a file says it in this comment.
pub(crate) const AMBIX_COMMENT: &str = "AmbiX (ACN, SN3D)";

/// What the channels stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    /// Loudspeakers, as a WAV channel mask with one bit for each channel.
    Speakers(u32),
    /// Ambisonics, in ACN order with SN3D levels.
    Ambix,
    /// Channels with no standard meaning, such as a ring of loudspeakers.
    Unlabelled,
}

impl Layout {
    const NAMED: [(&'static str, Self); 7] = [
        ("mono", Self::usual(1)),
        ("stereo", Self::usual(2)),
        ("quad", Self::usual(4)),
        ("5.1", Self::usual(6)),
        ("7.1", Self::usual(8)),
        ("ambix", Self::Ambix),
        ("none", Self::Unlabelled),
    ];

    /// The layout of a sound that states none. These are FLAC's, so that WAV and FLAC sound alike.
    pub const fn usual(channels: u16) -> Self {
        match channels {
            1..=8 => Self::Speakers([0x4, 0x3, 0x7, 0x33, 0x37, 0x3F, 0x70F, 0x63F][channels as usize - 1]),
            _ => Self::Unlabelled,
        }
    }

    /// The layout that a file's mask gives. Speakers beyond the last channel do not count.
    pub(crate) fn from_mask(mask: u32, channels: u16) -> Self {
        let mask: u32 = speaker::each(mask).take(channels.into()).sum();
        match channels {
            _ if mask.count_ones() == u32::from(channels) => Self::Speakers(mask),
            1 | 2 => Self::usual(channels),
            _ => Self::Unlabelled,
        }
    }

    /// The same layout, or AmbiX if a file's comment says so.
    pub(crate) fn with_comment(self, comment: &[u8], channels: u16) -> Self {
        let is_ambix = comment.starts_with(AMBIX_COMMENT.as_bytes()) && Self::Ambix.check(channels).is_ok();
        if is_ambix && self == Self::Unlabelled { Self::Ambix } else { self }
    }

    /// The WAV channel mask, which is 0 unless the channels are loudspeakers.
    pub fn mask(self) -> u32 {
        if let Self::Speakers(mask) = self { mask & speaker::ALL } else { 0 }
    }

    /// How many channels there must be, if the layout says.
    pub fn channels(self) -> Option<u16> {
        matches!(self, Self::Speakers(_)).then(|| self.mask().count_ones() as u16)
    }

    /// Says why a sound of so many channels cannot have this layout.
    pub fn check(self, channels: u16) -> Result<(), String> {
        let needed = match self.channels() {
            Some(needed) if needed != channels => needed.to_string(),
            None if self == Self::Ambix && (channels < 4 || channels.isqrt().pow(2) != channels) => {
                "4, 9, 16, 25, 36, 49 or 64".into()
            }
            _ => return Ok(()),
        };
        Err(format!("the layout {self} needs {needed} channels, and the sound has {channels}"))
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Self::NAMED.iter().find(|(_, layout)| layout == self) {
            Some((name, _)) => f.write_str(name),
            None => write!(f, "{:#X}", self.mask()),
        }
    }
}

impl FromStr for Layout {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::NAMED.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        found.map(|(_, layout)| *layout).ok_or_else(|| {
            format!("`{text}` is not a layout; choose mono, stereo, quad, 5.1, 7.1, ambix or none")
        })
    }
}
