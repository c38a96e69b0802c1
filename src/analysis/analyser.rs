//! Keeps the open texts and their pieces, and hands each question to the right one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use muvm_source::Span;

use super::answers::{Completions, Cursor, Description, Finding, Signature, Symbol, TextRange};
use super::files::{Buffer, Buffers, identity, read_text};
use super::includers::Includers;
use super::piece::{AnalysedPiece, Names};
use crate::options::Language;

/// It must live on a thread with a deep stack.
#[derive(Default)]
pub struct Analyser {
    pub(super) buffers: Buffers,
    revisions: u64,
    includers: Includers,
    /// Whether the includers have been searched for since the disk was last known to change.
    has_searched: bool,
    /// By the identities of their roots.
    pieces: BTreeMap<PathBuf, Rc<AnalysedPiece>>,
}

impl Analyser {
    /// The folders in which to look for the pieces that include an open file.
    pub fn set_folders(&mut self, folders: Vec<PathBuf>) {
        self.includers.folders = folders;
        self.files_changed();
    }

    /// Opens a text, or changes an open one. Its lines must end with `\n`, and its file need not exist.
    pub fn set_text(&mut self, path: &Path, language: Option<Language>, text: &str) {
        self.revisions += 1;
        self.includers.set_text(path, text, self.revisions);
        let buffer = Buffer { path: path.to_owned(), language, text: text.into(), revision: self.revisions };
        self.has_searched &= self.buffers.insert(identity(path), buffer).is_some();
    }

    pub fn close(&mut self, path: &Path) {
        self.buffers.remove(&identity(path));
        self.includers.forget(path);
        self.pieces.clear();
        self.files_changed();
    }

    /// Says that files may have been made, changed or deleted.
    pub fn files_changed(&mut self) {
        self.has_searched = false;
    }

    /// The text of a file that is not open.
    pub fn saved_text(path: &Path) -> Option<String> {
        read_text(path)
    }

    fn piece(&mut self, id: &Path, path: &Path) -> Rc<AnalysedPiece> {
        if self.pieces.get(id).is_none_or(|piece| !piece.is_current(&self.buffers)) {
            let piece = AnalysedPiece::new(path, &self.buffers, self.pieces.get(id).map(Rc::as_ref));
            self.pieces.insert(id.to_owned(), Rc::new(piece));
        }
        self.pieces[id].clone()
    }

    /// The pieces that a file belongs to: its outermost includers, or else the file itself. Open ones come first.
    /// Unless `all` are wanted, one that is not open is given only if there is no other, so that typing in a file that
    /// many pieces share stays quick.
    pub(super) fn pieces_of(&mut self, path: &Path, all: bool) -> Vec<Rc<AnalysedPiece>> {
        if !std::mem::replace(&mut self.has_searched, true) {
            self.includers.search();
        }
        let id = identity(path);
        let mut candidates: Vec<(bool, bool, PathBuf, PathBuf)> = (self.includers.of(&id).into_iter())
            .map(|(other, path)| {
                (
                    self.includers.is_included(other),
                    !self.buffers.contains_key(other),
                    other.to_owned(),
                    path.to_owned(),
                )
            })
            .collect();
        candidates.sort();
        let mut pieces: Vec<Rc<AnalysedPiece>> = Vec::new();
        for (_, is_closed, other, path) in candidates {
            let is_wanted = all || !is_closed || pieces.is_empty();
            if is_wanted && pieces.iter().all(|piece| piece.file(&other).is_none()) {
                let piece = self.piece(&other, &path);
                if piece.file(&id).is_some() {
                    pieces.retain(|inner| piece.file(&identity(&inner.root)).is_none());
                    pieces.push(piece);
                }
            }
        }
        if pieces.is_empty() {
            pieces.push(self.piece(&id, path));
        }
        pieces
    }

    /// The first piece that the cursor is in, and its position there.
    pub(super) fn locate(&mut self, cursor: Cursor) -> Option<(Rc<AnalysedPiece>, u32)> {
        let piece = self.pieces_of(cursor.path, false).into_iter().next()?;
        let at = piece.position(&identity(cursor.path), cursor.offset)?;
        Some((piece, at))
    }

    /// The pieces of all the open files.
    fn open_pieces(&mut self) -> Vec<Rc<AnalysedPiece>> {
        let paths: Vec<PathBuf> = self.buffers.values().map(|buffer| buffer.path.clone()).collect();
        let (mut pieces, mut roots) = (Vec::new(), BTreeSet::new());
        for path in paths {
            pieces.extend(
                self.pieces_of(&path, false).into_iter().filter(|piece| roots.insert(identity(&piece.root))),
            );
        }
        pieces
    }

    /// The errors and warnings in the pieces of all the open files.
    pub fn findings(&mut self) -> Vec<Finding> {
        let mut findings: Vec<Finding> = Vec::new();
        for piece in self.open_pieces() {
            for finding in piece.diagnostics.iter().filter_map(|diagnostic| piece.finding(diagnostic)) {
                // A fault in a shared file is found by each piece, perhaps by way of other calls.
                if !findings
                    .iter()
                    .any(|known| (&known.range, &known.message) == (&finding.range, &finding.message))
                {
                    findings.push(finding);
                }
            }
        }
        findings
    }

    pub fn hover(&mut self, cursor: Cursor) -> Option<(TextRange, Description)> {
        let (piece, at) = self.locate(cursor)?;
        let (span, description) = match &piece.names {
            Names::Muscmp(index) => index.hover(at)?,
            Names::Mus(macros) => macros.hover(at)?,
            Names::None => return None,
        };
        Some((piece.range(span)?, description))
    }

    /// With `only_signs`, as after a typed `:`, no names are offered.
    pub fn completions(&mut self, cursor: Cursor, only_signs: bool) -> Option<Completions> {
        let (piece, at) = self.locate(cursor)?;
        let (typed, items) = piece.index()?.completions(at, only_signs)?;
        Some(Completions { typed: piece.range(typed)?, items })
    }

    pub fn signature(&mut self, cursor: Cursor) -> Option<Signature> {
        let (piece, at) = self.locate(cursor)?;
        piece.index()?.signature(at)
    }

    /// Where the name at the cursor is declared, or the start of the file that an `INCLUDE` there names.
    pub fn definitions(&mut self, cursor: Cursor) -> Vec<TextRange> {
        let Some((piece, at)) = self.locate(cursor) else { return Vec::new() };
        let spans = match &piece.names {
            Names::Muscmp(index) => {
                let included = index.included_at(at).and_then(|path| piece.position(&identity(path), 0));
                Vec::from_iter(included.map(|start| Span::new(start, start)).or_else(|| index.definition(at)))
            }
            Names::Mus(macros) => macros.at(at).map_or(Vec::new(), |(_, definitions)| definitions),
            Names::None => Vec::new(),
        };
        spans.into_iter().filter_map(|span| piece.range(span)).collect()
    }

    pub fn symbols(&mut self, path: &Path) -> Vec<Symbol> {
        let pieces = self.pieces_of(path, false);
        pieces[0].file(&identity(path)).map_or(Vec::new(), |file| pieces[0].symbols(file))
    }

    /// What the open files' pieces declare at their top level.
    pub fn all_symbols(&mut self) -> Vec<Symbol> {
        let (mut symbols, mut seen) = (Vec::new(), BTreeSet::new());
        for piece in self.open_pieces() {
            let new = piece.files.iter().filter(|file| seen.insert(file.identity.clone()));
            symbols.extend(new.flat_map(|file| piece.symbols(file)));
        }
        symbols
    }
}
