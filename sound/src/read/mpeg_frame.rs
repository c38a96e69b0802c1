//! The header of an MPEG audio frame, and the Xing or VBRI table that a first frame may hold.

/// What stays the same from frame to frame.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Kind {
    pub layer: u8,
    pub rate: u32,
    pub channels: u16,
}

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub kind: Kind,
    /// With the header.
    pub bytes: usize,
    /// For each channel.
    pub samples: u64,
}

/// Kilobits a second: layers I, II and III of MPEG-1, then layer I and the other two of MPEG-2 and 2.5.
const BIT_RATES: [[u16; 14]; 5] = [
    [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];

impl Frame {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[0xFF, second @ 0xE0..=0xFF, third, fourth] = bytes.first_chunk()? else { return None };
        let divisor = [Some(4), None, Some(2), Some(1)][usize::from(second >> 3 & 3)]?;
        let layer = Some(4 - (second >> 1 & 3)).filter(|&layer| layer < 4)?;
        let rate = [44_100, 48_000, 32_000].get(usize::from(third >> 2 & 3))? / divisor;
        let table = if divisor == 1 { layer - 1 } else { 2 + layer.min(2) };
        let kilobits = *BIT_RATES[usize::from(table)].get(usize::from(third >> 4).checked_sub(1)?)?;
        let (samples, slot_bytes) = match layer {
            1 => (384, 4),
            3 if divisor > 1 => (576, 1),
            _ => (1152, 1),
        };
        let slots = samples * 125 * u32::from(kilobits) / (slot_bytes * rate) + u32::from(third >> 1 & 1);
        let kind = Kind { layer, rate, channels: if fourth >> 6 == 3 { 1 } else { 2 } };
        Some(Self { kind, bytes: (slots * slot_bytes) as usize, samples: samples.into() })
    }
}

/// What an encoder says about a file, in a first frame that holds no sound.
#[derive(Clone, Copy, Default)]
pub(super) struct Summary {
    /// How many frames follow.
    pub frames: Option<u64>,
    /// How many decoded samples lie before the sound, and after it.
    pub delay: u64,
    pub padding: u64,
}

impl Summary {
    pub fn parse(frame: Frame, bytes: &[u8]) -> Option<Self> {
        /// The samples by which a decoder's filters delay the sound.
        const DECODER_DELAY: u64 = 529;
        let word = |at: usize| Some(u64::from(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?)));
        // The table follows the header and the side information.
        let at = match (frame.samples, frame.kind.channels) {
            _ if frame.kind.layer != 3 => return None,
            (1152, 2) => 36,
            (576, 1) => 13,
            _ => 21,
        };
        if bytes.get(36..42) == Some(b"VBRI\0\x01") {
            return Some(Self { frames: word(50), ..Self::default() });
        }
        if !matches!(bytes.get(at..at + 4)?, b"Xing" | b"Info") {
            return None;
        }
        let flags = word(at + 4)?;
        let frames = word(at + 8).filter(|&frames| flags & 1 != 0 && frames > 0);
        let fields = [4, 4, 100, 4].iter().enumerate().filter(|(bit, _)| flags >> bit & 1 != 0);
        let encoder = at + 8 + fields.map(|(_, len)| len).sum::<usize>();
        let (delay, padding) = match (bytes.get(encoder..encoder + 4), word(encoder + 20)) {
            (Some(b"LAME" | b"Lavf" | b"Lavc"), Some(trim)) => {
                ((trim >> 12 & 0xFFF) + DECODER_DELAY, (trim & 0xFFF).saturating_sub(DECODER_DELAY))
            }
            _ => (0, 0),
        };
        Some(Self { frames, delay, padding })
    }
}
