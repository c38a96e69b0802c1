//! The tags that programs put before, after and between compressed frames.

use super::input::Input;

/// Passes over the ID3, APE or Lyrics3 tag that starts here, and says whether there was one.
pub(super) fn skip_tag(input: &mut Input) -> bool {
    let len = tag_len(input);
    input.skip(len.unwrap_or(0));
    len.is_some()
}

fn tag_len(input: &mut Input) -> Option<u64> {
    match *input.peek(32) {
        [b'I', b'D', b'3', version @ 2..=4, _, flags, a, b, c, d, ..] if (a | b | c | d) < 0x80 => {
            let body = [a, b, c, d].iter().fold(0, |len, &byte| len << 7 | u64::from(byte));
            Some(body + if version == 4 && flags & 0x10 != 0 { 20 } else { 10 })
        }
        [b'T', b'A', b'G', ..] => {
            // Three letters turn up by chance in other data, so what follows must fit too.
            let bytes = input.peek(231);
            let can_follow = |rest: &[u8]| {
                let starts: [&[u8]; 8] = [b"\xFF", b"\0", b"ID3", b"TAG", b"APE", b"LYR", b"fLa", b"Ogg"];
                rest.len() < 3 || starts.iter().any(|start| rest.starts_with(start))
            };
            if bytes.starts_with(b"TAG+") && bytes.get(227..230) == Some(b"TAG") {
                Some(227)
            } else {
                bytes.get(128..).is_none_or(can_follow).then_some(128)
            }
        }
        [
            b'A',
            b'P',
            b'E',
            b'T',
            b'A',
            b'G',
            b'E',
            b'X',
            _,
            _,
            _,
            _,
            a,
            b,
            c,
            d,
            _,
            _,
            _,
            _,
            _,
            _,
            _,
            flags,
            ..,
        ] => {
            let is_header = flags & 0x20 != 0;
            Some(32 + if is_header { u32::from_le_bytes([a, b, c, d]).into() } else { 0 })
        }
        [b'L', b'Y', b'R', b'I', b'C', b'S', b'B', b'E', b'G', b'I', b'N', ..] => {
            let end =
                input.peek(1 << 20).windows(9).position(|end| end == b"LYRICS200" || end == b"LYRICSEND");
            Some(end.map_or(u64::MAX, |end| end as u64 + 9))
        }
        _ => None,
    }
}

/// What [`scan`] passed over.
pub(super) struct Scan {
    /// Whether it stopped at what it was looking for.
    pub found: bool,
    /// Bytes that were neither in a tag nor zero.
    pub junk: u64,
    /// Zero bytes outside tags.
    pub zeros: u64,
}

/// Moves on to where `is_start` holds, or to the end.
pub(super) fn scan(input: &mut Input, mut is_start: impl FnMut(&mut Input) -> bool) -> Scan {
    /// Bounds the time that is spent on what is not sound at all.
    const MOST_BYTES: u64 = 16 << 20;
    let (mut junk, mut zeros) = (0, 0);
    while let Some(&byte) = input.peek(1).first()
        && junk + zeros < MOST_BYTES
    {
        if byte != 0 && is_start(input) {
            return Scan { found: true, junk, zeros };
        }
        // An APE tag may have only a footer, so what stood before it was its items.
        if byte == b'A' && input.starts_with(b"APETAGEX") {
            junk = 0;
        }
        if !(byte.is_ascii_uppercase() && skip_tag(input)) {
            *if byte == 0 { &mut zeros } else { &mut junk } += 1;
            input.skip(1);
        }
    }
    Scan { found: false, junk, zeros }
}
