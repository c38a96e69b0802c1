use std::f64::consts::{FRAC_PI_4, TAU};

use crate::support::*;

#[test]
fn a_whole_number_of_samples_is_delayed_exactly() {
    for (asked, given) in [(0, 0.0), (1, 1.0), (37, 37.0), (48, 48.0), (99, 48.0), (-5, 0.0)] {
        let samples = signal(&format!("VDELAY(ELAPSED↑4, {asked}/SRATE, .001)"), 0.003);
        assert_follows(&samples, 1e-4, "VDELAY", |t| (t * RATE - given).max(0.0).powi(4));
    }
}

#[test]
fn a_moving_delay_reads_between_samples() {
    let samples = signal("VDELAY(SINE(1, 1000), .005+SINE(.005, 3), .01)", 0.5);
    let expected = |t: f64| (TAU * 1000.0 * (t - 0.005 - 0.005 * (TAU * 3.0 * t).sin())).sin();
    assert_follows(&samples[480..], 3e-4, "VDELAY", |t| expected(t + 0.01));
}

#[test]
fn overlapping_notes_have_delays_of_their_own() {
    let source = "INSTRUMENT ECHO; OUT(VDELAY(P3*(ELAPSED=0), P4/SRATE, .001)); END;
        PLAY; ECHO 0 .01 1 10; ECHO 0 .01 2 20; ECHO 0 .01 3 30; FINISH;";
    let expected =
        |t: f64| [10.0, 20.0, 30.0].iter().find(|n| **n == (t * RATE).round()).map_or(0.0, |n| n / 10.0);
    assert_follows(&render(source).samples, 1e-9, "echoes", expected);
}

fn gains(position: f64) -> [f64; 2] {
    let angle = (position.clamp(-1.0, 1.0) + 1.0) * FRAC_PI_4;
    [angle.cos(), angle.sin()]
}

#[test]
fn panning_follows_the_sine_and_cosine() {
    let stereo = render(&note("PAN(1, LINE(-1.5, .01, 1.5))", 0.01));
    let quad = render(&note("PAN4(1, LINE(-1.5, .01, 1.5), .4)", 0.01));
    assert_eq!((stereo.channels, quad.channels), (2, 4));
    let [back, front] = gains(0.4);
    for side in 0..2 {
        let across = |t: f64| gains(300.0 * t - 1.5)[side];
        assert_follows(&channel(&stereo, side), 2e-7, "PAN", across);
        assert_follows(&channel(&quad, side), 2e-7, "the front", |t| front * across(t));
        assert_follows(&channel(&quad, 2 + side), 2e-7, "the back", |t| back * across(t));
    }
}

/// The time to fall by 60 dB, from the fall between 5 and 25 dB of the energy still to come.
fn reverberation_time(response: &[f64]) -> f64 {
    let total: f64 = response.iter().map(|sample| sample * sample).sum();
    let time_at = |fall: f64| {
        let mut left = total;
        let is_passed = |sample: &f64| {
            left -= sample * sample;
            left < total * 10f64.powf(-fall / 10.0)
        };
        response.iter().position(is_passed).unwrap() as f64
    };
    3.0 * (time_at(25.0) - time_at(5.0))
}

#[test]
fn reverberation_lasts_its_time_and_half_as_long_at_its_frequency() {
    for (rate, hertz, seconds) in [(RATE, 500, 1.5), (RATE, 6000, 0.75), (22_050.0, 500, 1.5)] {
        let burst = format!("VARIABLE /X; X←BANDPASS(BANDPASS(ELAPSED=0, {hertz}, 4), {hertz}, 4)");
        let sound =
            render(&format!("SRATE←{rate}; {}", note(&format!("{burst}; REVERB(X, X, 1.5, 6000)"), 1.5)));
        for side in 0..2 {
            assert_near(reverberation_time(&channel(&sound, side)) / rate, seconds, 0.1 * seconds, "seconds");
        }
    }
}

#[test]
fn a_tail_is_dense_and_differs_between_the_sides() {
    let sound = render(&note("REVERB(ELAPSED=0, 0, 2, 20000)", 0.6));
    let [left, right] = [0, 1].map(|side| channel(&sound, side)[12_000..].to_vec());
    assert_near(correlation(&left, &right), 0.0, 0.1, "the correlation");
    assert_near(decibels(rms(&left) / rms(&right)), 0.0, 1.5, "the balance");
    // In Gaussian noise, 31.7% of the samples lie beyond one standard deviation.
    for window in left.chunks_exact(2400) {
        let deviation = rms(window);
        let beyond = window.iter().filter(|sample| sample.abs() > deviation).count();
        assert_near(beyond as f64 / 2400.0, 0.317, 0.04, "the density of echoes");
    }
}

#[test]
fn reverberation_is_about_as_loud_as_its_input_whatever_its_time() {
    for seconds in [0.3, 1.0, 3.0] {
        let input = "VARIABLE /X; X←LOWPASS(NOISE(100), 1000, .7); OUTC←OUTC+X";
        let sound = render(&note(&format!("{input}; REVERB(X, X, {seconds}, 8000)"), 2.0));
        let level = |index: usize| rms(&channel(&sound, index)[48_000..]);
        (0..2).for_each(|side| assert_near(decibels(level(side) / level(2)), 0.0, 3.0, "the gain"));
    }
}

#[test]
fn the_reverberators_two_sides_can_be_routed() {
    let routed = "VARIABLE /L, /R; REVERB_TO(ELAPSED=0, 0, 2, 5000, L, R); OUTD←OUTD+L; OUTC←OUTC+R";
    let (routed, plain) = (render(&note(routed, 0.2)), render(&note("REVERB(ELAPSED=0, 0, 2, 5000)", 0.2)));
    assert!(peak(&plain.samples) > 0.0 && peak(&channel(&routed, 0)) + peak(&channel(&routed, 1)) == 0.0);
    assert!(channel(&routed, 3) == channel(&plain, 0) && channel(&routed, 2) == channel(&plain, 1));
}
