//! With several threads a reverberator runs a block behind its notes. Nothing that users see may show it.

use muvm::{Engine, Error, Sound};

use crate::ENGINES;
use crate::agreement::{helped, run};

/// On every engine, with blocks of 16 samples. `N` counts a note's samples from 1.
fn results(tone: &str, hall: &str) -> impl Iterator<Item = Result<Sound, Error>> {
    let source = format!(
        "VARIABLE /BUS; SRATE←1000; ARRAY A(100);
         INSTRUMENT TONE; VARIABLE /N; N←N+1; BUS←BUS+1; {tone} END;
         INSTRUMENT HALL; VARIABLE /N; N←N+1; OUTA←OUTA+BUS; {hall}; BUS←0 END;
         PLAY; TONE 0, .2, 0; HALL 0, .2;\nTONE .02, .04, 1;\nFINISH;"
    );
    let tone_prints = tone.contains("PRINT");
    let ways = ENGINES.into_iter().flat_map(|engine| [(engine, 1), (engine, 2)]);
    ways.map(move |(engine, threads)| {
        let (before, result) = (helped(), run(&source, engine, threads, 16));
        // An instrument that prints is not shared out.
        assert_eq!(helped() > before, threads > 1 && engine != Engine::Vm && !tone_prints, "{engine:?}");
        result
    })
}

fn all_fail(tone: &str, hall: &str, expected: &[&str]) {
    for result in results(tone, hall) {
        let error = result.unwrap_err().to_string();
        assert!(expected.iter().all(|text| error.contains(text)), "{error}");
    }
}

#[test]
fn prints_come_in_the_order_of_time() {
    for result in results("IF N=50 OR N=70 THEN PRINT N", "IF N=40 OR N=60 OR N=100 THEN PRINT N") {
        let printed: Vec<f64> =
            result.unwrap().printed.split_whitespace().map(|n| n.parse().unwrap()).collect();
        assert_eq!(printed, [40.0, 50.0, 60.0, 70.0, 100.0]);
    }
}

#[test]
fn a_reverberator_that_prints_sees_each_sample_of_its_bus() {
    for result in results("BUS←BUS+N", "IF N=16 OR N=17 OR N=33 THEN PRINT BUS") {
        // The second note has begun at the 21st sample.
        assert_eq!(result.unwrap().printed.split_whitespace().collect::<Vec<_>>(), ["17.", "18.", "48."]);
    }
}

#[test]
fn the_earlier_fault_is_reported() {
    all_fail("BUS←BUS+A[N+45]", "OUTA←OUTA+A[N+55]", &["in HALL at 0.044 s"]);
    all_fail("BUS←BUS+A[N+55]", "OUTA←OUTA+A[N+45]", &["in TONE at 0.044 s"]);
}

#[test]
fn a_wild_number_is_traced_to_its_note_even_if_that_has_ended() {
    all_fail("BUS←BUS+SQRT(37-N*P3)", "OUTA←OUTA+1", &["not a number, in TONE at 0.057 s", "source:5:1"]);
    all_fail("BUS←BUS+1", "OUTA←OUTA+SQRT(37-N)", &["not a number, in HALL at 0.037 s"]);
}

#[test]
fn a_note_that_ends_at_once_still_gives_its_warning() {
    for result in results("BUS←BUS+OSCIL(1, 38-N*P3, F1)", "OUTA←OUTA+1") {
        let warnings = result.unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains("negative"), "{warnings:?}");
    }
}
