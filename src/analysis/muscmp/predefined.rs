//! The built-in names, taken from the same tables as the compiler's and `HELP`'s.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use muvm_compiler::predefined::{PITCHES, VARIABLES, Watch};
use muvm_compiler::record::Rate;
use muvm_ugens::{generators, library};

use crate::analysis::answers::{Description, Kind};
use crate::help::{STATEMENTS, sections};

pub struct Predefined {
    pub kind: Kind,
    /// None if it has no rate, or if each call has its own.
    pub rate: Option<Rate>,
    pub description: Description,
}

pub static ALL: LazyLock<BTreeMap<&'static str, Predefined>> = LazyLock::new(|| {
    let entry = |name, code: &str, summary: &str| {
        let (kind, rate) = classify(name, code);
        let description =
            Description { code: code.into(), summary: summary.into(), ..Description::default() };
        (name, Predefined { kind, rate, description })
    };
    let topics = sections().into_iter().flat_map(|(_, topics)| topics);
    let others = [
        entry("OUTFILE", "OUTFILE", "The same as `OUTSPEC`."),
        entry("P_ARRAY", "P_ARRAY[n]", "The note's fields: `P_ARRAY[3]` is `P3`."),
    ];
    topics.map(|topic| entry(topic.name, &topic.signature, &topic.summary)).chain(others).collect()
});

pub fn find(name: &str) -> Option<&'static Predefined> {
    ALL.get(name)
}

fn classify(name: &str, signature: &str) -> (Kind, Option<Rate>) {
    let variable = |is_r_time| (Kind::Variable, Some(if is_r_time { Rate::RTime } else { Rate::ITime }));
    if let Some(found) = VARIABLES.iter().find(|variable| variable.name == name) {
        return variable(matches!(found.watch, Watch::Global(_)));
    }
    match library::find(name).map_or("", |entry| entry.declarator) {
        "VARIABLE" => variable(signature.contains('/')),
        "ARRAY" => (Kind::Array, None),
        "INSTRUMENT" => (Kind::Instrument, None),
        "UNIT_GENERATOR" => (Kind::Generator, Some(Rate::RTime)),
        _ if generators::all().any(|generator| generator.name == name) => {
            (Kind::Generator, Some(Rate::RTime))
        }
        _ if name == "OUTFILE" || PITCHES.iter().any(|(pitch, _)| *pitch == name) => variable(false),
        _ if name == "P_ARRAY" => (Kind::Array, None),
        _ => (Kind::Function, None),
    }
}

/// The statement that a reserved word, or `INCLUDE`, belongs to.
pub fn statement(word: &str) -> Option<Description> {
    let (_, form, summary) = STATEMENTS.iter().find(|(words, ..)| words.contains(&word))?;
    Some(Description { code: form.replace("  ", "\n"), summary: (*summary).into(), ..Description::default() })
}
