use muvm_sound::SampleFormat::F32;
use muvm_sound::{Layout, SoundWriter, Spec, WriteOptions};

use crate::peers::folder_with_peers;
use crate::support::*;

fn at(lufs: f64) -> WriteOptions {
    WriteOptions { loudness: Some(lufs), ..dithered(F32) }
}

/// BS.1770 says that a full-scale sine of 997 Hz in one front channel is −3.01 LUFS.
#[test]
fn a_tone_gets_the_level_that_the_standard_gives() {
    let folder = Folder::new();
    let tone = sine(997.0, 48_000, 96_000);
    let everywhere: Vec<f64> = tone.iter().flat_map(|&sample| [sample; 4]).collect();
    for (layout, counted) in [(Layout::Ambix, 1f64), (Layout::Unlabelled, 4.0), (Layout::usual(4), 4.82)] {
        let options = WriteOptions { layout: Some(layout), ..at(-23.01) };
        let path = folder.write("a.wav", Spec { channels: 4, ..MONO }, &options, &everywhere);
        let peak = read_independently(&path).1.into_iter().fold(0.0, f64::max);
        assert!((peak * counted.sqrt() / 0.1 - 1.0).abs() < 1e-3, "{layout} {peak}");
    }
}

#[test]
fn ffmpeg_measures_the_loudness_that_was_asked_for() {
    let Some(folder) = folder_with_peers() else { return };
    for (rate, channels, lufs) in
        [(44_100, 1, -16.0), (48_000, 2, -23.0), (96_000, 4, -30.0), (48_000, 6, -62.0), (22_050, 8, -20.0)]
    {
        let (spec, second) = (Spec { rate, channels }, rate as usize * usize::from(channels));
        let mut samples = folder.source("in.wav", spec, 6 * rate as usize);
        // Each second has its own level, so that both of the standard's gates matter.
        for (part, gain) in samples.chunks_mut(second).zip([1e-3, 0.0, 3e-4, 1e-5, 2e-4, 1e-3]) {
            part.iter_mut().for_each(|sample| *sample *= gain);
        }
        folder.write("a.wav", spec, &at(lufs), &samples);
        let report =
            folder.run("ffmpeg -nostdin -i a.wav -af ebur128=metadata=1,ametadata=print -f null -").stderr;
        let report = String::from_utf8_lossy(&report);
        let measured: f64 = report.rsplit("r128.I=").next().unwrap().lines().next().unwrap().parse().unwrap();
        assert!((measured - lufs).abs() < 0.05, "{measured} for {lufs}");
    }
}

#[test]
fn clipping_and_sound_with_no_loudness_get_warnings() {
    let folder = Folder::new();
    let scaling = |samples: &[f64]| {
        let mut writer = folder.writer("a.wav", MONO, &at(-1.01));
        writer.write(samples).and_then(|()| writer.scaling()).unwrap()
    };
    assert!(scaling(&sine(997.0, 48_000, 48_000)).warning.unwrap().contains("2.0 dB over full scale"));
    for samples in [vec![0.0; 48_000], vec![0.5; 9600]] {
        let found = scaling(&samples);
        assert!(found.gain == 1.0 && found.warning.unwrap().contains("not scaled"));
    }
    for options in [at(14.0), at(f64::NAN), WriteOptions { normalize: true, ..at(-14.0) }] {
        assert!(
            message(SoundWriter::create(&folder.destination("a.wav"), MONO, &options)).contains("loudness")
        );
    }
}

#[test]
fn the_loudness_counts_what_came_before_a_checkpoint() {
    let folder = Folder::new();
    let (loud, quiet) = (noise(1, 0.9, 48_000), noise(2, 0.4, 48_000));
    let mut writer = folder.writer("a.wav", MONO, &at(-20.0));
    let state = writer.write(&loud).and_then(|()| writer.checkpoint()).unwrap();
    drop(writer);
    let mut writer = SoundWriter::resume(&folder.destination("a.wav"), &at(-20.0), state).unwrap();
    writer.write(&quiet).and_then(|()| writer.finish()).unwrap();
    folder.write("b.wav", MONO, &at(-20.0), &[loud, quiet].concat());
    assert!(folder.bytes("a.wav") == folder.bytes("b.wav"));
}
