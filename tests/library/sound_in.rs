use std::f64::consts::TAU;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::support::*;

/// These hold `0.5*sin(2*PI*440*t)` and `0.25*sin(2*PI*660*t)` at 22,050 Hz. FFmpeg made them.
fn tones(ending: &str) -> String {
    format!("\"{}/sound/tests/data/tones.{ending}\"", env!("CARGO_MANIFEST_DIR"))
}

fn tone(channel: usize, time: f64) -> f64 {
    match channel {
        0 => (tone(1, time) + tone(2, time)) / 2.0,
        1 => 0.5 * (TAU * 440.0 * time).sin(),
        _ => 0.25 * (TAU * 660.0 * time).sin(),
    }
}

fn quoted(path: &Path) -> String {
    format!("\"{}\"", path.display())
}

/// A 16-bit file at 48 kHz whose nth frame is n + 1 on the left and its negative on the right.
fn staircase(folder: &TempDir, frames: i16) -> String {
    let path = folder.path().join("Stair case.wav");
    let sample_format = hound::SampleFormat::Int;
    let spec = hound::WavSpec { channels: 2, sample_rate: 48_000, bits_per_sample: 16, sample_format };
    let mut writer = hound::WavWriter::create(&path, spec).unwrap();
    (1..=frames).flat_map(|n| [n, -n]).for_each(|sample| writer.write_sample(sample).unwrap());
    writer.finalize().unwrap();
    quoted(&path)
}

#[test]
fn a_file_at_our_rate_comes_in_exactly_and_then_silence() {
    let folder = TempDir::new().unwrap();
    let file = staircase(&folder, 3000);
    for (arguments, sign, skipped) in
        [("", 0.0, 0.0), (", 1", 1.0, 0.0), (", 2, .01", -1.0, 480.0), (", 1, 9", 0.0, 0.0)]
    {
        assert_follows(&signal(&format!("SOUNDIN({file}{arguments})"), 0.1), 0.0, arguments, |t| {
            let step = (t * RATE).round() + skipped + 1.0;
            if step <= 3000.0 { sign * step / 16.0 } else { 0.0 }
        });
    }
}

#[test]
fn full_scale_is_the_piece_s() {
    let folder = TempDir::new().unwrap();
    let played = note(&format!("OUT(SOUNDIN({}, 1))", staircase(&folder, 100)), 0.002);
    assert_eq!(render(&format!("BITS←16; {played}")).samples, render(&played).samples);
}

#[test]
fn each_format_is_resampled_from_any_channel_and_start() {
    for (ending, seconds, tolerance) in [("aiff", 0.1, 1e-3), ("ogg", 0.5, 0.03), ("mp3", 0.5, 0.03)] {
        for (channel, start) in [(0, 0.0), (1, 0.0), (2, 0.0), (1, 0.03)] {
            let call = format!("SOUNDIN({}, {channel}, {start})/2048", tones(ending));
            let (samples, end) = (signal(&call, 0.6), ((seconds - start) * RATE) as usize);
            assert_follows(&samples[720..end - 720], tolerance, &call, |t| tone(channel, t + start + 0.015));
            assert_eq!(peak(&samples[end + 2..]), 0.0, "{call}");
        }
    }
}

#[test]
fn each_note_reads_for_itself_from_the_file_in_its_field() {
    let folder = TempDir::new().unwrap();
    let file = staircase(&folder, 9000);
    let source = format!(
        "INSTRUMENT TAPE; OUT(LOWPASS1(0, 1)+16*SOUNDIN(P3, P4, P5)); END;
         PLAY; TAPE 0, .1, {file}, 1, .05; TAPE 0, .1, {file}, 2, 0; TAPE .05, .05, {file}, 1, 0; FINISH;"
    );
    let expected = |t: f64| 2400.0 + ((t * RATE).round() - 2399.0).max(0.0);
    assert_follows(&render(&source).samples, 0.0, "three notes", expected);
}

#[test]
fn a_file_is_loaded_into_an_array_of_any_size() {
    let folder = TempDir::new().unwrap();
    let file = staircase(&folder, 3000);
    let source = format!(
        "ARRAY WHOLE(SOUNDLENGTH({file})), SHORT(10), LONG(4000); LONG[3500]←1;
         PRINT LENGTH(WHOLE), LOADSOUND(WHOLE, {file}, 1), 32768*WHOLE[2999];
         PRINT LOADSOUND(SHORT, {file}, 2), 32768*SHORT[9], LOADSOUND(LONG, {file}, 1), LONG[3500];"
    );
    assert_eq!(printed_numbers(&source), [3000.0, 3000.0, 3000.0, 10.0, -10.0, 3000.0, 0.0]);
}

