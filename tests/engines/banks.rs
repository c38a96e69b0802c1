//! Banks against their calls written out, and against formulas.

use std::f64::consts::TAU;

use muvm::Engine;

use crate::agreement::{compare, run};
use crate::bank_programs::{Twins, twins};
use crate::live::play_without_allocating;
use crate::phases::optimisations;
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
    for (Twins { banked, .. }, block) in random_twins(5).zip([64, 7, 1000].into_iter().cycle()) {
        let outcome = compare(&banked, block).unwrap_or_else(|difference| panic!("{difference}\n{banked}"));
        outcome.unwrap_or_else(|error| panic!("{error}\n{banked}"));
    }
}

#[test]
fn random_banks_reach_sections_and_the_code_for_turns_that_are_tied() {
    let in_sections =
        random_twins(12).filter(|twins| optimisations(&twins.banked).contains("  sections ")).count();
    assert!((3..12).contains(&in_sections), "{in_sections} of 12 ran in sections");
}

#[test]
fn groups_of_turns_run_in_lanes() {
    for (turn, optimisation) in [
        ("S←S+RESON(X, 100*K, 5)", "packs"),
        ("X←LOWPASS(X, 9000+K, .6)", "cascade"),
        ("S←S+SINE(10, 100*K)", "sines"),
    ] {
        let source = format!(
            "INSTRUMENT I; VARIABLE K, /X, /S; X←NOISE(100); S←0; FOR K←1 STEP 1 UNTIL 43 DO {turn}; OUT(X+S) END;
            PLAY; I 0 .05; FINISH;"
        );
        let listing = optimisations(&source);
        assert!(
            listing.contains("  sections ") && listing.contains(&format!("  {optimisation} ")),
            "{listing}"
        );
        sound(&source);
    }
}

#[test]
fn sections_read_a_sound_file_and_take_turns_in_a_cycle() {
    let file = tempfile::Builder::new().suffix(".wav").tempfile().unwrap();
    let sample_format = hound::SampleFormat::Float;
    let spec = hound::WavSpec { channels: 1, sample_rate: 1000, bits_per_sample: 32, sample_format };
    let mut writer = hound::WavWriter::create(file.path(), spec).unwrap();
    (0..3000).for_each(|n| writer.write_sample(n as f32 / 65536.0).unwrap());
    writer.finalize().unwrap();
    // `TIME` runs on from each sample to the next, which puts the note in a cycle.
    for (global, count) in [("", "ELAPSED"), ("VARIABLE /TIME;", "(TIME←TIME+1)-1")] {
        let source = format!(
            "SRATE←1000; {global}
            INSTRUMENT I; VARIABLE K, /S; S←{count};
              FOR K←1 STEP 1 UNTIL 20 DO S←S+SOUNDIN({:?}, 1, K/1000);
              OUT(S/8)
            END;
            PLAY; I 0 2.5; FINISH;",
            file.path().to_string_lossy().replace('\\', "/")
        );
        assert!(optimisations(&source).contains("  sections "));
        let expected: Vec<f64> =
            (0..2500).map(f64::from).map(|n| (n / FULL_SCALE + (20.0 * n + 210.0) / 65536.0) / 8.0).collect();
        assert!(greatest_difference(&sound(&source).samples, &expected) < 1e-12);
    }
}

#[test]
fn random_banks_resume() {
    for Twins { banked, .. } in random_twins(1) {
        assert!(resume_each(&banked, 3, 1) > 0, "{banked}");
    }
}

#[test]
fn a_thousand_partials_add_up_to_their_formula() {
    let source = "INSTRUMENT I; VARIABLE K; FOR K←1 STEP 1 UNTIL P3 DO OUT(SINE(1/K, 20*K)) END;
        PLAY; I 0 .005 1000; FINISH;";
    let partial = |n: usize, k: f64| (TAU * 20.0 * k * n as f64 / 48000.0).sin() / k / FULL_SCALE;
    let expected: Vec<f64> = (0..240).map(|n| (1..=1000).map(|k| partial(n, f64::from(k))).sum()).collect();
    // The sine table's straight lines are within 5E-6 of the curve, and the amplitudes add up to 7.5.
    assert!(greatest_difference(&sound(source).samples, &expected) < 7.5 * 5e-6 / FULL_SCALE);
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

#[test]
fn small_and_large_banks_play_live() {
    play_without_allocating(
        "INSTRUMENT BOWL; VARIABLE K; FOR K←1 STEP 1 UNTIL P3 DO OUT(RESON(NOISE(9), 50*K, 5)+SINE(1, 70*K)) END;
         PLAY; BOWL 0, .2, 3; BOWL .01, .2, 45; BOWL .02, .1, 100; FINISH;",
    );
}
