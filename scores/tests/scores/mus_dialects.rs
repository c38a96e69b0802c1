//! The 2023 dialect of MUS, and how a file's dialect is chosen.

use muvm_scores::{Dialect, Note, Options};

use crate::support::*;

fn in_dialect(dialect: Dialect, text: &str) -> Run {
    run_with(text, &Options { dialect: Some(dialect), ..Options::default() })
}

/// One part at a crotchet a second, starting on line 2.
fn steady(part: &str) -> String {
    score("(s1 s1 s1 s1)\\t(60 60)", &[part])
}

#[track_caller]
fn later(text: &str) -> Vec<Note> {
    in_dialect(Dialect::Mus2023, text).clean().notes()
}

#[track_caller]
fn assert_volumes(notes: &[Note], volumes: &[f64]) {
    // P4 goes with the square of the volume, and is not rounded as velocity is.
    let full = crate::support::notes(&solo("c\\v100"))[0].amplitude;
    let played: Vec<f64> = notes.iter().map(|note| 100.0 * (note.amplitude / full).sqrt()).collect();
    assert_near(&played, volumes, 1e-6);
}

#[test]
fn values_ramp_without_a_tilde() {
    let text = score("s1\\t120 z\\t60 ||", &["4c4\\v40 d e f z\\v80 ||"]);
    // The integral of 60 / (120 − 15 x) from 0 to each beat.
    let starts = [0.0, 1.0, 2.0, 3.0].map(|beat: f64| -4.0 * (1.0 - beat / 8.0).ln());
    assert_near(&column(&later(&text), 1), &starts, 1e-9);
    assert_volumes(&later(&text), &[40.0, 50.0, 60.0, 70.0]);
    // The text is valid in both dialects, so unasked it keeps the manual's steps, with no message.
    assert_near(&column(&notes(&text), 1), &[0.0, 0.5, 1.0, 1.5], 1e-9);
    assert_volumes(&notes(&text), &[40.0; 4]);
}

#[test]
fn a_block_starts_and_ends_at_the_outer_value() {
    assert_volumes(&later(&steady("{4c4 c c\\v30 c} c")), &[70.0, 50.0, 30.0, 50.0, 70.0]);
    assert_volumes(&later(&steady("4c4\\v30 c c c")), &[30.0, 40.0, 50.0, 60.0]);
    assert_volumes(&later(&steady("{(4c4 c c c)\\v(* 30 *)}")), &[70.0, 50.0, 30.0, 50.0]);
    assert_volumes(&later(&steady("[4c2\\v20 (e4 e\\v50)]")), &[20.0, 70.0, 50.0]);
}

#[test]
fn two_values_at_one_place_jump() {
    assert_volumes(&later(&steady("(4c4 c)\\v(40 60) (c c)\\v(90 70)")), &[40.0, 50.0, 90.0, 80.0]);
    assert_volumes(&later(&steady("(4c4 c c c)\\v(40 60 z 90 70)")), &[40.0, 50.0, 90.0, 80.0]);
    assert_volumes(&later(&steady("\\volmap(40 80) 4c4\\v50")), &[60.0]);
}

#[test]
fn q_lengths_carry_on_and_take_dots() {
    let played = later(&steady("4cq1536 dq512 e f. rq256 g2"));
    assert_near(&column(&played, 1), &[0.0, 1.5, 2.0, 2.5, 3.5], 1e-12);
    assert_volumes(&later(&steady("(4c4 c c c)\\v(10 sq3 40 sq1 0)")), &[10.0, 20.0, 30.0, 40.0]);
    run(&steady("4cq")).refused(&["`q` needs a whole number", "test.mus:2:2"]);
    run(&steady("4cq99999999999")).refused(&["up to 1000000"]);
}

#[test]
fn a_tuplet_takes_the_length_after_it() {
    for length in ["r2", "s2", "(s4. s8)", "(s r)", "sq2048"] {
        let played = later(&steady(&format!("(4c8 d e)\\tup {length} f g")));
        assert_near(&column(&played, 1), &[0.0, 2.0 / 3.0, 4.0 / 3.0, 2.0, 2.5], 1e-12);
    }
    // A shape inside a tuplet belongs to the block round it.
    assert_volumes(&later(&steady("(4c8\\v10 d)\\tup s2 e2 z\\v50")), &[10.0, 20.0, 30.0]);
    in_dialect(Dialect::Mus2023, &steady("s4\\tup(c8 d e)")).refused(&["tuplet's length", "--dialect 2019"]);
}

