//! Banks against their calls written out, and against formulas.

use std::f64::consts::TAU;

use muvm::Engine;

use crate::agreement::{compare, run};
use crate::bank_programs::{Twins, twins};
use crate::resuming::resume_each;
use crate::sound;

const FULL_SCALE: f64 = 2048.0;

fn greatest_difference(ours: &[f64], theirs: &[f64]) -> f64 {
    assert_eq!(ours.len(), theirs.len());
    ours.iter().zip(theirs).map(|(x, y)| (x - y).abs()).fold(0.0, f64::max)
}

/// `BANK_CASES` makes a longer run.
fn random_twins(usual: u64) -> impl Iterator<Item = Twins> {
    let cases = std::env::var("BANK_CASES").map_or(usual, |cases| cases.parse().unwrap());
    let bytes = |case: u64| (0..200).map(move |place| muvm_ugens::random::substream(case, place) as u8);
    (0..cases).map(move |case| twins(&bytes(case).collect::<Vec<_>>()))
}

#[test]
fn random_banks_sound_as_their_calls_written_out() {
    let mut compared = 0;
    for Twins { banked, written_out, .. } in random_twins(60).filter(|twins| !twins.is_noisy) {
        let [ours, theirs] = [&banked, &written_out].map(|source| {
            run(source, Engine::Vm, 1, 64).unwrap_or_else(|error| panic!("{error}\n{source}")).samples
        });
        assert!(greatest_difference(&ours, &theirs) < 1e-12, "{banked}");
        compared += usize::from(ours.iter().any(|sample| sample.abs() > 1e-3));
    }
    assert!(compared >= 40, "only {compared} made a sound");
}

#[test]
fn engines_threads_and_blocks_agree_on_random_banks() {
    for (Twins { banked, .. }, block) in random_twins(6).zip([64, 7, 1000].into_iter().cycle()) {
        let outcome = compare(&banked, block).unwrap_or_else(|difference| panic!("{difference}\n{banked}"));
        outcome.unwrap_or_else(|error| panic!("{error}\n{banked}"));
    }
}

#[test]
fn random_banks_resume() {
    for Twins { banked, .. } in random_twins(3) {
        assert!(resume_each(&banked, 3, 2) > 0, "{banked}");
    }
}

#[test]
fn many_partials_add_up_to_their_formula() {
    let source = "INSTRUMENT I; VARIABLE K; FOR K←1 STEP 1 UNTIL P3 DO OUT(SINE(1/K, 20*K)) END;
        PLAY; I 0 .005 100; FINISH;";
    let partial = |n: usize, k: f64| (TAU * 20.0 * k * n as f64 / 48000.0).sin() / k / FULL_SCALE;
    let expected: Vec<f64> = (0..240).map(|n| (1..=100).map(|k| partial(n, f64::from(k))).sum()).collect();
    // The sine table's straight lines are within 5E-6 of the curve, and the amplitudes add up to 5.2.
    assert!(greatest_difference(&sound(source).samples, &expected) < 5.2 * 5e-6 / FULL_SCALE);
}

#[test]
fn each_turn_has_random_numbers_of_its_own() {
    // Independent noises add their powers, where one shared stream would add its amplitudes.
    for noise in ["NOISE(1)", "NOW(1)"] {
        let source = format!(
            "FUNCTION NOW(X) = X*RAND+0*ELAPSED;
            INSTRUMENT I; VARIABLE K; FOR K←1 STEP 1 UNTIL 24 DO OUT({noise}) END; PLAY; I 0 .1; FINISH;"
        );
        let samples = sound(&source).samples;
        let power = samples.iter().map(|x| (x * FULL_SCALE).powi(2)).sum::<f64>() / samples.len() as f64;
        assert!((power / (24.0 / 3.0) - 1.0).abs() < 0.1, "{noise}: {power}");
    }
}

#[test]
fn each_turns_coscil_goes_on_from_a_note_with_another_count() {
    let source = "SRATE←1000; VARIABLE N; ARRAY PLACE(100); FOR N←0 STEP 1 UNTIL 99 DO PLACE[N]←N;
        INSTRUMENT I; VARIABLE K; FOR K←1 STEP 1 UNTIL P3 DO OUT(COSCIL(100↑(K-1), K, PLACE)) END;
        PLAY; I 0 .002 2; I .002 .002 1; I .004 .002 2; FINISH;";
    let samples: Vec<f64> =
        sound(source).samples.iter().map(|sample| (sample * FULL_SCALE).round()).collect();
    assert_eq!(samples, [0.0, 201.0, 2.0, 3.0, 404.0, 605.0]);
}

#[test]
fn a_bad_subscript_in_a_late_turn_names_its_array_and_time() {
    let source = "SRATE←1000; ARRAY FIRST(99), SECOND(50);
        INSTRUMENT I; VARIABLE K, /NOW; NOW←ELAPSED; OUT(FIRST[NOW]);
          FOR K←1 STEP 1 UNTIL 40 DO OUT(SECOND[(K=37)*5*NOW])
        END;
        PLAY; I 0 .05; FINISH;";
    for engine in crate::ENGINES {
        let error = run(source, engine, 1, 8192).unwrap_err().to_string();
        assert!(
            error.contains("SECOND: subscript = 50,") && error.contains("at 0.01 s"),
            "{engine:?}: {error}"
        );
    }
}
