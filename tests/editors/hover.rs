//! Help, and the rates that docs/language.md gives to values.

use serde_json::json;

use crate::client::Editor;

fn hover(editor: &mut Editor, marked: &str) -> String {
    editor.open("a.muscmp", marked).ask("hover")["contents"]["value"].as_str().unwrap_or("").to_owned()
}

const I: &str = "I-time: ";
const R: &str = "R-time: ";
const BOTH: &str = "I-time in some calls";
const BY_CALL: &str = "I-time or R-time";

#[test]
fn each_value_has_the_rate_that_the_compiler_gives_it() {
    let lag = |first: &str, second: &str| format!("UNIT_GENERATOR LAG(X, S) = {first}X*{second}S;");
    let cases: &[(&str, &str, &str)] = &[
        ("", "VARIABLE K; K←P3; OUT(SINE(1, ‸K))", I),
        ("", "VARIABLE /K; K←1; OUT(‸K)", R),
        ("", "VARIABLE /K, N; I_ONLY N←‸K", "R-time, but here it is read once"),
        ("", "OUT(‸SINE(1, P3))", R),
        ("", "OUT(SINE(1, ‸P3))", I),
        ("", "OUT(SINE(‸AMP, 1))", I),
        ("", "SINE(1, 2); OUT(‸U1)", R),
        ("", "‸OUTA←OUTA+1", R),
        ("", "OUT(‸SRATE)", I),
        ("", "OUT(2*(‸SIN(P3)))", I),
        ("", "OUT(2*(‸SIN(INA)))", R),
        ("", "OUT(INA+P3‸*MAG)", I),
        ("", "OUT(INA‸+P3*MAG)", R),
        ("", "OUT(‸RAND)", I),
        ("", "IF INA>0 THEN OUT(‸RAND)", R),
        ("ARRAY W(4);", "PRINT ‸W[0]", I),
        ("ARRAY W(4);", "OUT(‸W[0])", R),
        ("ARRAY W(4);", "IF ‸W[0]>0 THEN OUT(INA)", I),
        ("ARRAY W(4);", "IF INA>0 THEN ‸W[0]←1", R),
        ("", "VARIABLE K; FOR K←1 STEP 1 UNTIL 3 DO OUT(SINE(1, ‸K))", I),
        (&lag("‸", ""), "OUT(LAG(INA, P3))", R),
        (&lag("", "‸"), "OUT(LAG(INA, P3))", I),
        (&lag("", "‸"), "OUT(LAG(INA, P3)+LAG(INA, INB))", BOTH),
        (&lag("", "‸"), "", BY_CALL),
        ("FUNCTION HALF(‸X) = X/2;", "OUT(HALF(P3))", I),
        ("FUNCTION HALF(‸X) = X/2;", "OUT(HALF(INA))", R),
        ("FUNCTION HALF(X) = ‸X/2; PRINT HALF(1);", "OUT(HALF(INA))", BOTH),
        ("FUNCTION HALF(X) = X/2;", "OUT(‸HALF(P3)+HALF(INA))", I),
        ("FUNCTION HALF(X) = X/2;", "OUT(HALF(P3)+‸HALF(INA))", R),
        ("FUNCTION TWICE(X); BEGIN VARIABLE ‸Y; Y←2; RETURN X*Y END;", "OUT(TWICE(INA))", R),
        ("FUNCTION TWICE(X); BEGIN VARIABLE ‸Y; Y←2; RETURN X*Y END;", "OUT(TWICE(P3))", I),
        ("FUNCTION GATE(ARRAY L); BEGIN ‸L[0]←0 END;", "OUT(SPECTRAL(INA, GATE))", R),
        ("FUNCTION ‸GATE(ARRAY L); BEGIN L[0]←0 END;", "OUT(SPECTRAL(INA, GATE))", R),
        ("FUNCTION HEARD = INA;", "OUT(‸HEARD)", R),
    ];
    let (mut editor, mut wrong) = (Editor::with(&[]), Vec::new());
    for (before, body, rate) in cases {
        let text = format!("{before}\nINSTRUMENT T(HZ, AMP); {body} END;");
        let said = hover(&mut editor, &text);
        assert_eq!(editor.faults("a.muscmp"), [""; 0], "{text}");
        wrong.extend(
            (!said.split("\n\n").nth(1).is_some_and(|line| line.starts_with(rate)))
                .then(|| format!("{text}\n{said}")),
        );
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

#[test]
fn every_built_in_name_has_its_help_and_is_offered() {
    let mut editor = Editor::with(&[]);
    let offered = editor.open("a.muscmp", "‸").ask("completion")["items"].to_string();
    let topics = muvm_ugens::reference::sections().into_iter().flat_map(|section| section.topics);
    let topics = topics.map(|topic| (topic.name, topic.signature, topic.summary));
    let functions = muvm_compiler::predefined::FUNCTIONS
        .iter()
        .map(|one| (one.name, one.signature.into(), one.summary.into()));
    let topics: Vec<(&str, String, String)> = topics.chain(functions).collect();
    // A text that cannot be parsed, so that no library entry need be compiled.
    let text: String = topics.iter().map(|(name, ..)| format!("{name}\n")).collect();
    editor.open("a.muscmp", &format!(")\n{text}"));
    for ((name, signature, summary), line) in topics.iter().zip(1..) {
        editor.cursor["position"] = json!({ "line": line, "character": 0 });
        let said = editor.ask("hover")["contents"]["value"].as_str().unwrap_or("").to_owned();
        assert!(said.starts_with(signature) && said.ends_with(&summary.replace('`', "")), "{name}: {said}");
        assert!(offered.contains(&format!("\"label\":\"{name}\"")), "{name}");
    }
}

#[test]
fn a_declaration_is_shown_with_its_comment_as_plain_text() {
    let mut editor =
        Editor::able_to(json!({ "textDocument": { "hover": { "contentFormat": ["markdown"] } } }), &[]);
    let text =
        "MAG←1; < not this\n< A *soft* bell:\n< ![x](y)\nINSTRUMENT Bell(HZ, ARRAY W); END; ‸BELL 0 1;";
    assert_eq!(
        hover(&mut editor, text),
        "```muscmp\nINSTRUMENT Bell(HZ, ARRAY W)\n```\n\nA \\*soft\\* bell: \\!\\[x\\](y)"
    );
    assert!(
        hover(&mut editor, "COMMENT two\n lines;\nARRAY ‸W(8);").ends_with("ARRAY W(8)\n```\n\ntwo lines")
    );
    assert!(hover(&mut editor, "VARIABLE ‸GAIN; < loudness").ends_with("loudness"));
    assert!(hover(&mut editor, "‸WHILE 0 DO PRINT 1;").contains("WHILE test DO statement"));
    assert_eq!(hover(&mut editor, "PRINT 1; < ‸SINE"), "");
}

#[test]
fn half_typed_text_still_has_hover() {
    let mut editor = Editor::with(&[]);
    assert!(
        hover(&mut editor, "INSTRUMENT T; VARIABLE /Y; OUT(SINE(‸Y, ").starts_with("VARIABLE /Y\n\nR-time")
    );
    assert!(hover(&mut editor, "INSTRUMENT T(HZ); OUT(SINE(‸HZ, ; END;").contains("P3 of T"));
    let after_many_faults = format!("{}VARIABLE LATE; PRINT ‸LATE;", "PRINT );\n".repeat(40));
    assert!(hover(&mut editor, &after_many_faults).starts_with("VARIABLE LATE"));
}
