//! Notes that a key holds, and the audio input, against their formulas.

use muvm::{LiveEngine, Options, Source, When};

use crate::{ENGINES, FULL_SCALE};

/// At 1000 frames a second.
fn engines(text: &str, inputs: usize) -> [LiveEngine; 3] {
    ENGINES.map(|engine| {
        let mut options = Options::default();
        (options.engine, options.live.inputs) = (engine, Some(inputs));
        LiveEngine::new([Source::text(format!("SRATE←1000; {text}"))], &options, ()).unwrap()
    })
}

/// Holds a note of these statements until a frame, and compares its first 200 with a function of the frame.
fn check(statements: &str, key_up: u32, formula: impl Fn(f64) -> f64) {
    for mut engine in engines(&format!("INSTRUMENT I; {statements} END;"), 0) {
        let (note, mut samples) = (engine.hold(When::Now, "I", &[]).unwrap(), [0.0; 200]);
        engine.release(When::Frame(key_up.into()), note).unwrap();
        engine.process(&[], &mut samples).unwrap();
        for (sample, at) in samples.iter().zip(0..) {
            let (found, wanted) = (sample * FULL_SCALE, formula(f64::from(at)));
            assert!(
                (found - wanted).abs() < 1e-6,
                "{statements}, up at {key_up}: {found} at {at}, not {wanted}"
            );
        }
    }
}

#[test]
fn adsr_releases_from_wherever_it_is() {
    let held = |at: f64| if at < 20.0 { at / 20.0 } else { 1.0 - 0.6 * ((at - 20.0) / 30.0).min(1.0) };
    for key_up in [7, 20, 35, 90] {
        let up = f64::from(key_up);
        check("OUT(ADSR(1, .02, .03, .4, .05))", key_up, |at| {
            held(at.min(up)) * (1.0 - (at - up) / 50.0).clamp(0.0, 1.0)
        });
    }
}

#[test]
fn a_released_note_rings_for_its_tail_or_its_longest_release() {
    let silent = "ADSR(0, 0, 0, 1, .03); ADSR(0, 0, 0, 1, .01)";
    for (tail, rings) in [(0.0, 30.0), (0.02, 30.0), (0.08, 80.0)] {
        check(&format!("TAIL({tail}); {silent}; OUT(1+RELEASED+SINCE_RELEASE)"), 40, |at| match at - 40.0 {
            ..0.0 => 1.0,
            since if since < rings => 2.0 + since,
            _ => 0.0,
        });
    }
}

#[test]
fn turnoff_ends_a_held_note_on_its_sample() {
    check("OUT(1); IF ELAPSED=12 THEN TURNOFF", 100, |at| f64::from(at <= 12.0));
}

#[test]
fn a_field_chooses_the_input_channel() {
    let text = "INSTRUMENT I; OUT(INN(P3)) END; PLAY; I 0 .001 3; I .001 .001 1; I .002 .001 4; FINISH;";
    for mut engine in engines(&format!("NCHNS←1; {text}"), 3) {
        let mut output = [1.0; 3];
        engine.process(&[0.5, 0.25, 0.125].repeat(3), &mut output).unwrap();
        assert_eq!(output, [0.125, 0.5, 0.0]);
    }
}
