//! Numbers that are huge, tiny or not numbers at all.

use crate::agreement::{compare, run};
use crate::{ENGINES, sound};

const WILD: [&str; 7] = ["Z/Z", "1/Z", "-1/Z", "1E300", "-1E300", "-1E15", "2↑63"];

/// Each use of a wild number, fixed for the note and changing, alone and with feedback.
fn each_use(uses: &[&str], mut check: impl FnMut(&str)) {
    for (wild, used) in WILD.iter().flat_map(|wild| uses.iter().map(move |used| (wild, used))) {
        for number in [format!("({wild})"), format!("(({wild})*(ELAPSED()+1))")] {
            check(&format!(
                "VARIABLE Z; ARRAY ODD(300); SYNTH(ODD,2); 1,1 999;
                 INSTRUMENT VECTORS; OUTA←OUTA+{0} END;
                 INSTRUMENT LANES; VARIABLE /Y; Y←Y/2+{0}; OUTA←OUTA+Y END;
                 PLAY; VECTORS 0 .05; LANES 0 .05; LANES 0 .05; FINISH;",
                used.replace('#', &number)
            ));
        }
    }
}

#[test]
fn a_wild_increment_stays_within_the_table() {
    each_use(&["ZOSCIL(1, #, F1)+NOSCIL(1, #, ODD)+ZEXPEN(1, #, ODD)+RANDI(1, #)"], |source| {
        let sound = compare(source, 7).unwrap().unwrap();
        // Four signals within ±1 from one note, and through two filters that at most double them.
        assert!(sound.samples.iter().all(|sample| sample.abs() <= 20.0 / 2048.0), "{source}");
    });
}

#[test]
fn a_wild_subscript_is_an_error_that_names_the_array() {
    each_use(&["VALUE(1)*ODD[#]"], |source| {
        for engine in ENGINES {
            let error = run(source, engine, 1, 64).unwrap_err().to_string();
            assert!(error.contains("ODD") && error.contains("source:2:"), "{engine:?}: {error}");
        }
    });
}

#[test]
fn wild_starts_delays_and_rates_are_the_same_to_every_engine() {
    let uses = [
        "ZOSCA(#, 1, 1, ODD)",
        "DELAY(1, #)",
        "ZOSCIL[#](1, 1, F1)",
        "VFMULT(1, #, ODD)",
        "LINEN(1, #, 0, 1, F1)",
    ];
    each_use(&uses, |source| drop(compare(source, 7).unwrap()));
}

#[test]
fn a_number_that_is_none_stops_the_run_and_names_its_note() {
    let source = "INSTRUMENT CALM; OUTA←OUTA+ZOSCIL(9, 5, F1) END;
INSTRUMENT ROOT; VARIABLE /X; X←X+1; OUTA←OUTA+SQRT(P3-X) END;
PLAY; CALM 0 1;
ROOT 0 1 1E9;
ROOT .25 1 12000;
ROOT 0 1 1E9;
FINISH;";
    for (engine, threads) in ENGINES.into_iter().zip([1, 2, 3]) {
        let error = run(source, engine, threads, 8192).unwrap_err().to_string();
        assert!(
            error.contains("not a number, in ROOT at 0.5 s") && error.contains("source:5:1"),
            "{engine:?}: {error}"
        );
    }
}

#[test]
fn a_decay_goes_from_the_smallest_normal_number_straight_to_zero() {
    let source = "INSTRUMENT FADE; VARIABLE /Y; I_ONLY Y←1; Y←Y/2; OUTA←OUTA+2048*(Y>0) END;
        PLAY; FADE 0, 1100/SRATE; FINISH;";
    // The smallest normal number is 2 to the power -1022.
    assert_eq!(sound(source).samples.iter().sum::<f64>(), 1022.0);
}
