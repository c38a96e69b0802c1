//! The readers of every kind of sound file.
#![no_main]

use muvm_sound::SoundReader;

/// Corrects the checksum of each Ogg page, so that changed bytes reach the codec.
fn mend_ogg_pages(mut bytes: &mut [u8]) -> Option<()> {
    while bytes.starts_with(b"OggS") {
        let lacing = bytes.get(27..27 + usize::from(*bytes.get(26)?))?;
        let len = 27 + lacing.len() + lacing.iter().map(|&len| usize::from(len)).sum::<usize>();
        let page;
        (page, bytes) = bytes.split_at_mut_checked(len)?;
        page[22..26].fill(0);
        let step = |sum: u32, _| sum << 1 ^ if sum >> 31 == 1 { 0x04C1_1DB7 } else { 0 };
        let sum = page.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ u32::from(byte) << 24, step));
        page[22..26].copy_from_slice(&sum.to_le_bytes());
    }
    Some(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    mend_ogg_pages(&mut bytes);
    if let Ok(mut reader) = SoundReader::from_stream("sound", std::io::Cursor::new(bytes)) {
        let (channels, mut samples) = (usize::from(reader.spec().channels), 0);
        // A few bytes can rightly hold hours of silence.
        while samples < 1 << 20
            && let Ok(Some(block)) = reader.next_block()
        {
            assert!(block.len() % channels == 0 && block.iter().all(|sample| sample.is_finite()));
            samples += block.len();
        }
        reader.warning();
    }
});
