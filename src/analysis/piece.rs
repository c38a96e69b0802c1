//! One file with all that it includes, compiled or read once.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use muvm_compiler::Compiler;
use muvm_scores::{Input, mus, muscil};
use muvm_source::{SourceFile, Sources, Span};

use super::answers::{Finding, Kind, Symbol, TextRange};
use super::files::{Buffer, Buffers, Overlay, Stamp, identity, shown_path};
use super::macros::Macros;
use super::muscmp::Index;
use crate::diagnostic::RawDiagnostic;
use crate::options::Language;

/// What is known of a piece's names.
pub enum Names {
    Muscmp(Box<Index>),
    Mus(Macros),
    None,
}

/// A file's identity, some of its bytes, and the text to take their place.
pub type FileEdit<'a> = (&'a Path, std::ops::Range<usize>, &'a str);

/// A file that the piece has read.
pub struct File {
    pub identity: PathBuf,
    shown_path: PathBuf,
    pub source: Arc<SourceFile>,
}

pub struct AnalysedPiece {
    /// The file that includes the others.
    pub root: PathBuf,
    pub sources: Sources,
    pub files: Vec<File>,
    pub diagnostics: Vec<RawDiagnostic>,
    pub names: Names,
    stamps: BTreeMap<PathBuf, Stamp>,
}

impl AnalysedPiece {
    /// An `earlier` version of the piece only saves time.
    pub fn new(root: &Path, buffers: &Buffers, earlier: Option<&AnalysedPiece>) -> AnalysedPiece {
        let overlay = Arc::new(Overlay::new(buffers.clone()));
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        sources.set_loader(overlay.clone());
        let names = match sources.read(root, &mut diagnostics) {
            Ok(file) => {
                let claimed = buffers.get(&identity(root)).and_then(|buffer| buffer.language);
                match language_of(root, &file.text, claimed) {
                    Language::Muscmp => {
                        compile(&file, earlier.and_then(AnalysedPiece::index), &mut sources, &mut diagnostics)
                    }
                    language => read_score(&file, language, &mut sources, &mut diagnostics),
                }
            }
            Err(_) => Names::None,
        };
        let files = sources.files().iter().filter_map(|source| {
            let path = source.path.as_deref()?;
            Some(File {
                identity: identity(path),
                shown_path: shown_path(path, buffers),
                source: source.clone(),
            })
        });
        let (root, files, stamps) = (root.to_owned(), files.collect(), overlay.take_stamps());
        AnalysedPiece { root, sources, files, diagnostics, names, stamps }
    }

    /// The piece as it would be after these edits.
    pub fn edited(&self, edits: &[FileEdit], buffers: &Buffers) -> AnalysedPiece {
        let mut buffers = buffers.clone();
        for file in &self.files {
            let mut own: Vec<_> = edits.iter().filter(|(id, ..)| *id == file.identity).collect();
            own.sort_by_key(|(_, bytes, _)| bytes.start);
            let (old, mut text, mut done) = (&file.source.text, String::new(), 0);
            for (_, bytes, new) in &own {
                text.extend([old.get(done..bytes.start).unwrap_or(""), new]);
                done = bytes.end;
            }
            if !own.is_empty() {
                text.push_str(old.get(done..).unwrap_or(""));
                // The edits must not change what a `.mus` file is taken for.
                let language = self.index().map(|_| Language::Muscmp);
                let buffer =
                    Buffer { path: file.shown_path.clone(), language, text: text.into(), revision: 0 };
                buffers.insert(file.identity.clone(), buffer);
            }
        }
        AnalysedPiece::new(&self.root, &buffers, Some(self))
    }

    /// Whether every file that it looked for is still as it was.
    pub fn is_current(&self, buffers: &Buffers) -> bool {
        self.stamps.iter().all(|(path, stamp)| Stamp::of(path, buffers) == *stamp)
    }

    pub fn index(&self) -> Option<&Index> {
        if let Names::Muscmp(index) = &self.names { Some(index) } else { None }
    }

    pub fn file(&self, id: &Path) -> Option<&File> {
        self.files.iter().find(|file| file.identity == id)
    }

    /// The file that holds a span, unless that is built in.
    pub fn file_of(&self, span: Span) -> Option<&File> {
        let base = self.sources.file_of(span)?.base;
        self.files.binary_search_by_key(&base, |file| file.source.base).ok().map(|found| &self.files[found])
    }

    /// The position among the sources of an offset in one file.
    pub fn position(&self, id: &Path, offset: usize) -> Option<u32> {
        let source = &self.file(id)?.source;
        Some(source.base + source.text.floor_char_boundary(offset) as u32)
    }

