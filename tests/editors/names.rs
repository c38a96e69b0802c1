//! Definitions, references, renaming and symbols.

use serde_json::{Value, json};

use crate::client::{Editor, list};

const LIBRARY: &str =
    "VARIABLE Gain;\nINSTRUMENT BELL(HZ);\n  OUT(SINE(gain, HZ));\n  IF HZ<99 THEN BELL P1+1, 1, HZ*2\nEND;";
const FIRST: &str = "INCLUDE \"lib/bells.muscmp\";\nGAIN←1; < GAIN\nBEGIN VARIABLE GAIN; GAIN←2 END;\nPLAY; Bell 0 1 2; BELL 0 1 GAIN; FINISH;";
const SECOND: &str = "INCLUDE \"../lib/bells.muscmp\"; PRINT \"GAIN\", GAIN;";
const FILES: [(&str, &str); 3] =
    [("lib/bells.muscmp", LIBRARY), ("first.muscmp", FIRST), ("old/second.muscmp", SECOND)];

fn places(editor: &mut Editor, question: &str) -> Vec<String> {
    let found = editor.ask(question);
    editor.places(&found)
}

fn rename(editor: &mut Editor, name: &str) -> Result<(), String> {
    editor.cursor["newName"] = name.into();
    let edit = editor
        .try_request("textDocument/rename", editor.cursor.clone())
        .map_err(|refusal| refusal.message)?;
    editor.apply(&edit);
    Ok(())
}

#[test]
fn definitions_follow_scopes_and_includes() {
    let mut editor = Editor::with(&FILES);
    for (from, to, expected) in [
        ("GAIN←1", "‸GAIN←1", "lib/bells.muscmp:1 Gain"),
        ("GAIN←2", "GAIN‸←2", "first.muscmp:3 GAIN"),
        ("Bell", "Be‸ll", "lib/bells.muscmp:2 BELL"),
        ("lib/", "li‸b/", "lib/bells.muscmp:1 "),
    ] {
        assert_eq!(places(editor.open("first.muscmp", &FIRST.replace(from, to)), "definition"), [expected]);
    }
    editor.open("a.muscmp", "INSTRUMENT T; SINE(1, 2); SAW(1, 2); OUT(‸U2) END;");
    assert_eq!(places(&mut editor, "definition"), ["a.muscmp:1 SAW(1, 2)"]);
    // The size is worked out before the new array is known.
    editor.open("a.muscmp", "ARRAY T(2);\nBEGIN ARRAY T(LENGTH(‸T)); END;");
    assert_eq!(places(&mut editor, "definition"), ["a.muscmp:1 T"]);
    assert_eq!(places(editor.open("a.muscmp", "PRINT ‸SIN(1);"), "definition"), [""; 0]);
}

#[test]
fn references_reach_pieces_that_are_not_open() {
    let mut editor = Editor::with(&FILES);
    editor.open("first.muscmp", &FIRST.replace("GAIN←1", "‸GAIN←1"));
    let mut expected = vec![
        "first.muscmp:2 GAIN",
        "first.muscmp:4 GAIN",
        "lib/bells.muscmp:1 Gain",
        "lib/bells.muscmp:3 gain",
        "old/second.muscmp:1 GAIN",
    ];
    assert_eq!(places(&mut editor, "references"), expected);
    editor.cursor["context"] = json!({ "includeDeclaration": false });
    expected.remove(2);
    assert_eq!(places(&mut editor, "references"), expected);
    assert_eq!(list(&editor.ask("documentHighlight")).len(), 2);
}

#[test]
fn renaming_changes_every_use_and_nothing_else() {
    let mut editor = Editor::with(&FILES);
    rename(editor.open("lib/bells.muscmp", &LIBRARY.replace("Gain", "Ga‸in")), "Level").unwrap();
    let library = LIBRARY.replace("Gain", "Level").replace("gain", "Level");
    rename(editor.open("lib/bells.muscmp", &library.replace("THEN BELL", "THEN ‸BELL")), "GONG").unwrap();
    assert_eq!(editor.text("lib/bells.muscmp"), library.replace("BELL", "GONG"));
    assert_eq!(
        editor.text("first.muscmp"),
        "INCLUDE \"lib/bells.muscmp\";\nLevel←1; < GAIN\nBEGIN VARIABLE GAIN; GAIN←2 END;\nPLAY; GONG 0 1 2; GONG 0 1 Level; FINISH;"
    );
    assert_eq!(editor.text("old/second.muscmp"), SECOND.replace(", GAIN", ", Level"));
}

#[test]
fn pieces_that_share_a_list_of_notes_are_renamed_together() {
    let piece = "INSTRUMENT BELL; END; PLAY; INCLUDE \"notes.muscmp\"; FINISH;";
    let mut editor = Editor::with(&[("b.muscmp", piece), ("notes.muscmp", "BELL 0 1;")]);
    rename(editor.open("a.muscmp", &piece.replace("BELL", "‸BELL")), "GONG").unwrap();
    assert_eq!(
        [editor.text("b.muscmp"), editor.text("notes.muscmp")],
        [piece.replace("BELL", "GONG"), "GONG 0 1;".into()]
    );
}

