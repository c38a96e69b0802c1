//! The header of a WAV file, and of its relatives RIFX, RF64 and BW64.

use super::chunks::{ByteOrder, has_surplus_after, is_chunk_name, next_chunk, skip_body};
use super::data_chunk::{self, Codec, Storage};
use super::decoder::{Block, DAMAGED, Flaw, NO_SOUND, Opened, field};
use super::input::Input;
use super::{mpeg, tags};
use crate::format::{SampleFormat, Spec};
use crate::layout::Layout;

/// What the format chunk says.
#[derive(Clone, Copy)]
enum Format {
    Stored(Storage),
    /// 24 bits in four bytes, with nothing to say in which three.
    Padded24(Storage),
    Mpeg,
}

pub(super) fn open(input: &mut Input, block: &mut Block) -> Opened {
    let start = input.position();
    let riff: [u8; 12] = input.take().ok_or(NO_SOUND)?;
    let order = if riff.starts_with(b"RIFX") { ByteOrder::Big } else { ByteOrder::Little };
    let (mut format, mut long_size, mut comment, mut data) = (None, None, Vec::new(), None);
    while let Some((name, size)) = next_chunk(input, order) {
        let body = input.peek((size as usize).min(if &name == b"data" { 0 } else { 64 }));
        match &name {
            b"ds64" => long_size = Some(u64::from_le_bytes(field(body, 8)?)),
            b"fmt " if format.is_none() => format = Some(parse_format(body, order)?),
            b"LIST" if body.starts_with(b"INFOICMT") => comment = body.get(12..).unwrap_or_default().to_vec(),
            b"data" => data = Some((input.position(), size)),
            _ => {}
        }
        // Only a file lets us look for the format after the samples, and come back.
        if data.is_some() && (format.is_some() || input.file_len().is_none()) {
            break;
        }
        skip_body(input, size.into());
    }
    let (position, size) = data.ok_or(NO_SOUND)?;
    let format = format.ok_or(format!("{DAMAGED}: no format chunk comes before its sound"))?;
    input.seek(position);

    // A program that writes to a pipe cannot come back to fill in the size. SoX leaves the whole
    // frames in 0x7FFFF000 bytes there, arecord 2 GiB, and others −1 or 0.
    let riff_size = order.u32(&riff, 4)?;
    let is_placeholder = matches!(size, 0 | 0x7FFF_FFFF | 0x8000_0000) || size == sox_placeholder(format);
    let chunks_follow = riff_size != u32::MAX
        && start + u64::from(riff_size) + 8 > position + u64::from(size) + 1
        && (size > 0 || input.is_at_end() || is_chunk_name(input.peek(4)));
    let size = match size {
        u32::MAX => long_size.filter(|&size| size > 0 && size < i64::MAX as u64),
        _ if is_placeholder && !chunks_follow => None,
        _ => Some(u64::from(size)),
    };
    if size.is_some_and(|size| has_surplus_after(input, size)) {
        block.flaws.push(Flaw::Surplus);
    }
    input.end_after(size.unwrap_or(u64::MAX));
    let mut storage = match format {
        Format::Stored(storage) => storage,
        Format::Padded24(storage) => Storage { codec: padded_24_codec(input)?, ..storage },
        Format::Mpeg if tags::scan(input, mpeg::starts).found => return mpeg::open(input, block),
        Format::Mpeg => return Err(NO_SOUND.into()),
    };
    storage.layout = storage.layout.with_comment(&comment, storage.spec.channels);
    data_chunk::open(input, storage, size)
}

fn sox_placeholder(format: Format) -> u32 {
    let Format::Stored(Storage { spec, codec, .. }) = format else { return 0 };
    let unit = codec.unit_bytes(spec.width()).max(1) as u32;
    0x7FFF_F000 / unit * unit
}

fn parse_format(body: &[u8], order: ByteOrder) -> Result<Format, String> {
    const EXTENSIBLE: u16 = 0xFFFE;
    let spec = Spec { rate: order.u32(body, 4)?, channels: order.u16(body, 2)? }.check()?;
    let (mut tag, mut layout) = (order.u16(body, 0)?, Layout::usual(spec.channels));
    let (block_align, bits) = (usize::from(order.u16(body, 12)?), order.u16(body, 14).unwrap_or(8));
    if tag == EXTENSIBLE {
        // The subformat begins with the tag. In RIFX, some programs store it in 16 bits and some in 32.
        tag = order.u16(body, 24)? | order.u16(body, 26)?;
        layout = Layout::from_mask(order.u32(body, 20)?, spec.channels);
    }
    let storage = |codec| Storage { spec, layout, codec, order };
    // The block alignment of uncompressed sound is often wrong, so the bits decide.
    let codec = match (tag, bits) {
        (1, 1..=8) => Some(Codec::U8),
        (1, 24) if block_align == 4 * spec.width() => return Ok(Format::Padded24(storage(Codec::S24In32))),
        (1, 32) if body.get(16..) == Some(&[2, 0, 1, 0]) => Some(Codec::ScaledF32),
        (1, _) => Codec::signed(bits),
        (2, 4) => Some(Codec::MsAdpcm(block_align)),
        (3, 32) => Some(Codec::Linear(SampleFormat::F32)),
        (3, 64) => Some(Codec::Linear(SampleFormat::F64)),
        (6, _) => Some(Codec::ALaw),
        (7, _) => Some(Codec::MuLaw),
        (0x11, 4) => Some(Codec::ImaAdpcm(block_align)),
        (0x50 | 0x55, _) => return Ok(Format::Mpeg),
        _ => None,
    };
    codec.map(|codec| Format::Stored(storage(codec))).ok_or_else(|| {
        format!(
            "its encoding (WAV format {tag:#x}, {bits} bits) cannot be read; convert it with FFmpeg or SoX"
        )
    })
}

/// Finds from the first samples which of their four bytes is the padding.
fn padded_24_codec(input: &mut Input) -> Result<Codec, String> {
    let words = input.peek(4 << 20).as_chunks::<4>().0;
    if words.iter().all(|word| word[0] == 0) {
        Ok(Codec::Linear(SampleFormat::S32))
    } else if words.iter().all(|word| word[3] == 0 || (word[3] == 0xFF && word[2] >= 0x80)) {
        Ok(Codec::S24In32)
    } else {
        Err(format!("{DAMAGED}: the size of its frames does not fit its channels and bits"))
    }
}
