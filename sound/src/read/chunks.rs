//! The chunks of which WAV and AIFF files are made.

use super::decoder::field;
use super::input::Input;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    pub fn u16(self, bytes: &[u8], at: usize) -> Result<u16, String> {
        field(bytes, at).map(if self == Self::Little { u16::from_le_bytes } else { u16::from_be_bytes })
    }

    pub fn u32(self, bytes: &[u8], at: usize) -> Result<u32, String> {
        field(bytes, at).map(if self == Self::Little { u32::from_le_bytes } else { u32::from_be_bytes })
    }
}

/// Takes a chunk's name and size, and leaves the input at its body.
pub(super) fn next_chunk(input: &mut Input, order: ByteOrder) -> Option<([u8; 4], u32)> {
    let header: [u8; 8] = input.take()?;
    // Without this, a file of zeros would be read as millions of empty chunks.
    (header != [0; 8]).then_some((*header.first_chunk()?, order.u32(&header, 4).ok()?))
}

pub(super) fn is_chunk_name(bytes: &[u8]) -> bool {
    bytes.len() == 4 && bytes[0] != b' ' && bytes.iter().all(|byte| (b' '..=b'~').contains(byte))
}

/// Passes over a chunk's body, and over the byte that pads an odd size unless it was left out.
pub(super) fn skip_body(input: &mut Input, size: u64) {
    input.skip(size);
    if size % 2 == 1 && !is_chunk_name(input.peek(4)) {
        input.skip(1);
    }
}

/// Whether a file has much after the next `size` bytes that is neither a chunk nor a tag. A recorder
/// that stops suddenly leaves such a file, and so does a size that has wrapped at 4 GiB.
pub(super) fn has_surplus_after(input: &mut Input, size: u64) -> bool {
    const MUCH: usize = 4096;
    let (start, end) = (input.position(), input.position().saturating_add(size));
    if input.file_len().is_none_or(|len| len.saturating_sub(end) < MUCH as u64) {
        return false;
    }
    input.seek(end);
    let rest = input.peek(MUCH);
    let is_known = |start: &[u8]| is_chunk_name(start) || start.starts_with(b"ID3");
    let is_surplus = !rest.windows(4).take(2).any(is_known) && rest.iter().any(|&byte| byte != 0);
    input.seek(start);
    is_surplus
}
