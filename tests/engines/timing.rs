//! Notes start and end on their own samples, and phase does not drift.

use std::f64::consts::TAU;

use muvm::Engine;

use crate::agreement::run;
use crate::{ENGINES, sound};

/// One that runs in vectors of samples, one in lanes and one in a cycle. Each adds P3 to the output at every sample.
const COUNTERS: [&str; 3] = [
    "INSTRUMENT ONE; OUTA←OUTA+P3*2048 END;",
    "INSTRUMENT ONE; VARIABLE /X, /Y; Y←X; X←X+1; OUTA←OUTA+(X-Y)*P3*2048 END;",
    "VARIABLE /X, /Y; INSTRUMENT ONE; Y←X; X←X*1+1; OUTA←OUTA+(X-Y)*P3*2048 END;",
];

#[test]
fn notes_sound_on_exactly_their_samples_at_every_block_edge() {
    let edges = [0, 1, 2, 15, 16, 17, 31, 32, 33, 48];
    let notes: Vec<(usize, usize)> = edges
        .iter()
        .flat_map(|start| edges.iter().map(move |end| (*start, *end)))
        .filter(|(a, b)| a < b)
        .collect();
    let (mut list, mut expected) = (String::new(), vec![0.0; 48]);
    // Each note has a bit of its own, so no two faults can cancel.
    for (bit, (start, end)) in notes.iter().enumerate().rev() {
        list += &format!("ONE {start}/48000, {}/48000, 2↑{bit};\n", end - start);
        expected[*start..*end].iter_mut().for_each(|sample| *sample += (1u64 << bit) as f64);
    }
    for instrument in COUNTERS {
        for (engine, block) in
            ENGINES.into_iter().flat_map(|engine| [1, 15, 16, 17, 8192].map(|block| (engine, block)))
        {
            let sound = run(&format!("{instrument} PLAY; {list} FINISH;"), engine, 2, block).unwrap();
            assert_eq!(sound.samples, expected, "{engine:?}, blocks of {block}: {instrument}");
        }
    }
}

#[test]
fn phase_has_not_drifted_after_an_hour() {
    for increment in ["P3*MAG", "VALUE(P3*MAG)+0*ZOSCIL(1, 1, F1)"] {
        let source = format!(
            "SRATE←1000; INSTRUMENT LONG; OUTA←OUTA+ZOSCIL(2048, {increment}, F1) END;
             PLAY; LONG 0, 3600, 261.626; FINISH;"
        );
        for engine in ENGINES {
            let samples = run(&source, engine, 1, 8192).unwrap().samples;
            for (at, sample) in samples.iter().enumerate().skip(3_599_000) {
                let phase = (at as u64 * 261_626 % 1_000_000) as f64 / 1e6;
                // Straight lines between 512 elements depart from a sine by up to 1.9E-5.
                assert!((sample - (TAU * phase).sin()).abs() < 2e-5, "{engine:?} at {at}: {increment}");
            }
        }
    }
}

#[test]
fn an_hour_long_envelope_ends_without_coming_round() {
    let source = "SRATE←1000; ARRAY RISE(512); SEG(RISE); 0,0 1,100;
        INSTRUMENT LONG; OUTA←OUTA+OSCIL(2048, MAG/P2, RISE) END; PLAY; LONG 0, 3600; FINISH;";
    let samples = run(source, Engine::Jit, 1, 8192).unwrap().samples;
    assert!(samples.is_sorted() && (samples[3_599_999] - 1.0).abs() < 1e-12);
}

#[test]
fn a_constant_is_there_from_the_first_sample_of_notes_in_lanes() {
    let source = "INSTRUMENT RISE; VARIABLE /Y; Y←Y+1; OUTA←OUTA+VALUE(1024); OUTA←OUTA+512*Y END;
        PLAY; RISE 0, 3/SRATE; RISE; FINISH;";
    assert_eq!(sound(source).samples, [1.5, 2.0, 2.5]);
}

#[test]
fn a_note_hears_earlier_instruments_now_and_later_ones_a_sample_late() {
    let source = "VARIABLE /X, /Y;
        INSTRUMENT FIRST; X←Y+1 END;
        INSTRUMENT SECOND; Y←2*X; OUTA←OUTA+2048*Y END;
        PLAY; SECOND 0, 4/SRATE; FIRST 0, 4/SRATE; FINISH;";
    assert_eq!(sound(source).samples, [2.0, 6.0, 14.0, 30.0]);
}
