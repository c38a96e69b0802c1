//! Which zones a note sounds.

use crate::build::*;
use crate::playing::*;

fn tuned(semitones: i16) -> [Zone; 1] {
    [sine(&[(SCALE_TUNING, 0), (COARSE_TUNE, semitones)])]
}

#[test]
fn keys_and_velocities_choose_zones_and_layers_add_up() {
    let flat = zone(&[(SCALE_TUNING, 0), (ATTENUATION, 100)]).modulated(0x502, ATTENUATION, 0, 0);
    let font = Font::new(&[
        flat,
        sine(&[(KEYS, range(0, 59)), (COARSE_TUNE, 3)]),
        sine(&[(KEYS, range(60, 127)), (ATTENUATION, 0)]),
        sine(&[(KEYS, range(60, 127)), (VELOCITIES, range(100, 127)), (ATTENUATION, 0)]),
    ]);
    let take =
        play(&font, &Song::new().note(0.0..0.2, 59, 127).note(0.3..0.5, 60, 99).note(0.6..0.8, 60, 100));
    assert_near(take.cents(0.0..0.2), 300.0, 0.1);
    // A zone's attenuation counts for 0.4 of what it says.
    assert_near(level(&take.left, 0.02..0.18), -4.0, 0.03);
    assert_near(take.level_at(0.4), 0.0, 0.02);
    assert_near(take.level_at(0.7), 6.02, 0.02);
}

#[test]
fn a_preset_adds_to_its_instrument_but_cannot_pass_full_level() {
    let mut font = Font::new(&[sine(&[(ATTENUATION, 50), (COARSE_TUNE, 5)])]);
    font.presets[0].2.insert(0, zone(&[(ATTENUATION, -120), (COARSE_TUNE, 7), (ROOT_KEY, 20)]));
    let take = play(&font, &Song::held(0.2));
    assert_near(take.cents(0.0..0.2), 1200.0, 0.1);
    assert_near(take.level_at(0.1), 0.0, 0.02);
}

#[test]
fn a_missing_bank_falls_back_quietly_and_a_missing_program_with_a_warning() {
    let font = Font::new(&tuned(0)).with(0, 5, &tuned(1)).with(8, 5, &tuned(2));
    for (bank, program, cents, warnings) in
        [(0, 5, 100.0, 0), (8, 5, 200.0, 0), (9, 5, 100.0, 0), (8, 6, 0.0, 1)]
    {
        let song = Song::new().send(0.0, &[0xB0, 0, bank]).send(0.0, &[0xC0, program]);
        let take = play(&font, &song.note(0.0..0.1, 69, 127).note(0.2..0.3, 69, 127));
        assert_near(take.cents(0.0..0.1), cents, 0.2);
        assert_eq!(take.warnings.len(), warnings, "{:?}", take.warnings);
        assert!(
            take.warnings
                .iter()
                .all(|one| one.contains("program 6 in bank 8") && one.contains("`preset 0:0`"))
        );
    }
}

#[test]
fn drums_come_from_their_kit_or_the_first_or_else_the_orchestra() {
    let font = Font::new(&tuned(0)).with(128, 0, &tuned(3)).with(128, 16, &tuned(4));
    let song = |kit| Song::new().send(0.0, &[0xC9, kit]).drum(0.0..0.2, 38);
    for (kit, cents) in [(0, 300.0), (16, 400.0), (24, 300.0)] {
        assert_near(play(&font, &song(kit)).cents(0.0..0.2), cents, 0.1);
    }
    let (mut options, _file) = options_for(&Font::new(&tuned(0)).bytes());
    let take = render(&[song(0).source()], &options).unwrap();
    assert!(matches!(&take.warnings[..], [only] if only.contains("built-in orchestra")));
    options.score.soundfont = None;
    assert!(
        take.level_at(0.02) > -20.0 && take.distance(&render(&[song(0).source()], &options).unwrap()) < 1e-9
    );
}

#[test]
fn a_note_cuts_off_its_exclusive_class_on_its_own_channel() {
    let hat =
        |key, class, pan| sine(&[(KEYS, range(key, key)), (SCALE_TUNING, 0), (CLASS, class), (PAN, pan)]);
    let kit = [hat(46, 1, -500), hat(46, 1, -500), hat(42, 1, 500), hat(38, 2, 500)];
    let song = Song::new().drum(0.0..1.2, 46).drum(0.2..0.3, 38).note(0.4..0.5, 42, 127).drum(0.8..0.9, 42);
    let take = play(&Font::new(&kit).with(128, 0, &kit), &song);
    // The open hat's two layers do not cut each other.
    assert_near(take.level_at(0.75), 9.03, 0.02);
    assert_near(take.level_at(0.85), 3.01, 0.2);
    assert!(take.level_at(0.93) < -100.0);
}
