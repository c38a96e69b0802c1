//! Instruments of which only the recurrences run side by side, in notes that are longer than the rows between the parts.

use crate::agreement::compare;
use crate::live::play_without_allocating;
use crate::phases::optimisations;

const WAVES: &str = "(SAW(9, P3)+SAW(9, 1.01*P3)+PULSE(9, P3/2, .5+SINE(.3, 3)))";

fn piece(body: &str) -> String {
    format!(
        "VARIABLE /BUS, K; SRATE←8000; ARRAY ODD(300); SYNTH(ODD,2); 1,1 3,.4 999;
         INSTRUMENT SOURCE; BUS←OSCIL(3, 1.7, F1) END;
         INSTRUMENT TONE; VARIABLE /X, /Y; {body} END;
         PLAY; SOURCE 0, .5; FOR K←1 STEP 1 UNTIL 19 DO TONE K*67/SRATE, (999+K*71)/SRATE, 50+13.7*K, K; FINISH;"
    )
}

fn assert_is_split(source: &str) {
    assert!(optimisations(source).contains("\n  split "), "{source}");
}

#[test]
fn rows_pass_between_the_parts() {
    for body in [
        format!("PAN(ADSR(1, .02, .05, .5, .1)*LOWPASS({WAVES}, 900+SINE(500, 2), 2), P4/20)"),
        format!("X←EXPON(1, P2, .01); Y←{WAVES}; OUTA←OUTA+X*SIN(HIGHPASS(Y, 99+900*X, 1))+Y"),
        format!("OUTA←OUTA+LOWPASS1(RESON({WAVES}+BUS, VALUE[50](500+9*BUS), 90), 999); OUTB←OUTB+BUS"),
        format!("X←LOWPASS({WAVES}, 500, 1); OUTA←OUTA+REV2(X, 37, .5)+SINE(9, P3)+X-Y; Y←X"),
        format!("OUTA←OUTA+CONVOLVE(LOWPASS({WAVES}+RANDI(9, 9)+RAND, 500, 1), ODD)/99"),
    ] {
        let source = piece(&body);
        assert_is_split(&source);
        for block in [3, 1000] {
            let sound = compare(&source, block).expect(&body).expect(&body);
            assert!(sound.samples.iter().any(|sample| sample.abs() > 1e-3), "{body}");
        }
    }
}

#[test]
fn the_earliest_fault_is_reported_from_either_outer_part() {
    // The ninth note fails first, though the fifth is before it in its group.
    let subscript = "999*(ELAPSED()>3000-(P4=9)*2500-(P4=5)*2200)";
    let waves = "SINE(9, P3+SINE(99, 2*P3+SINE(99, 3*P3)))*(RANDI(1, 9)+RANDI(1, 7)+RANDI(1, 5)+RANDI(1, 3))";
    for body in [
        format!("OUTA←OUTA+LOWPASS({waves}+ODD[{subscript}], 500, 1)"),
        format!("OUTA←OUTA+ODD[ABS(LOWPASS({waves}, 500, 1))+{subscript}]"),
    ] {
        let source = piece(&body);
        assert_is_split(&source);
        let error = compare(&source, 64).expect(&body).unwrap_err().to_string();
        assert!(error.contains(&format!("{}", (9.0 * 67.0 + 501.0) / 8000.0)), "{error}");
    }
}

/// The notes last for hundreds of blocks, so that their own code takes over from the general code while they sound.
#[test]
fn its_rows_are_reserved_before_it_plays_live() {
    let source = format!(
        "VARIABLE K; INSTRUMENT TONE; OUT(LOWPASS({WAVES}, 900+SINE(500, 2), 2)) END;
         PLAY; FOR K←1 STEP 1 UNTIL 7 DO TONE 0, 2, 50+13.7*K; FINISH;"
    );
    assert_is_split(&source);
    play_without_allocating(&source);
}
