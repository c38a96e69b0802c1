//! Files that are tagged, joined, damaged or carelessly written.

use std::path::Path;

use muvm_sound::SampleFormat::S16;
use muvm_sound::{ChannelStream, SoundError, SoundReader, Spec};

use crate::peers::folder_with_peers;
use crate::support::*;

fn tones(ending: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/tones").with_extension(ending))
        .unwrap()
}

fn flac() -> Vec<u8> {
    let folder = Folder::new();
    folder.write("a.flac", STEREO, &dithered(S16), &noise(1, 0.5, 26_000));
    folder.bytes("a.flac")
}

/// What a file holds, which must get no warning.
fn samples(bytes: &[u8]) -> Vec<f64> {
    let (samples, warning) = read_bytes(bytes.to_vec()).unwrap();
    assert_eq!(warning, None);
    samples
}

fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body].concat()
}

fn format_chunk(tag: u16, block_align: u16, bits: u16, more: &[u8]) -> Vec<u8> {
    let fields = [tag, 1, 8000, 0, 0, 0, block_align, bits].map(u16::to_le_bytes);
    chunk(b"fmt ", &[fields.as_flattened(), more].concat())
}

/// Its RIFF size is too small, which should not matter.
fn wav(chunks: &[Vec<u8>]) -> Vec<u8> {
    [b"RIFF\x04\0\0\0WAVE".to_vec(), chunks.concat()].concat()
}

#[test]
fn careless_wav_headers_give_the_samples() {
    let (plain, data) = (format_chunk(1, 2, 16, &[]), chunk(b"data", &[0, 0x40, 0, 0xE0]));
    let floats = [16_384f32, -8192.0].map(f32::to_le_bytes);
    for chunks in [
        vec![format_chunk(1, 16, 16, &[]), data.clone()],
        vec![format_chunk(1, 0, 12, &[0, 0]), data.clone()],
        vec![format_chunk(1, 1, 8, &[2, 0, 0, 0]), chunk(b"data", &[0xC0, 0x60])],
        vec![chunk(b"note", b"odd"), plain.clone(), data.clone()],
        vec![chunk(b"note", b"odd"), vec![0], plain.clone(), data.clone(), chunk(b"LIST", &[9; 5000])],
        vec![plain.clone(), chunk(b"data", &[]), vec![0, 0x40, 0, 0xE0]],
        vec![format_chunk(1, 4, 24, &[]), chunk(b"data", &[0, 0, 0, 0x40, 0, 0, 0, 0xE0])],
        vec![format_chunk(1, 4, 32, &[2, 0, 1, 0]), chunk(b"data", floats.as_flattened())],
    ] {
        assert_eq!(samples(&wav(&chunks)), [0.5, -0.25], "{chunks:?}");
    }
    assert!(
        message(read_bytes(wav(&[format_chunk(0x31, 65, 0, &[]), data.clone()]))).contains("format 0x31")
    );

    let folder = Folder::new();
    for (chunks, has_warning) in
        [([data.clone(), plain.clone(), vec![]], false), ([plain, data, vec![9; 5000]], true)]
    {
        folder.save("a.wav", &wav(&chunks));
        let mut reader = SoundReader::open(&folder.path("a.wav")).unwrap();
        assert_eq!(
            (read_all(&mut reader).unwrap(), reader.warning().is_some()),
            (vec![0.5, -0.25], has_warning)
        );
    }
}

#[test]
fn aiff_may_have_an_offset_a_block_size_and_no_last_pad_byte() {
    let common = b"COMM\0\0\0\x12\0\x01\0\0\0\x03\0\x08\x40\x0B\xFA\0\0\0\0\0\0\0";
    let sound = b"SSND\0\0\0\x0D\0\0\0\x02\0\0\x02\0..\x40\xE0\x20";
    let bytes = [&b"FORM\0\0\0\x34AIFF"[..], common, sound].concat();
    assert_eq!(samples(&bytes), [0.5, -0.25, 0.25]);

    let folder = Folder::new();
    folder.save("a.aif", &[&b"FORM\0\0\0\x34AIFF"[..], sound, &[0], common].concat());
    let mut reader = SoundReader::open(&folder.path("a.aif")).unwrap();
    assert_eq!((reader.spec().rate, read_all(&mut reader).unwrap()), (8000, vec![0.5, -0.25, 0.25]));
}

#[test]
fn tags_may_stand_before_and_after_the_sound() {
    // Each holds bytes that look like the frames of all three formats.
    let picture = [&b"\xFF\xFB\x90\x44\xFF\xF8"[..], &[7; 94]].concat();
    let id3v1 = [b"TAG", &picture[..], &[0; 25]].concat();
    let id3v2 = [b"ID3\x03\0\0\0\0\0\x64", &picture[..]].concat();
    let ape =
        |flags: u8| [&b"APETAGEX\xD0\x07\0\0\x84\0\0\0\x01\0\0\0\0\0\0"[..], &[flags], &[0; 8]].concat();
    let lyrics = b"LYRICSBEGININD0000210000021LYRICS200".to_vec();
    let endings = [
        id3v1.clone(),
        id3v2.clone(),
        [ape(0xA0), picture.clone(), ape(0x80), id3v1.clone()].concat(),
        [&b"\x64\0\0\0"[..], &picture[4..], &ape(0)].concat(),
        [lyrics, id3v1].concat(),
        vec![0; 3000],
    ];
    let mut unknown_length = flac();
    unknown_length[22..42].fill(0);
    let untagged =
        std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/untagged.mp3")).unwrap();
    for file in [flac(), unknown_length, tones("mp3"), untagged, tones("ogg"), tones("aiff")] {
        let expected = samples(&file);
        for ending in &endings {
            assert!(samples(&[&id3v2[..], &[0; 9], &file, ending].concat()) == expected);
        }
    }
}

