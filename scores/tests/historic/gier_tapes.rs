use muvm_scores::Options;
use muvm_scores::gier::{self, Syntax};

use crate::support::*;

const FIRST: &str = "music< a, title <\nc,; beat,o; e-2; beat,,,2; beat,;\n> play< t<";
const SECOND: &str = "music< a, title >\nc,; beat,o; e-2; beat,,,2; beat,;\n< play< t<";
const THIRD: &str = "music< a, title >\nc,  beat_o  e-2  beat_,,2  beat0 \n< play< t<";

#[test]
fn commands_round_the_program_are_passed_over() {
    let piece =
        gier("r< music,10< small letters, a, b, c, d, e, 1 2 3 >\nmetronome=M600 > c, pause,7<\nplay<\nt<");
    assert_near(&column(&piece.notes, 3), &[midi_hertz(60)]);
    assert_near(&[piece.length], &[3.2]);
    let (empty, messages) = try_gier("><", &Options::default());
    assert_messages(&messages, &["there are no notes"]);
    assert_eq!(empty, Some(gier::Piece::default()));
}

#[test]
fn a_missing_mark_is_an_error() {
    assert_messages(&try_gier("music< x > c,", &Options::default()).1, &["1:10: no `<` ends"]);
    assert_messages(&try_gier("music< c,", &Options::default()).1, &["1:6: this tape has `<`"]);
}

#[test]
fn a_later_program_can_be_chosen() {
    let tape = "music< >basis/2 a,< play< music< >a,< play<";
    let (first, messages) = try_gier(tape, &Options::default());
    assert_messages(&messages, &["1:34: only the tape's first … --play 2"]);
    assert_near(&column(&first.unwrap().notes, 3), &[220]);
    assert_near(&column(&clean(try_gier(tape, &playing("2"))).notes, 3), &[440]);
    assert_messages(&try_gier(tape, &playing("3")).1, &["there is no program `3`"]);
}

#[test]
fn all_syntaxes_play_alike() {
    for tape in [FIRST, SECOND, THIRD] {
        let piece = gier(tape);
        assert_near(&column(&piece.notes, 1), &[0.0, 0.5, 0.5, 1.5, 2.5]);
        assert_eq!(piece.text(), "o, \n");
    }
}

#[test]
fn a_beat_that_fits_two_syntaxes_gets_a_warning() {
    let tape = "> beat,3; <";
    let (piece, messages) = try_gier(tape, &Options::default());
    assert_messages(&messages, &["1:3: this beat is read in syntax 3"]);
    assert_eq!(piece.unwrap().length, 1.5);
    let old = clean(run_tape_in(tape, &Options::default(), Some(Syntax::Two)));
    assert_eq!((old.length, old.text().as_str()), (0.0, "3\n"));
}

#[test]
fn old_tapes_are_converted() {
    assert_eq!(
        clean(with_file("a; >beat, k,1;< b;", |file, m| gier::convert(&file, Some(Syntax::Two), true, m))),
        "a; >beat _k,1;< b;"
    );
    for tape in [FIRST, SECOND, THIRD] {
        assert_eq!(clean(with_file(tape, |file, m| gier::convert(&file, None, false, m))), THIRD);
    }
    let music_70 = clean(with_file("c,;d,;\n", |file, m| gier::convert(&file, None, false, m)));
    assert_eq!(music_70, "music< >\nc, d,\n<\nplay<\n");
}
