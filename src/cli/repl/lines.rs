//! Typed lines: edited, completed and remembered at a terminal, or taken as they come from a pipe.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use muvm::internal::{first_word, unmarked};
use muvm::{Diagnostic, Error};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor, ExternalPrinter};

use crate::cli::console::{Printer, piped_line};
use crate::cli::signals;

pub enum Typed {
    Line(String),
    /// Ctrl-C.
    Dropped,
    End,
}

pub struct Lines {
    /// The line editor, or None if input comes from a pipe.
    editor: Option<Editor<Names, FileHistory>>,
    history: Option<PathBuf>,
    /// The rest of a text that was pasted or recalled.
    waiting: VecDeque<String>,
}

impl Lines {
    pub fn open() -> Lines {
        let config = Config::builder().completion_type(CompletionType::List).max_history_size(1000);
        let mut editor = config
            .ok()
            .filter(|_| io::stdin().is_terminal())
            .and_then(|config| Editor::with_config(config.build()).ok());
        let history = std::env::home_dir().map(|home| home.join(".muvm_history"));
        if let (Some(editor), Some(history)) = (&mut editor, &history) {
            // The history file is missing on the first run.
            let _ = editor.load_history(history);
        }
        Lines { editor, history, waiting: VecDeque::new() }
    }

    pub fn is_terminal(&self) -> bool {
        self.editor.is_some()
    }

    /// At a terminal, a way for other threads to show whole lines above the one that is being typed.
    pub fn printer(&mut self) -> Option<Printer> {
        let mut printer = self.editor.as_mut()?.create_external_printer().ok()?;
        Some(Box::new(move |text| _ = printer.print(text)))
    }

    pub fn offer(&mut self, names: impl FnOnce() -> Vec<String>) {
        if let Some(editor) = &mut self.editor {
            editor.set_helper(Some(Names(names())));
        }
    }

    pub fn next(&mut self, prompt: &str) -> Result<Typed, Error> {
        if self.waiting.is_empty() {
            match self.edit(prompt, "")? {
                Typed::Line(text) => self.waiting.extend(text.split(['\n', '\r']).map(str::to_owned)),
                other => return Ok(other),
            }
        }
        Ok(Typed::Line(self.waiting.pop_front().unwrap_or_default()))
    }

    /// The next line, if it was pasted or recalled together with the last.
    pub fn peek(&self) -> Option<&str> {
        self.waiting.front().map(String::as_str)
    }

    /// Lets the user change a text of any number of lines.
    pub fn edit(&mut self, prompt: &str, text: &str) -> Result<Typed, Error> {
        let Some(editor) = &mut self.editor else { return Ok(piped_line()?.map_or(Typed::End, Typed::Line)) };
        match signals::await_input(|| editor.readline_with_initial(prompt, (text, ""))) {
            Ok(line) => Ok(Typed::Line(line)),
            Err(ReadlineError::Interrupted) => Ok(Typed::Dropped),
            Err(ReadlineError::Eof) => Ok(Typed::End),
            Err(ReadlineError::Io(cause)) if cause.kind() == io::ErrorKind::InvalidData => Ok(Typed::Dropped),
            Err(cause) => Err(Diagnostic::error(format!("cannot read the terminal: {cause}")).into()),
        }
    }

    pub fn forget_waiting(&mut self) {
        self.waiting.clear();
    }

    /// A whole statement is one entry, so that an instrument can be recalled and changed.
    pub fn remember(&mut self, entry: &str) {
        if let Some(editor) = &mut self.editor
            && editor.add_history_entry(entry.trim_end()).is_ok_and(|is_new| is_new)
            && let Some(history) = &self.history
        {
            // A home that cannot be written costs only the history.
            let _ = editor.append_history(history);
        }
    }
}

struct Names(Vec<String>);

impl Completer for Names {
    type Candidate = Pair;

    fn complete(&self, line: &str, at: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..at];
        let takes_file =
            ["READ", "SAVE", "FETCH", "INCLUDE"].contains(&first_word(unmarked(before).0).as_str());
        if takes_file && before.trim_start().contains(' ') {
            return FilenameCompleter::new().complete_path(line, at);
        }
        let start = before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
        let (word, is_lower) = (before[start..].to_uppercase(), before[start..].contains(char::is_lowercase));
        let names = self.0.iter().filter(|name| !word.is_empty() && name.starts_with(&word));
        let pair = |name: &String| Pair {
            display: name.clone(),
            replacement: if is_lower { name.to_lowercase() } else { name.clone() },
        };
        Ok((start, names.map(pair).collect()))
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::Helper for Names {}
