use std::f64::consts::{PI, TAU};

use crate::support::*;

type Series = fn(f64) -> f64;

/// Each call, with the amplitude of its kth harmonic by its Fourier series.
const WAVES: [(&str, Series); 4] = [
    ("SAW(1, HZ)", |k| 2.0 / (PI * k)),
    ("SQUARE(1, HZ)", |k| k % 2.0 * 4.0 / (PI * k)),
    ("TRIANGLE(1, HZ)", |k| k % 2.0 * 8.0 / (PI * k).powi(2)),
    ("PULSE(1, HZ, .2)", |k| 4.0 / (PI * k) * (PI * k * 0.2).sin().abs()),
];

/// A frequency as it is fixed at I-time, and as a signal.
fn steady_and_moving(call: &str, hertz: usize) -> [String; 2] {
    [format!("{hertz}"), format!("{hertz}+0*ELAPSED")].map(|frequency| call.replace("HZ", &frequency))
}

#[test]
fn no_alias_below_20_khz_is_within_70_db_of_the_fundamental() {
    for (rate, hertz) in [(RATE, 2489), (RATE, 317), (RATE, 4187), (RATE, 9001), (44100.0, 2489)] {
        for call in WAVES.iter().flat_map(|(call, _)| steady_and_moving(call, hertz)) {
            let bins = spectrum(&signal_at(rate, &call, 1.0));
            let audible = (20_000.0 * rate / RATE) as usize;
            let aliases: Vec<f64> =
                (1..audible).filter(|bin| bin % hertz != 0).map(|bin| bins[bin]).collect();
            let level = decibels(peak(&aliases) / bins[hertz]);
            assert!(level < -70.0, "{call} at {rate}: {level} dB");
        }
    }
}

#[test]
fn harmonics_follow_the_fourier_series_up_to_16_khz() {
    for hertz in [110, 2490] {
        for (call, series) in WAVES {
            for call in steady_and_moving(call, hertz) {
                let bins = spectrum(&signal(&call, 0.1));
                assert!(bins[0] < 1e-3, "{call} has a constant part of {}", bins[0] / 2.0);
                for k in 1..=16_000 / hertz {
                    let expected = series(k as f64);
                    assert_near(
                        bins[k * hertz / 10],
                        expected,
                        0.02 * expected + 2e-5,
                        &format!("{call}, {k}"),
                    );
                }
            }
        }
    }
}

#[test]
fn slow_waves_have_their_shapes_and_run_backwards_too() {
    type Shape = fn(f64) -> f64;
    let shapes: [(&str, Shape); 4] = [
        ("SAW(3, HZ)", |phase| 6.0 * (phase - phase.round())),
        ("SQUARE(3, HZ)", |phase| 3f64.copysign(0.5 - phase)),
        ("TRIANGLE(3, HZ)", |phase| 6.0 / PI * (TAU * phase).sin().asin()),
        ("PULSE(3, HZ, .25)", |phase| if phase < 0.25 { 4.5 } else { -1.5 }),
    ];
    for (call, shape) in shapes {
        for hertz in [5.0, -5.0] {
            let samples = signal(&call.replace("HZ", &hertz.to_string()), 0.4);
            for index in (100..samples.len()).step_by(200) {
                let phase = (hertz * index as f64 / RATE).rem_euclid(1.0);
                assert_near(samples[index], shape(phase), 1e-3, &format!("{call}, {hertz}, {index}"));
            }
        }
    }
}

#[test]
fn a_sweep_through_zero_and_past_the_sample_rate_stays_in_bounds() {
    for (call, _) in WAVES {
        for hertz in ["LINE(-60000, .2, 60000)", "0", "1E300", "30000"] {
            assert!(peak(&signal(&call.replace("HZ", hertz), 0.2)) < 2.0, "{call} at {hertz}");
        }
    }
}

#[test]
fn sine_and_phasor_follow_their_formulas() {
    assert_follows(&signal("SINE(2, 441.3)", 0.5), 1e-5, "SINE", |t| 2.0 * (TAU * 441.3 * t).sin());
    assert_follows(&signal("PHASOR(8, 3.7)", 0.5), 1e-6, "PHASOR", |t| 8.0 * (3.7 * t).fract());
    // Each sample's frequency moves the phase of the next.
    let chirp = |t: f64| (TAU * (100.0 * t + 1000.0 * t * (t - 1.0 / RATE))).sin();
    assert_follows(&signal("SINE(1, LINE(100, .5, 1100))", 0.5), 1e-5, "a chirp", chirp);
}

#[test]
fn a_plucked_string_is_in_tune_and_dies_in_its_time() {
    for hertz in [55.0, 261.63, 1760.0, 4186.0] {
        let samples = signal(&format!("PLUCK(1000, {hertz}, 2)"), 0.6);
        let fundamental = |from: usize| transform_at(&hann(&samples[from..from + 12_000]), hertz / RATE);
        let change = fundamental(14_400) / fundamental(2400);
        assert_near(decibels(change.norm()), -7.5, 0.3, "the fall in a quarter of a second");
        let slip = (change.arg() / TAU - hertz * 0.25 + 0.5).rem_euclid(1.0) - 0.5;
        assert_near(1200.0 * (1.0 + slip * 4.0 / hertz).log2(), 0.0, 0.5, "cents");
        let halfway = 2.0 * fundamental(2400).norm() / 12_000.0;
        assert_near(decibels(halfway / 420.0), -30.0 * 8400.0 / RATE, 0.7, "the fundamental's level");
        assert!((700.0..1300.0).contains(&peak(&samples)), "{}", peak(&samples));
        let late = hann(&samples[14_400..]);
        assert!(late.iter().sum::<f64>().abs() < 10.0 * late.len() as f64, "an offset of 1% at {hertz}");
    }
}

#[test]
fn a_starting_phase_moves_each_wave_along_its_cycle() {
    // At 375 Hz a cycle is 128 samples.
    for call in [
        "SINE(1, 375",
        "PHASOR(1, 375",
        "SAW(1, 375",
        "SQUARE(1, 375",
        "TRIANGLE(1, 375",
        "PULSE(1, 375, .3",
        "BUZZ(1, 375, 5",
    ] {
        let plain = signal(&format!("{call})"), 0.01);
        for (phase, samples) in [(0.25, 32), (-0.125, 112), (1.75, 96)] {
            let moved = signal(&format!("{call}, {phase})"), 0.005);
            assert!(greatest_difference(&moved, &plain[samples..samples + 240]) < 1e-6, "{call}, {phase})");
        }
    }
}

#[test]
fn buzz_is_the_mean_of_its_harmonics_below_half_the_rate() {
    for (hertz, asked, given) in
        [(110.0, 7.9, 7), (6000.0, 9.0, 3), (-441.0, 1e9, 54), (100.0, 0.0, 1), (0.0, 5.0, 5)]
    {
        let harmonic = |t: f64, n: i32| (std::f64::consts::TAU * hertz * f64::from(n) * t).cos();
        assert_follows(&signal(&format!("BUZZ(3, {hertz}, {asked})"), 0.05), 1e-8, "BUZZ", |t| {
            3.0 * (1..=given).map(|n| harmonic(t, n)).sum::<f64>() / f64::from(given)
        });
    }
}
