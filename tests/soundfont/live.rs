//! A font played from a keyboard.

use muvm::{LiveEngine, Source, When};

use crate::build::*;
use crate::playing::*;

fn play_live(font: &Font, song: &Song, own: &str, seconds: f64) -> Take {
    let (options, _file) = options_for(&font.bytes());
    let mut engine = LiveEngine::new([Source::text(format!("NCHNS←2; {own}"))], &options, ()).unwrap();
    song.0.iter().for_each(|(seconds, bytes)| engine.midi(When::After(*seconds), bytes).unwrap());
    let mut frames = vec![0.0; 2 * (seconds * RATE) as usize];
    engine.process(&[], &mut frames).unwrap();
    Take::of(&frames)
}

#[test]
fn a_keyboard_sounds_as_a_file_of_the_same_messages_does() {
    let swept = sine(&[(CUTOFF, 6000), (RELEASE, -1200), (REVERB, 200), (CHORUS, 200)])
        .modulated(0x81, CUTOFF, 2400, 0);
    let leaving_its_loop = zone(&[(MODE, 3), (RELEASE, 1200), (SAMPLE, TWO_TONES)]);
    let font = Font::new(&[swept, leaving_its_loop]);
    let song =
        Song::held(0.1).send(0.05, &[0xB0, 64, 127]).send(0.2, &[0xB0, 1, 90]).send(0.3, &[0xB0, 64, 0]);
    let song = song.note(0.15..0.45, 50, 70).send(0.4, &[0xE0, 0, 80]);
    let live = play_live(&font, &song, "", 1.2);
    assert!(live.level_at(0.25) > -6.0 && live.level_at(1.0) < -20.0);
    // A file's voices end sooner, since they are known to be too quiet to hear.
    assert_near(live.distance(&play(&font, &song)) / FULL_LEVEL, 0.0, 3e-4);
}

#[test]
fn a_drum_rings_past_its_key_until_its_class_cuts_it_off() {
    let hat = |key, pan| {
        sine(&[(KEYS, range(key, key)), (SCALE_TUNING, 0), (CLASS, 1), (PAN, pan), (RELEASE, 7973)])
    };
    let font = Font::new(&[]).with(128, 0, &[hat(46, -500), hat(46, -500), hat(42, 500)]);
    let take = play_live(&font, &Song::new().drum(0.0..0.02, 46).drum(0.4..0.42, 42), "", 0.6);
    assert_near(take.level_at(0.35), 9.03 - 0.32, 0.05);
    assert_near(take.level_at(0.45), 3.01 - 0.41, 0.2);
    assert!(take.level_at(0.53) < -100.0 && level(&take.right, 0.5..0.6) > 2.5);
}

#[test]
fn a_users_instrument_replaces_the_fonts() {
    let take = play_live(
        &Font::new(&[sine(&[])]),
        &Song::held(0.3),
        "INSTRUMENT PIANO; OUT(SINE(P4, 2*P3)) END;",
        0.3,
    );
    assert_near(take.cents(0.0..0.25), 1200.0, 0.1);
}