#[test]
fn expressions_have_remainder_and_complement() {
    for (expression, value) in [
        ("170m100", "70"),
        ("1+7m4*2", "7"),
        ("2*7m4", "2"),
        ("5.5m2", "1.5"),
        ("~5", "-6"),
        ("~0&127", "127"),
    ] {
        assert_eq!(expand(&format!("$eval!{expression};")).unwrap(), value);
    }
    assert_contains(&expand("$eval!1m0;").unwrap_err(), &["divides by zero"]);
}

#[test]
fn what_only_2023_allows_chooses_it_with_one_message() {
    for (opening, reason, place) in [
        ("4cq1024", "a length with `q`", "test.mus:2:2"),
        ("4c8\\tup r4", "its length after `\\tup`", "test.mus:2:4"),
        ("4c8\\tup s4", "its length after `\\tup`", "test.mus:2:4"),
        ("4c$eval!9m5;", "the operator `m`", "test.mus:2:3"),
        ("4c$eval!~-5;", "the operator `~`", "test.mus:2:3"),
    ] {
        let text = steady(&format!("{opening} (d4 e)\\v(20 60)"));
        let unasked = run(&text);
        assert_eq!(unasked.messages.matches("warning:").count(), 1, "{}", unasked.messages);
        let played = unasked.warned(&["2023 dialect", reason, place]).notes();
        assert_volumes(&played, &[70.0, 20.0, 40.0]);
        assert_eq!(played, later(&text));
    }
}

#[test]
fn asking_for_2019_keeps_to_the_manual() {
    let earlier = |part| in_dialect(Dialect::Mus2019, &steady(part));
    earlier("4cq512").refused(&["`q` belongs to the 2023 dialect", "test.mus:2:2"]);
    earlier("4c4\\v$eval!170m100;").refused(&["`m` belongs to the 2023 dialect", "test.mus:2:6"]);
    let played = earlier("(4c8 d e)\\tup s4 f").warned(&["keep their lengths"]).notes();
    assert_near(&column(&played, 1), &[0.0, 0.5, 1.0, 1.5], 1e-12);
}

#[test]
fn a_file_that_mixes_the_dialects_is_warned_about() {
    let mixed = run(&steady("(4c8 d e)\\tup s2 f\\v20~ g a\\v40 b"));
    let played = mixed.warned(&["fitted into the space", "test.mus:2:10"]).notes();
    assert_near(&column(&played, 1)[..5], &[0.0, 2.0 / 3.0, 4.0 / 3.0, 2.0, 2.5], 1e-12);
    assert_volumes(&played, &[70.0, 70.0, 70.0, 20.0, 30.0, 40.0, 40.0]);
    in_dialect(Dialect::Mus2023, &steady("4c4\\v20~")).warned(&["`~` after a value has no effect"]);
}

#[test]
fn the_example_in_the_docs_keeps_its_tempo() {
    let page = include_str!("../../../docs/mus.md").replace('\r', "");
    let example = page.split("```mus2023\n").nth(1).unwrap().split("```").next().unwrap();
    let beats = [0.0, 1.0, 2.0, 7.0 / 3.0, 8.0 / 3.0, 3.0, 4.0];
    assert_near(&column(&later(example), 1), &beats.map(|beat| beat * 60.0 / 90.0), 1e-9);
}

#[test]
fn double_bars_and_repeat_marks_are_barlines_only_where_one_is_due() {
    let bars = |first| Options {
        dialect: Some(Dialect::Mus2023),
        bars: Some(muvm_scores::Bars { first, last: Some(first) }),
        ..Options::default()
    };
    let text = score("\\timesig(2 4) s2 | s4 || s4 | s2 $:|; s2 ||", &["4c2 | d4 || e | f2 $:|; g ||"]);
    for (bar, expected) in [(2, &[62, 64][..]), (3, &[65]), (4, &[67])] {
        assert_eq!(keys(&run_with(&text, &bars(bar)).clean().notes()), expected);
    }
}
