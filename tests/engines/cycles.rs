//! Cycles of many instruments, and of many notes.

use crate::agreement::compare;
use crate::live::play_without_allocating;
use crate::phases::optimisations;
use crate::resuming::{block_count, resume_each};

const INSTRUMENTS: usize = 24;

/// A ring in which each instrument sets the next one's bus. Each plays twice, with a gap, and some then overlap themselves.
fn ring() -> String {
    let (mut declarations, mut notes) = (String::new(), String::new());
    for own in 0..INSTRUMENTS {
        let next = (own + 1) % INSTRUMENTS;
        declarations = format!(
            "VARIABLE /B{own}; {declarations} INSTRUMENT I{own}; B{next}←.5*B{own}+P3+ELAPSED; OUT(B{own}) END;"
        );
        for (start, length) in [(own, 30 + own % 5), (own + 37, 40), (2 * own + 60, 3)] {
            notes += &format!("I{own} {start}/SRATE, {length}/SRATE, {own};");
        }
    }
    format!("{declarations} PLAY; {notes} FINISH;")
}

#[test]
fn a_ring_that_changes_at_every_sample_is_not_planned_at_every_sample() {
    let samples = compare(&ring(), 7).unwrap().unwrap().samples;
    // The first two samples: I0 hears B0, which is still 0, and then I1 hears the 0 + 1 that I0 has just set.
    assert_eq!(samples[..2], [0.0, 1.0 / 2048.0]);
    let blocks = block_count(&ring());
    assert!(blocks < samples.len() / 3, "{blocks} blocks for {} samples", samples.len());
    assert_eq!(resume_each(&ring(), 3, 4), 2 * 4);
}

#[test]
fn a_resume_among_brief_notes_sums_the_others_in_the_same_order() {
    let source = "VARIABLE /G, K; SRATE←8000;
        INSTRUMENT BLIP; G←G/2+P3; OUT(G) END;
        INSTRUMENT TONE; OUT(SINE(99+G, P3)) END;
        INSTRUMENT ROOM; OUTB←OUTB+G END;
        PLAY; ROOM 0, .01; FOR K←1 STEP 1 UNTIL 9 DO TONE 0, .01, 685+K*31;
          FOR K←1 STEP 1 UNTIL 20 DO BLIP 2*K/SRATE, 1/SRATE, K; FINISH;";
    assert_eq!(resume_each(source, 1, 12), 2 * 12);
}

#[test]
fn notes_among_brief_ones_are_summed_in_the_same_order_at_any_block() {
    for silent in ["", "INSTRUMENT A; END; INSTRUMENT B; END;"] {
        let calls = if silent.is_empty() { "" } else { "A 0 .01; B 0 .01;" };
        let source = format!(
            "VARIABLE /G, K; SRATE←8000; {silent}
             INSTRUMENT TONE; OUT(SINE(99+G, P3)) END;
             INSTRUMENT BLIP; G←G/2+P3; OUT(G) END;
             INSTRUMENT ROOM; OUTB←OUTB+G END;
             PLAY; {calls} ROOM 0, .02; FOR K←1 STEP 1 UNTIL 9 DO TONE 0, .02, 685+K*31;
               FOR K←1 STEP 1 UNTIL 60 DO BLIP 2*K/SRATE, 1/SRATE, K; FINISH;"
        );
        compare(&source, 1).unwrap().unwrap();
    }
}

#[test]
fn such_a_ring_plays_live() {
    play_without_allocating(&ring());
}

/// Up to 21 notes that start and end apart, so that the last vector has every number of them.
fn coupled(body: &str) -> String {
    format!(
        "VARIABLE K, /LAST, /TOTAL, /FIELD; SRATE←8000; ARRAY RICH(512); SYNTH(RICH,2); 1,1 3,.4 999;
         INSTRUMENT NODE; VARIABLE /X, /Y; {body} END;
         INSTRUMENT HUB; FIELD←.9*FIELD+.01*TOTAL; OUTA←OUTA+99*TOTAL; TOTAL←0 END;
         PLAY; HUB 0, .2; FOR K←1 STEP 1 UNTIL 21 DO
           IF MOD(K, 3) THEN NODE K*29/SRATE, (650+K*3)/SRATE, 90+K*23.3, F1 ELSE NODE K*29/SRATE, .1, K, RICH;
         FINISH;"
    )
}

#[test]
fn notes_take_their_turns_side_by_side_unless_one_waits_for_another() {
    for (body, has_lanes) in [
        ("LAST←ZOSCIL(1, P3*MAG*(1+.7*LAST+FIELD), P4); TOTAL←TOTAL+LAST", true),
        ("Y←LAST; LAST←SIN(X); X←MOD(X+P3/999+Y+FIELD, 7); TOTAL←TOTAL+LAST*Y", true),
        ("TOTAL←TOTAL+EXPON(1, P2, .1)*LOWPASS(NOISE(ADSR(1, .01, 0, 1, .02))+FIELD, P3, 2)+RAND/9", true),
        ("X←X+LAST+P3/999; LAST←OSCIL(1, 1E9*X, P4); TOTAL←TOTAL+VALUE[7](SIN(X))", true),
        ("LAST←SIN(LAST+P3+FIELD); TOTAL←TOTAL+LAST", false),
        ("X←X/2+LAST; LAST←SIN(X+P3+FIELD); TOTAL←TOTAL+LAST", false),
        ("TOTAL←TOTAL+SINE(1, P3+TOTAL+FIELD)", false),
        ("TOTAL←TOTAL+DELAY(SINE(1, P3)+FIELD/9, 5)", false),
    ] {
        assert_eq!(
            optimisations(&coupled(body)).split("INSTRUMENT HUB (").next().unwrap().contains("  shifts "),
            has_lanes,
            "{body}"
        );
        // Blocks of 7 are too short for lanes, so the two ways of taking turns are compared as well.
        for block in [7, 100] {
            let sound = compare(&coupled(body), block).expect(body).expect(body);
            assert!(sound.samples.iter().any(|sample| sample.abs() > 1e-3), "{body}");
        }
    }
}
