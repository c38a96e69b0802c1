//! All that the user reads and types.

use std::borrow::Cow;
use std::io::{self, IsTerminal, Write};

use muvm_source::{Diagnostic, Sources};
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};

use super::faults::{self, Faults};
use super::progress::{self, Progress};
use super::stop;

const BUFFER_BYTES: usize = 1 << 15;

/// Where a piece's `PRINT` goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Printing {
    Stdout,
    Stderr,
    Nowhere,
}

pub struct Console {
    /// What messages point into.
    pub sources: Sources,
    pub printing: Printing,
    pub quiet: bool,
    /// Whether a piece may read data from standard input.
    pub takes_input: bool,
    /// A checksum of all that a piece has read from standard input.
    pub typed: crc32fast::Hasher,
    pub warnings: usize,
    /// In a batch: the piece's name, which heads all that it prints.
    label: Option<String>,
    unwritten: String,
    line_is_open: bool,
    stdout_is_terminal: bool,
    stdout_fault: Option<io::Error>,
}

impl Console {
    pub fn new(quiet: bool) -> Console {
        Console {
            sources: Sources::default(),
            printing: Printing::Stdout,
            quiet,
            takes_input: true,
            typed: crc32fast::Hasher::new(),
            warnings: 0,
            label: None,
            unwritten: String::new(),
            line_is_open: false,
            stdout_is_terminal: io::stdout().is_terminal(),
            stdout_fault: None,
        }
    }

    pub fn labelled(label: String, quiet: bool) -> Console {
        Console { label: Some(label), takes_input: false, ..Console::new(quiet) }
    }

    pub fn is_labelled(&self) -> bool {
        self.label.is_some()
    }

    pub fn print(&mut self, text: &str) {
        for line in text.split_inclusive('\n') {
            if let Some(label) = self.label.as_ref().filter(|_| !self.line_is_open) {
                self.unwritten.extend([label, ": "]);
            }
            self.unwritten.push_str(line);
            self.line_is_open = !line.ends_with('\n');
        }
        if self.unwritten.len() > BUFFER_BYTES || self.stdout_is_terminal && !self.line_is_open {
            self.flush();
        }
    }

    pub fn end_line(&mut self) {
        if self.line_is_open {
            self.print("\n");
        }
    }

