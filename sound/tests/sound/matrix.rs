//! Files that FFmpeg, SoX and `flac` make must give the samples that those programs read from them.

use muvm_sound::SampleFormat::{S16, S24};
use muvm_sound::Spec;

use crate::peers::folder_with_peers;
use crate::support::*;

const FRAMES: usize = 12_345;
/// Decoders of lossy formats round their 32-bit floats differently.
const LOSSY: f64 = 2e-5;

fn spec(rate: u32, channels: u16) -> Spec {
    Spec { rate, channels }
}

/// Has FFmpeg write `in.wav` with each set of options, which ends with the file's ending.
fn made_by_ffmpeg(folder: &Folder, recipes: &[String]) -> Vec<String> {
    let (mut names, mut arguments) = (Vec::new(), "-i in.wav".to_owned());
    for recipe in recipes {
        let (options, ending) = recipe.rsplit_once(' ').unwrap();
        names.push(format!("{}.{ending}", options.replace(|letter: char| !letter.is_alphanumeric(), "")));
        arguments += &format!(" {options} {}", names.last().unwrap());
    }
    folder.ffmpeg(&arguments);
    names
}

/// The whole file gives these samples, and its first two thirds give their start with a warning.
fn check(folder: &Folder, name: &str, expected: &[f64], tolerance: f64) {
    let (found, warning) = folder.read(name);
    assert_eq!((found.len(), warning), (expected.len(), None), "{name}");
    let error = greatest_difference(&found, expected);
    assert!(error <= tolerance, "{name} is out by {error}");

    let bytes = folder.bytes(name);
    match read_bytes(bytes[..bytes.len() * 2 / 3 + 1].to_vec()) {
        Ok((start, warning)) => {
            assert!(start.len() < found.len() && found.starts_with(&start), "{name}, cut short");
            assert!(warning.is_some_and(|warning| warning.contains("cut short")), "{name}, cut short");
        }
        Err(error) => assert!(error.to_string().contains("before its sound begins"), "{name}: {error}"),
    }
}

fn check_against_ffmpeg(folder: &Folder, names: &[String], tolerance: f64) {
    for (name, expected) in names.iter().zip(folder.decoded_by_ffmpeg(names)) {
        check(folder, name, &expected, tolerance);
    }
}

#[test]
fn wav_and_aiff_from_ffmpeg() {
    let Some(folder) = folder_with_peers() else { return };
    for channels in [1, 2, 3, 6, 8] {
        folder.source("in.wav", spec(44_100, channels), FRAMES);
        let mut recipes = Vec::new();
        for codec in ["u8", "s16le", "s24le", "s32le", "s64le", "f32le", "f64le", "alaw", "mulaw"] {
            recipes.push(format!("-c:a pcm_{codec} wav"));
            recipes.push(format!("-c:a pcm_{codec} -rf64 always -write_bext 1 -metadata title=odd wav"));
        }
        for codec in ["u8", "s8", "s16be", "s16le", "s24be", "s32be", "f32be", "f64be", "alaw", "mulaw"] {
            recipes.push(format!("-c:a pcm_{codec} -metadata title=odd aiff"));
        }
        if channels <= 2 {
            recipes.extend(["ms wav", "ima_wav wav", "ima_qt aiff"].map(|kind| format!("-c:a adpcm_{kind}")));
        }
        check_against_ffmpeg(&folder, &made_by_ffmpeg(&folder, &recipes), 0.0);
    }
}

#[test]
fn files_from_sox() {
    let Some(folder) = folder_with_peers() else { return };
    for channels in [1, 2, 5] {
        folder.source("in.wav", spec(22_050, channels), FRAMES);
        let mut recipes =
            vec!["-b 8 a.wav", "-b 16 -B a.wav", "-e float -b 32 -B a.wav", "-b 24 -t wavpcm a.wav"];
        recipes.extend([
            "-e u-law a.wav",
            "-b 8 a.aiff",
            "-b 24 a.aiff",
            "-b 32 a.aifc",
            "-e float -b 64 a.aifc",
        ]);
        recipes.extend(["-b 8 a.flac", "-b 24 -C 0 a.flac"]);
        for recipe in recipes {
            folder.run(&format!("sox -V1 in.wav {recipe}"));
            let name = recipe.rsplit(' ').next().unwrap();
            // SoX holds every sample as a 32-bit integer.
            check(&folder, name, &folder.decoded_by_sox(name), 1e-9);
        }
    }
}

#[test]
fn flac_of_every_depth_gives_back_its_source() {
    let Some(folder) = folder_with_peers() else { return };
    let options = ["-0", "-8", "--no-md5-sum -m", "--lax -b 20000 -l 32", "--ogg", "-b 192"];
    for (n, (bits, channels)) in
        [8, 16, 24, 32].iter().flat_map(|&bits| (1..=8).map(move |c| (bits, c))).enumerate()
    {
        let mut source = folder.source("in.wav", spec(48_000, channels), 3 * FRAMES);
        // `flac-codec` lets a prediction wrap round 32 bits, which only a release build permits.
        let level = if bits == 32 && channels != 2 { 0.3 } else { 1.2 };
        // Opposite channels make the side channel one bit wider than either.
        source
            .as_chunks_mut()
            .0
            .iter_mut()
            .for_each(|[left, right]| (*left, *right) = (level * *left, -level * *left));
        let words: Vec<i32> = source.iter().map(|sample| (sample * 2f64.powi(bits - 1)) as i32).collect();
        let bytes: Vec<u8> =
            words.iter().flat_map(|word| word.to_le_bytes().into_iter().take(bits as usize / 8)).collect();
        folder.save("in.raw", &bytes);
        let expected: Vec<f64> = words.iter().map(|&word| f64::from(word) / 2f64.powi(bits - 1)).collect();
        for options in if channels == 2 { &options[..] } else { &options[n % 6..][..1] } {
            let raw = format!(
                "--endian=little --sign=signed --sample-rate=48000 --bps={bits} --channels={channels}"
            );
            folder.run(&format!("flac -sf --no-padding {raw} {options} in.raw -o {bits}-{channels}.flac"));
            check(&folder, &format!("{bits}-{channels}.flac"), &expected, 0.0);
        }
    }
}

