//! Quick fixes, each of which must leave the text that a person would have typed.

use serde_json::json;

use crate::client::{Editor, list};

/// A text with a fault, and that text after the preferred fix of each fault in turn.
const CURES: &[(&str, &str)] = &[
    ("PRINT SQTR(2);", "PRINT SQRT(2);"),
    ("print sqtr(2), ln(3);", "print sqrt(2), alog(3);"),
    ("INSTRUMNET TONE; END;", "INSTRUMENT TONE; END;"),
    ("PLAY; SIMPP 0 1; FINISH;", "PLAY; SIMP 0 1; FINISH;"),
    ("  Total←1;", "  VARIABLE Total;\n  Total←1;"),
    ("SYNTH(WAVE); 1 1 999;", "ARRAY WAVE(512);\nSYNTH(WAVE); 1 1 999;"),
    ("INSTRUMENT T;\n  HZZ←P3;\nEND;", "INSTRUMENT T;\n  VARIABLE HZZ;\n  HZZ←P3;\nEND;"),
    ("INSTRUMENT T; Y←SINE(1, 2); OUT(Y) END;", "INSTRUMENT T; VARIABLE /Y; Y←SINE(1, 2); OUT(Y) END;"),
    (
        "INSTRUMENT T; WET←SINE(1, 2) END;\nINSTRUMENT V; OUT(WET) END;",
        "VARIABLE /WET;\nINSTRUMENT T; WET←SINE(1, 2) END;\nINSTRUMENT V; OUT(WET) END;",
    ),
    (
        "INSTRUMENT T; VARIABLE X, Y; Y←SINE(1, 2); OUT(Y) END;",
        "INSTRUMENT T; VARIABLE X, /Y; Y←SINE(1, 2); OUT(Y) END;",
    ),
    ("INSTRUMENT T; F←P3*2 END;", "INSTRUMENT T; VARIABLE F; F←P3*2 END;"),
    ("INSTRUMENT T; OUT(SINE(1, P3*MAG+MAG*5)) END;", "INSTRUMENT T; OUT(SINE(1, P3+5)) END;"),
    ("INSTRUMENT T; I_ONLY OUT(SINE(1, 2)) END;", "INSTRUMENT T; OUT(SINE(1, 2)) END;"),
    ("INSTRUMENT T;\n  SINE(1, 2);\nEND;", "INSTRUMENT T;\n  SINE(1, 2);\n  OUTA←OUTA+U1;\nEND;"),
    ("BEGIN\n  PRINT 1;\n  VARIABLE X;\n  X←1\nEND;", "BEGIN\n  VARIABLE X;\n  PRINT 1;\n  X←1\nEND;"),
    ("MAG = 2;", "MAG ← 2;"),
    ("MAG<-2;", "MAG←2;"),
    ("MAG+=2; MAG*=1+2;", "MAG←MAG+2; MAG←MAG*(1+2);"),
    ("IF 1==2 && !3 THEN PRINT 2**3×4;", "IF 1=2 AND NOT 3 THEN PRINT 2↑3*4;"),
    ("PRINT 'hi';", "PRINT \"hi\";"),
    ("PRINT \"hi;\n", "PRINT \"hi\";\n"),
    ("// words\nPRINT 1;", "< words\nPRINT 1;"),
    ("COMMENT words\nMAG←1;", "COMMENT words;\nMAG←1;"),
    ("MAG←1\nMAG←2;", "MAG←1;\nMAG←2;"),
    ("MAG←1\nPLAY; FINISH;", "MAG←1;\nPLAY; FINISH;"),
    ("PLAY\nSIMP 0 1\nSIMP 1 1;\nFINISH;", "PLAY;\nSIMP 0 1;\nSIMP 1 1;\nFINISH;"),
    ("PLAY; SIMP 0 1;\n", "PLAY; SIMP 0 1;\nFINISH;\n"),
    ("PLAY;\nPLAY;\nFINISH;", "PLAY;\nFINISH;\nPLAY;\nFINISH;"),
    ("INSTRUMENT T; PRINT 1;\nPLAY; FINISH;", "INSTRUMENT T; PRINT 1;\nEND;\nPLAY; FINISH;"),
    ("INSTRUMENT T; PRINT 1; EMD;", "INSTRUMENT T; PRINT 1; END;"),
    ("PRINT SIN(COS(1;", "PRINT SIN(COS(1));"),
    ("PRINT MOD(1 2), SIN[1];", "PRINT MOD(1, 2), SIN(1);"),
    ("PRINT 1);", "PRINT 1;"),
    ("IF 1 PRINT 2;", "IF 1 THEN PRINT 2;"),
    ("WHILE 0 THEN PRINT 2;", "WHILE 0 DO PRINT 2;"),
    ("BEGIN IF 1 THEN PRINT 2; ELSE PRINT 3 END;", "BEGIN IF 1 THEN PRINT 2 ELSE PRINT 3 END;"),
    ("IF 1 THEN PRINT 2;\nELSE PRINT 3;", "IF 1 THEN PRINT 2\nELSE PRINT 3;"),
    ("VARIABLE I; FOR I=1 TO 3 DO PRINT I;", "VARIABLE I; FOR I←1 STEP 1 UNTIL 3 DO PRINT I;"),
    ("VARIABLE X Y;", "VARIABLE X, Y;"),
    ("VARIABLE X\nX←1;", "VARIABLE X;\nX←1;"),
    ("VARIABLE X←1;", "VARIABLE X; X←1;"),
    ("MAG←1 < the first step\nMAG←2;", "MAG←1; < the first step\nMAG←2;"),
    ("MAG←1 < it's one\n", "MAG←1; < it's one\n"),
    ("MAG←1 < loudness;", "MAG←1; < loudness;"),
    ("R_PRINT 2MAG;", "PRINT 2*MAG;"),
    ("PRINT(1, MAG(2));", "PRINT 1, MAG*(2);"),
    ("WHILE 0 DO exit; BEGIN DONE END;", "WHILE 0 DO done; BEGIN EXIT END;"),
    ("ARRAY S; ARRAY T 8; ARRAY V=(1, 2);", "ARRAY S(512); ARRAY T(8); ARRAY V←(1, 2);"),
    ("SYNTH F1 2; 1 1 999;", "SYNTH(F1, 2); 1 1 999;"),
    ("EXTERNAL MINE(X);", "EXTERNAL FUNCTION MINE(X);"),
    ("PRINT LATER;", "VARIABLE LATER;\nPRINT LATER;"),
    ("VARIABLE DEPTH; DEPHT←1;", "VARIABLE DEPTH; DEPTH←1;"),
    ("INTEGER N;", "VARIABLE N;"),
    ("PRINT \"𝄞\";\r\nWIDTH←2↑3;\r\n", "PRINT \"𝄞\";\r\nVARIABLE WIDTH;\r\nWIDTH←2↑3;\r\n"),
];

