use std::f64::consts::TAU;

use crate::command_line::Folder;
use crate::sources::*;
use crate::support::*;

#[test]
fn at_its_own_speed_a_file_is_exact_forwards_and_backwards_and_then_silent() {
    let (folder, left, right) = (Folder::with(&[]), noise(9, 1000), noise(10, 1000));
    let file = write(&folder, "a.wav", RATE, &[&left, &right]);
    let mix: Vec<f64> = left.iter().zip(&right).map(|(left, right)| (left + right) / 2.0).collect();
    for (arguments, expected) in [
        ("1", mix),
        ("1, .01, 2", right[480..].to_vec()),
        ("1+0*ELAPSED, 0, 1", left.clone()),
        ("-1, 0, 1", left.iter().rev().copied().collect()),
        ("-1, .01, 1", left[..=480].iter().rev().copied().collect()),
        ("1, 9", Vec::new()),
    ] {
        assert_follows(&signal(&format!("SAMPLE(4, {file}, {arguments})"), 0.03), 0.0, arguments, |time| {
            4.0 * expected.get((time * RATE).round() as usize).unwrap_or(&0.0)
        });
    }
}

#[test]
fn images_and_aliases_are_80_db_down_at_any_speed() {
    let folder = Folder::with(&[]);
    for (rate, hertz) in
        [(RATE, 100.0), (RATE, 5000.0), (RATE, 17_000.0), (RATE, 23_000.0), (22_050.0, 9000.0)]
    {
        let file = write(&folder, "a.wav", rate, &[&sine(hertz, rate, rate as usize)]);
        for speed in [0.11, 0.5, 0.9999, 1.06, 1.42, -1.7, 2.0, 4.9, 37.0] {
            for moves in ["", "+0*ELAPSED"] {
                let (call, heard) =
                    (format!("SAMPLE(1, {file}, {speed}{moves}, .5, 0, 0, 0)"), hertz * f64::abs(speed));
                let found = signal(&call, 0.03_f64.max(20.0 / heard).min(0.5));
                let unwanted = if heard < RATE / 2.0 { residue(&found, heard) } else { peak(&found) };
                assert!(decibels(unwanted) < -84.0, "{hertz} Hz by {call} leaves {} dB", decibels(unwanted));
                if heard < 18_000.0 && hertz < 0.85 * rate / 2.0 && heard > 40.0 {
                    assert_near(amplitude_of(&found, heard), 1.0, 2e-4, &call);
                }
            }
        }
    }
}

#[test]
fn the_place_is_the_sum_of_a_moving_speed_through_zero_and_several_octaves() {
    let folder = Folder::with(&[]);
    let file = write(&folder, "a.wav", RATE, &[&sine(2000.0, RATE, 96_000)]);
    let found = signal(&format!("SAMPLE(1, {file}, ELAPSED/2400-3, .5)"), 0.5);
    assert_follows(&found, 1e-4, "the glide", |time| {
        let count = (time * RATE).round();
        (TAU * 2000.0 * (0.5 + (count * (count - 1.0) / 4800.0 - 3.0 * count) / RATE)).sin()
    });
}

#[test]
fn a_loop_goes_round_between_its_points_either_way() {
    let (folder, sound) = (Folder::with(&[]), noise(11, 960));
    let file = write(&folder, "a.wav", RATE, &[&sound]);
    let looped = |arguments: &str, index: fn(i64) -> i64| {
        let found = signal(&format!("SAMPLE(1, {file}, {arguments})"), 0.05);
        assert_follows(&found, 0.0, arguments, |time| sound[index((time * RATE).round() as i64) as usize]);
    };
    looped("1, 0, 0, .005, .01", |n| if n < 240 { n } else { 240 + n % 240 });
    looped("-1, 0, 0, .005, .01", |n| if n < 720 { 959 - n } else { 240 + (959 - n).rem_euclid(240) });
    looped("1, .01, 0, 0", |n| (480 + n) % 960);
}

#[test]
fn a_loop_of_one_cycle_has_no_seam_whatever_lies_beyond_it() {
    let folder = Folder::with(&[]);
    let file =
        write(&folder, "a.wav", RATE, &[&[noise(12, 480), sine(1000.0, RATE, 48), noise(13, 480)].concat()]);
    for speed in [0.37, -1.3, 11.1] {
        let found = signal(&format!("SAMPLE(1, {file}, {speed}, 0, 0, .01, .011)"), 0.15);
        assert_sine(&found[2400..], 1000.0 * f64::abs(speed), 84.0, "the loop");
    }
}

#[test]
fn wild_speeds_are_harmless() {
    let folder = Folder::with(&[]);
    let file = write(&folder, "a.wav", RATE, &[&noise(14, 500)]);
    for speed in ["0", "300", "-1E300", "1/(ELAPSED-9)", "0/(0*ELAPSED)", "1E-300"] {
        assert!(peak(&signal(&format!("SAMPLE(1, {file}, {speed}, 0, 0, 0)"), 0.002)) < 2.0);
        assert!(peak(&signal(&format!("PITCHSHIFT(SINE(1, 999), {speed}, 128)"), 0.01)) < 2.0);
        assert!(peak(&signal(&format!("STRETCH(1, F1, {speed}, {speed}, 128)"), 0.01)) < 2.0);
    }
}

#[test]
fn a_missing_file_channel_or_time_is_an_error_at_the_call() {
    let folder = Folder::with(&[("b.wav", "no sound")]);
    let file = write(&folder, "a.wav", RATE, &[&noise(15, 480)]);
    for (arguments, words) in [
        ("\"none.wav\", 1".to_owned(), "there is no file none.wav"),
        (format!("{}, 1", file.replace("a.wav", "b.wav")), "b.wav"),
        (format!("{file}, 1, 0, 2"), "no channel 2"),
        (format!("{file}, 1, -1"), "cannot start at -1 s"),
        (format!("{file}, 1, 0, 0, .005, .004"), "cannot loop from 0.005 s to 0.004 s"),
        (format!("{file}, 1, 0, 0, 0, 3"), "in a file of 0.010 s"),
    ] {
        assert_refused(&note(&format!("OUT(SAMPLE(1, {arguments}))"), 0.1), words);
    }
}