#[test]
fn renaming_reaches_into_statements_that_are_wrong() {
    let mut editor = Editor::with(&[]);
    let text = "VARIABLE X; PRINT MOD(X); PRINT (X; FUNCTION F(X) = X+; INSTRUMENT T; OUT(X";
    rename(editor.open("a.muscmp", &text.replacen('X', "‸X", 1)), "Y").unwrap();
    assert_eq!(
        editor.text("a.muscmp"),
        "VARIABLE Y; PRINT MOD(Y); PRINT (Y; FUNCTION F(X) = X+; INSTRUMENT T; OUT(Y"
    );
}

#[test]
fn a_rename_that_would_change_the_meaning_is_refused() {
    let mut editor = Editor::with(&[
        ("lib.muscmp", "VARIABLE SHARED;"),
        ("b.muscmp", "INCLUDE \"a.muscmp\"; ARRAY THEIRS(1);"),
    ]);
    for (text, name, reason) in [
        ("VARIABLE ‸X, Y;", "y", "declared twice"),
        ("INCLUDE \"lib.muscmp\"; VARIABLE ‸X;", "SHARED", "declared twice"),
        ("VARIABLE ‸X;", "THEIRS", "line 1 of b.muscmp"),
        (
            "VARIABLE ‸X; BEGIN VARIABLE Y;\nY←X END;",
            "Y",
            "the Y on line 2 of a.muscmp would mean something else",
        ),
        ("VARIABLE Y; FUNCTION F(‸X) = X+Y;", "Y", "something else"),
        ("VARIABLE ‸X; PRINT X*A;", "A", "something else"),
        ("VARIABLE ‸X; INSTRUMENT T; OUT(SINE(X, 1)) END;", "SINE", "something else"),
        ("VARIABLE ‸X; PRINT 1 OR X;", "OR", "OR"),
        ("INSTRUMENT T; END; BEGIN BEGIN VARIABLE ‸X; END; T END;", "T", "T"),
        ("VARIABLE ‸X;", "Begin", "reserved"),
        ("VARIABLE ‸X;", "comment", "reserved"),
        ("VARIABLE ‸X;", "p7", "taken"),
        ("VARIABLE ‸X;", "2ND", "digit"),
        ("VARIABLE ‸X;", "Y;", "made of"),
        ("VARIABLE ‸X;", "", "made of"),
        ("VARIABLE ‸X; PRINT \"open; PRINT X;", "Y", "does not end"),
        ("PRINT ‸SRATE;", "Y", "built in"),
        ("PRINT ‸P3;", "Y", "built in"),
        ("EXTERNAL FUNCTION ‸MINE(X);", "Y", "EXTERNAL"),
        ("PRINT ‸ 1;", "Y", "no name"),
    ] {
        let refusal = rename(editor.open("a.muscmp", text), name).expect_err(text);
        assert!(refusal.contains(reason), "{text}: {refusal}");
    }
    // Hiding a name that is not used there changes nothing, and nor does a change of case.
    for name in ["Y", "x", "SINE"] {
        rename(editor.open("a.muscmp", "VARIABLE Y; FUNCTION F(‸X) = X;"), name).unwrap();
        assert_eq!(editor.text("a.muscmp"), format!("VARIABLE Y; FUNCTION F({name}) = {name};"));
    }
}

#[test]
fn symbols_are_nested_and_hold_their_names() {
    fn outline(editor: &Editor, symbols: &Value) -> String {
        let show = |symbol: &Value| {
            assert_eq!(editor.under("a.muscmp", &symbol["selectionRange"]), symbol["name"]);
            format!(
                "<{}{}>",
                editor.under("a.muscmp", &symbol["range"]),
                outline(editor, &symbol["children"])
            )
        };
        list(symbols).iter().map(show).collect()
    }
    let mut editor = Editor::with(&FILES);
    let text = "‸INCLUDE \"lib/bells.muscmp\"; VARIABLE /X; ARRAY T(8); FUNCTION F(Y) = Y; INSTRUMENT V(HZ); VARIABLE K END; PLAY; V 0 1; FINISH;";
    let symbols = editor.open("a.muscmp", text).ask("documentSymbol");
    let expected =
        "</X><T(8)><FUNCTION F(Y) = Y><INSTRUMENT V(HZ); VARIABLE K END<HZ><K>><PLAY; V 0 1; FINISH;>";
    assert_eq!(outline(&editor, &symbols), expected);
    let found = editor.request("workspace/symbol", json!({ "query": "bl" }));
    assert_eq!((list(&found).len(), found[0]["name"].as_str()), (1, Some("BELL")));
}
