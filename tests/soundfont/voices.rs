//! One voice: its wave, envelopes, filter and LFOs.

use std::f64::consts::{PI, TAU};

use crate::build::*;
use crate::playing::*;

fn held(zone: Zone, seconds: f64) -> Take {
    play(&Font::new(&[zone]), &Song::held(seconds))
}

#[test]
fn a_loop_is_a_seamless_sine_at_any_pitch() {
    for key in [45, 69, 70, 100] {
        let take = play(&Font::new(&[sine(&[])]), &Song::new().note(0.0..0.5, key, 127));
        let step = TAU * 440.0 * (f64::from(key) / 12.0 - 5.75).exp2() / RATE;
        let errors = (32..7900).map(|n| (take.left[n] / FULL_LEVEL - (step * n as f64).sin()).abs());
        assert_near(errors.fold(0.0, f64::max), 0.0, 1e-4);
    }
}

#[test]
fn each_mode_loops_when_it_should() {
    let [once, for_ever, until_release] = [0, 1, 3]
        .map(|mode| held(zone(&[(MODE, mode), (RELEASE, timecents(3.0)), (SAMPLE, TWO_TONES)]), 1.2));
    assert_near(once.cents(0.55..0.95), 1200.0, 0.1);
    assert!(once.level_at(0.98) > -0.1 && once.level_at(1.02) < -200.0);
    assert_near(for_ever.cents(0.1..2.5), 0.0, 0.1);
    assert_near(until_release.cents(0.1..1.65), 0.0, 0.1);
    assert_near(until_release.cents(1.75..2.15), 1200.0, 0.1);
    assert!(until_release.level_at(2.25) < -200.0);
    // Leaving the loop makes no jump.
    assert_eq!(until_release.left.len().min(26_000), 26_000);
    assert!((0..26_000).all(|n| (until_release.left[n] - for_ever.left[n]).abs() < 1e-9));
}

#[test]
fn a_sample_that_is_bent_down_plays_to_its_end() {
    let song = Song::held(1.5).send(0.001, &[0xE0, 0, 0]);
    let take = play(&Font::new(&[zone(&[(SAMPLE, TWO_TONES)])]), &song);
    assert!(take.level_at(1.1) > -0.2 && take.level_at(1.14) < -200.0);
}

#[test]
fn an_offset_skips_into_the_sample() {
    assert_near(held(zone(&[(START, 22_000), (SAMPLE, TWO_TONES)]), 0.3).cents(0.0..0.3), 1200.0, 0.1);
}

#[test]
fn the_low_bytes_of_a_24_bit_font_are_heard() {
    let [shallow, deep] = [None, Some(128)]
        .map(|low_byte| play(&Font { low_byte, ..Font::new(&[sine(&[])]) }, &Song::held(0.1)));
    assert_near((deep.left[500] - shallow.left[500]) / FULL_LEVEL, 0.5 / 16384.0, 1e-9);
}

#[test]
fn the_volume_envelope_has_six_stages() {
    let quarter = timecents(0.25);
    let stages =
        [(DELAY, quarter), (ATTACK, quarter), (HOLD, quarter), (DECAY, 0), (SUSTAIN, 250), (RELEASE, 0)];
    let take = held(sine(&stages), 1.25);
    assert!(take.level_at(0.23) < -200.0);
    // The attack is straight in amplitude. Decay and release fall by 96 dB in their times.
    for (seconds, decibels) in
        [(0.375, -6.02), (0.625, 0.0), (0.875, -12.0), (1.15, -24.0), (1.5, -48.0), (1.82, -78.7)]
    {
        assert_near(take.level_at(seconds), decibels, 0.25);
    }
    // It ends once it is under half a step of 16 bits.
    assert!(take.level_at(1.87) < -200.0);
}

#[test]
fn a_release_in_the_attack_falls_from_where_that_has_got_to() {
    assert_near(held(sine(&[(ATTACK, 0), (RELEASE, 0)]), 0.25).level_at(0.5), -12.04 - 24.0, 0.25);
}

#[test]
fn a_higher_key_may_decay_faster() {
    let font = Font::new(&[sine(&[(DECAY, 1200), (SUSTAIN, 1000), (KEY_TO_DECAY, 100)])]);
    for (key, decibels) in [(60, -24.0), (72, -48.0)] {
        assert_near(play(&font, &Song::new().note(0.0..0.6, key, 127)).level_at(0.5), decibels, 0.4);
    }
}

