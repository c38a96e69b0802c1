use std::sync::Arc;

use muvm_scores::muscil::Settings;
use muvm_scores::{Input, LoadedScore, Note, Options, gier, load, muscil};
use muvm_source::{Diagnostic, SourceFile, Sources};

/// A result, and each message as `LINE:COLUMN: message; help`.
pub type Outcome<T> = (Option<T>, Vec<String>);

pub fn with_file<T>(
    text: &str,
    work: impl FnOnce(Arc<SourceFile>, &mut Vec<Diagnostic>) -> Option<T>,
) -> Outcome<T> {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let result = work(sources.add("test", None, text.into()).unwrap(), &mut diagnostics);
    assert_eq!(result.is_none(), diagnostics.iter().any(Diagnostic::is_error), "{text}");
    let line = |message: &Diagnostic| {
        let place = message
            .span
            .and_then(|span| sources.place(span))
            .map(|at| format!("{}:{}: ", at.line, at.column));
        format!("{}{}; {}", place.unwrap_or_default(), message.message, message.help.as_deref().unwrap_or(""))
    };
    (result, diagnostics.iter().map(line).collect())
}

pub fn try_gier(text: &str, options: &Options) -> Outcome<gier::Piece> {
    run_tape_in(text, options, None)
}

pub fn try_muscil(text: &str, options: &Options, settings: &Settings) -> Outcome<muscil::Piece> {
    with_file(text, |file, messages| {
        match load(Input::Muscil { files: &[file], settings }, options, &mut Sources::default(), messages)? {
            LoadedScore::Muscil(piece) => Some(piece),
            other => panic!("{other:?} is not MUSCIL"),
        }
    })
}

pub fn run_tape_in(text: &str, options: &Options, syntax: Option<gier::Syntax>) -> Outcome<gier::Piece> {
    with_file(text, |file, messages| {
        match load(Input::Gier { files: &[file], syntax }, options, &mut Sources::default(), messages)? {
            LoadedScore::Gier(piece) => Some(piece),
            other => panic!("{other:?} is not GIER music"),
        }
    })
}

#[track_caller]
pub fn clean<T>((result, messages): Outcome<T>) -> T {
    assert!(messages.is_empty(), "{messages:#?}");
    result.unwrap()
}

#[track_caller]
pub fn gier(text: &str) -> gier::Piece {
    clean(try_gier(text, &Options::default()))
}

#[track_caller]
pub fn muscil(text: &str) -> muscil::Piece {
    muscil_with(text, &Options::default())
}

#[track_caller]
pub fn muscil_with(text: &str, options: &Options) -> muscil::Piece {
    clean(try_muscil(text, options, &Settings::default()))
}

pub fn playing(label: &str) -> Options {
    Options { play: Some(label.into()), ..Options::default() }
}

/// Field `Pn` of each call.
pub fn column(notes: &[Note], n: usize) -> Vec<f64> {
    notes.iter().map(|note| note.number(n).unwrap()).collect()
}

pub fn without_places(notes: &[Note]) -> Vec<Note> {
    notes.iter().map(|note| Note { span: None, ..note.clone() }).collect()
}

pub fn midi_hertz(key: i32) -> f64 {
    440.0 * 2f64.powf(f64::from(key - 69) / 12.0)
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[impl Into<f64> + Copy]) {
    let expected: Vec<f64> = expected.iter().map(|&value| value.into()).collect();
    let near = found.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= 1e-9 * b.abs().max(1.0));
    assert!(near && found.len() == expected.len(), "found {found:?}\nexpected {expected:?}");
}

/// Each message starts as given, and has what follows ` … ` somewhere later.
#[track_caller]
pub fn assert_messages(messages: &[String], expected: &[&str]) {
    let fits = |(message, expected): (&String, &&str)| {
        let (start, later) = expected.split_once(" … ").unwrap_or((expected, ""));
        message.starts_with(start) && message.contains(later)
    };
    let all_fit = messages.len() == expected.len() && messages.iter().zip(expected).all(fits);
    assert!(all_fit, "found {messages:#?}\nexpected {expected:#?}");
}
