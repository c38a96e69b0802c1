//! What a MUSCIL file holds.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use muvm_source::{SourceFile, Span};

pub const MAX_PARAMETERS: usize = 128;

/// Labels in upper case, numbered so that a performance never looks one up by its text.
#[derive(Clone, Debug, Default)]
pub struct Names {
    ids: HashMap<String, usize>,
    names: Vec<String>,
}

impl Names {
    pub fn intern(&mut self, name: &str) -> usize {
        self.find(name).unwrap_or_else(|| {
            self.ids.insert(name.to_uppercase(), self.names.len());
            self.names.push(name.to_uppercase());
            self.names.len() - 1
        })
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.ids.get(&name.to_uppercase()).copied()
    }

    pub fn name(&self, label: Label) -> &str {
        &self.names[label.id]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Label {
    pub id: usize,
    pub span: Span,
}

/// In the order of a file's sections.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Score,
    List,
    Mask,
    Instrument,
    Orchestration,
}

impl Kind {
    pub fn of(label: &str) -> Option<Kind> {
        match label.chars().next()?.to_ascii_uppercase() {
            'X' => Some(Kind::Score),
            'L' => Some(Kind::List),
            'M' => Some(Kind::Mask),
            'I' => Some(Kind::Instrument),
            'O' => Some(Kind::Orchestration),
            _ => None,
        }
    }

    pub fn noun(self) -> &'static str {
        ["pitch/time score", "list", "mask", "instrument", "orchestration"][self as usize]
    }
}

/// A label and all that is stored under it.
#[derive(Clone, Debug)]
pub struct Entry {
    pub label: Label,
    pub kind: Kind,
    /// The definition. After a syntax error, parts of it are missing.
    pub body: Body,
    pub file: Arc<SourceFile>,
    /// The entry's bytes in the file, with a remark on its last line.
    pub range: Range<usize>,
    pub after_fin: bool,
}

impl Entry {
    pub fn text(&self) -> &str {
        &self.file.text[self.range.clone()]
    }
}

#[derive(Clone, Debug)]
pub enum Body {
    /// Key numbers from 0, for waits and for pitches.
    Score([Vec<u8>; 2]),
    List(Vec<Item>),
    Mask(Mask),
    Instrument(Instrument),
    Orchestration(Vec<Vec<Cue>>),
    Unreadable,
}

#[derive(Clone, Copy, Debug)]
pub enum Item {
    Number(f64),
    List(Label),
}

/// Two limits at the start of a command, and where each has moved by its end.
#[derive(Clone, Copy, Debug)]
pub struct Mask {
    pub from: [f64; 2],
    pub to: [f64; 2],
}

#[derive(Clone, Copy, Debug)]
pub enum MaskSource {
    Given(Mask),
    Named(Label),
}

#[derive(Clone, Debug, Default)]
pub struct Instrument {
    pub copy: Option<Label>,
    /// Command strings by parameter, from P1. A pitch/time string stands under both P1 and P2.
    pub strings: Vec<Option<Vec<Command>>>,
}

#[derive(Clone, Debug)]
pub struct Command {
    pub timer: Option<f64>,
    pub expression: Expression,
    pub span: Span,
}

/// Terms, each with the operator that joins it to the value so far. The first has `=`.
pub type Expression = Vec<(char, Term)>;

#[derive(Clone, Debug)]
pub enum Term {
    Constant(f64),
    /// Another parameter's value, by its index from 0.
    Parameter(usize),
    Sequence(Vec<Item>),
    Random(MaskSource),
    Selector(MaskSource, Vec<Item>),
    /// Pitch/time scores, in turn or as a mask selects them.
    Scores(Option<MaskSource>, Vec<Label>),
}

impl Command {
    pub fn plays_scores(&self) -> bool {
        matches!(self.expression[..], [(_, Term::Scores(..))])
    }
}

/// One command of a track.
#[derive(Clone, Debug)]
pub struct Cue {
    pub timer: Option<f64>,
    /// The instrument to play, or none for `STOP`.
    pub instrument: Option<Label>,
    pub changes: Vec<Change>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Change {
    /// The parameter's index, from 0.
    pub parameter: usize,
    pub expression: Expression,
    pub span: Span,
}