    pub fn range(&self, span: Span) -> Option<TextRange> {
        let File { shown_path, source, .. } = self.file_of(span)?;
        let offset = |at: u32| at.saturating_sub(source.base) as usize;
        let start = source.text.floor_char_boundary(offset(span.start));
        let end = source.text.ceil_char_boundary(offset(span.end)).max(start);
        Some(TextRange { path: shown_path.clone(), file: source.clone(), bytes: start..end })
    }

    /// A message with no place in the user's text goes to the first such place that it mentions, or else to the top.
    pub fn finding(&self, diagnostic: &RawDiagnostic) -> Option<Finding> {
        let RawDiagnostic { severity, message, span, help, related, .. } = diagnostic.clone();
        let mut places =
            span.into_iter().chain(related.iter().map(|(span, _)| *span)).chain([Span::default()]);
        let range = places.find_map(|span| self.range(span))?;
        let related =
            related.into_iter().filter_map(|(span, label)| Some((self.range(span)?, label))).collect();
        Some(Finding { range, severity, message, help, related })
    }

    /// The numbers of its errors and of all its messages.
    pub fn fault_counts(&self) -> (usize, usize) {
        (self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count(), self.diagnostics.len())
    }

    /// The message of an error that the piece did not have before it was edited.
    pub fn new_error(&self, before: &AnalysedPiece) -> Option<&str> {
        let errors = self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
        errors
            .map(|error| error.message.as_str())
            .find(|new| before.diagnostics.iter().all(|old| old.message != *new))
    }

    /// What one of its files declares, in order.
    pub fn symbols(&self, file: &File) -> Vec<Symbol> {
        let symbol = |kind: Kind, name: Span, whole: Span, detail: String, children: Vec<Symbol>| {
            let (name_range, range) = (self.range(name)?, self.range(whole)?);
            Some(Symbol {
                name: self.sources.text(name).to_owned(),
                kind,
                detail,
                name_range,
                range,
                children,
            })
        };
        let text = file.source.span(0, file.source.text.len());
        match &self.names {
            Names::Muscmp(index) => index.symbols(text, &symbol),
            Names::Mus(macros) => (macros.definitions_in(text))
                .filter_map(|(name, whole)| symbol(Kind::Macro, name, whole, String::new(), Vec::new()))
                .collect(),
            Names::None => Vec::new(),
        }
    }
}

/// The editor's choice counts, except that a `.mus` file may hold MUSCMP, as at the command line.
fn language_of(path: &Path, text: &str, claimed: Option<Language>) -> Language {
    let by_ending = Language::from_ending(path);
    match claimed.or(by_ending) {
        Some(Language::Mus) if by_ending == Some(Language::Mus) && muvm_scores::is_muscmp(text) => {
            Language::Muscmp
        }
        language => language.unwrap_or(Language::Muscmp),
    }
}

fn compile(
    file: &Arc<SourceFile>,
    earlier: Option<&Index>,
    sources: &mut Sources,
    messages: &mut Vec<RawDiagnostic>,
) -> Names {
    // No library is loaded, so every EXTERNAL FUNCTION is taken on trust.
    let has_external = Some(Box::new(|_: &str| true) as _);
    let mut compiler = Compiler::new(muvm_compiler::Options { has_external, ..Default::default() });
    compiler.sources = std::mem::take(sources);
    compiler.start_record(earlier.map(Index::faultless_instruments).unwrap_or_default());
    compiler.compile(file);
    compiler.take_code();
    messages.append(&mut compiler.diagnostics);
    *sources = compiler.sources.clone();
    let (record, names) = (compiler.take_record(), std::mem::take(&mut compiler.program.names));
    Names::Muscmp(Index::new(record, names, sources.clone()).into())
}

fn read_score(
    file: &Arc<SourceFile>,
    language: Language,
    sources: &mut Sources,
    messages: &mut Vec<RawDiagnostic>,
) -> Names {
    let (files, options) = (std::slice::from_ref(file), &muvm_scores::Options::default());
    match language {
        Language::Mus => {
            let callees = mus::check(files, options, sources, messages);
            return Names::Mus(Macros::new(callees, sources.clone()));
        }
        Language::Muscil => muscil::check(files, options, &muscil::Settings::default(), messages),
        Language::Gier => {
            drop(muvm_scores::load(Input::Gier { files, syntax: None }, options, sources, messages))
        }
        Language::Muscmp | Language::Midi => {}
    }
    Names::None
}
