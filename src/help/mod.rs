//! What the prompt's `HELP` and an editor say about each built-in name and statement.

mod statements;

use muvm_compiler::predefined::{FUNCTIONS, PITCHES, VARIABLES};
use muvm_ugens::reference::{self, Topic};

pub use self::statements::STATEMENTS;

/// Each title with its topics.
pub fn sections() -> Vec<(&'static str, Vec<Topic>)> {
    let topic = |name, signature: &str, summary: &str| Topic {
        name,
        signature: signature.into(),
        summary: summary.into(),
    };
    let functions =
        FUNCTIONS.iter().map(|function| topic(function.name, function.signature, function.summary));
    let variables = VARIABLES.iter().map(|variable| topic(variable.name, variable.name, variable.summary));
    let pitches = PITCHES.iter().map(|(name, steps)| {
        let hertz = muvm_scores::key_to_hertz(69.0 + f64::from(*steps));
        topic(name, name, &format!("A pitch in the octave up from middle C: {hertz:.2} Hz."))
    });
    let predefined = [
        ("I-time functions", functions.collect()),
        ("Variables", variables.collect()),
        ("Pitches", pitches.collect()),
    ];
    reference::sections()
        .into_iter()
        .map(|section| (section.title, section.topics))
        .chain(predefined)
        .collect()
}
