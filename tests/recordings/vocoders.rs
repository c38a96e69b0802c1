use std::f64::consts::TAU;

use crate::command_line::Folder;
use crate::sources::*;
use crate::support::*;

const TONE: &str =
    "VARIABLE K; ARRAY A(48000); FOR K←0 STEP 1 UNTIL 47999 DO A[K]←SIN(6.283185307179586*1013*K/SRATE);";

#[test]
fn unchanged_settings_give_back_the_input_after_the_latency() {
    let (folder, input) = (Folder::with(&[]), noise(4, 14_400));
    let declarations = array(&folder, "A", &input);
    for (expression, latency) in [
        ("STRETCH(1, A, ELAPSED/SRATE, 1)", 0),
        ("STRETCH(1, A, ELAPSED/SRATE, 1+0*ELAPSED, 128)", 0),
        ("PITCHSHIFT(A[ELAPSED], 1)", 4096),
        ("PITCHSHIFT(A[ELAPSED], 1+0*ELAPSED, 256)", 512),
        ("FREEZE(A[ELAPSED], 0)", 2048),
        ("FREEZE(A[ELAPSED], 0, 8192)", 8192),
        ("CROSS(A[ELAPSED], A[ELAPSED])", 2048),
        ("CROSS(A[ELAPSED], NOISE(1), 0, 512)", 512),
    ] {
        let error =
            greatest_difference(&signal_after(&declarations, expression, 0.3), &delayed(&input, latency));
        assert!(decibels(error) < -240.0, "{expression} is wrong by {error}");
    }
}

#[test]
fn the_usual_frame_lasts_about_as_long_at_every_rate() {
    for (rate, size) in [(1000.0, 128), (8000.0, 512), (44_100.0, 2048), (96_000.0, 4096)] {
        let found = signal_at(rate, "FREEZE(ELAPSED=0, 0)", 0.2);
        assert_eq!(found.iter().position(|sample| *sample > 0.5), Some(size));
    }
}

#[test]
fn a_stretched_sine_keeps_its_level_and_is_pure_at_any_speed_and_pitch() {
    for (seconds, pitch) in [
        (".2+ELAPSED/SRATE/4", 1.0),
        (".2+ELAPSED/SRATE*1.3", 1.0),
        (".5", 1.0),
        (".8-ELAPSED/SRATE", 1.0),
        (".2+ELAPSED/SRATE/3", 1.5),
        (".2+ELAPSED/SRATE", 0.37),
        (".4", 7.0),
    ] {
        let found = signal_after(TONE, &format!("STRETCH(1, A, {seconds}, {pitch})"), 0.4);
        assert_sine(&found[4800..], 1013.0 * pitch, 80.0, seconds);
    }
}

/// The time in seconds round which the power lies.
fn centre(samples: &[f64]) -> f64 {
    let moment: f64 = samples.iter().zip(0..).map(|(sample, index)| sample * sample * f64::from(index)).sum();
    moment / samples.iter().map(|sample| sample * sample).sum::<f64>() / RATE
}

#[test]
fn a_sound_comes_when_its_place_is_reached_or_after_the_latency_whatever_the_pitch() {
    let bell = |index: usize| (-((index as f64 / RATE - 0.15) / 0.02).powi(2)).exp();
    let burst: Vec<f64> = sine(900.0, RATE, 24_000).iter().enumerate().map(|(at, x)| x * bell(at)).collect();
    let folder = Folder::with(&[]);
    let declarations = array(&folder, "A", &burst);
    for pitch in [0.4, 1.0, 2.5] {
        let stretched = signal_after(&declarations, &format!("STRETCH(1, A, ELAPSED/SRATE/3, {pitch})"), 0.9);
        assert_near(centre(&stretched), 0.45, 0.001, "stretched");
        let shifted = signal_after(&declarations, &format!("PITCHSHIFT(A[ELAPSED], {pitch})"), 0.5);
        assert_near(centre(&shifted), 0.15 + 4096.0 / RATE, 0.001, "shifted");
    }
}