#[test]
fn vorbis_of_one_to_sixteen_channels() {
    let Some(folder) = folder_with_peers() else { return };
    for channels in (1..=8).chain([16]) {
        folder.source("in.wav", spec(44_100, channels), 4 * FRAMES);
        let mut recipes = vec!["-q:a 0", "-q:a 5", "-q:a 10", "-ar 8000"];
        recipes.extend((channels == 2).then_some("-strict -2 -c:a vorbis"));
        let recipes: Vec<_> =
            recipes.iter().map(|options| format!("-page_duration 100000 {options} ogg")).collect();
        for name in made_by_ffmpeg(&folder, &recipes) {
            // SoX decodes with libvorbis, the format's reference, but to 16 bits and in Vorbis's order.
            let reference = folder.decoded_by_sox(&name);
            let (found, _) = folder.read(&name);
            assert_eq!(found.len(), reference.len(), "{name} {channels}");
            let front_left = |samples: &[f64]| -> Vec<f64> {
                samples.iter().step_by(channels.into()).map(|sample| sample.clamp(-1.0, 1.0)).collect()
            };
            assert!(
                greatest_difference(&front_left(&found), &front_left(&reference)) < 1e-4,
                "{name} {channels}"
            );
            check(&folder, &name, &found, 0.0);
        }
        // FFmpeg does not trim the end quite as the format says, but gives every channel, in WAV's order.
        let names = made_by_ffmpeg(&folder, &recipes[..4]);
        for (name, expected) in names.iter().zip(folder.decoded_by_ffmpeg(&names)) {
            let (found, _) = folder.read(name);
            let len = found.len().min(expected.len());
            assert!(found.len() - len < 2048 * usize::from(channels), "{name} {channels}");
            assert!(greatest_difference(&found[..len], &expected[..len]) < LOSSY, "{name} {channels}");
        }
    }
}

#[test]
fn mp3_at_many_rates() {
    let Some(folder) = folder_with_peers() else { return };
    for channels in [1, 2] {
        folder.source("in.wav", spec(44_100, channels), 2 * FRAMES);
        let mut recipes = vec!["-b:a 320k -id3v2_version 3 -write_id3v1 1 -metadata title=a mp3".to_owned()];
        recipes.push("-write_xing 0 -id3v2_version 0 mp3".into());
        // At 24 kHz, FFmpeg puts the edge of one band elsewhere than other decoders do.
        for rate in [8000, 11_025, 12_000, 16_000, 22_050, 32_000, 44_100, 48_000] {
            recipes.extend(["-q:a 2", "-b:a 32k"].map(|quality| format!("-ar {rate} {quality} mp3")));
        }
        recipes.push("-c:a libmp3lame wav".into());
        check_against_ffmpeg(&folder, &made_by_ffmpeg(&folder, &recipes), LOSSY);
        // FFmpeg decodes layer II to 16 bits.
        check_against_ffmpeg(&folder, &made_by_ffmpeg(&folder, &["-b:a 192k mp2".into()]), 2e-4);
    }
}

#[test]
fn what_was_written_to_a_pipe_is_read_to_its_end() {
    let Some(folder) = folder_with_peers() else { return };
    let source = folder.source("in.wav", STEREO, 4 * FRAMES);
    let expected: Vec<f64> = source.iter().map(|&sample| rounded(sample, S16)).collect();
    folder.write("in.wav", STEREO, &undithered(S16), &expected);
    let ffmpeg = ["wav", "wav -rf64 always", "aiff", "flac", "oga"]
        .map(|kind| format!("ffmpeg -i in.wav -f {kind} -"));
    // After an effect, SoX does not know the length beforehand.
    let sox = ["wav", "aiff", "flac"].map(|kind| format!("sox -D in.wav -t {kind} - silence 0"));
    for command in ffmpeg.iter().chain(&sox) {
        let bytes = folder.run(command).stdout;
        assert!(read_bytes(bytes.clone()).unwrap() == (expected.clone(), None), "{command}");
        folder.save("saved", &bytes);
        let (found, warning) = folder.read("saved");
        assert!(found == expected && warning.is_some() == command.contains("aiff"), "{command}: {warning:?}");
    }
}

#[test]
fn our_flac_is_streamable_at_high_rates() {
    let Some(folder) = folder_with_peers() else { return };
    for rate in [176_400, 192_000, 384_000] {
        let samples = noise(1, 0.5, 4099);
        folder.write("a.flac", spec(rate, 1), &dithered(S24), &samples);
        // Without the stream's header, the rate can only come from the frames.
        folder.save("frames.flac", &folder.bytes("a.flac")[42..]);
        let report = folder.run("flac -sa frames.flac -c").stdout;
        assert_eq!(String::from_utf8_lossy(&report).matches(&format!("sample_rate={rate}")).count(), 2);
        folder.run("flac -st a.flac");
        assert!(greatest_difference(&folder.read("a.flac").0, &samples) < 1e-7);
    }
}
