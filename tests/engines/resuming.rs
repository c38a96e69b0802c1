//! A renderer that is saved between any two blocks goes on with the same sound.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use muvm_runtime::{Engine, Listener, Options, Renderer, Saved, Session, Workers, on_deep_stack};
use muvm_source::Diagnostic;
use muvm_vm::{Call, GlobalState, Host, Score, Settings};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::agreement::{HELPED, helped};
use crate::programs::program;

#[derive(Default)]
struct Take {
    engine: Engine,
    from: Option<Saved>,
    /// Blocks from one save to the next, or 0 for none.
    interval: usize,
    /// Each after so many samples.
    saves: Vec<(usize, Saved)>,
    samples: Vec<u64>,
    helped: Arc<AtomicUsize>,
}

impl Listener for Take {
    fn sound(&mut self, frames: &[f64]) -> Result<(), Diagnostic> {
        self.samples.extend(frames.iter().map(|sample| sample.to_bits()));
        Ok(())
    }
    fn print(&mut self, _: &str) {}
    fn warn(&mut self, _: Diagnostic) {}
}

impl Host for Take {
    fn print(&mut self, _: &str) {}
    fn end_line(&mut self) {}
    fn warn(&mut self, _: Diagnostic) {}
    fn ask(&mut self, _: &str) -> Option<String> {
        None
    }
    fn see(&mut self, _: &str, _: &[f64]) {}
    fn call(&mut self, _: &Call) {}

    fn perform(&mut self, score: Score) -> Result<Option<GlobalState>, Diagnostic> {
        let (engine, stop) = (self.engine, Default::default());
        let options = Options { engine, block: 64, heard: 0..u64::MAX, needs_peak: true, stop };
        let (mut renderer, workers) =
            (Renderer::new(score, options, &mut Default::default())?, Workers::eager(2, self.helped.clone()));
        self.from.take().map_or(Ok(()), |saved| renderer.restore(saved))?;
        let mut blocks = 0_usize;
        while !renderer.is_finished() {
            renderer.advance(&workers, self)?;
            blocks += 1;
            if blocks.is_multiple_of(self.interval) {
                let saved = renderer.save(self)?;
                self.saves.push((self.samples.len(), saved));
            }
        }
        Ok(Some(renderer.finish(self)?.0))
    }
}

fn perform(source: &str, mut take: Take) -> Result<Take, String> {
    take.helped = HELPED.with(Arc::clone);
    let run = || {
        let mut session = Session::new(Settings::default(), false);
        let file =
            session.compiler.sources.add_bytes("source", None, source.into(), &mut Vec::new()).unwrap();
        session.compiler.compile(&file);
        session.run(&mut take, false).map_err(|errors| errors[0].message.clone())
    };
    on_deep_stack(run).unwrap().map(|()| take)
}

/// Gives how many saves it has resumed.
pub fn resume_each(source: &str, interval: usize, most: usize) -> usize {
    let mut resumed = 0;
    for engine in [Engine::Native, Engine::Reference] {
        let Ok(whole) = perform(source, Take { engine, ..Take::default() }) else { return 0 };
        let saving = perform(source, Take { engine, interval, ..Take::default() }).unwrap();
        assert!(saving.samples == whole.samples, "saving changes the sound of\n{source}");
        for (before, saved) in saving.saves.into_iter().take(most) {
            let rest = perform(source, Take { engine, from: Some(saved), ..Take::default() })
                .unwrap_or_else(|error| panic!("{engine:?} after {before} samples: {error}\n{source}"));
            assert!(rest.samples == whole.samples[before..], "{engine:?} after {before} samples:\n{source}");
            resumed += 1;
        }
    }
    resumed
}

#[test]
fn a_note_may_start_on_the_sample_where_another_ends_a_block() {
    let source = "VARIABLE /BUS; SRATE←1000;
        INSTRUMENT TONE; BUS←BUS+ZOSCIL(100, P3*MAG, F1) END;
        INSTRUMENT HALL; OUTA←OUTA+REV1(BUS, 7, .5); BUS←0 END;
        PLAY; TONE 0, .1, 50; TONE .03, .2, 70; HALL .03, .25; FINISH;";
    // Blocks end at 30, 64, 128, 192, 256 and 280.
    assert_eq!(resume_each(source, 1, 9), 2 * 6);
    assert!(helped() > 0);
}

#[test]
fn random_pieces_resume() {
    let cases = std::env::var_os("PROPTEST_CASES").map_or(20, |_| Config::default().cases / 5);
    let config = Config { cases, rng_seed: RngSeed::Fixed(1976), max_shrink_iters: 0, ..Config::default() };
    let resumed = std::cell::Cell::new(0);
    let inputs = (prop::collection::vec(any::<u8>(), 100..400), 1..4_usize);
    let outcome =
        TestRunner::new(Config { failure_persistence: None, ..config }).run(&inputs, |(bytes, interval)| {
            resumed.set(resumed.get() + resume_each(&program(&bytes), interval, 4));
            Ok(())
        });
    assert!(outcome.is_ok() && resumed.get() > 4 * cases as usize, "{} were resumed", resumed.get());
    assert!(helped() > resumed.get(), "helper threads did only {} jobs", helped());
}

/// The blocks of a render that allows 64 samples in each.
pub fn block_count(source: &str) -> usize {
    perform(source, Take { interval: 1, ..Take::default() }).unwrap().saves.len()
}
