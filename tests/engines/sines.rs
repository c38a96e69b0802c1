//! Native code computes a steady sine wave by adding angles, but only where that cannot be told apart.

use std::f64::consts::TAU;

use muvm::Engine;

use crate::agreement::run;
use crate::phases::optimisations;
use crate::sound;

const SAMPLES: usize = 4500;

fn piece(length: usize, instrument: &str, increment: f64) -> String {
    format!(
        "VARIABLE /BUS; ARRAY WAVE({length}); SYNTH(WAVE,2); 1,1 999; {instrument}
         PLAY; TONE 0, {SAMPLES}/SRATE, {increment}; FINISH;"
    )
}

#[test]
fn a_sine_follows_the_straight_lines_of_its_table() {
    let instrument = "INSTRUMENT TONE; OUTA←OUTA+ZOSCIL(2048, P3, WAVE) END;";
    assert!(optimisations(&piece(512, instrument, 4.0)).contains("  sines "));
    for length in [4, 64, 512, 16384] {
        for cycles in [0.00003, 0.0091, 0.0625, 0.125, 0.12500001, 0.3137, 0.5, -0.0173, 7.01] {
            // A multiple of 2↑-30 keeps this formula's own phase exact.
            let increment = (cycles * length as f64 * 2f64.powi(30)).round() / 2f64.powi(30);
            let source = piece(length, instrument, increment);
            let samples = run(&source, Engine::EagerJit, 1, 8192).unwrap().samples;
            assert_eq!(samples.len(), SAMPLES);
            for (at, sample) in samples.iter().enumerate() {
                let place = (at as f64 * increment).rem_euclid(length as f64);
                let [here, next] = [0.0, 1.0].map(|on| (TAU * (place.floor() + on) / length as f64).sin());
                let error = sample - (here + place.fract() * (next - here));
                // Every engine makes a steady step a little short, so that no envelope comes round.
                let lag = 1e-15 * TAU * cycles.abs() * at as f64;
                assert!(error.abs() < 1e-11 + lag, "{error} at {at}, by {increment} in {length}");
            }
            for block in [1, 13, 1025] {
                assert!(run(&source, Engine::EagerJit, 2, block).unwrap().samples == samples, "{block}");
            }
        }
    }
}

#[test]
fn a_sine_that_does_more_than_sound_keeps_every_bit() {
    for instruments in [
        "INSTRUMENT TONE; OUTA←OUTA+2048*(ZOSCIL(1, P3, WAVE)>0) END;",
        "INSTRUMENT TONE; VARIABLE /X; X←ZOSCIL(9, P3, WAVE); OUTA←OUTA+X+OSCIL(2048, X, WAVE) END;",
        "INSTRUMENT TONE; BUS←BUS+ZOSCIL(1, P3, WAVE) END; INSTRUMENT EAR; OUTA←OUTA+BUS; BUS←0 END;",
        "WAVE[9]←WAVE[9]+1E-13; INSTRUMENT TONE; OUTA←OUTA+ZOSCIL(2048, P3, WAVE) END;",
    ] {
        let listener = if instruments.contains("EAR") { "EAR; FINISH" } else { "FINISH" };
        let source = piece(512, instruments, 4.0).replace("FINISH", listener);
        let reference = sound(&source).samples;
        assert!(reference.iter().any(|sample| *sample > 0.0));
        assert!(run(&source, Engine::EagerJit, 1, 8192).unwrap().samples == reference, "{instruments}");
    }
}
