//! The default modulators, and those of a font's own.

use crate::build::*;
use crate::playing::*;

const VELOCITY_CONCAVE: u16 = 0x502;
const WHEEL: u16 = 0x20E;
const WHEEL_RANGE: u16 = 0x010;

fn controller(number: u16) -> u16 {
    0x80 | number
}

fn squared(value: f64) -> f64 {
    40.0 * (value / 127.0).log10()
}

#[test]
fn velocity_volume_and_expression_follow_their_squares_while_a_note_rings() {
    let song = Song::new().note(0.0..0.6, 69, 80).send(0.2, &[0xB0, 7, 50]).send(0.7, &[0xB0, 11, 100]);
    let take = play(&Font::new(&[sine(&[(RELEASE, timecents(4.0))])]), &song);
    assert_near(take.level_at(0.1), squared(80.0), 0.02);
    assert_near(take.level_at(0.3), squared(80.0) + squared(50.0), 0.02);
    assert_near(take.level_at(0.85), squared(80.0) + squared(50.0) + squared(100.0) - 6.0, 0.05);
}

#[test]
fn pan_the_wheels_and_pressure_act_by_default() {
    let range = [[0xB0, 101, 0], [0xB0, 100, 0], [0xB0, 6, 12]]
        .iter()
        .fold(Song::new(), |song, bytes| song.send(0.0, bytes));
    let song = range.note(0.0..1.4, 69, 127).send(0.1, &[0xE0, 0, 96]).send(0.3, &[0xE0, 0, 64]);
    let song = song.send(0.4, &[0xB0, 1, 127]).send(0.9, &[0xD0, 127]).send(1.3, &[0xB0, 10, 0]);
    let take = play(&Font::new(&[sine(&[(VIBRATO_FREQUENCY, hertz_in_cents(1.0))])]), &song);
    assert_near(take.cents(0.15..0.25), 600.0, 0.1);
    assert_near(take.cents(0.69..0.71), -40.0, 1.0);
    assert_near(take.cents(1.19..1.21), 80.0, 1.0);
    assert!(take.level_at(1.35) > 2.8 && level(&take.right, 1.32..1.38) < -100.0);
}

#[test]
fn an_instrument_replaces_a_default_and_a_preset_adds_to_it() {
    let song = Song::new().note(0.0..0.2, 69, 64);
    let halved = zone(&[]).modulated(VELOCITY_CONCAVE, ATTENUATION, 480, 0);
    let mut font = Font::new(&[halved.clone(), sine(&[])]);
    assert_near(play(&font, &song).level_at(0.1), squared(64.0) / 2.0, 0.02);
    font.instruments[0][1] = sine(&[]).modulated(VELOCITY_CONCAVE, ATTENUATION, 0, 0);
    assert_near(play(&font, &song).level_at(0.1), 0.0, 0.02);
    font = Font::new(&[sine(&[])]);
    font.presets[0].2.insert(0, halved);
    assert_near(play(&font, &song).level_at(0.1), 1.5 * squared(64.0), 0.02);
}

#[test]
fn the_pitch_wheel_can_be_removed_or_reversed() {
    for (amount, cents) in [(0, 0.0), (-12700, 200.0)] {
        let font = Font::new(&[sine(&[]).modulated(WHEEL, FINE_TUNE, amount, WHEEL_RANGE)]);
        assert_near(play(&font, &Song::held(0.3).send(0.05, &[0xE0, 0, 0])).cents(0.1..0.3), cents, 0.1);
    }
}

#[test]
fn each_curve_is_the_same_before_a_note_and_during_it() {
    let (x, concave) = (32.0 / 127.0, |x: f64| -40.0 / 96.0 * (1.0 - x).log10());
    let curves = [
        (0x000, x),
        (0x100, 1.0 - x),
        (0x200, 2.0 * x - 1.0),
        (0x400, concave(x)),
        (0x600, -concave(1.0 - 2.0 * x)),
        (0x800, 1.0 - concave(1.0 - x)),
        (0xD00, 1.0),
        (0xE00, -1.0),
    ];
    for (curve, share) in curves {
        let font = Font::new(&[sine(&[]).modulated(curve | controller(20), COARSE_TUNE, 10, 0)]);
        let take = play(&font, &Song::held(0.2).send(0.05, &[0xB0, 20, 32]).note(0.3..0.45, 69, 127));
        assert_near(take.cents(0.1..0.2), 1000.0 * share, 0.2);
        assert_near(take.cents(0.35..0.45), 1000.0 * share, 0.2);
    }
}

#[test]
fn two_sources_multiply_and_the_sign_can_be_dropped() {
    let mut zone = sine(&[]).modulated(controller(20), FINE_TUNE, -1270, controller(21));
    let song = Song::held(0.3).send(0.05, &[0xB0, 20, 127]).send(0.06, &[0xB0, 21, 30]);
    assert_near(play(&Font::new(&[zone.clone()]), &song).cents(0.1..0.3), -300.0, 0.1);
    zone.modulators[0][4] = 2;
    assert_near(play(&Font::new(&[zone]), &song).cents(0.1..0.3), 300.0, 0.1);
}

#[test]
fn a_controller_can_close_a_filter_that_starts_open() {
    let font = Font::new(&[sine(&[]).modulated(controller(2), CUTOFF, hertz_in_cents(440.0) - 13500, 0)]);
    let take = play(&font, &Song::held(0.4).send(0.2, &[0xB0, 2, 127]));
    assert_near(take.level_at(0.1), 0.0, 0.02);
    assert_near(take.level_at(0.3), -3.01, 0.02);
}

#[test]
fn a_controller_sets_an_envelope_as_the_note_starts() {
    let font = Font::new(&[sine(&[]).modulated(controller(20), ATTACK, 12000, 0)]);
    let take = play(&font, &Song::new().send(0.0, &[0xB0, 20, 127]).note(0.0..0.6, 69, 127));
    assert_near(take.level_at(0.5), -6.02, 0.05);
}
