//! Errors and warnings, as texts are typed, opened and closed.

use crate::client::Editor;

#[test]
fn several_faults_are_shown_at_once_with_their_cures() {
    let mut editor = Editor::with(&[]);
    editor.open(
        "a.muscmp",
        "INSTRUMENT TONE; VARIABLE X;\n  X←SINE(1, 2);\n  OUT(X+SINNE(1, 2))\nEND;\nPRINT (1;\nMAG=2;",
    );
    let expected = [
        "3 SINNE: undefined identifier SINNE",
        "2 X←SINE(1, 2): X is an I-time variable, but is assigned an R-time value",
        "5 : missing `)` before `;`",
        "6 =: `=` is taken as an assignment here",
    ];
    assert_eq!(editor.faults("a.muscmp"), expected);
    let found = editor.diagnostics("a.muscmp");
    assert_eq!(found[0]["message"], "undefined identifier SINNE\nhelp: did you mean SINE?");
    assert_eq!((found[0]["severity"].as_u64(), found[3]["severity"].as_u64()), (Some(1), Some(2)));
    assert_eq!(
        editor.places(&[found[1]["relatedInformation"][0]["location"].clone()].into()),
        ["a.muscmp:1 X"]
    );
    assert_eq!(editor.open("a.muscmp", "PRINT 1;").faults("a.muscmp"), [""; 0]);
}

#[test]
fn an_included_file_is_read_from_its_buffer_while_that_is_open() {
    let mut editor = Editor::with(&[("lib/parts.muscmp", "VARIABLE OLD;\nPRINT WRONG;")]);
    editor.open("a.muscmp", "INCLUDE \"lib/parts.muscmp\"; PRINT NEW_NAME;");
    assert_eq!(editor.faults("lib/parts.muscmp"), ["2 WRONG: undefined identifier WRONG"]);
    assert_eq!(editor.faults("a.muscmp").len(), 1);

    editor.open("lib/parts.muscmp", "VARIABLE NEW_NAME;");
    assert_eq!([editor.faults("a.muscmp"), editor.faults("lib/parts.muscmp")].concat(), [""; 0]);

    editor.close("lib/parts.muscmp");
    editor.open("other.muscmp", "");
    assert_eq!((editor.faults("a.muscmp").len(), editor.faults("lib/parts.muscmp").len()), (1, 1));

    editor.write("lib/parts.muscmp", "VARIABLE NEW_NAME;");
    editor.open("other.muscmp", "");
    assert_eq!([editor.faults("a.muscmp"), editor.faults("lib/parts.muscmp")].concat(), [""; 0]);
}

#[test]
fn a_file_that_was_never_saved_can_be_included() {
    let mut editor = Editor::with(&[]);
    let faults = editor.open("a.muscmp", "INCLUDE \"new.muscmp\"; PRINT FRESH;").faults("a.muscmp");
    assert!(faults[0].contains("cannot read"), "{faults:?}");
    assert_eq!(editor.open("new.muscmp", "VARIABLE FRESH;").faults("a.muscmp"), [""; 0]);
}

#[test]
fn an_included_file_knows_the_names_of_a_piece_that_is_not_open() {
    let piece = "INSTRUMENT BELL; END; PLAY; INCLUDE \"../parts/middle.inc\"; FINISH;";
    let files = [
        ("pieces/a.muscmp", piece),
        ("parts/middle.inc", "INCLUDE \"notes.muscmp\";"),
        ("parts/notes.muscmp", ""),
    ];
    let mut editor = Editor::with(&files);
    editor.open("parts/notes.muscmp", "BELL 0 1; GONG 1 1;");
    assert_eq!(editor.faults("parts/notes.muscmp"), ["1 GONG: undefined instrument GONG"]);
}

#[test]
fn an_include_in_a_comment_makes_no_piece_and_a_cycle_is_reported() {
    let mut editor = Editor::with(&[
        ("a.muscmp", "VARIABLE MINE; < INCLUDE \"b.muscmp\";"),
        ("d.muscmp", "INCLUDE \"c.muscmp\";"),
    ]);
    assert_eq!(editor.open("b.muscmp", "PRINT MINE;").faults("b.muscmp").len(), 1);
    let faults = editor.open("c.muscmp", "INCLUDE \"d.muscmp\";").faults("c.muscmp");
    assert!(faults[0].contains("cycle"), "{faults:?}");
}

#[test]
fn closing_a_file_clears_its_faults() {
    let mut editor = Editor::with(&[]);
    assert_eq!(editor.open("a.muscmp", "PRINT WRONG;").diagnostics("a.muscmp").len(), 1);
    editor.close("a.muscmp");
    assert_eq!(editor.open("b.muscmp", "").diagnostics("a.muscmp").len(), 0);
}

#[test]
fn an_unchanged_instrument_is_checked_again_when_what_it_uses_changes() {
    let piece = |bus: &str| {
        format!(
            "VARIABLE {bus}; FUNCTION SEND(X) = BUS←X; FUNCTION ALL(X) = SEND(X); INSTRUMENT T; ALL(INA) END;"
        )
    };
    let mut editor = Editor::with(&[]);
    for (bus, faults) in [("/BUS", 0), ("BUS", 1), ("BUS", 1), ("/BUS", 0)] {
        assert_eq!(editor.open("a.muscmp", &piece(bus)).faults("a.muscmp").len(), faults, "{bus}");
    }
}
