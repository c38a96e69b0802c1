//! Instruments whose loops are cut into phases, or read rows, with notes longer than those rows.

use std::f64::consts::TAU;

use crate::agreement::{compare, run};
use crate::{ENGINES, sound};

fn piece(body: &str) -> String {
    format!(
        "VARIABLE /BUS, K; SRATE←8000; ARRAY ODD(300), LONG(4096), ENV(512);
         SYNTH(ODD,2); 1,1 3,.4 999; SYNTH(LONG,2); 1,1 5,.3 999; SEG(ENV); 0,0 1,20 .5,60 0,100;
         INSTRUMENT SOURCE; BUS←OSCIL(3, 1.7, F1) END;
         INSTRUMENT TONE; VARIABLE /X, /Y; {body} END;
         PLAY; SOURCE 0, .7; TONE 5/SRATE, 4999/SRATE, 3.3; TONE 2047/SRATE, 1031/SRATE, -41.7; FINISH;"
    )
}

#[test]
fn values_pass_from_phase_to_phase() {
    for body in [
        "X←ZOSCIL(9, P3, F1); OUTA←OUTA+X+ZOSCIL(X, ZOSCIL(X, ZOSCIL(20, X, LONG), ODD), F1)",
        "X←ZOSCIL(1, P3, F1)>.3; Y←ZOSCIL(9, 5*X, F1); IF X THEN Y←-Y; OUTA←OUTA+Y*ZOSCIL(X, Y, F1)",
        "OUTA←OUTA+REV2(NOSCIL(50, REV1(ZOSCIL(9, P3, ODD), 37, .5), F1), 601, .7)",
        "OUTA←OUTA+BUS*ZOSCIL(BUS, P3+BUS, F1); OUTB←OUTB+ZOSCIL(9, ZOSCIL(BUS, 1, ODD), ODD)",
        "X←VALUE[50](ZOSCIL(9, P3, F1)); OUTA←OUTA+X*ZOSCIL(X, X+ZOSCIL(X, X, F1), F1)+RAND*ELAPSED()",
        "X←ODD[ZOSCIL(99, P3, F1)+99]; OUTA←OUTA+ODD[ZOSCIL(99, ZOSCIL(9, X, F1), F1)+99]*ZOSCIL(9, X, F1)",
        "OUTA←OUTA+ZOSCIL(1, 1, ODD)+ZOSCIL(2, 2, ODD)*ZOSCIL(3, 3, ODD)+OSCIL(4, 4, F1)+ZOSCIL(5, P3, ODD)",
        "OUTA←OUTA+RANDI(9, P3/50)+RANDI(9, 255)+RANDI(9, 700)+ZOSCIL(RANDI(9, P3), RANDI(9, 20), F1)",
        "OUTA←OUTA+ZOSCIL(ZOSCIL(900, MAG/P2, ENV), P3, F1)",
        "X←ZOSCIL(ZOSCIL(900, MAG/P2, ENV), P3, F1); OUTA←OUTA+X*ZOSCIL(1, 2, F1); OUTB←OUTB+.3*X",
    ] {
        for block in [3, 1000] {
            let sound = compare(&piece(body), block).expect(body).expect(body);
            assert!(sound.samples.iter().any(|sample| sample.abs() > 1e-3), "{body}");
        }
    }
}

#[test]
fn a_carrier_stands_at_the_sum_of_its_increments() {
    let source = "ARRAY FINE(32768); SYNTH(FINE,2); 1,1 999;
        INSTRUMENT FM; OUTA←OUTA+ZOSCIL(2048, 300+ZOSCIL(900, 128, FINE), FINE) END;
        PLAY; FM 0, 3001/SRATE; FINISH;";
    let (samples, mut phase) = (sound(source).samples, 0.0);
    assert_eq!(samples.len(), 3001);
    for (at, sample) in samples.into_iter().enumerate() {
        // The table's straight lines are within an eighth of the square of its angle.
        assert!((sample - f64::sin(TAU * phase / 32768.0)).abs() < 5e-9, "{at}");
        phase += 300.0 + 900.0 * (TAU * at as f64 / 256.0).sin();
    }
}

#[test]
fn the_earlier_of_two_bad_subscripts_is_reported() {
    let source = piece("X←ODD[ELAPSED()]; OUTA←OUTA+ENV[ZOSCIL(0, X, F1)+2*ELAPSED()]");
    for engine in ENGINES {
        let error = run(&source, engine, 1, 8192).unwrap_err().to_string();
        assert!(error.lines().next().unwrap().contains("ENV"), "{error}");
    }
}