#[test]
fn every_part_of_a_joined_file_is_read() {
    for file in [flac(), tones("mp3"), tones("ogg")] {
        assert!(samples(&file.repeat(3)) == samples(&file).repeat(3));
    }
}

#[test]
fn parts_of_another_rate_and_channels_are_converted() {
    let Some(folder) = folder_with_peers() else { return };
    folder.write("in.wav", MONO, &dithered(S16), &sine(440.0, 48_000, 24_000));
    folder.ffmpeg("-i in.wav -q:a 8 a.ogg -b:a 256k a.mp3");
    for ending in ["ogg", "mp3"] {
        let (first, second) = (tones(ending), folder.bytes(&format!("a.{ending}")));
        let (found, warning) = read_bytes([&first[..], &second, &first].concat()).unwrap();
        assert!(warning.unwrap().contains("changes its rate or channels at 0.500 s"));
        assert!(
            found.len() == 3 * 22_050
                && found.starts_with(&samples(&first))
                && found.ends_with(&samples(&first))
        );
        let right: Vec<f64> = found[22_051..].iter().step_by(2).copied().collect();
        assert!(greatest_difference(&right[500..10_000], &sine(440.0, 22_050, 10_000)[500..]) < 0.03);
    }
}

#[test]
fn a_flac_segment_may_start_at_any_frame_but_not_skip_one() {
    let folder = Folder::new();
    let whole = noise(1, 0.5, 3 * 4096);
    let [one, two, three] = [1, 2, 3].map(|frames| {
        folder.write("a.flac", MONO, &dithered(S16), &whole[..frames * 4096]);
        folder.bytes("a.flac")
    });
    let mut header = three[..42].to_vec();
    header[22..].fill(0);
    assert!(samples(&[&header, &three[one.len()..]].concat()) == samples(&three)[4096..]);
    let (_, warning) = read_bytes([&header, &one[42..], &three[two.len()..]].concat()).unwrap();
    assert!(warning.unwrap().contains("damaged at 0.085 s"));
    let mut wrong_digest = three;
    wrong_digest[30] ^= 1;
    assert!(message(read_bytes(wrong_digest)).contains("do not match its checksum"));
}

#[test]
fn flac_metadata_of_the_wrong_length_is_passed_over() {
    let (folder, whole) = (Folder::new(), flac());
    for len in [10, 200] {
        let mut bytes = [&whole[..42], &[0x81, 0, 0, len], &[7; 100], &whole[42..]].concat();
        bytes[4] = 0;
        folder.save("a.flac", &bytes);
        assert!(
            read_all(&mut SoundReader::open(&folder.path("a.flac")).unwrap()).unwrap() == samples(&whole)
        );
    }
}

#[test]
fn a_header_that_another_format_quotes_is_not_taken_for_sound() {
    let quoted = wav(&[format_chunk(1, 2, 16, &[]), chunk(b"data", &[7; 100])]);
    assert!(message(read_bytes([b"packed: ", &quoted[..]].concat())).contains("it is not WAV"));
}

#[test]
fn any_flipped_bit_in_an_ogg_file_gets_a_message() {
    let Some(folder) = folder_with_peers() else { return };
    folder.source("in.wav", Spec { rate: 8000, channels: 1 }, 8000);
    folder.ffmpeg("-i in.wav -page_duration 100000 a.ogg");
    let chain = folder.bytes("a.ogg").repeat(2);
    let mut timed_errors = 0;
    for at in (0..chain.len()).step_by(23) {
        let mut flipped = chain.clone();
        flipped[at] ^= 4;
        match read_bytes(flipped) {
            Ok((_, warning)) => assert!(warning.is_some(), "{at}"),
            Err(error) => timed_errors += usize::from(error.to_string().contains("it is damaged, at 0.")),
        }
    }
    assert!(timed_errors > 20);
}

#[test]
fn a_hole_in_an_mp3_gets_a_warning_and_the_rest_is_read() {
    let (whole, mut bytes) = (samples(&tones("mp3")), tones("mp3"));
    bytes[3000..3700].fill(0x55);
    let (found, warning) = read_bytes(bytes).unwrap();
    assert!(warning.unwrap().contains("is damaged at 0.1"));
    assert!(found.len() > whole.len() * 3 / 4 && found[..4000] == whole[..4000]);
}

#[test]
fn a_channel_knows_its_length_and_that_it_is_cut_short() {
    let folder = Folder::new();
    for (name, frames) in [("a.wav", 10_000), ("a.flac", 8192)] {
        folder.write(name, MONO, &dithered(S16), &noise(1, 0.9, 20_000));
        folder.save(name, &folder.bytes(name)[..20_080]);
        let stream = ChannelStream::open(&folder.path(name), 1, 0.0, 24_000).unwrap();
        assert_eq!(stream.warning().is_some(), name == "a.wav");
        assert!(matches!(stream.load(usize::MAX, &|| true), Err(SoundError::Stopped)));
        assert_eq!(stream.length(&|| true).is_err(), name == "a.flac");
        assert_eq!(stream.length(&|| false).unwrap(), frames / 2);
        assert!(stream.warning().unwrap().contains("of the 0.417 s"));
    }
}
