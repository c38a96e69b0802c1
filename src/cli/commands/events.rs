//! `muvm events`.

use std::fmt::Write;
use std::ops::Range;

use muvm_source::Diagnostic;
use muvm_vm::{Call, Field, GlobalState, Score};

use crate::cli::args::{Events, Stretch};
use crate::cli::console::{Console, Printing};
use crate::cli::faults::Faults;
use crate::cli::piece::{Audience, Needs, Piece};
use crate::cli::stop::Stop;
use crate::cli::studio::{Crew, Studio};

/// A loop may make ten million notes of ten thousand fields.
const MOST_BYTES: usize = 1 << 30;

struct Row {
    start: f64,
    fields: usize,
    text: Range<usize>,
}

struct Lister<'a> {
    studio: Studio<'a>,
    stretch: Stretch,
    rows: Vec<Row>,
    text: String,
}

impl Audience for Lister<'_> {
    fn note(&mut self, call: &Call) {
        let (Stretch { from, to }, text) = (self.stretch, &mut self.text);
        let is_over = call.start < from && call.start + call.duration <= from;
        if is_over || to.is_some_and(|to| call.start >= to) || text.len() > MOST_BYTES {
            return;
        }
        let first = text.len();
        for seconds in [call.start, call.duration] {
            add_number(text, seconds);
            text.push('\t');
        }
        text.push_str(call.instrument);
        for field in call.fields {
            text.push('\t');
            match field {
                Field::Number(number) => add_number(text, *number),
                Field::Text(words) | Field::Array(words) => add_words(text, words),
                Field::Curve(curve) if curve.iter().all(|value| *value == 1.0) => text.push('1'),
                Field::Curve(curve) => text.push_str(&format!("curve({})", curve.len())),
            }
        }
        self.rows.push(Row { start: call.start, fields: call.fields.len(), text: first..text.len() });
    }

    fn perform(&mut self, score: Score, console: &mut Console) -> Result<Option<GlobalState>, Diagnostic> {
        self.studio.rehearse(score, console)
    }
}

/// To 12 significant digits, which hides the last bits of sums such as 0.1 + 0.2.
fn add_number(text: &mut String, number: f64) {
    let first = text.len();
    let _ = write!(text, "{}", number + 0.0);
    if text.len() - first > 12 {
        text.truncate(first);
        let rounded = format!("{number:.11e}").parse().unwrap_or(number);
        let is_plain = (1e-6..1e15).contains(&rounded.abs());
        let _ = if is_plain { write!(text, "{rounded}") } else { write!(text, "{rounded:e}") };
    }
}

/// One cell, which no spreadsheet takes for a formula or the start of a quotation.
fn add_words(text: &mut String, words: &str) {
    text.extend(words.starts_with(['=', '+', '-', '@', '"']).then_some('\''));
    for character in words.chars() {
        if character.is_control() || character == '\\' {
            text.extend(character.escape_default());
        } else {
            text.push(character);
        }
    }
}

pub fn events(args: &Events, console: &mut Console) -> Result<(), Faults> {
    console.printing = Printing::Stderr;
    let (stop, crew) = (Stop::default(), Crew::new(args.piece.threads()));
    let Lister { mut rows, text, .. } = stop.guard(args.piece.timeout, || {
        let mut piece = Piece::load(&args.files.paths, &args.piece, Needs::Notes, &stop, console)?;
        let studio = Studio::new(&args.piece, Stretch::default(), piece.uses_peak(), &crew, &stop);
        let mut lister = Lister { studio, stretch: args.stretch, rows: Vec::new(), text: String::new() };
        piece.perform(&mut lister, console).map(|()| lister)
    })?;
    if text.len() > MOST_BYTES {
        return Err(Diagnostic::error("the list is over 1 GiB long")
            .help("list it in parts, with --from and --to")
            .into());
    }
    rows.sort_by(|a, b| a.start.total_cmp(&b.start));
    let fields = rows.iter().map(|row| row.fields).fold(2, usize::max);

    console.flush();
    console.printing = Printing::Stdout;
    console.print(
        &(3..3 + fields).fold("start\tdur\tinstrument".to_owned(), |header, n| format!("{header}\tp{n}")),
    );
    console.end_line();
    // A field that no call has set yet is 0.
    let zeros = "\t0".repeat(fields) + "\n";
    crate::cli::stop::abruptly(|| {
        for row in rows {
            console.print(&text[row.text]);
            console.print(&zeros[2 * row.fields..]);
        }
    });
    Ok(())
}
