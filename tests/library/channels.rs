use std::f64::consts::FRAC_PI_2;

use crate::support::*;

#[test]
fn a_note_chooses_its_channel_and_the_block_has_as_many_as_are_used() {
    let piece = |notes: &str| {
        render(&format!("SRATE←1000; INSTRUMENT I; OUTN(P3, P3*(ELAPSED+1)) END; PLAY; {notes} FINISH;"))
    };
    let sound = piece("I 0 .002 6; I .001 .001 1; I 0 .001 6;");
    assert_eq!((sound.channels, sound.samples), (6, vec![0., 0., 0., 0., 0., 12., 1., 0., 0., 0., 0., 12.]));
    let all = piece(&(1..=64).map(|channel| format!("I 0 .001 {channel};")).collect::<String>());
    assert!(all.channels == 64 && all.samples.into_iter().eq((1..=64).map(f64::from)));
    for channel in ["0", "65", "1.5"] {
        assert_refused(&note(&format!("OUTN({channel}, 1)"), 0.01), "no output channel");
    }
}

#[test]
fn a_ring_shares_a_sound_with_equal_power_between_the_nearest_two() {
    for count in [2, 3, 8, 64] {
        let gain = |degrees: f64, channel: usize| {
            let places = (degrees / 360.0 * count as f64 - channel as f64).rem_euclid(count as f64);
            (FRAC_PI_2 * places.min(count as f64 - places).min(1.0)).cos()
        };
        let moving = render(&format!("NCHNS←{count}; {}", note("PAN_RING(1, LINE(-400, .02, 400))", 0.02)));
        let placed = render(&format!(
            "NCHNS←{count}; VARIABLE K; INSTRUMENT I; PAN_RING(1, P3) END;
             PLAY; FOR K←0 STEP 1 UNTIL 19 DO I K/SRATE, 1/SRATE, 37.5*K-90; FINISH;"
        ));
        assert_eq!((moving.channels, placed.channels), (count, count));
        for index in 0..count {
            assert_follows(&channel(&moving, index), 1e-9, "moving", |t| gain(40_000.0 * t - 400.0, index));
            assert_follows(&channel(&placed, index), 1e-9, "placed", |t| gain(37.5 * t * RATE - 90.0, index));
        }
    }
    assert_refused(&note("PAN_RING(1, 0)", 0.01), "at least 2 loudspeakers");
}

/// The real spherical harmonic of an ACN index with SN3D weight, from the associated Legendre recurrence.
fn harmonic(index: usize, azimuth: f64, elevation: f64) -> f64 {
    let degree = index.isqrt();
    let order = index as i32 - (degree * degree + degree) as i32;
    let (m, (z, across)) = (order.unsigned_abs() as usize, elevation.to_radians().sin_cos());
    let (mut below, mut legendre) = (0.0, (1..=m).map(|k| (2 * k - 1) as f64 * across).product::<f64>());
    for l in m + 1..=degree {
        let next = ((2 * l - 1) as f64 * z * legendre - (l + m - 1) as f64 * below) / (l - m) as f64;
        (below, legendre) = (legendre, next);
    }
    let factorials: f64 = (degree - m + 1..=degree + m).map(|k| k as f64).product();
    let (sine, cosine) = (m as f64 * azimuth.to_radians()).sin_cos();
    (if m == 0 { 1.0 } else { 2.0 } / factorials).sqrt() * legendre * if order < 0 { sine } else { cosine }
}

#[test]
fn ambisonic_channels_are_the_spherical_harmonics_of_the_order_that_fits() {
    for (count, used) in [(4, 4), (8, 4), (9, 9), (16, 16), (25, 16)] {
        let sound = render(&format!(
            "NCHNS←{count}; {}",
            note("AMBI(2, LINE(-180, .01, 400), LINE(-90, .01, 90))", 0.01)
        ));
        assert_eq!(sound.channels, count);
        for index in 0..count {
            assert_follows(&channel(&sound, index), 1e-9, &format!("ACN {index}"), |t| {
                if index < used {
                    2.0 * harmonic(index, 58_000.0 * t - 180.0, 18_000.0 * t - 90.0)
                } else {
                    0.0
                }
            });
        }
    }
    assert_refused(&note("AMBI(1, 0, 0)", 0.01), "at least 4 channels");
}
