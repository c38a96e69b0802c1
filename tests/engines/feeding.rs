//! Random pieces, fed to a running engine one event at a time.

use std::cell::Cell;
use std::fmt::Write;

use muvm::{Engine, LiveEngine, Source, When};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::allocation;
use crate::live::{Log, options};
use crate::programs::{RATE, program};

/// Samples since the last note, which instrument, the length in samples, hertz, a choice of branch, and what is set first.
type Event = (u64, usize, u64, u32, u32, u8);

fn events() -> impl Strategy<Value = Vec<Event>> {
    let gap = prop::sample::select(&[0, 0, 0, 1, 7, 64, 200][..]);
    prop::collection::vec((gap, 0..4_usize, 1..500_u64, 20..2000_u32, 0..4_u32, 0..8_u8), 1..24)
}

/// A random piece without its notes, and its instruments' names.
fn orchestra(bytes: &[u8]) -> (String, Vec<String>) {
    let text = program(bytes).split("PLAY;").next().unwrap().replace("P6", "ODD");
    let name = |rest: &str| rest.split(|c: char| !c.is_alphanumeric()).next().unwrap().to_owned();
    (text.clone(), text.split("INSTRUMENT ").skip(1).map(name).collect())
}

fn check(cases: u32, test: impl Fn(&[u8], &[Event], usize) -> bool) {
    let cases = std::env::var_os("PROPTEST_CASES").map_or(cases, |_| Config::default().cases);
    let config = Config { cases, rng_seed: RngSeed::Fixed(1976), max_shrink_iters: 0, ..Config::default() };
    let frames = prop::sample::select(&[1, 7, 64, 333, 5000][..]);
    let sounding = Cell::new(0);
    let inputs = (prop::collection::vec(any::<u8>(), 100..400), events(), frames);
    let outcome = TestRunner::new(Config { failure_persistence: None, ..config }).run(
        &inputs,
        |(bytes, events, frames)| {
            sounding.set(sounding.get() + u32::from(test(&bytes, &events, frames)));
            Ok(())
        },
    );
    assert!(outcome.is_ok() && sounding.get() > cases * 2 / 3, "{} of {cases} made a sound", sounding.get());
}

fn as_play_block(names: &[String], events: &[Event]) -> String {
    let (mut text, mut now) = ("PLAY;\n".to_owned(), 0);
    for &(gap, name, length, hertz, choice, set) in events {
        now += gap;
        text += ["G1←.25; ", "ODD[0]←3; "].get(usize::from(set)).unwrap_or(&"");
        let _ = writeln!(
            text,
            "{} {now}/{RATE}, {length}/{RATE}, {hertz}, .5, {choice};",
            names[name % names.len()]
        );
    }
    text + "FINISH;"
}

/// Asks for each note only when the engine has almost reached it.
fn feed(
    text: &str,
    names: &[String],
    events: &[Event],
    engine: Engine,
    frames: usize,
    total: usize,
) -> Vec<f64> {
    let mut engine = LiveEngine::new([Source::text(text)], &options(engine), ()).unwrap();
    let (mut samples, mut now) = (Vec::new(), 0);
    let mut play = |engine: &mut LiveEngine| {
        let done = samples.len();
        samples.resize(done + 2 * frames, f64::NAN);
        engine.process(&[], &mut samples[done..]).unwrap();
    };
    for &(gap, name, length, hertz, choice, set) in events {
        now += gap;
        while engine.position() + frames as u64 <= now {
            play(&mut engine);
        }
        match set {
            0 => engine.set(When::Frame(now), "G1", 0.25).unwrap(),
            1 => engine.set_array(When::Frame(now), "ODD", &[3.0]).unwrap(),
            _ => {}
        }
        let (name, fields) = (&names[name % names.len()], [hertz.into(), 0.5, choice.into()]);
        engine.note(When::Frame(now), name, length as f64 / RATE as f64, &fields).unwrap();
    }
    while (2 * engine.position() as usize) < total {
        play(&mut engine);
    }
    samples.truncate(total);
    samples
}