    /// A command's own result, which goes to standard output wherever `PRINT` does.
    pub fn output(&mut self, text: &str) {
        self.flush();
        if self.stdout_fault.is_none() {
            let text = if self.stdout_is_terminal { harmless(text) } else { text.into() };
            let write = || io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush());
            self.stdout_fault = progress::aside(write).err();
        }
    }

    pub fn flush(&mut self) {
        match (std::mem::take(&mut self.unwritten), self.printing) {
            (text, _) if text.is_empty() => {}
            (text, Printing::Stdout) => self.output(&text),
            (text, Printing::Stderr) => to_stderr(&harmless(&text)),
            (_, Printing::Nowhere) => {}
        }
    }

    /// Flushes unless that would split a line, which a progress bar or another piece would break into.
    pub fn flush_lines(&mut self) {
        if !self.line_is_open {
            self.flush();
        }
    }

    /// A line on standard error.
    pub fn say(&mut self, line: &str) {
        self.flush();
        let label = self.label.as_ref().map(|label| format!("{label}: ")).unwrap_or_default();
        to_stderr(&harmless(&format!("{label}{line}\n")));
    }

    /// The same, unless the user asked for quiet.
    pub fn inform(&mut self, line: &str) {
        if !self.quiet {
            self.say(line);
        }
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        self.report(&Diagnostic::warning(message));
    }

    pub fn report(&mut self, diagnostic: &Diagnostic) {
        self.flush();
        self.warnings += usize::from(!diagnostic.is_error());
        let mut diagnostic = diagnostic.clone();
        // A message with no place in its file names that itself.
        if let Some(label) =
            self.label.as_ref().filter(|label| !diagnostic.message.starts_with(&format!("{label}: ")))
        {
            diagnostic.message = format!("{label}: {}", diagnostic.message);
        }
        let plain = diagnostic.render(&self.sources, false);
        // Colour only a text with nothing to hide among our own escapes.
        let text = match harmless(&plain) {
            Cow::Borrowed(_) if console::colors_enabled_stderr() => diagnostic.render(&self.sources, true),
            text => text.into_owned(),
        };
        to_stderr(&(text + if diagnostic.span.is_some() { "\n\n" } else { "\n" }));
    }

    /// Reports how some work ended, and gives whether it was done.
    pub fn conclude(&mut self, result: Result<(), Faults>) -> bool {
        self.end_line();
        self.flush();
        // A reader that has seen enough is no fault.
        let lost = self.stdout_fault.take().filter(|cause| cause.kind() != io::ErrorKind::BrokenPipe);
        let result =
            result.and(lost.map_or(Ok(()), |cause| Err(Faults::cannot("write to standard output", &cause))));
        result.map_err(|Faults(errors)| errors.iter().for_each(|error| self.report(error))).is_ok()
    }

    pub fn progress(&self) -> Progress {
        Progress::new(self.label.as_deref().map(|label| harmless(label).into_owned()), self.quiet)
    }

    /// A line of data for the piece.
    pub fn ask(&mut self, wanted: &str) -> Option<String> {
        self.flush();
        let line = if !self.takes_input {
            None
        } else if io::stdin().is_terminal() {
            let config = Config::builder().behavior(Behavior::PreferTerm).build();
            let line = DefaultEditor::with_config(config).ok()?.readline(&format!("{wanted}: "));
            line.inspect_err(|cause| {
                matches!(cause, ReadlineError::Interrupted).then(stop::interrupt).unwrap_or(())
            })
            .ok()
        } else {
            piped_line().inspect_err(|error| self.report(error)).ok().flatten()
        };
        line.inspect(|line| self.typed.update(line.as_bytes()))
    }

    pub fn see(&mut self, name: &str, elements: &[f64]) {
        let columns = console::Term::stdout().size_checked().map_or(80, |(_, columns)| usize::from(columns));
        self.end_line();
        self.print(&muvm_plot::see(name, elements, columns.min(120), 16));
    }
}

/// The next line of standard input, without its end.
pub fn piped_line() -> Result<Option<String>, Diagnostic> {
    const LONGEST: u64 = 1 << 26;
    let mut bytes = Vec::new();
    stop::abruptly(|| {
        io::BufRead::read_until(&mut io::Read::take(io::stdin().lock(), LONGEST), b'\n', &mut bytes)
    })
    .map_err(|cause| faults::cannot("read standard input", &cause))?;
    if bytes.len() as u64 == LONGEST {
        return Err(Diagnostic::error("a line of standard input is over 64 MiB long"));
    }
    Ok((!bytes.is_empty()).then(|| muvm_source::decode(bytes).text.trim_end_matches('\n').to_owned()))
}

fn to_stderr(text: &str) {
    // There is nowhere left to report that this failed.
    let _ = progress::aside(|| io::stderr().write_all(text.as_bytes()));
}

/// Text with nothing in it that a terminal would obey.
pub fn harmless(text: &str) -> Cow<'_, str> {
    let is_command = |c: char| c.is_control() && !matches!(c, '\n' | '\t');
    if text.contains(is_command) { text.replace(is_command, "\u{fffd}").into() } else { text.into() }
}

/// `2.5 s`, `3:07.2` or `1:00:00.0`.
pub fn clock(seconds: f64) -> String {
    let tenths = (seconds * 10.0).round() as u64;
    let (hours, minutes, rest) = (tenths / 36_000, tenths / 600 % 60, (tenths % 600) as f64 / 10.0);
    match (hours, minutes) {
        (0, 0) => format!("{} s", (seconds * 1e3).round() / 1e3),
        (0, _) => format!("{minutes}:{rest:04.1}"),
        _ => format!("{hours}:{minutes:02}:{rest:04.1}"),
    }
}

/// `1 note`, `2 notes`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// How many times faster than the sound it was made.
pub fn speed(sound_seconds: f64, seconds: f64) -> String {
    let ratio = sound_seconds / seconds.max(1e-6);
    format!("{ratio:.*}× real time", if ratio < 10.0 { 2 } else { 0 })
}