#[test]
fn stretch_hears_what_another_note_records_and_silence_outside_the_array() {
    let source = "ARRAY TAPE(9600); INSTRUMENT RECORD; TAPE[ELAPSED]←SINE(1, 700) END;
        INSTRUMENT HOLD; OUTA←OUTA+STRETCH(1, TAPE, P3, 1) END;
        PLAY; RECORD 0, .2; HOLD .2, .3, .1; HOLD .2, .3, -5; HOLD .2, .3, 1E300; FINISH;";
    assert_sine(&render(source).samples[14_400..], 700.0, 80.0, "the recording");
}

#[test]
fn shifting_moves_each_partial_and_drops_those_that_would_alias() {
    for ratio in [0.25, 0.5, 0.944, 1.26, 3.0] {
        let found = signal(&format!("PITCHSHIFT(SINE(1, 443), {ratio})"), 0.7);
        assert_sine(&found[19_200..], 443.0 * ratio, 80.0, "one sine");
    }
    let found = signal("PITCHSHIFT(SINE(1, 300)+SINE(.5, 620)+SINE(1, 17000), 1.5)", 0.6);
    for (hertz, amplitude) in [(450.0, 1.0), (930.0, 0.5), (300.0, 0.0), (22_500.0, 0.0)] {
        assert_near(amplitude_of(&found[9600..], hertz), amplitude, 1e-4 + amplitude / 100.0, "a chord");
    }
}

#[test]
fn a_ratio_that_moves_bends_the_pitch_at_each_sample() {
    let found = signal("PITCHSHIFT(SINE(1, 500), 1+ELAPSED/SRATE)", 0.6);
    // The phase is the integral of 500·(1 + t), so taking the glide out leaves a constant.
    let turns = |index: usize| 500.0 * (index as f64 / RATE) * (1.0 + index as f64 / RATE / 2.0);
    let part = |wave: fn(f64) -> f64| {
        (9600..28_800).map(|at| found[at] * wave(TAU * turns(at))).sum::<f64>() / 9600.0
    };
    assert_near(part(f64::sin).hypot(part(f64::cos)), 1.0, 0.001, "the glide");
}

#[test]
fn a_hold_sustains_the_sound_that_it_began_on_until_it_ends() {
    let input = "SINE(1, IF ELAPSED<9600 THEN 617 ELSE 1500)";
    let found = signal(&format!("FREEZE({input}, (ELAPSED>7000)*(ELAPSED<30000))"), 1.0);
    assert_sine(&found[9600..30_000], 617.0, 50.0, "held");
    assert!(greatest_difference(&found[34_000..], &delayed(&signal(input, 1.0), 2048)[34_000..]) < 1e-9);
    // A hold from the first sample waits for a sound, and one that lets go for a sample takes a new one.
    let found = signal(&format!("FREEZE({input}, ELAPSED≠20001)"), 0.8);
    assert_sine(&found[6000..20_000], 617.0, 50.0, "the first hold");
    assert_sine(&found[24_000..], 1500.0, 50.0, "the second hold");
}

#[test]
fn cross_gives_the_phases_of_one_sound_the_levels_of_the_other() {
    let (folder, input) = (Folder::with(&[]), noise(5, 9600));
    let declarations = array(&folder, "A", &input);
    for (depth, gain) in [("", 3.0), (", .5", 2.0)] {
        let found =
            signal_after(&declarations, &format!("CROSS(A[ELAPSED], -3*A[ELAPSED]{depth})/{gain}"), 0.2);
        assert!(greatest_difference(&found, &delayed(&input, 2048)) < 1e-12);
    }
    let found = spectrum(&hann(&signal("CROSS(NOISE(1), SINE(1, 3000))", 1.0)));
    assert!(rms(&found[2950..3050]) > 1000.0 * rms(&found[4000..]));
    assert_eq!(peak(&signal("CROSS(0, SINE(1, 3000))", 0.1)), 0.0);
}

#[test]
fn a_size_must_be_a_power_of_two_in_range() {
    for call in
        ["FREEZE(1, 0, 1000)", "CROSS(1, 1, 1, 64)", "PITCHSHIFT(1, 1, -128)", "STRETCH(1, F1, 0, 1, 131072)"]
    {
        assert_refused(&note(&format!("OUT({call})"), 0.1), "frames cannot have");
    }
}
