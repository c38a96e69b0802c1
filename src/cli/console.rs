//! The terminal and the standard streams: printing, messages, progress bars, and numbers that a piece asks for.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use muvm::internal::{decode, escape_controls};
use muvm::{Diagnostic, Error, Observer, Progress, Severity};
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};

use super::progress::{self, ProgressBar};
use super::signals;

const BUFFER_BYTES: usize = 1 << 15;

/// Where a piece's `PRINT` goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Printing {
    Stdout,
    Stderr,
    Nowhere,
}

/// Shows text at a terminal without spoiling a line that is being typed.
pub type Printer = Box<dyn FnMut(String) + Send>;

pub struct Console {
    pub printing: Printing,
    pub quiet: bool,
    /// Whether a piece may read data from standard input.
    pub takes_input: bool,
    pub warnings: usize,
    /// Is given each file that a piece reads.
    pub on_file_read: Option<Box<dyn Fn(PathBuf) + Send>>,
    /// In a batch: the piece's name, which heads all that it prints.
    label: Option<String>,
    bar: Option<ProgressBar>,
    printer: Option<Printer>,
    unwritten: String,
    line_is_open: bool,
    stdout_is_terminal: bool,
    stdout_fault: Option<io::Error>,
}

impl Console {
    pub fn new(quiet: bool) -> Console {
        Console {
            printing: Printing::Stdout,
            quiet,
            takes_input: true,
            warnings: 0,
            on_file_read: None,
            label: None,
            bar: None,
            printer: None,
            unwritten: String::new(),
            line_is_open: false,
            stdout_is_terminal: io::stdout().is_terminal(),
            stdout_fault: None,
        }
    }

    pub fn labelled(label: String, quiet: bool) -> Console {
        Console { label: Some(label), takes_input: false, ..Console::new(quiet) }
    }

    /// Sends all that would go to the terminal through this instead.
    pub fn divert(&mut self, printer: Option<Printer>) {
        self.printer = printer;
    }

    fn write_stderr(&mut self, text: &str) {
        match self.printer.as_mut().filter(|_| io::stderr().is_terminal()) {
            Some(print) => print(text.to_owned()),
            None => to_stderr(text),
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
            let text = if self.stdout_is_terminal { escape_controls(text) } else { text.into() };
            let write = || io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush());
            self.stdout_fault = progress::aside(write).err();
        }
    }

    pub fn flush(&mut self) {
        match (std::mem::take(&mut self.unwritten), self.printing) {
            (text, _) if text.is_empty() => {}
            (text, Printing::Stdout) if self.printer.is_some() && self.stdout_is_terminal => {
                self.write_stderr(&escape_controls(&text))
            }
            (text, Printing::Stdout) => self.output(&text),
            (text, Printing::Stderr) => self.write_stderr(&escape_controls(&text)),
            (_, Printing::Nowhere) => {}
        }
    }

    /// A line on standard error, even if the user asked for quiet.
    pub fn say(&mut self, line: &str) {
        self.bar = None;
        self.flush();
        let label = self.label.as_ref().map(|label| format!("{label}: ")).unwrap_or_default();
        self.write_stderr(&escape_controls(&format!("{label}{line}\n")));
    }

    fn report(&mut self, diagnostic: &Diagnostic) {
        self.flush();
        self.warnings += usize::from(diagnostic.severity == Severity::Warning);
        let mut diagnostic = diagnostic.clone();
        // In a batch every message starts with the piece's name. One about the file as a whole has it already.
        if let Some(label) =
            self.label.as_ref().filter(|label| !diagnostic.message.starts_with(&format!("{label}: ")))
        {
            diagnostic.message = format!("{label}: {}", diagnostic.message);
        }
        let text = diagnostic.to_text(console::colors_enabled_stderr());
        self.write_stderr(&(text + if diagnostic.location.is_some() { "\n\n" } else { "\n" }));
    }

    /// Reports how some work ended, and gives whether it was done.
    pub fn conclude(&mut self, result: Result<(), Error>) -> bool {
        self.bar = None;
        self.end_line();
        self.flush();
        // A closed pipe, as with `| head`, is not an error.
        let lost = self.stdout_fault.take().filter(|cause| cause.kind() != io::ErrorKind::BrokenPipe);
        let result =
            result.and(lost.map_or(Ok(()), |cause| Err(Error::cannot("write to standard output", &cause))));
        result.map_err(|error| error.diagnostics().iter().for_each(|fault| self.report(fault))).is_ok()
    }
}

impl Observer for Console {
    fn print(&mut self, text: &str) {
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

    fn warn(&mut self, warning: &Diagnostic) {
        self.report(warning);
    }

    fn inform(&mut self, line: &str) {
        if !self.quiet {
            self.say(line);
        }
    }

    fn progress(&mut self, progress: Progress) {
        // Only whole lines are flushed, or a progress bar or another piece would break into them.
        if !self.line_is_open {
            self.flush();
        }
        self.bar.get_or_insert_with(|| ProgressBar::new(self.label.as_deref(), self.quiet)).show(progress);
    }

    fn file_read(&mut self, path: &Path) {
        self.on_file_read.iter().for_each(|tell| tell(path.to_owned()));
    }

    fn ask(&mut self, wanted: &str) -> Option<String> {
        self.bar = None;
        self.flush();
        if !self.takes_input {
            None
        } else if io::stdin().is_terminal() {
            let config = Config::builder().behavior(Behavior::PreferTerm).build();
            let mut editor = DefaultEditor::with_config(config).ok()?;
            let line = signals::await_input(|| editor.readline(&format!("{wanted}: ")));
            if matches!(line, Err(ReadlineError::Interrupted)) {
                signals::interrupt();
            }
            line.ok()
        } else {
            piped_line().map_err(|error| self.conclude(Err(error))).ok().flatten()
        }
    }

    fn columns(&self) -> usize {
        console::Term::stdout().size_checked().map_or(80, |(_, columns)| usize::from(columns))
    }
}

/// The next line of standard input, without its end.
pub fn piped_line() -> Result<Option<String>, Error> {
    const LONGEST: u64 = 1 << 26;
    let mut bytes = Vec::new();
    signals::await_input(|| {
        io::BufRead::read_until(&mut io::Read::take(io::stdin().lock(), LONGEST), b'\n', &mut bytes)
    })
    .map_err(|cause| Error::cannot("read standard input", &cause))?;
    if bytes.len() as u64 == LONGEST {
        return Err(Diagnostic::error("a line of standard input is over 64 MiB long").into());
    }
    Ok((!bytes.is_empty()).then(|| decode(bytes).text.trim_end_matches('\n').to_owned()))
}

fn to_stderr(text: &str) {
    // There is nowhere left to report that this failed.
    let _ = progress::aside(|| io::stderr().write_all(text.as_bytes()));
}