#[test]
fn the_filter_has_two_poles_and_its_resonance() {
    for (cutoff, resonance) in [(440.0, 0), (110.0, 0), (440.0, 200), (880.0, 120)] {
        let take = held(sine(&[(CUTOFF, hertz_in_cents(cutoff)), (RESONANCE, resonance)]), 0.4);
        let (x, q) = (
            (PI * 440.0 / RATE).tan() / (PI * cutoff / RATE).tan(),
            10f64.powf(f64::from(resonance) / 200.0),
        );
        let response = -10.0 * ((1.0 - x * x).powi(2) + 2.0 * (x / q).powi(2)).log10();
        assert_near(take.level_at(0.3), response - f64::from(resonance) / 20.0, 0.05);
    }
}

#[test]
fn a_resonant_filter_stays_stable_however_its_cutoff_is_shaken() {
    // Shaking an oscillator at twice its own frequency is the surest way to make it grow.
    for hertz in [40.0, 80.0, 100.0] {
        let shaken = [(MOD_LFO_TO_CUTOFF, 1200), (MOD_LFO_FREQUENCY, hertz_in_cents(hertz))];
        let take = held(sine(&[shaken, [(CUTOFF, hertz_in_cents(40.0)), (RESONANCE, 960)]].concat()), 1.5);
        assert!(level(&take.left, 1.0..1.5) < -40.0, "{hertz}");
    }
}

#[test]
fn the_modulation_envelope_moves_pitch_and_cutoff() {
    let falling = [(MOD_DECAY, 0), (MOD_SUSTAIN, 500)];
    let take = held(sine(&[&falling[..], &[(MOD_ENVELOPE_TO_PITCH, 1200)]].concat()), 0.8);
    assert_near(take.cents(0.24..0.26), 900.0, 3.0);
    assert_near(take.cents(0.55..0.75), 600.0, 0.1);
    let filter = [(CUTOFF, hertz_in_cents(110.0)), (MOD_ENVELOPE_TO_CUTOFF, 4800)];
    let take = held(sine(&[falling, filter].concat()), 0.8);
    assert!(take.level_at(0.05) > -0.1);
    assert_near(take.level_at(0.7), -3.01, 0.05);
}

#[test]
fn the_lfos_are_triangles_that_start_after_their_delays() {
    let one_hertz = hertz_in_cents(1.0);
    let take =
        held(sine(&[(VIBRATO_TO_PITCH, 200), (VIBRATO_FREQUENCY, one_hertz), (VIBRATO_DELAY, -1200)]), 1.5);
    for (seconds, cents) in [(0.25, 0.0), (0.625, 100.0), (0.9, 80.0), (1.2, -160.0)] {
        assert_near(take.cents(seconds - 0.01..seconds + 0.01), cents, 2.0);
    }
    let depths = [
        (MOD_LFO_TO_PITCH, -200),
        (MOD_LFO_TO_VOLUME, 60),
        (MOD_LFO_FREQUENCY, one_hertz),
        (ATTENUATION, 250),
    ];
    let take = held(sine(&depths), 1.0);
    assert_near(take.cents(0.115..0.135), -100.0, 2.0);
    assert_near(take.level_at(0.125), -7.0, 0.2);
    assert_near(take.level_at(0.625), -13.0, 0.2);
}

#[test]
fn tuning_follows_the_root_key_and_the_scale() {
    let tuned = sine(&[(ROOT_KEY, 57), (SCALE_TUNING, 50), (COARSE_TUNE, -2), (FINE_TUNE, 25)]);
    assert_near(held(tuned, 0.3).cents(0.0..0.3), 600.0 - 200.0 + 25.0, 0.1);
}

#[test]
fn pan_keeps_the_power() {
    let take = held(sine(&[(PAN, 250)]), 0.2);
    assert_near(level(&take.left, 0.05..0.15), 3.01 + 20.0 * (PI / 8.0).sin().log10(), 0.02);
    assert_near(level(&take.right, 0.05..0.15), 3.01 + 20.0 * (PI / 8.0).cos().log10(), 0.02);
}

#[test]
fn the_sends_are_in_proportion_and_their_controllers_add_a_fifth() {
    for (generator, controller) in [(REVERB, 91), (CHORUS, 93)] {
        let dry = held(sine(&[]), 0.3);
        let wet = |share, value| {
            let song = Song::new().send(0.0, &[0xB0, controller, value]).note(0.0..0.3, 69, 127);
            play(&Font::new(&[sine(&[(generator, share)])]), &song).distance(&dry)
        };
        assert!(wet(1000, 0) > 0.2 * FULL_LEVEL);
        assert_near(wet(300, 127) / wet(1000, 0), 0.5, 1e-6);
    }
}
