//! What GIER music and MUSCIL have in common: limits, messages, and the user's options.

use std::collections::HashSet;

use muvm_source::{Diagnostic, Span};

use crate::options::{Options, is_called};
use crate::tuning::Tuning;

pub const MAX_NOTES: usize = 1_000_000;
pub const MAX_SECONDS: f64 = 24.0 * 3600.0;
/// The most errors that are reported, and also the most warnings.
const MAX_MESSAGES: usize = 20;

pub type Fallible<T> = Result<T, Diagnostic>;

pub fn too_many_notes(span: Span) -> Diagnostic {
    Diagnostic::error(format!("the piece has more than {MAX_NOTES} notes")).at(span)
}

pub fn too_long(span: Span) -> Diagnostic {
    Diagnostic::error(format!("this takes the piece past {} hours", MAX_SECONDS / 3600.0)).at(span)
}

/// Messages, without repeats and capped in number.
#[derive(Default)]
pub struct Report {
    messages: Vec<Diagnostic>,
    seen: HashSet<Diagnostic>,
    errors: usize,
    warnings: usize,
}

impl Report {
    /// Runs `work` and adds its messages to `diagnostics` in order of place. An error leaves no result.
    pub fn gather<T>(
        diagnostics: &mut Vec<Diagnostic>,
        work: impl FnOnce(&mut Report) -> Fallible<T>,
    ) -> Option<T> {
        let mut report = Report::default();
        let result = work(&mut report).map_err(|error| report.add(error)).ok().filter(|_| !report.failed());
        report.messages.sort_by_key(|message| message.span.map_or(u32::MAX, |span| span.start));
        diagnostics.append(&mut report.messages);
        if report.errors > MAX_MESSAGES {
            diagnostics.push(Diagnostic::error(format!("only {MAX_MESSAGES} errors are shown")));
        }
        if report.warnings > MAX_MESSAGES {
            diagnostics.push(Diagnostic::warning(format!("only {MAX_MESSAGES} warnings are shown")));
        }
        result
    }

    pub fn add(&mut self, message: Diagnostic) {
        let count = if message.is_error() { &mut self.errors } else { &mut self.warnings };
        if *count <= MAX_MESSAGES && self.seen.insert(message.clone()) {
            *count += 1;
            if *count <= MAX_MESSAGES {
                self.messages.push(message);
            }
        }
    }

    pub fn failed(&self) -> bool {
        self.errors > 0
    }

    /// Whether it is no use looking for more errors.
    pub fn is_full(&self) -> bool {
        self.errors > MAX_MESSAGES
    }
}

/// What `--tempo`, `--transpose` and `--tuning` do.
pub struct Factors {
    pub time: f64,
    pitch: f64,
    tuning: Option<Tuning>,
}

impl Factors {
    pub fn new(options: &Options, language: &str) -> Fallible<Factors> {
        let error = if options.bars.is_some() {
            Diagnostic::error(format!("{language} has no bars")).help("choose seconds with --from and --to")
        } else if !(0.1..=100_000.0).contains(&options.tempo) {
            Diagnostic::error(format!("cannot play at {} % of the tempo", options.tempo))
                .help("100 is as written, 50 half as fast; the range is 0.1 to 100000")
        } else if !(-127..=127).contains(&options.transpose) {
            Diagnostic::error(format!("cannot transpose by {} semitones", options.transpose))
                .help("the range is -127 to 127")
        } else {
            let pitch = libm::exp2(f64::from(options.transpose) / 12.0);
            return Ok(Factors { time: 100.0 / options.tempo, pitch, tuning: options.tuning.clone() });
        };
        Err(error)
    }

    /// The frequency that is played for a written one.
    pub fn hertz(&self, written: f64) -> f64 {
        self.tuning.as_ref().map_or(written * self.pitch, |tuning| tuning.retune(written * self.pitch))
    }
}

/// Refuses a word of `--mute` or `--solo` that is none of these names.
pub fn check_parts(options: &Options, names: &[&str]) -> Fallible<()> {
    let mut words = options.mute.iter().chain(&options.solo);
    match words.find(|word| !names.iter().any(|name| is_called(name, word))) {
        None => Ok(()),
        Some(word) => Err(Diagnostic::error(format!("there is no part `{word}`"))
            .help(format!("the parts are {}", names.join(", ")))),
    }
}

/// Whether `--mute` and `--solo` leave in the part that has these names.
pub fn is_heard(options: &Options, names: &[&str]) -> bool {
    let among = |words: &[String]| words.iter().any(|word| names.iter().any(|name| is_called(name, word)));
    !among(&options.mute) && (options.solo.is_empty() || among(&options.solo))
}

/// The plain character behind one that a word processor or a PDF has put in its place.
pub fn as_typed(character: char) -> char {
    match character {
        '\u{2010}'..='\u{2014}' | '−' => '-',
        '×' | '∗' => '*',
        '‘' | '’' => '\'',
        '“' | '”' => '"',
        '¦' | '∣' => '|',
        '\0' | '\x1a' | '\u{200b}' | '\u{feff}' => ' ',
        _ if character != '\n' && character.is_whitespace() => ' ',
        _ => character,
    }
}

/// The user's text for a message: short, and with nothing in it that a terminal would obey.
pub fn quoted(text: &str) -> String {
    let mut characters = text.chars();
    let shown: String = characters.by_ref().take(40).map(|c| if c.is_control() { '�' } else { c }).collect();
    format!("`{shown}{}`", if characters.next().is_some() { "…" } else { "" })
}
