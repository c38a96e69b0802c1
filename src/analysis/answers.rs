//! The questions' and answers' types. An offset counts the bytes of a text whose lines end with `\n`.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use muvm_source::{Severity, SourceFile};

#[derive(Clone, Copy, Debug)]
pub struct Cursor<'a> {
    pub path: &'a Path,
    pub offset: usize,
}

/// Some bytes of a file. An open file has the path that it was opened with.
#[derive(Clone, Debug)]
pub struct TextRange {
    pub path: PathBuf,
    pub file: Arc<SourceFile>,
    pub bytes: Range<usize>,
}

impl PartialEq for TextRange {
    fn eq(&self, other: &TextRange) -> bool {
        (&self.path, &self.bytes) == (&other.path, &other.bytes)
    }
}

/// A range, and the text that takes its place.
pub type Edit = (TextRange, String);

/// An error or a warning.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub range: TextRange,
    pub severity: Severity,
    pub message: String,
    pub help: Option<String>,
    pub related: Vec<(TextRange, String)>,
}

#[derive(Debug)]
pub struct QuickFix {
    pub title: String,
    pub edits: Vec<Edit>,
    pub cures: Finding,
    /// Whether it is the first of that finding's fixes.
    pub is_preferred: bool,
}

/// What a name or a word is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Variable,
    Array,
    Parameter,
    Field,
    Function,
    Generator,
    Instrument,
    Keyword,
    Sign,
    PlayBlock,
    Macro,
}

/// What is said about a name. Any part may be empty.
#[derive(Clone, Debug, Default)]
pub struct Description {
    /// How it is declared or called.
    pub code: String,
    /// Whether it is I-time or R-time, as a sentence.
    pub rate: &'static str,
    /// Our own words, with names between backquotes.
    pub summary: String,
    /// The user's comment on it, which is plain text.
    pub comment: String,
}

#[derive(Debug)]
pub struct Completions {
    /// What has been typed of the word or sign, which each item replaces.
    pub typed: TextRange,
    /// The likeliest come first.
    pub items: Vec<Completion>,
}

#[derive(Debug)]
pub struct Completion {
    pub label: String,
    pub kind: Kind,
    pub text: String,
    /// What the typed letters are matched against.
    pub filter: String,
    pub description: Description,
}

#[derive(Debug)]
pub struct Signature {
    /// Its code is the call's form.
    pub description: Description,
    /// Each parameter's bytes in that form.
    pub parameters: Vec<Range<usize>>,
    /// The argument that the cursor is in. There may be no parameter for it.
    pub active: usize,
}

#[derive(Debug)]
pub struct Symbol {
    pub name: String,
    pub kind: Kind,
    pub detail: String,
    pub name_range: TextRange,
    /// The whole declaration, which holds the name.
    pub range: TextRange,
    pub children: Vec<Symbol>,
}
