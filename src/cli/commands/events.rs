//! `muvm events`.

use std::fmt::Write;
use std::ops::Range;

use muvm::{Diagnostic, Error, Field, Note, Observer};

use crate::cli::args::{Events, Stretch};
use crate::cli::console::{Console, Printing};
use crate::cli::{input, stop};

/// A loop may make ten million notes of ten thousand fields.
const MOST_BYTES: usize = 1 << 30;

struct Row {
    start: f64,
    fields: usize,
    text: Range<usize>,
}

struct Table {
    stretch: Stretch,
    rows: Vec<Row>,
    text: String,
}

impl Table {
    fn add(&mut self, note: &Note) {
        let (Stretch { from, to }, text) = (self.stretch, &mut self.text);
        if !note.is_between(from, to) || text.len() > MOST_BYTES {
            return;
        }
        let first = text.len();
        for seconds in [note.start, note.duration] {
            add_number(text, seconds);
            text.push('\t');
        }
        text.push_str(note.instrument);
        for field in note.fields() {
            text.push('\t');
            match field {
                Field::Number(number) => add_number(text, number),
                Field::Text(words) | Field::Array(words) => add_words(text, words),
                Field::Curve(curve) if curve.iter().all(|value| *value == 1.0) => text.push('1'),
                Field::Curve(curve) => text.push_str(&format!("curve({})", curve.len())),
                _ => {}
            }
        }
        self.rows.push(Row { start: note.start, fields: note.fields().len(), text: first..text.len() });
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

pub fn events(args: &Events, console: &mut Console) -> Result<(), Error> {
    console.printing = Printing::Stderr;
    let options = args.stretch.applied_to(args.piece.options(console));
    let mut table = Table { stretch: args.stretch, rows: Vec::new(), text: String::new() };
    stop::guard(&options.cancel, args.piece.timeout, || {
        input::piece(&args.files.paths, &options)?.notes(console, |note| table.add(note))
    })?;
    let Table { mut rows, text, .. } = table;
    if text.len() > MOST_BYTES {
        return Err(Diagnostic::error("the list is over 1 GiB long")
            .with_help("list it in parts, with --from and --to")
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
    for row in rows {
        console.print(&text[row.text]);
        console.print(&zeros[2 * row.fields..]);
    }
    Ok(())
}
