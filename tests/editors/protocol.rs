//! The server's life, its positions and its URIs.

use std::io::Write;

use serde_json::{Value, json};

use crate::client::{Editor, list};

#[test]
fn requests_are_refused_before_the_start_and_after_the_end() {
    let mut editor = Editor::uninitialised();
    let code = |editor: &mut Editor, method| editor.try_request(method, json!({})).unwrap_err().code;
    assert_eq!(code(&mut editor, "textDocument/hover"), -32002);
    assert_eq!(editor.request("initialize", json!({}))["capabilities"]["positionEncoding"], "utf-16");
    assert_eq!(code(&mut editor, "textDocument/formatting"), -32601);
    assert_eq!(code(&mut editor, "textDocument/hover"), -32602);
    editor.input.write_all(b"Content-Length: 5\r\n\r\n{{{{{").unwrap();
    editor.notify("textDocument/didChange", json!({ "textDocument": 7 }));
    assert_eq!(editor.request("shutdown", Value::Null), Value::Null);
    assert_eq!(code(&mut editor, "textDocument/hover"), -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.server.wait().unwrap().code(), Some(0));

    let mut editor = Editor::with(&[]);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.server.wait().unwrap().code(), Some(1));
}

#[test]
fn columns_count_what_was_agreed() {
    // Before the slip stand 21 characters: one of 4 bytes or 2 units of UTF-16, and two of 3 bytes.
    let text = "VARIABLE X;\r\nPRINT \"𝄞\"; X←2↑3;  X←SLIP;\r\n";
    assert_eq!(text.lines().nth(1).unwrap().split("SLIP").next().unwrap().chars().count(), 21);
    let offers = [
        (json!(null), "utf-16", 22),
        (json!(["utf-8", "utf-16"]), "utf-8", 30),
        (json!(["latin", "utf-32"]), "utf-32", 21),
    ];
    for (offered, agreed, column) in offers {
        let mut editor = Editor::able_to(json!({ "general": { "positionEncodings": offered } }), &[]);
        assert_eq!(editor.greeting["capabilities"]["positionEncoding"], agreed);
        let at = |character| json!({ "line": 1, "character": character });
        let range = json!({ "start": at(column), "end": at(column + 4) });
        assert_eq!(editor.open("a.muscmp", text).diagnostics("a.muscmp")[0]["range"], range);

        editor.change("a.muscmp", json!([{ "range": range, "text": "SRATE" }]));
        assert_eq!(editor.diagnostics("a.muscmp"), [] as [Value; 0]);
        let params = json!({ "textDocument": { "uri": editor.uri("a.muscmp") }, "position": at(column) });
        assert_eq!(editor.request("textDocument/hover", params)["range"]["end"], at(column + 5));
    }
}

#[test]
fn changes_apply_in_turn_and_may_reach_past_the_end() {
    let mut editor = Editor::with(&[]);
    let change = |from: [u32; 2], to: [u32; 2], text: &str| {
        let [start, end] =
            [from, to].map(|[line, character]| json!({ "line": line, "character": character }));
        json!({ "range": { "start": start, "end": end }, "text": text })
    };
    editor.open("a.muscmp", "\u{feff}PRINT AAA;\rPRINT 2;");
    assert_eq!(editor.diagnostics("a.muscmp")[0]["range"]["start"], json!({ "line": 0, "character": 7 }));
    let changes = [change([0, 7], [0, 99], "1;\r\n"), change([9, 0], [9, 0], "\nPRINT ZZZ;")];
    let found = editor.change("a.muscmp", json!(changes)).diagnostics("a.muscmp");
    assert_eq!((found.len(), &found[0]["range"]["start"]), (1, &json!({ "line": 3, "character": 6 })));
}

#[test]
fn a_text_with_no_file_includes_from_the_editors_folder() {
    let mut editor = Editor::with(&[("parts.muscmp", "VARIABLE SHARED;")]);
    editor.open("untitled:Untitled-1", "INCLUDE \"parts.muscmp\";\nPRINT ‸SHARED, LOST;");
    assert_eq!(editor.faults("untitled:Untitled-1"), ["2 LOST: undefined identifier LOST"]);
    let found = editor.ask("definition");
    assert_eq!(editor.places(&found), ["parts.muscmp:1 SHARED"]);
}

#[test]
fn an_open_file_keeps_the_editors_spelling_of_its_uri() {
    let mut editor = Editor::with(&[("my parts.muscmp", "")]);
    let spelt = editor.uri("my parts.muscmp").replace("%C3%89", "%c3%89").replace("parts", "p%61rts");
    editor.open(&spelt, "VARIABLE SHARED;").open("a.muscmp", "INCLUDE \"my parts.muscmp\"; PRINT ‸SHARED;");
    assert_eq!(list(&editor.ask("definition"))[0]["uri"], spelt);
}

#[test]
fn nothing_is_run_written_or_loaded() {
    let mut editor = Editor::with(&[]);
    let piece = "EXTERNAL FUNCTION MINE(X); ARRAY T(4); PRINT MINE(1), T[9]; LOADSOUND(T, \"none.wav\");\n\
                 PLAY made.wav; SIMP 0 1; FINISH; WHILE 1 DO PRINT 1;";
    editor.open("a.muscmp", piece).notify("textDocument/didSave", json!({}));
    assert_eq!(editor.open("a.muscmp", piece).faults("a.muscmp"), [""; 0]);
    assert_eq!(editor.path("").read_dir().unwrap().count(), 0);
    assert!(!editor.path("../../made.wav").exists());
}

#[cfg(unix)]
#[test]
fn a_pipe_is_never_read() {
    let mut editor = Editor::with(&[]);
    nix::unistd::mkfifo(&editor.path("pipe.muscmp"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    let faults = editor.open("a.muscmp", "INCLUDE \"pipe.muscmp\";").faults("a.muscmp");
    assert!(faults[0].ends_with("is not a plain file"), "{faults:?}");
}
