//! A real General MIDI font: Debian's `timgm6mb-soundfont`. These tests skip without it.

use std::path::Path;
use std::process::Command;

use muvm::Options;

use crate::playing::*;

const FONT: &str = "/usr/share/sounds/sf2/TimGM6mb.sf2";
const SLOT_SECONDS: f64 = 0.5;

/// Each program and then each drum, in a slot of its own.
fn every_sound() -> (Song, usize) {
    let (mut song, drums) = (Song::new(), 35..=81);
    let sounds: Vec<_> =
        (0..128).map(|program| (0, program, 60)).chain(drums.map(|key| (9, 0, key))).collect();
    for (slot, &(channel, program, key)) in sounds.iter().enumerate() {
        let start = slot as f64 * SLOT_SECONDS;
        song = song.send(start, &[0xC0 | channel, program]).send(start + 0.01, &[0x90 | channel, key, 100]);
        song =
            song.send(start + 0.3, &[0x80 | channel, key, 0]).send(start + 0.45, &[0xB0 | channel, 120, 0]);
    }
    (song, sounds.len())
}

/// FluidSynth's two channels with no effects, if it is installed.
fn fluidsynth(song: &Song, rate: f64) -> Option<[Vec<f64>; 2]> {
    let folder = tempfile::tempdir().unwrap();
    let [midi, raw] = ["song.mid", "song.raw"].map(|name| folder.path().join(name));
    std::fs::write(&midi, song.bytes()).unwrap();
    let flags = format!("-niq -R 0 -C 0 -r {rate} -O float -T raw -E little -F");
    let ran =
        Command::new("fluidsynth").args(flags.split(' ')).arg(&raw).arg(FONT).arg(midi).output().ok()?;
    assert!(ran.status.success(), "{ran:?}");
    let bytes = std::fs::read(raw).unwrap();
    let side = |side| {
        bytes.as_chunks().0.iter().skip(side).step_by(2).map(|x| f32::from_le_bytes(*x).into()).collect()
    };
    Some([side(0), side(1)])
}

#[test]
fn every_program_and_drum_sounds_and_is_as_loud_as_in_fluidsynth() {
    if !Path::new(FONT).exists() {
        return eprintln!("skipped: there is no {FONT}");
    }
    let (mut options, (song, slots), rate) = (Options::default(), every_sound(), 48_000.0);
    (options.sample_rate, options.score.soundfont) = (Some(rate), Some(FONT.into()));
    let dry = muvm::Source::text("INSTRUMENT GM_ROOM; END; INSTRUMENT GM_CHORUS; END;");
    let take = render(&[dry, song.source()], &options).unwrap();
    assert_eq!(take.warnings, [""; 0]);
    let (ours, theirs) = ([take.left, take.right], fluidsynth(&song, rate));
    let mut unlike = Vec::new();
    for slot in 0..slots {
        let first = (slot as f64 * SLOT_SECONDS * rate) as usize;
        let decibels = |sides: &[Vec<f64>; 2]| {
            let samples = sides.iter().flat_map(|side| side.iter().skip(first).take(21_000));
            10.0 * samples.map(|x| x * x).sum::<f64>().log10()
        };
        let found = decibels(&ours);
        assert!(found > -50.0, "sound {slot} is silent");
        if let Some(expected) = theirs.as_ref().map(decibels) {
            assert!((found - expected).abs() < 3.0, "sound {slot} has {found} dB, not {expected}");
            unlike.extend(((found - expected).abs() > 1.0).then_some(slot));
        }
    }
    // The level of two layers in unison depends on their phases, which the least difference in timing changes.
    assert!(unlike.len() <= 5, "{unlike:?}");
}
