//! An engine that is fed while it runs, against formulas and against file renders.

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex};

use muvm::{Diagnostic, Engine, LiveEngine, Observer, Options, Source, When};

use crate::allocation;

#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<String>>);

impl Log {
    pub fn text(&self) -> String {
        self.0.lock().unwrap().clone()
    }
}

impl Observer for Log {
    fn print(&mut self, text: &str) {
        *self.0.lock().unwrap() += text;
    }

    fn warn(&mut self, warning: &Diagnostic) {
        *self.0.lock().unwrap() += &warning.to_string();
    }
}

pub fn options(engine: Engine) -> Options {
    let mut options = Options::default();
    options.engine = engine;
    options
}

/// On both engines, at 1000 frames a second and with full scale 1.
fn engines(text: &str) -> impl Iterator<Item = (LiveEngine, Log)> {
    let text = format!("SRATE←1000; BITS←2;\n{text}");
    [Engine::Jit, Engine::Vm].into_iter().map(move |engine| {
        let log = Log::default();
        (LiveEngine::new([Source::text(&text)], &options(engine), log.clone()).unwrap(), log)
    })
}

/// In the piece's own units, of which full scale is 2.
fn next(engine: &mut LiveEngine, frames: usize) -> Vec<f64> {
    let mut samples = vec![f64::NAN; frames * engine.channels()];
    engine.process(&[], &mut samples).unwrap();
    samples.iter().map(|sample| 2.0 * sample).collect()
}

fn assert_follows(samples: &[f64], formula: impl Fn(f64) -> f64) {
    for (at, sample) in samples.iter().enumerate() {
        let expected = formula(at as f64);
        assert!((sample - expected).abs() < 1e-6, "sample {at} is {sample}, not {expected}");
    }
}

#[test]
fn a_held_note_sustains_until_it_is_released_and_then_ends() {
    for (mut engine, _) in engines("INSTRUMENT PAD; OUT(ADSR(1, .01, .01, .5, .1)) END;") {
        let note = engine.hold(When::Frame(5), "pad", &[]).unwrap();
        assert_follows(&next(&mut engine, 3000), |at| match at - 5.0 {
            age if age < 10.0 => age.max(0.0) / 10.0,
            age => 1.0 - 0.05 * (age - 10.0).min(10.0),
        });
        engine.release(When::After(0.02), note).unwrap();
        assert_follows(&next(&mut engine, 200), |at| 0.5 * (1.0 - (at - 20.0) / 100.0).clamp(0.0, 1.0));
        assert_eq!(engine.note_count(), 0);
    }
}

#[test]
fn an_instrument_that_needs_its_length_plays_for_a_fixed_one() {
    for (mut engine, _) in engines("INSTRUMENT OLD; OUT(P2) END;") {
        let note = engine.hold(When::Now, "OLD", &[]).unwrap();
        engine.release(When::Frame(10), note).unwrap();
        assert_follows(&next(&mut engine, 1100), |at| f64::from(at < 1000.0));
    }
}

#[test]
fn a_swap_leaves_sounding_notes_on_their_old_code_and_keeps_their_bus() {
    let text = |level: f64| {
        format!(
            "VARIABLE /BUS; INSTRUMENT TONE; BUS←BUS+{level} END; INSTRUMENT ROOM; OUT(BUS); BUS←0 END;
             PLAY; ROOM 0 9; FINISH;"
        )
    };
    for (mut engine, _) in engines(&text(0.25)) {
        let old = engine.hold(When::Now, "TONE", &[]).unwrap();
        assert_eq!(next(&mut engine, 2), [0.25; 2]);
        let error = engine.swap(Source::text(text(9.0).replace("BUS←BUS", "BUS←BOSS"))).unwrap_err();
        assert!(error.to_string().contains("BOSS"), "{error}");
        engine.note(When::Now, "TONE", 0.001, &[]).unwrap();
        assert_eq!(next(&mut engine, 2), [0.5, 0.25]);
        engine.swap(Source::text(text(1.0))).unwrap();
        engine.note(When::Frame(5), "TONE", 0.003, &[]).unwrap();
        engine.release(When::Frame(7), old).unwrap();
        assert_eq!(next(&mut engine, 5), [0.25, 1.25, 1.25, 1.0, 0.0]);
    }
}

