//! MUS, MUSCIL and GIER music.

use crate::client::Editor;

fn score(before: &str, notes: &str) -> String {
    format!("{before}\n\\score \"s\" [ \\conductor (s1 ||)\n\\part ({notes} ||) ]")
}

#[test]
fn each_language_gets_the_message_of_muvm_check() {
    let mut editor = Editor::with(&[]);
    for (name, sound, slip) in [
        ("a.mus", include_str!("../../examples/evening-air.mus"), "\\prat"),
        ("a.muscil", include_str!("../../examples/thaw.muscil"), "?!"),
        ("a.gier", include_str!("../../examples/night-shift.gier"), "q."),
    ] {
        assert_eq!(editor.open(name, sound).faults(name), [""; 0]);
        let middle = sound[..sound.floor_char_boundary(sound.len() * 3 / 4)].rfind('\n').unwrap();
        let text = format!("{}\n{slip} {}", &sound[..middle], &sound[middle..]);
        editor.write(name, &text);
        let check =
            std::process::Command::new(crate::client::MUVM).arg("check").arg(editor.path(name)).output();
        let said = String::from_utf8(check.unwrap().stderr).unwrap();
        let fault = editor.open(name, &text).diagnostics(name).remove(0);
        let [line, column] =
            ["line", "character"].map(|part| fault["range"]["start"][part].as_u64().unwrap() + 1);
        assert!(said.contains(fault["message"].as_str().unwrap().lines().next().unwrap()), "{said}");
        assert!(said.contains(&format!("{name}:{line}:{column}")), "{said}");
    }
}

#[test]
fn a_mus_file_may_hold_muscmp() {
    let mut editor = Editor::with(&[]);
    assert_eq!(editor.open("a.mus", "PRINT WRONG;").faults("a.mus"), ["1 WRONG: undefined identifier WRONG"]);
}

#[test]
fn a_macro_call_leads_to_the_definition_that_it_finds() {
    let mut editor = Editor::with(&[]);
    editor.open("head.mus", "% $def!tune!<d1>;\n$def!tune!<c1>;");
    assert_eq!(editor.faults("head.mus"), [""; 0]);
    for (before, notes, expected) in [
        ("$get!head;", "$tu‸ne;", "head.mus:2 tune"),
        ("$get!head;", "‸$TUNE;", "head.mus:2 tune"),
        ("$get!head;\n$def!tune!<e1>;", "$‸tune;", "a.mus:2 tune"),
        // This definition ends with the call that it stands in.
        ("$get!head;\n$def!other!<$def!tune!<e1>;>;$other;", "$‸tune;", "head.mus:2 tune"),
        ("$get!head; $def!unused!<$‸tune;>;", "c1", "head.mus:2 tune"),
    ] {
        let found = editor.open("a.mus", &score(before, notes)).ask("definition");
        assert_eq!(editor.places(&found), [expected], "{before}");
        assert_eq!([editor.faults("a.mus"), editor.faults("head.mus")].concat(), [""; 0]);
    }
    let found = editor.open("a.mus", &score("$slip; $def!late!<c1>;", "$‸late;")).ask("references");
    assert_eq!(editor.places(&found), ["a.mus:1 late", "a.mus:3 late"]);
    assert_eq!(editor.faults("a.mus"), ["1 $slip: there is no macro `$slip`"]);
    assert_eq!(editor.ask("hover")["contents"]["value"], "$def!late!<c1>;");
    assert_eq!(editor.ask("documentSymbol")[0]["name"], "late");
}
