use std::io::Cursor;
use std::path::Path;

use muvm_sound::SampleFormat::{F32, S16};
use muvm_sound::{SoundReader, Spec, is_sound_file, load_channel, wav_header};

use crate::support::*;

/// FFmpeg made these from `aevalsrc=0.5*sin(2*PI*440*t)|0.25*sin(2*PI*660*t):s=22050`.
fn tones(ending: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/tones").with_extension(ending)
}

#[test]
fn other_programs_files_come_in_at_the_right_time_level_and_length() {
    for (ending, frames, tolerance) in [("aiff", 2205, 1e-4), ("ogg", 11_025, 0.03), ("mp3", 11_025, 0.03)] {
        assert_eq!(SoundReader::open(&tones(ending)).unwrap().spec(), Spec { rate: 22_050, channels: 2 });
        for (channel, hertz, scale) in [(1, 440.0, 1.0), (2, 660.0, 2.0)] {
            let mut found = load_channel(&tones(ending), channel, 22_050, usize::MAX).unwrap();
            assert_eq!(found.len(), frames, "{ending}");
            found.iter_mut().for_each(|sample| *sample *= scale);
            let middle = 300..frames - 300;
            let error = greatest_difference(&found[middle.clone()], &sine(hertz, 22_050, frames)[middle]);
            assert!(error < tolerance, "{ending} {error}");
        }
    }
}

/// Half a second of noise and 3.5 of silence, at a variable bit rate and with no length in its header.
#[test]
fn an_mp3_that_does_not_state_its_length_is_read_to_its_end() {
    let mut reader = SoundReader::open(&tones("mp3").with_file_name("untagged.mp3")).unwrap();
    let seconds = read_all(&mut reader).unwrap().len() as f64 / 22_050.0;
    assert!((4.0..4.1).contains(&seconds) && reader.warning().is_none(), "{seconds}");
}

#[test]
fn rf64_gives_its_length_from_the_long_field() {
    let mut bytes = wav_header(MONO, S16, Some(3 << 30));
    bytes.extend([0, 0x40]);
    assert_eq!(SoundReader::from_stream("it", Cursor::new(bytes.clone())).unwrap().frames(), Some(3 << 30));
    let (samples, warning) = read_bytes(bytes).unwrap();
    assert!(samples == [0.5] && warning.unwrap().contains("cut short"));
}

#[test]
fn what_is_not_sound_is_named_as_such() {
    let folder = Folder::new();
    std::fs::write(folder.path("words"), "PLAY; FINISH;").unwrap();
    std::fs::copy(tones("ogg"), folder.path("unnamed")).unwrap();
    assert!(!is_sound_file(&folder.path("words")) && is_sound_file(&folder.path("unnamed")));
    assert!(message(SoundReader::open(&folder.path("words"))).contains("it is not WAV"));
    assert!(message(read_bytes(Vec::new())).contains("empty"));
    folder.write("nan.wav", STEREO, &dithered(F32), &[vec![0.0; 48_001], vec![f64::NAN]].concat());
    assert!(message(read_bytes(folder.bytes("nan.wav"))).contains("at 0.500 s is NaN"));
}

#[test]
fn damaged_flac_is_never_misread_in_silence() {
    let folder = Folder::new();
    let (_, whole) =
        read_independently(&folder.write("a.flac", MONO, &dithered(S16), &noise(1, 0.5, 13_000)));
    let bytes = folder.bytes("a.flac");
    for at in (42..bytes.len()).step_by(397) {
        let mut flipped = bytes.clone();
        flipped[at] ^= 0x10;
        for damaged in [flipped, bytes[..at].to_vec()] {
            if let Ok((samples, warning)) = read_bytes(damaged) {
                assert!(whole.starts_with(&samples) && warning.is_some(), "{at}");
            }
        }
    }
}
