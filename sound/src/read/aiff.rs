//! The header of an AIFF or AIFF-C file.

use super::chunks::ByteOrder::{Big, Little};
use super::chunks::{has_surplus_after, next_chunk, skip_body};
use super::data_chunk::{self, Codec, Storage};
use super::decoder::{Block, DAMAGED, Flaw, NO_SOUND, Opened, field};
use super::input::Input;
use crate::format::{SampleFormat, Spec};
use crate::layout::Layout;

pub(super) fn open(input: &mut Input, block: &mut Block) -> Opened {
    let form: [u8; 12] = input.take().ok_or(NO_SOUND)?;
    let (mut storage, mut mask, mut sound) = (None, None, None);
    while let Some((name, size)) = next_chunk(input, Big) {
        let body = input.peek((size as usize).min(32));
        match &name {
            b"COMM" if storage.is_none() => storage = Some(parse_common(body, form.ends_with(b"AIFC"))?),
            b"CHAN" => mask = channel_mask(body),
            b"SSND" => sound = Some((input.position(), size)),
            _ => {}
        }
        // Only a file lets us look for the format after the samples, and come back.
        if sound.is_some() && (storage.is_some() || input.file_len().is_none()) {
            break;
        }
        skip_body(input, size.into());
    }
    let (position, size) = sound.ok_or(NO_SOUND)?;
    let mut storage = storage.ok_or(format!("{DAMAGED}: no COMM chunk comes before its sound"))?;
    storage.layout = mask.map_or(storage.layout, |mask| Layout::from_mask(mask, storage.spec.channels));
    input.seek(position);
    // The block size that follows the offset only advises how to align reads.
    let offset = u64::from(Big.u32(&input.take::<8>().ok_or(NO_SOUND)?, 0)?);
    input.skip(offset);

    // When they write to a pipe, FFmpeg leaves 0 as the size, and SoX the whole frames in 0x7F000000 bytes.
    let unit = storage.codec.unit_bytes(storage.spec.width()) as u64;
    let size = u64::from(size)
        .checked_sub(8 + offset)
        .filter(|&bytes| bytes != 0x7F00_0000 / unit * unit && size != u32::MAX);
    match size {
        None if input.file_len().is_some() => block.flaws.push(Flaw::NoLength),
        Some(size) if has_surplus_after(input, size) => block.flaws.push(Flaw::Surplus),
        _ => {}
    }
    data_chunk::open(input, storage, size)
}

fn parse_common(body: &[u8], is_aifc: bool) -> Result<Storage, String> {
    // The rate is an 80-bit float, whose mantissa has its leading bit.
    let (exponent, mantissa) = (i32::from(Big.u16(body, 8)?), u64::from_be_bytes(field(body, 10)?));
    let rate = (mantissa as f64 * 2f64.powi(exponent - 16_383 - 63)).round() as u32;
    let spec = Spec { rate, channels: Big.u16(body, 0)? }.check()?;
    let bits = Big.u16(body, 6)?;
    let name: [u8; 4] = field(body, 18).ok().filter(|_| is_aifc).unwrap_or(*b"NONE");
    let (codec, order) = match &name.map(|letter| letter.to_ascii_lowercase()) {
        b"none" | b"twos" | b"\0\0\0\0" => (Codec::signed(bits), Big),
        b"sowt" => (Codec::signed(bits), Little),
        b"in24" => (Codec::signed(24), Big),
        b"in32" => (Codec::signed(32), Big),
        b"42ni" | b"42n1" => (Codec::signed(24), Little),
        b"23ni" => (Codec::signed(32), Little),
        b"raw " => (Some(Codec::U8), Big),
        b"fl32" => (Some(Codec::Linear(SampleFormat::F32)), Big),
        b"fl64" => (Some(Codec::Linear(SampleFormat::F64)), Big),
        b"alaw" => (Some(Codec::ALaw), Big),
        b"ulaw" => (Some(Codec::MuLaw), Big),
        b"ima4" => (Some(Codec::Ima4), Big),
        _ => (None, Big),
    };
    let codec = codec.ok_or_else(|| {
        let name = name.escape_ascii();
        format!("its encoding (AIFF `{name}`, {bits} bits) cannot be read; convert it with FFmpeg or SoX")
    })?;
    Ok(Storage { spec, layout: Layout::usual(spec.channels), codec, order })
}

/// The mask for one of Core Audio's channel layouts. It is 0 if the channels are not in WAV's order.
fn channel_mask(body: &[u8]) -> Option<u32> {
    Some(match Big.u16(body, 0).ok()? {
        1 => Big.u32(body, 4).ok()?,
        108 | 132 => 0x33,
        113 => 0x7,
        115 => 0x107,
        117 => 0x37,
        121 => 0x3F,
        125 => 0x13F,
        126 => 0xFF,
        131 => 0x103,
        133 => 0xB,
        134 => 0x10B,
        135 => 0x3B,
        136 => 0xF,
        137 => 0x10F,
        _ => 0,
    })
}
