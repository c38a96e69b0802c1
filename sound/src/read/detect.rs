//! Tells the kind of a sound file from its content.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::decoder::{Block, Flaw, Opened};
use super::input::Input;
use super::{aiff, flac, mpeg, ogg, tags, wav};

const MAGIC_LEN: usize = 12;
const NOT_SOUND: &str = "it is not WAV, AIFF, FLAC, Ogg Vorbis or MP3 sound";

type Open = fn(&mut Input, &mut Block) -> Opened;

/// The reader for a file that starts with these bytes. MP3 has no such signature.
fn reader_for(magic: &[u8]) -> Option<Open> {
    match (magic.get(..4)?, magic.get(4..)?) {
        (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", [_, _, _, _, b'W', b'A', b'V', b'E']) => Some(wav::open),
        (b"FORM", [_, _, _, _, b'A', b'I', b'F', _]) => Some(aiff::open),
        (b"fLaC", [0 | 0x80, ..]) => Some(flac::open),
        (b"OggS", [0, ..]) => Some(ogg::open),
        _ => None,
    }
}

/// Whether a path has a sound file's ending or, being an ordinary file, a sound file's first bytes.
pub fn is_sound_file(path: &Path) -> bool {
    const ENDINGS: [&str; 10] = ["wav", "wave", "rf64", "aif", "aiff", "aifc", "flac", "ogg", "oga", "mp3"];
    if path.extension().is_some_and(|ending| ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known))) {
        return true;
    }
    let mut magic = Vec::new();
    // Looking into a pipe would use up its first bytes.
    if path.is_file() {
        let _ = File::open(path).and_then(|file| file.take(MAGIC_LEN as u64).read_to_end(&mut magic));
    }
    match magic[..] {
        [b'I', b'D', b'3', 2..=4, ..] => true,
        // The start of an MPEG layer III frame, which a UTF-16 byte order mark is not.
        [0xFF, second, ..] => second & 0xE6 == 0xE2,
        _ => reader_for(&magic).is_some(),
    }
}

/// Reads a file's header. Tags and stray bytes may stand before it.
pub(super) fn open(input: &mut Input, block: &mut Block) -> Opened {
    if input.is_at_end() {
        return Err("it is empty".into());
    }
    // These containers can hold MP3 frames or a WAV header among their own structures.
    let is_foreign = match input.peek(8).as_chunks().0 {
        [first, second] => {
            second == b"ftyp" || [b"\x1A\x45\xDF\xA3", b"caff", b"wvpk", b"MAC "].contains(&first)
        }
        _ => false,
    };
    let is_start = |input: &mut Input| reader_for(input.peek(MAGIC_LEN)).is_some() || mpeg::starts(input);
    let scan = (!is_foreign).then(|| tags::scan(input, is_start)).filter(|scan| scan.found);
    let scan = scan.ok_or(NOT_SOUND)?;
    // WAV and AIFF have no checksum to show that they were not merely quoted in another kind of file.
    const MACBINARY_HEADER: u64 = 128;
    if scan.junk > 0 && input.position() != MACBINARY_HEADER && matches!(input.peek(1), b"R" | b"B" | b"F") {
        return Err(NOT_SOUND.into());
    }
    // A recorded stream may begin within a frame, which is no damage.
    if scan.junk > 4096 {
        block.flaws.push(Flaw::Gap);
    }
    reader_for(input.peek(MAGIC_LEN)).unwrap_or(mpeg::open)(input, block)
}
