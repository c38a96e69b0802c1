use std::collections::HashSet;
use std::path::Path;

use muvm_compiler::predefined;
use muvm_ugens::reference::{self, Section, Topic};
use muvm_ugens::{generators, library, operators};

use crate::support::*;

/// What follows this line in the reference page is generated.
const MARK: &str =
    "<!-- The rest is generated from the definitions: UPDATE_DOCS=1 cargo test --test library -->\n";

fn page(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(name)
}

fn sections() -> Vec<Section> {
    let topic = |function: &predefined::BuiltinFunction| Topic {
        name: function.name,
        signature: function.signature.to_owned(),
        summary: function.summary.to_owned(),
    };
    let topics = predefined::FUNCTIONS.iter().map(topic).collect();
    let others = Section { title: "Other functions", is_orchestra: false, topics };
    reference::sections().into_iter().filter(|section| !section.is_orchestra).chain([others]).collect()
}

#[test]
fn the_reference_page_says_what_the_definitions_do() {
    let written = std::fs::read_to_string(page("generators.md")).unwrap();
    let mut expected = written.split_once(MARK).unwrap().0.to_owned() + MARK;
    for Section { title, topics, .. } in sections() {
        expected += &format!("\n## {title}\n\n| Call | What it does |\n| --- | --- |\n");
        expected
            .extend(topics.iter().map(|topic| format!("| `{}` | {} |\n", topic.signature, topic.summary)));
    }
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return std::fs::write(page("generators.md"), expected).unwrap();
    }
    assert!(written == expected, "docs/generators.md is stale: run this test with UPDATE_DOCS=1");
}

#[test]
fn help_knows_generators_library_entries_and_functions_but_not_their_parts() {
    let signature = |name: &str| reference::help(name).map(|topic| topic.signature);
    assert_eq!(signature("oscil").unwrap(), "OSCIL(amplitude, increment, array)");
    assert_eq!(signature("Saw").unwrap(), "SAW(AMPLITUDE, HERTZ, [PHASE])");
    assert_eq!(signature("MOD").unwrap(), "MOD(X, Y)");
    assert_eq!(signature("F1").unwrap(), "ARRAY F1(512)");
    assert_eq!((signature("_ANGLE"), signature("NOTHING")), (None, None));
}

#[test]
fn each_predefined_name_is_defined_once_and_documented() {
    let names = (generators::all().map(|generator| generator.name))
        .chain(library::entries().iter().map(|entry| entry.name))
        .chain(operators::functions().map(|(name, ..)| name))
        .chain(predefined::FUNCTIONS.iter().map(|function| function.name))
        .chain(predefined::VARIABLES.iter().map(|variable| variable.name));
    let mut seen = HashSet::new();
    names.for_each(|name| assert!(seen.insert(name), "{name} is defined twice"));
    for topic in sections().iter().flat_map(|section| &section.topics) {
        assert!(topic.summary.ends_with('.'), "{} has no summary", topic.name);
    }
}

#[test]
fn only_the_library_files_that_a_piece_needs_are_read() {
    let mut session = muvm_runtime::Session::new(muvm_vm::Settings::default(), false);
    let file = session.compiler.sources.add("piece", None, note("OUT(NOISE(1))", 1.0)).unwrap();
    session.compiler.compile(&file);
    let read: Vec<&str> = session.compiler.sources.files().iter().map(|file| &*file.name).collect();
    assert_eq!(read, ["piece", "<built in>/noises.muscmp"]);
}

#[test]
fn the_pages_programs_make_sound() {
    for name in ["generators.md", "csound.md"] {
        let text = std::fs::read_to_string(page(name)).unwrap();
        let programs: Vec<&str> =
            text.split("```muscmp\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
        assert!(!programs.is_empty());
        for program in programs {
            assert!((100.0..FULL_SCALE).contains(&peak(&render(program).samples)), "{program}");
        }
    }
}

/// The second column of each table is an expression in terms of the Csound variables in the first.
#[test]
fn each_translation_of_a_csound_opcode_runs() {
    let text = std::fs::read_to_string(page("csound.md")).unwrap();
    let opcodes = text.split_once("## Opcodes").unwrap().1.split("\n## ").next().unwrap();
    let translations = opcodes.lines().filter_map(|row| row.split(" | `").nth(1)?.split('`').next());
    let mut statements = String::new();
    for translation in translations.filter(|translation| !translation.contains('"')) {
        let is_statement = translation.contains('←');
        statements += &format!("{}{translation};\n", if is_statement { "" } else { "X←" });
    }
    assert!(statements.lines().count() > 40);
    let variables = "VARIABLE /X, /IN, /L, /R, /BUS, AMP, HZ, Q, BW, DB, T, T1, T2, N, V, V1, V2, POS, KEY;
        AMP←N←V←V1←V2←Q←1; HZ←BW←440; T←T1←T2←.01; IN←L←R←NOISE(1);";
    assert_eq!(
        render(&format!("NCHNS←4; {}", note(&format!("{variables} {statements} OUT(X)"), 0.01))).channels,
        4
    );
}