#[test]
fn a_piece_fed_event_by_event_agrees_with_its_file_render() {
    check(30, |bytes, events, frames| {
        let (text, names) = orchestra(bytes);
        let piece = text.clone() + &as_play_block(&names, events);
        let Ok(file) = muvm::render(&piece, &options(Engine::Vm)) else { return false };
        let fed = |engine, frames| feed(&text, &names, events, engine, frames, file.samples.len());
        let native = fed(Engine::Jit, frames);
        for samples in [&native, &fed(Engine::Vm, frames)] {
            let at = samples.iter().zip(&file.samples).position(|(x, y)| x.is_nan() || (x - y).abs() > 1e-9);
            assert!(at.is_none(), "sample {at:?} differs, {frames} at a time:\n{piece}");
        }
        assert!(native == fed(Engine::Jit, 100), "the sound depends on how it is asked for:\n{piece}");
        file.samples.iter().any(|sample| *sample != 0.0)
    });
}

/// Every kind of event and effect that the random pieces lack.
const EXTRAS: &str = r#"
INSTRUMENT HELD; OUT(SAW(ADSR(9, .001, .01, .5, .01), P3*2↑BEND)+INA); IF ELAPSED=3 THEN R_PRINT "held", P3 END;
INSTRUMENT QUITS; OUT(SOUNDIN("FILE")); IF ELAPSED>99 THEN TURNOFF END;
INSTRUMENT WILD; BUS←BUS+SQRT(40-ELAPSED) END;
INSTRUMENT STRAYS; OUT(ODD[9*ELAPSED]) END;
"#;

#[test]
fn processing_never_allocates_or_frees_and_needs_little_stack() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/sound/tests/data/tones.aiff").replace('\\', "/");
    check(12, |bytes, events, frames| {
        let text = orchestra(bytes).0 + &EXTRAS.replace("FILE", &file);
        let piece = program(bytes) + &EXTRAS.replace("FILE", &file);
        [Engine::Jit, Engine::Vm].into_iter().all(|engine| {
            let (log, mut options) = (Log::default(), options(engine));
            (options.live.voices, options.live.instrument) = (Some(4), Some("HELD".into()));
            let Ok((controller, mut processor)) =
                LiveEngine::real_time([Source::text(&piece)], &options, log.clone())
            else {
                return false;
            };
            let (input, mut output, mut peak) = (vec![0.1; frames], vec![0.0; 2 * frames], 0.0_f64);
            let mut play = |least: usize| {
                let work = || {
                    for _ in 0..least.div_ceil(frames) {
                        assert_eq!(
                            allocation::count(|| processor.process(&input, &mut output)),
                            0,
                            "{piece}"
                        );
                        peak = output.iter().fold(peak, |peak, sample| peak.max(sample.abs()));
                    }
                };
                let thread = std::thread::Builder::new().stack_size(128 << 10);
                std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap());
            };
            for name in ["QUITS", "WILD", "STRAYS"] {
                controller.hold(When::Now, name, &[]).unwrap();
            }
            play(120);
            for (index, &(gap, _, length, hertz, _, set)) in events.iter().enumerate() {
                let key = (hertz % 128) as u8;
                controller.midi(When::After(gap as f64 / 1e4), &[0x90, key, 99, 0xE0, 0, key]).unwrap();
                controller.midi(When::After(length as f64 / 1e4), &[0x80, key, 0]).unwrap();
                controller.set_array(When::Now, "SHARED", &[set.into()]).unwrap();
                if index == 2 {
                    controller.swap(Source::text(&text)).unwrap();
                }
                play(150);
            }
            play(500);
            // Each call makes the control side collect what has come back.
            (0..2).for_each(|_| _ = controller.note_count());
            let said = log.text();
            assert!(["held", "in WILD", "in STRAYS"].iter().all(|words| said.contains(words)), "{said}");
            peak > 0.0
        })
    });
}