#[test]
fn a_loaded_sound_is_resampled_and_can_be_played_at_another_pitch() {
    for (ending, length) in [("aiff", 4800.0), ("ogg", 24_000.0), ("mp3", 24_000.0)] {
        let file = tones(ending);
        let load = format!("ARRAY S(SOUNDLENGTH({file})); PRINT LENGTH(S), LOADSOUND(S, {file}, 1);");
        assert_eq!(printed_numbers(&load), [length; 2]);
        let sound = render(&format!("{load} {}", note("OUT(ZOSCA(720, 1, 1.5, S))", 0.04)));
        assert_follows(&sound.samples, 0.03, ending, |t| tone(1, 0.015 + 1.5 * t));
    }
}

fn run_in(folder: &TempDir, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_muvm"));
    command.current_dir(folder).arg("run").args(arguments.split(' ')).stderr(Stdio::null());
    command
}

#[test]
fn a_flac_file_is_resampled_downwards_without_aliases() {
    let folder = TempDir::new().unwrap();
    let piece = format!("SRATE←96000; {}", note("OUT(SINE(1024, 440)+SINE(900, 30000))", 0.2));
    std::fs::write(folder.path().join("a.muscmp"), piece).unwrap();
    assert!(run_in(&folder, "a.muscmp -o a.flac").status().unwrap().success());
    let samples = signal(&format!("SOUNDIN({})/2048", quoted(&folder.path().join("a.flac"))), 0.15);
    assert_follows(&samples[2400..], 1e-4, "FLAC", |t| tone(1, t + 0.05));
}

#[test]
fn a_killed_run_resumes_to_the_same_bytes() {
    let folder = TempDir::new().unwrap();
    let (stairs, ogg, mp3) = (staircase(&folder, 30_000), tones("ogg"), tones("mp3"));
    // The printing fills a pipe that nobody reads, which holds the run in the middle of the files.
    let piece = format!(
        "ARRAY S(9000); LOADSOUND(S, {ogg});
         INSTRUMENT TAPE; IF ELAPSED>18000 THEN R_PRINT \"{}\";
           OUT(SOUNDIN({stairs}, 1)/4+SOUNDIN({ogg}, 1)/4+SOUNDIN({mp3}, 2, .01)+ZOSCIL(500, .7, S));
           REVERB(OUTA/9, 0, 1, 5000);
         END;
         PLAY; TAPE 0 .6; FINISH;",
        "-".repeat(200)
    );
    std::fs::write(folder.path().join("a.muscmp"), piece).unwrap();
    let finish = |arguments: &str| run_in(&folder, arguments).output().unwrap().status.success();
    let mut run = run_in(&folder, "a.muscmp -o cut.wav --checkpoint-every 1e-9")
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    run.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    run.kill().unwrap();
    assert!(!run.wait().unwrap().success() && folder.path().join("cut.wav.checkpoint").exists());
    assert!(finish("a.muscmp -o cut.wav --resume") && finish("a.muscmp -o whole.wav"));
    let [cut, whole] = ["cut.wav", "whole.wav"].map(|name| std::fs::read(folder.path().join(name)).unwrap());
    assert!(cut == whole);
}

#[test]
fn a_file_that_is_cut_short_gets_a_warning_however_it_is_read() {
    let folder = TempDir::new().unwrap();
    for ending in ["aiff", "mp3"] {
        let (bytes, path) =
            (std::fs::read(tones(ending).trim_matches('"')).unwrap(), folder.path().join(ending));
        std::fs::write(&path, &bytes[..bytes.len() / 2]).unwrap();
        let file = quoted(&path);
        let mut sources =
            vec![format!("ARRAY S(48000); LOADSOUND(S, {file});"), format!("PRINT SOUNDLENGTH({file});")];
        sources.push(note(&format!("OUT(SOUNDIN({file}))"), 0.5));
        for source in sources {
            // A new time makes it a new file, of which nothing is remembered.
            std::fs::File::options()
                .write(true)
                .open(&path)
                .unwrap()
                .set_modified(std::time::SystemTime::now())
                .unwrap();
            let warnings = muvm::render(&source, &muvm::Options::default()).unwrap().warnings;
            assert!(warnings.len() == 1 && warnings[0].contains("is cut short"), "{source}: {warnings:?}");
        }
    }
}

#[test]
fn faults_are_named_with_their_place() {
    let folder = TempDir::new().unwrap();
    let (file, words) = (staircase(&folder, 10), folder.path().join("words.wav"));
    std::fs::write(&words, "These are not samples.").unwrap();
    for (arguments, fault) in [
        ("\"absent.wav\"".to_owned(), "there is no file absent.wav"),
        (quoted(&words), "it is not WAV"),
        (format!("{file}, 3"), "channel 3"),
        (format!("{file}, 1.5"), "no channel 1.5"),
        ("440".to_owned(), "a string"),
    ] {
        assert_refused(&note(&format!("OUT(SOUNDIN({arguments}))"), 0.1), fault);
        assert_refused(&format!("ARRAY S(9); LOADSOUND(S, {arguments});"), fault);
    }
    assert_refused(&note(&format!("OUT(SOUNDIN({file}, 1, -1))"), 0.1), "start is negative");
    assert_refused("PRINT SOUNDLENGTH(\"absent.wav\");", "there is no file");
}
