//! Pitches, ties, tuplets, shapes and instruments.

use muvm_scores::{field, is_muscmp};

use crate::support::*;

#[track_caller]
fn assert_volumes(text: &str, volumes: &[f64]) {
    // P4 is not rounded as velocity is.
    let full = notes(&solo("c\\v100"))[0].amplitude;
    let actual: Vec<f64> = notes(text).iter().map(|note| 100.0 * (note.amplitude / full).sqrt()).collect();
    assert_near(&actual, volumes, 1e-6);
}

#[test]
fn octaves_and_lengths_carry_on_in_text_order() {
    assert_eq!(
        keys(&notes(&solo("4c4 c g' g, 6(e) 2s b 4c16a f8ees"))),
        [60, 60, 67, 55, 88, 47, 60, 57, 53, 51]
    );
    let played = notes(&solo("5c2\\v(1 s8 70) \\keysig(g,8\\major) \\transposition(c'') d c4.. c"));
    assert_eq!(keys(&played), [72, 98, 96, 96]);
    assert_times(&played, &[0.0, 2.0, 4.0, 5.75], &[2.0, 2.0, 1.75, 1.0]);
    assert_eq!(keys(&notes(&score("z", &["6c", "d"]))), [84, 86]);
}

#[test]
fn transposition_is_from_c() {
    let part = ["c", "d", "e", "f", "g", "a", "b", "bes", "f,", "ees'"]
        .map(|to| format!("\\transposition({to}) 4c "));
    assert_eq!(keys(&notes(&solo(&part.concat()))), [60, 62, 64, 65, 55, 57, 59, 58, 53, 75]);
}

#[test]
fn ties_follow_threads_forwards() {
    assert_times(
        &notes(&solo("[4c4~ e~] [e c] c~ [(c d) r2]")),
        &[0.0, 0.0, 2.0, 4.0],
        &[2.0, 2.0, 2.0, 1.0],
    );
    assert_times(
        &notes(&solo("s4\\tup(4c8 d e~) {e4\\l50}")),
        &[0.0, 1.0 / 3.0, 2.0 / 3.0],
        &[1.0 / 3.0, 1.0 / 3.0, 5.0 / 6.0],
    );
    assert_eq!(notes(&solo("4c4~ \\transposition(d) 3bes")).len(), 1);
    for loose in ["[(4c4~ r) (r c)]", "[(r4 4c) (c~ r)]", "(4c4~ r)\\tup(r c)", "4c4~ r c", "4c4~ c'"] {
        assert_eq!(run(&solo(loose)).warned(&["bar 1: this tie is unresolved"]).notes().len(), 2, "{loose}");
    }
}

#[test]
fn tuplets_nest() {
    let played = notes(&solo("s2\\tup(c4 s4\\tup(d8 d d d d) e4) f"));
    let fifteenths = [0, 10, 12, 14, 16, 18, 20, 30].map(|count| f64::from(count) / 15.0);
    assert_near(&column(&played, 1), &fifteenths, 1e-12);
    assert_volumes(&solo("4c4\\tup(e8 e)\\v(50~ 30) g4"), &[50.0, 50.0, 40.0, 30.0]);
    assert_volumes(&solo("4c4\\v20\\tup(e8 e) g4"), &[20.0, 70.0, 70.0, 70.0]);
}

#[test]
fn values_hold_or_ramp() {
    let bars = "4c4\\vol50~ c g'\\vol80 g a a g2 f4\\vol70~ f e e d d c2\\vol50";
    let falling = [0, 1, 2, 3, 4, 5, 6].map(|beat| 70.0 - f64::from(beat) * 20.0 / 6.0);
    assert_volumes(&solo(bars), &[[50.0, 65.0, 80.0, 80.0, 80.0, 80.0, 80.0], falling].concat());
    assert_volumes(&solo("(c4 c c c)\\v(50~ s4 80~ s4 50)"), &[50.0, 65.0, 80.0, 65.0]);
    assert_volumes(&solo("(c4 c c c)\\v(50~ s2 90~ s4 70)"), &[50.0, 65.0, 80.0, 85.0]);
    assert_volumes(&solo("(c4 c c c c)\\v(10 s2 20 30 s4) c"), &[10.0, 10.0, 20.0, 20.0, 30.0, 30.0]);
    assert_volumes(&solo("(c4 c c c)\\v(40~ 80 z 30~ 60) c"), &[40.0, 60.0, 30.0, 45.0, 60.0]);
    assert_volumes(&solo("(c4 c)\\v(:512 40~20) c"), &[20.0, 15.0, 10.0]);
}

#[test]
fn blocks_take_outer_values_from_the_conductor() {
    let under_ramp = |part| score("s1\\v(20~ 100)", &[part]);
    assert_volumes(&under_ramp("c4 c c c c"), &[20.0, 40.0, 60.0, 80.0, 100.0]);
    assert_volumes(&under_ramp("c4\\va50 c c c"), &[10.0, 20.0, 30.0, 40.0]);
    assert_volumes(&under_ramp("c4\\v5 c\\v* c c"), &[5.0, 40.0, 40.0, 40.0]);
    assert_volumes(&under_ramp("c4 {c\\v0~ c} c"), &[20.0, 0.0, 40.0, 80.0]);
    assert_volumes(&under_ramp("c4 {(c c)\\v(*~ 0)} [c\\v5 e]"), &[20.0, 40.0, 20.0, 5.0, 80.0]);
    assert_volumes(&under_ramp("c4 c c\\v5 c"), &[20.0, 20.0, 5.0, 5.0]);
    assert_volumes(&score("s4\\v30 {s\\v50~ s} s", &["c4 c c c"]), &[30.0, 50.0, 40.0, 30.0]);
}