#[test]
fn variables_and_shared_arrays_change_on_their_sample() {
    let text = "VARIABLE /GAIN; ARRAY T(2); GAIN←1;
        INSTRUMENT READ; VARIABLE /K; OUT(GAIN*T[K]) END; INSTRUMENT WRITE; T[0]←ELAPSED END;";
    for (mut engine, _) in engines(text) {
        engine.hold(When::Now, "READ", &[]).unwrap();
        engine.set_array(When::Frame(1), "T", &[0.5]).unwrap();
        engine.set(When::Frame(3), "gain", 2.0).unwrap();
        assert_eq!(next(&mut engine, 5), [0.0, 0.5, 0.5, 1.0, 1.0]);
        engine.note(When::Now, "WRITE", 0.002, &[]).unwrap();
        assert_eq!(next(&mut engine, 4), [1.0, 0.0, 2.0, 2.0]);
        let error = engine.set(When::Now, "GAIM", 1.0).unwrap_err().to_string();
        assert!(error.contains("did you mean GAIN?"), "{error}");
        assert!(engine.set_array(When::Now, "T", &[0.0; 3]).is_err());
        assert!(engine.note(When::After(f64::NAN), "READ", 1.0, &[]).is_err());
    }
}

#[test]
fn the_input_reaches_an_effect_in_the_same_frame() {
    for (mut engine, _) in engines("INSTRUMENT FX; OUT(INA-DELAY(INB, 1)) END; PLAY; FX 0 1; FINISH;") {
        let mut output = [9.0; 4];
        assert_eq!(engine.inputs(), 2);
        engine.process(&[0.5, 0.25, 0.5, 0.125, f64::NAN, 0.0], &mut output).unwrap();
        assert_eq!(output, [0.5, 0.25, -0.125, 0.0]);
    }
}

#[test]
fn a_bad_subscript_reads_no_element_but_the_first_at_any_width() {
    let text = "SRATE←1000; BITS←2; ARRAY T(20); T[18]←T[19]←1; INSTRUMENT BAD; OUT(T[ELAPSED*1E5]) END;";
    for kind in [Engine::Vm, Engine::EagerJit, Engine::EagerJitOfFour, Engine::EagerJitOfTwo] {
        let log = Log::default();
        let mut engine = LiveEngine::new([Source::text(text)], &options(kind), log.clone()).unwrap();
        engine.hold(When::Now, "BAD", &[]).unwrap();
        assert_follows(&next(&mut engine, 100), |_| 0.0);
        assert!(log.text().contains("subscript out of bounds"), "{}", log.text());
    }
}

#[test]
fn a_fault_ends_its_note_and_the_rest_plays_on() {
    let faults = [
        ("BUS←BUS+SQRT(20-ELAPSED)", "not a number"),
        ("BUS←BUS+T[ELAPSED]", "subscript out of bounds"),
        ("WHILE ELAPSED*0+X>20 DO BUS←BUS+0; X←X+1", "seems endless"),
        ("X←2*X+1; BUS←BUS+X↑9", "absurdly large"),
    ];
    for (body, message) in faults {
        let text = format!(
            "VARIABLE /BUS; ARRAY T(20); INSTRUMENT BAD; VARIABLE /X; {body} END;
             INSTRUMENT GOOD; BUS←BUS+SINE(.5, 10) END;
             INSTRUMENT ROOM; VARIABLE /Y; Y←.5*Y+DELAY(BUS, 7); OUT(BUS+0*Y); BUS←0 END;
             PLAY; ROOM 0 9; GOOD 0 9; FINISH;"
        );
        for (mut engine, log) in engines(&text) {
            engine.hold(When::Now, "BAD", &[]).unwrap();
            let during: Vec<f64> = (0..25).flat_map(|_| next(&mut engine, 4)).collect();
            assert!(during.iter().all(|sample| sample.is_finite()), "{body}");
            assert!(log.text().contains(message) && log.text().contains("in BAD"), "{}", log.text());
            assert!(!log.text().contains("in ROOM"), "{}", log.text());
            let later = next(&mut engine, 100);
            assert!(
                later
                    .iter()
                    .zip(0..)
                    .all(|(x, n)| (x - 0.5 * (TAU * f64::from(n) / 100.0).sin()).abs() < 1e-4)
            );
            assert_eq!(engine.note_count(), 2);
        }
    }
}

