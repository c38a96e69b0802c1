use crate::support::*;

#[test]
fn the_fundamental_is_found_whatever_the_timbre_level_and_rate() {
    let timbres =
        ["SINE(.001, HZ)", "SAW(900, HZ)+NOISE(90)", "SQUARE(1, HZ)+50", "SINE(1, 2*HZ)+SINE(1, 3*HZ)"];
    for (rate, hertz) in [(48_000.0, 55.0), (44_100.0, 196.0), (16_000.0, 443.0), (96_000.0, 1760.0)] {
        for timbre in timbres {
            let found =
                signal_at(rate, &format!("PITCH({})", timbre.replace("HZ", &hertz.to_string())), 0.12);
            for found in &found[(0.09 * rate) as usize..] {
                assert_near(
                    1200.0 * (found / hertz).log2(),
                    0.0,
                    5.0,
                    &format!("{timbre} at {hertz} Hz, in cents"),
                );
            }
        }
    }
}

#[test]
fn silence_a_constant_and_noise_have_none() {
    for input in ["0", "3.3", "NOISE(100)", "PINK(100)"] {
        assert_eq!(peak(&signal(&format!("PITCH({input})"), 0.5)[4800..]), 0.0, "{input}");
    }
}

#[test]
fn a_higher_lowest_pitch_follows_a_change_sooner() {
    let found = signal("PITCH(SAW(1, IF ELAPSED<4800 THEN 300 ELSE 400), 200)", 0.15);
    assert_near(found[4799], 300.0, 0.5, "before");
    assert_near(found[4800 + 1920], 400.0, 0.5, "40 ms after");
    assert_refused(&note("OUT(PITCH(1, 5))", 0.1), "lowest pitch cannot be 5 Hz");
}
