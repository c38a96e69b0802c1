//! The header of a WAV file, which becomes RF64 (EBU Tech 3306) when 32-bit sizes cannot hold it.

use crate::format::{SampleFormat, Spec};
use crate::layout::{AMBIX_COMMENT, Layout};

/// In a size field: "see the ds64 chunk" in RF64, and "until the stream ends" in WAV.
const NO_SIZE: u32 = u32::MAX;
const EXTENSIBLE: u16 = 0xFFFE;
/// What follows the format's tag in the GUID of an extensible header.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];

/// The bytes that stand before the samples of a WAV file of so many frames, or of unknown length.
///
/// Their number does not depend on `frames`: a `JUNK` chunk keeps the room that RF64 would need.
pub fn wav_header(spec: Spec, format: SampleFormat, frames: Option<u64>) -> Vec<u8> {
    header(spec, format, Layout::usual(spec.channels), frames)
}

pub(super) fn header(spec: Spec, format: SampleFormat, layout: Layout, frames: Option<u64>) -> Vec<u8> {
    let mut description = Vec::new();
    push_chunk(&mut description, b"fmt ", &format_chunk(spec, format, layout));
    if format.is_float() {
        let count = frames.and_then(|frames| u32::try_from(frames).ok()).unwrap_or(NO_SIZE);
        push_chunk(&mut description, b"fact", &count.to_le_bytes());
    }
    if layout == Layout::Ambix {
        let mut text = AMBIX_COMMENT.as_bytes().to_vec();
        text.resize((text.len() + 1).next_multiple_of(2), 0);
        let mut list = b"INFO".to_vec();
        push_chunk(&mut list, b"ICMT", &text);
        push_chunk(&mut description, b"LIST", &list);
    }

    let mut ds64 = [0; 28];
    let data_size = frames.unwrap_or(0) * (spec.width() * format.bytes()) as u64;
    let riff_size = (4 + 8 + ds64.len() + description.len() + 8) as u64 + data_size.next_multiple_of(2);
    let is_rf64 = riff_size >= u64::from(NO_SIZE);
    if is_rf64 {
        ds64[..24].copy_from_slice(
            [riff_size, data_size, frames.unwrap_or(0)].map(u64::to_le_bytes).as_flattened(),
        );
    }
    let size_field =
        |size: u64| if is_rf64 || frames.is_none() { NO_SIZE } else { size as u32 }.to_le_bytes();

    let mut header = [*if is_rf64 { b"RF64" } else { b"RIFF" }, size_field(riff_size), *b"WAVE"].concat();
    push_chunk(&mut header, if is_rf64 { b"ds64" } else { b"JUNK" }, &ds64);
    header.extend(description);
    header.extend(b"data");
    header.extend(size_field(data_size));
    header
}

fn push_chunk(bytes: &mut Vec<u8>, name: &[u8; 4], body: &[u8]) {
    bytes.extend(name);
    bytes.extend((body.len() as u32).to_le_bytes());
    bytes.extend(body);
}

fn format_chunk(spec: Spec, format: SampleFormat, layout: Layout) -> Vec<u8> {
    let tag: u16 = if format.is_float() { 3 } else { 1 };
    // The plain form is the more widely read, but is defined only for mono and stereo of floats or 16 bits.
    let extensible =
        spec.channels > 2 || layout != Layout::usual(spec.channels) || (tag == 1 && format.bits() > 16);
    let frame_bytes = spec.channels.saturating_mul(format.bits() / 8);
    let mut body = Vec::new();
    body.extend(if extensible { EXTENSIBLE } else { tag }.to_le_bytes());
    body.extend(spec.channels.to_le_bytes());
    body.extend(spec.rate.to_le_bytes());
    body.extend(spec.rate.saturating_mul(frame_bytes.into()).to_le_bytes());
    body.extend(frame_bytes.to_le_bytes());
    body.extend(format.bits().to_le_bytes());
    if extensible {
        body.extend(22u16.to_le_bytes());
        body.extend(format.bits().to_le_bytes());
        body.extend(layout.mask().to_le_bytes());
        body.extend(tag.to_le_bytes());
        body.extend(GUID_TAIL);
    } else if format.is_float() {
        body.extend(0u16.to_le_bytes());
    }
    body
}
