//! What all of the messages about a MUS file share.

use std::collections::HashSet;

use muvm_source::Diagnostic;

const MOST_WARNINGS: usize = 50;

/// A file's warnings: a limited number, and one for each place however often a macro repeats it.
#[derive(Clone, Default)]
pub struct Warnings {
    pub kept: Vec<Diagnostic>,
    seen: HashSet<(u32, &'static str)>,
}

impl Warnings {
    /// `typed_at` and `kind` together say which warnings are the same.
    pub fn add(&mut self, typed_at: u32, kind: &'static str, warning: impl FnOnce() -> Diagnostic) {
        if self.kept.len() <= MOST_WARNINGS && self.seen.insert((typed_at, kind)) {
            self.kept.push(match self.kept.len() {
                MOST_WARNINGS => Diagnostic::warning("there are more warnings, which are not shown"),
                _ => warning(),
            });
        }
    }
}

/// The error for something that the user's chosen dialect, 2019, does not have.
pub fn needs_2023(what: &str) -> Diagnostic {
    Diagnostic::error(format!("{what} belongs to the 2023 dialect of MUS"))
        .help("use `--dialect 2023`, or leave the option out")
}

/// The warning that a file is read in the 2023 dialect, because it has `what`.
pub fn chose_2023(what: &str) -> Diagnostic {
    Diagnostic::warning(format!("reading this file in the 2023 dialect of MUS, since it has {what}"))
        .help("in that dialect every shape value ramps to the next; `--dialect 2023` chooses it without this message")
}

/// The start of a long or many-lined text, to quote in a message.
pub fn shortened(text: &str) -> String {
    let start: String = text.chars().take_while(|c| !c.is_control()).take(40).collect();
    if start.len() < text.len() { start + "…" } else { start }
}