#[test]
fn a_stolen_note_fades_in_a_straight_line() {
    for engine in [Engine::Jit, Engine::Vm] {
        let mut options = options(engine);
        options.live.voices = Some(2);
        let source = Source::text("SRATE←1000; BITS←2; INSTRUMENT DC; OUT(P3) END;");
        let mut engine = LiveEngine::new([source], &options, ()).unwrap();
        for (frame, level) in [(0, 1.0), (1, 0.25), (4, 0.125)] {
            engine.hold(When::Frame(frame), "DC", &[level]).unwrap();
        }
        let others = |at: f64| 0.25 * f64::from(at >= 1.0) + 0.125 * f64::from(at >= 4.0);
        assert_follows(&next(&mut engine, 12), |at| others(at) + ((9.0 - at) / 5.0).clamp(0.0, 1.0));
    }
}

#[test]
fn midi_reaches_a_held_note_at_once() {
    let text = "INSTRUMENT ANY_VOICE; OUT(CONTROL(74)+BEND/2+PRESSURE+P7/1000) END;";
    for (mut engine, _) in engines(text) {
        let messages: [&[u8]; 7] = [
            &[0x90, 60, 100],
            &[0xB0, 74, 127],
            &[0xB0, 74, 0, 64, 127],
            &[0x80, 60, 0],
            &[0xE0, 0, 0],
            &[0xD0, 127],
            &[0xB0, 64, 0],
        ];
        engine.midi(When::Now, &[0xB0, 74, 0]).unwrap();
        for (message, frame) in messages.into_iter().zip(0..) {
            engine.midi(When::Frame(frame), message).unwrap();
        }
        let expected = [0.06, 1.06, 0.06, 0.06, -0.94, 0.06, 0.0];
        assert_follows(&next(&mut engine, 7), |at| expected[at as usize]);
    }
}

#[test]
fn what_notes_print_comes_in_order() {
    for (mut engine, log) in engines("INSTRUMENT SAY; R_PRINT P3+ELAPSED END;") {
        engine.note(When::Now, "SAY", 0.003, &[10.0]).unwrap();
        engine.note(When::Frame(1), "SAY", 0.001, &[20.0]).unwrap();
        next(&mut engine, 5);
        assert_eq!(log.text().split_whitespace().collect::<Vec<_>>(), ["10.", "11.", "20.", "12."]);
    }
}

#[test]
fn a_panic_in_an_observer_unwinds_past_native_code() {
    struct Panicking;
    impl Observer for Panicking {
        fn print(&mut self, _: &str) {
            panic!("in the observer");
        }
    }
    // So many prints in one sample are passed on from within the kernel.
    let text =
        "INSTRUMENT SAY; VARIABLE /K; FOR K←1 STEP 1 UNTIL 70000 DO R_PRINT K END; PLAY; SAY 0 .001; FINISH;";
    let render = || muvm::Piece::new([Source::text(text)], &Options::default()).render(&mut Panicking);
    assert_eq!(std::panic::catch_unwind(render).unwrap_err().downcast_ref(), Some(&"in the observer"));
}

#[test]
fn an_endless_chain_of_notes_follows_a_swap_and_ends_when_silenced() {
    let text = |level: f64| {
        format!("INSTRUMENT TICK; TICK P1+.003, .001; OUT({level}) END; PLAY; TICK 0 .001; FINISH;")
    };
    for (mut engine, _) in engines(&text(1.0)) {
        assert_follows(&next(&mut engine, 3000), |at| f64::from(at % 3.0 == 0.0));
        engine.swap(Source::text(text(0.5))).unwrap();
        assert_eq!(next(&mut engine, 6), [0.5, 0.0, 0.0, 0.5, 0.0, 0.0]);
        engine.silence(When::Now).unwrap();
        assert_eq!((next(&mut engine, 6), engine.note_count()), (vec![0.0; 6], 0));
    }
}

/// Plays a piece's PLAY block on a real-time engine, until it has sounded and fallen silent. That must not allocate.
pub fn play_without_allocating(source: &str) {
    let log = Log::default();
    let (_controller, mut processor) =
        LiveEngine::real_time([Source::text(source)], &options(Engine::Jit), log.clone()).unwrap();
    let (mut block, mut has_sounded) = (vec![0.0; 128 * processor.channels()], false);
    for _ in 0..30_000 {
        assert_eq!(allocation::count(|| processor.process(&[], &mut block)), 0);
        let sounds = block.iter().any(|sample| *sample != 0.0);
        if has_sounded && !sounds {
            return;
        }
        has_sounded |= sounds;
        // The control side makes the voices on another thread.
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    panic!("it never sounded, or never stopped: {}", log.text());
}
