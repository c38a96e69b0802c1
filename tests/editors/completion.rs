//! Completion and signatures, mostly in text that is half typed.

use serde_json::json;

use crate::client::{Editor, edited, list};

/// Those of the names that are offered at the cursor.
fn offered(editor: &mut Editor, marked: &str, names: &str) -> String {
    let answer = editor.open("a.muscmp", marked).ask("completion");
    let is_offered = |name: &&str| list(&answer["items"]).iter().any(|item| item["label"] == *name);
    names.split(' ').filter(is_offered).collect::<Vec<_>>().join(" ")
}

/// The text after an item has been chosen.
fn chosen(editor: &mut Editor, marked: &str, label: &str) -> Option<String> {
    let answer = editor.open("a.muscmp", marked).ask("completion");
    let item = list(&answer["items"]).iter().find(|item| item["label"] == label)?;
    Some(edited(&editor.text("a.muscmp"), &[item["textEdit"].clone()]))
}

#[test]
fn only_the_names_that_are_known_at_the_cursor_are_offered() {
    let mut editor = Editor::with(&[("lib.muscmp", "VARIABLE SHARED;")]);
    for (text, expected) in [
        ("VARIABLE X; ‸ VARIABLE Y;", "X SINE"),
        ("‸ INCLUDE \"lib.muscmp\";", "SINE"),
        ("INCLUDE \"lib.muscmp\"; ‸ VARIABLE Y;", "SHARED SINE"),
        ("INSTRUMENT T(X); BEGIN VARIABLE Y; END; SINE(1, 2); ‸ END;", "X T U1 SINE"),
        ("INSTRUMENT T(X); VARIABLE Y; END; ‸", "T SINE"),
        ("INSTRUMENT T(X); VARIABLE Y;\n OUT(SINE(‸", "X Y T SINE"),
        ("INSTRUMENT T(X); VARIABLE Y;\n Y←S‸\nPLAY; FINISH;", "X Y T SINE"),
        ("FUNCTION T(X, [Y]) = X+‸", "X Y T SINE"),
        ("FUNCTION T(X) = X+; PRINT ‸", "T SINE"),
        ("UNIT_GENERATOR T(X); BEGIN VARIABLE /Y; RETURN (‸ END;", "X Y T SINE"),
        ("VARIABLE X; < S‸", ""),
        ("VARIABLE X; < words\nS‸", "X SINE"),
        ("VARIABLE X; COMMENT S‸ ;", ""),
        ("VARIABLE X; PRINT \"S‸\";", ""),
        ("VARIABLE X; PRINT \"S‸", ""),
        ("VARIABLE X; PLAY S‸", ""),
        ("VARIABLE X; PLAY; S‸", "X SINE"),
        ("VARIABLE X; VARIABLE S‸", ""),
    ] {
        assert_eq!(offered(&mut editor, text, "X Y T U1 SHARED SINE"), expected, "{text}");
    }
}

#[test]
fn the_arrow_is_offered_and_replaces_its_stand_ins() {
    let mut editor = Editor::with(&[]);
    for typed in ["X‸", "X:‸", "X<-‸", "Xarrow‸"] {
        let typed = typed.replace("Xarrow", "X arr");
        let text = chosen(&mut editor, &format!("VARIABLE X; {typed}"), "←").unwrap();
        assert_eq!(text.replace("X ←", "X←"), "VARIABLE X; X←");
    }
    assert_eq!(chosen(&mut editor, "ARRAY T(2); T[0]<-‸", "←").unwrap(), "ARRAY T(2); T[0]←");
    assert_eq!(offered(&mut editor, "VARIABLE X; X:=‸", "X"), "X");

    // What an editor asks by itself, after a sign, must not get in the way of a comparison or a minus.
    for (text, count) in
        [("VARIABLE X; X<-‸", 1), ("VARIABLE X; IF X<-‸", 0), ("PRINT 1-‸", 0), ("PLAY DSK:‸", 0)]
    {
        editor.open("a.muscmp", text).cursor["context"] = json!({ "triggerKind": 2 });
        assert_eq!(list(&editor.ask("completion")["items"]).len(), count, "{text}");
    }
}

#[test]
fn completion_keeps_to_the_case_that_is_typed() {
    let mut editor = Editor::with(&[]);
    assert_eq!(chosen(&mut editor, "PRINT SQ‸;", "SQRT").unwrap(), "PRINT SQRT;");
    assert_eq!(chosen(&mut editor, "print sq‸;", "SQRT").unwrap(), "print sqrt;");
    assert_eq!(
        chosen(&mut editor, "VARIABLE Top$1; PRINT top$‸", "Top$1").unwrap(),
        "VARIABLE Top$1; PRINT Top$1"
    );
}

#[test]
fn a_signature_marks_the_argument_at_the_cursor() {
    let mut editor = Editor::with(&[]);
    let before = "FUNCTION MIX(X, ARRAY T, [G]) = X; INSTRUMENT BELL(HZ); PRINT P4 END; ARRAY W(2);\n";
    let (mix, bell) = ("MIX(X, ARRAY T, [G])", "BELL start, length, HZ, P4");
    for (text, label, parameter) in [
        ("PRINT MIX(‸", mix, "X"),
        ("PRINT MIX(SIN(1), ‸); PRINT 2;", mix, "ARRAY T"),
        ("PRINT MIX(MOD(1, 2), W, (1+W[‸", mix, "[G]"),
        ("PRINT MIX(MOD(1, ‸2), W);", "MOD(X, Y)", "Y"),
        ("INSTRUMENT T; OUT(OSCIL[10](1, ‸\nEND;", "OSCIL(amplitude, increment, array)", "increment"),
        ("TEMPO(0, 60, 4, 90, ‸", "TEMPO(beat, bpm, …)", "…"),
        ("PLAY; BELL ‸", bell, "start"),
        ("PLAY; BELL 0 1‸", bell, "length"),
        ("PLAY; BELL 0 1 ‸\nFINISH;", bell, "HZ"),
        ("PLAY; BELL 0, MOD(1, 2), ‸;", bell, "HZ"),
        ("PLAY; BELL 0 1 (A+‸", bell, "HZ"),
        ("PLAY; BELL(0, ‸", bell, "length"),
        ("PLAY; BELL(0, 1, 2, ‸3);", bell, "P4"),
        ("PLAY; SIMP 0 ‸", "SIMP start, length, P3, P4, …", "length"),
    ] {
        let answer = editor.open("a.muscmp", &format!("{before}{text}")).ask("signatureHelp");
        let (signature, active) =
            (&answer["signatures"][0], answer["activeParameter"].as_u64().unwrap_or(99));
        let found = (signature["label"].as_str(), signature["parameters"][active as usize]["label"].as_str());
        assert_eq!(found, (Some(label), Some(parameter)), "{text}");
    }
    for text in ["PRINT MIX(1, W)‸;", "PLAY; BELL 0 1; ‸", "FUNCTION NEW(X, ‸", "PRINT W(‸"] {
        assert!(editor.open("a.muscmp", &format!("{before}{text}")).ask("signatureHelp").is_null(), "{text}");
    }
}