/// Applies preferred fixes until a file has no faults, or its first has no fix.
fn cure(editor: &mut Editor, name: &str) {
    for _ in 0..8 {
        let Some(fault) = editor.diagnostics(name).into_iter().next() else { return };
        let params =
            json!({ "textDocument": { "uri": editor.uri(name) }, "range": fault["range"], "context": {} });
        let actions = editor.request("textDocument/codeAction", params);
        let mut cures = list(&actions).iter().filter(|action| action["diagnostics"][0] == fault);
        let Some(action) = cures.find(|action| action["isPreferred"] == true) else { return };
        editor.apply(&action["edit"]);
    }
}

#[test]
fn each_fix_leaves_a_right_text() {
    let (mut editor, mut wrong) = (Editor::with(&[]), Vec::new());
    for (faulty, cured) in CURES {
        cure(editor.open("a.muscmp", faulty), "a.muscmp");
        if editor.text("a.muscmp") != *cured || !editor.faults("a.muscmp").is_empty() {
            wrong.push(format!(
                "{faulty:?} became {:?}: {:?}",
                editor.text("a.muscmp"),
                editor.faults("a.muscmp")
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_fix_may_change_an_included_file() {
    let mut editor = Editor::with(&[("buses.muscmp", "VARIABLE WET;")]);
    cure(editor.open("a.muscmp", "INCLUDE \"buses.muscmp\"; INSTRUMENT T; WET←INA END;"), "a.muscmp");
    assert_eq!(editor.text("buses.muscmp"), "VARIABLE /WET;");
}

#[test]
fn a_name_that_is_declared_too_late_is_not_declared_twice() {
    let (mut editor, text) = (Editor::with(&[]), "PRINT AFTERWARDS; VARIABLE AFTERWARDS;");
    cure(editor.open("a.muscmp", text), "a.muscmp");
    assert_eq!((editor.text("a.muscmp"), editor.faults("a.muscmp").len()), (text.into(), 1));
}