#[test]
fn the_volume_map_applies_from_where_it_stands() {
    let part = "c4\\v50 \\volmap(0~ s8 30~ s1 70~ s8 100) c\\v5 c\\v50 c\\v70 c\\v95 \\volmap(0~ 100) c\\v5";
    assert_volumes(&solo(part), &[50.0, 15.0, 50.0, 60.0, 85.0, 5.0]);
    assert_volumes(&score("z", &["\\volmap 10 c", "c"]), &[10.0, 70.0]);
}

#[test]
fn a_swell_is_a_curve_in_the_note() {
    let played = notes(&solo("\\varvol c2\\v(20~ 100) c4~\\v50 c\\v100 c2 \\nonvarvol c\\v(20~ 100)"));
    let gain = |note: usize, part: f64| {
        let curve = played[note].curve(field::GAIN).unwrap();
        curve[(part * (curve.len() - 1) as f64) as usize]
    };
    assert_near(&[0.0, 0.5, 1.0].map(|part| gain(0, part)), &[0.04, 0.36, 1.0], 1e-6);
    assert_near(&[0.0, 0.49, 0.51].map(|part| gain(1, part)), &[0.25, 0.25, 1.0], 1e-6);
    assert!(played[2..].iter().all(|note| note.curve(field::GAIN).unwrap()[..] == [1.0, 1.0]));
}

#[test]
fn vibrato_starts_where_it_is_asked_for() {
    let performance = run(&solo("4a1 a\\vr5 a\\vm(0~ 100)\\vra50\\vma200")).clean();
    let played = performance.notes();
    assert_eq!(played[0].curve(field::PITCH).unwrap()[..], [1.0, 1.0]);
    let expected: [&dyn Fn(f64) -> f64; 2] =
        [&|time| 0.25 * (std::f64::consts::TAU * 5.0 * time).sin(), &|time| {
            time / 2.0 * (std::f64::consts::TAU * 2.5 * time).sin()
        }];
    for (note, semitones) in played[1..].iter().zip(expected) {
        let curve: Vec<f64> =
            note.curve(field::PITCH).unwrap().iter().map(|ratio| 12.0 * ratio.log2()).collect();
        let formula: Vec<f64> =
            (0..curve.len()).map(|step| semitones(4.0 * step as f64 / (curve.len() - 1) as f64)).collect();
        assert_near(&curve, &formula, 0.015);
    }
    let bends = rows(&midi_of(&performance), "bend");
    assert!(bends.len() > 400 && bends[0].seconds > 4.0 && bends.last().unwrap().a == 0);
    for bend in bends.iter().filter(|bend| bend.seconds < 8.0) {
        assert_near(&[f64::from(bend.a) / 4096.0], &[expected[0](bend.seconds - 4.0)], 0.01);
    }
}

#[test]
fn pedals_hold_notes_and_reach_midi() {
    let performance = run(&solo(
        "\\pedon c4 d \\pedoffon e r \\pedoff \\softon \\portaon f \\softoff \\portaoff \\ctrl(91 5)",
    ))
    .clean();
    assert_times(&performance.notes(), &[0.0, 1.0, 2.0, 4.0], &[2.0, 1.0, 2.0, 1.0]);
    let controls: Vec<_> = rows(&midi_of(&performance), "cc").iter().map(|row| (row.a, row.b)).collect();
    assert_eq!(
        controls,
        [(64, 127), (64, 0), (64, 127), (64, 0), (67, 127), (65, 127), (67, 0), (65, 0), (91, 5)]
    );
}

#[test]
fn notes_name_the_instruments_that_may_play_them() {
    let played =
        notes(&solo("\\name \"2nd Flûte\" \\instrument \"Alto Flute\" \\patch 3 c \\instrument \"?\" c"));
    let flute = ["_2ND_FLUTE", "PART_1", "ALTO_FLUTE", "FLUTE", "PIPE", "ANY_VOICE", "GM_FLUTE", "GM_PIPE"];
    assert_eq!(played[0].instruments[..], flute);
    assert_eq!(column(&played, field::PROGRAM), [73.0, 3.0]);
    assert_eq!(
        column(&notes(&solo("$viola; \\instrumentname \"Br.\" \\patch(9) c")), field::PROGRAM),
        [41.0]
    );
    assert_eq!(rows(&midi_of(&run(&solo("\\instrument \"Oboe\" c")).clean()), "prog")[0].a, 68);
}

#[test]
fn text_from_a_word_processor_plays_the_same() {
    let clean = solo("\\name \"A\" 4cis'8\\d-16 d,~ d // e\n$violin; ees4$p;");
    let pasted = clean.replace('\'', "’").replace('-', "−").replace("\"A\"", "“A”").replace(' ', "\u{a0}");
    let variants = [
        pasted,
        clean.to_uppercase().replace("TEST", "test"),
        clean.replace('\n', "\r"),
        format!("\u{feff}{clean}\x1a"),
    ];
    for variant in variants {
        assert_eq!(
            midi_of(&run(&variant.replace("VIOLIN", "violin")).clean()),
            midi_of(&run(&clean).clean()),
            "{variant}"
        );
    }
}

#[test]
fn muscmp_is_told_from_mus() {
    for text in [
        "perm filename A.MUS\n",
        "COMMENT not a \\score; PLAY;",
        "X←1;",
        "< a tune\nPLAY; SIMP 0 1 A; FINISH;",
    ] {
        assert!(is_muscmp(text), "{text}");
    }
    for text in ["", "c d e", "% PLAY; this\n", "$get!mushdr;", "\\score \"play;\" [", "oops $get!mushdr;"] {
        assert!(!is_muscmp(text), "{text}");
    }
}
