use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::agreement::{compare, helped};
use crate::programs::program;

/// A random piece may fail as it plays, or on a subscript at I-time, but it must always compile.
fn arose_in_a_note(error: &str) -> bool {
    error.contains("in this note")
        || error.contains("subscript out of bounds") && error.contains("called from here")
}

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer or different run.
#[test]
fn engines_threads_and_blocks_agree_on_random_pieces() {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    config.max_shrink_iters = config.max_shrink_iters.min(1500);
    if std::env::var_os("PROPTEST_CASES").is_none() {
        (config.cases, config.rng_seed) = (100, RngSeed::Fixed(1976));
    }
    let (cases, sounding, shared) = (config.cases, Cell::new(0), Cell::new(0));
    let inputs =
        (prop::collection::vec(any::<u8>(), 100..400), prop::sample::select(&[64, 1, 7, 63, 256][..]));
    let outcome = TestRunner::new(config).run(&inputs, |(bytes, block)| {
        let source = program(&bytes);
        let (before, result) = (helped(), compare(&source, block));
        shared.set(shared.get() + u32::from(helped() > before));
        match result {
            Ok(Ok(sound)) => {
                sounding.set(sounding.get() + u32::from(sound.samples.iter().any(|x| *x != 0.0)))
            }
            Ok(Err(error)) => prop_assert!(arose_in_a_note(&error.to_string()), "{error}\n{source}"),
            Err(difference) => prop_assert!(false, "{difference}\n{source}"),
        }
        Ok(())
    });
    if let Err(proptest::test_runner::TestError::Fail(reason, _)) = &outcome {
        panic!("{reason}");
    }
    assert!(outcome.is_ok() && sounding.get() > cases * 3 / 4, "{} of {cases} made a sound", sounding.get());
    assert!(shared.get() > cases / 2, "a helper thread worked on only {} of {cases}", shared.get());
}
