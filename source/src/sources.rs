//! All the texts of one run, laid end to end so that a place is a single number.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::decode::other_kind;
use crate::loader::{Disk, Loader, MAX_SOURCE_BYTES};
use crate::{Diagnostic, Span, decode};

fn too_large(name: &str) -> Diagnostic {
    let fault =
        Diagnostic::error(format!("{name} takes the source text past {} MiB", MAX_SOURCE_BYTES >> 20));
    fault.help("check that it is the file you meant, or split the piece")
}

#[derive(Debug)]
pub struct SourceFile {
    /// What messages call it.
    pub name: String,
    /// Where it was read from; none for built-in or typed text.
    pub path: Option<PathBuf>,
    pub text: String,
    /// The position of its first byte among all sources.
    pub base: u32,
    line_starts: OnceLock<Vec<u32>>,
}

impl SourceFile {
    /// The span of the bytes `start..end` of this file's text.
    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.base + start as u32, self.base + end as u32)
    }

    /// The line, counted from 0, that holds the byte at this offset.
    pub fn line_of(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|&start| start as usize <= offset) - 1
    }

    /// The bytes of a line, without its line end. A line past the last is empty, and at the end of the text.
    pub fn line(&self, line: usize) -> Range<usize> {
        let start_of = |line: usize| self.line_starts().get(line).map(|&start| start as usize);
        let end = start_of(line.saturating_add(1)).map_or(self.text.len(), |next| next - 1);
        start_of(line).unwrap_or(end)..end
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            std::iter::once(0).chain(self.text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect()
        })
    }
}

/// A position as a person counts it. Displays as `FILE:LINE:COLUMN`.
pub struct Place<'a> {
    pub file: &'a SourceFile,
    pub line: usize,
    pub column: usize,
    pub line_text: &'a str,
    /// Bytes from the start of `line_text`.
    pub offset: usize,
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file.name, self.line, self.column)
    }
}

/// A clone shares the list, so that a message can keep its sources at no cost.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Arc<Vec<Arc<SourceFile>>>,
    loader: Option<Arc<dyn Loader>>,
}

impl Sources {
    /// Reads all further files through this loader, in place of the disk.
    pub fn set_loader(&mut self, loader: Arc<dyn Loader>) {
        self.loader = Some(loader);
    }

    pub fn loader(&self) -> &dyn Loader {
        self.loader.as_deref().unwrap_or(&Disk)
    }

    /// Adds text that is already decoded.
    pub fn add(
        &mut self,
        name: &str,
        path: Option<&Path>,
        text: String,
    ) -> Result<Arc<SourceFile>, Diagnostic> {
        // One spare position after each file lets a message point at its end.
        let base = self.files.last().map_or(0, |last| last.base as usize + last.text.len() + 1);
        if base + text.len() > MAX_SOURCE_BYTES {
            return Err(too_large(name));
        }
        let path = path.map(Path::to_owned);
        let file =
            SourceFile { name: name.to_owned(), path, text, base: base as u32, line_starts: OnceLock::new() };
        Arc::make_mut(&mut self.files).push(Arc::new(file));
        Ok(self.files[self.files.len() - 1].clone())
    }

    /// Decodes and adds a file's bytes. A guessed encoding adds to `warnings`.
    pub fn add_bytes(
        &mut self,
        name: &str,
        path: Option<&Path>,
        bytes: Vec<u8>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Arc<SourceFile>, Diagnostic> {
        if bytes.len() > MAX_SOURCE_BYTES {
            return Err(too_large(name));
        } else if let Some(kind) = other_kind(&bytes) {
            let fault = Diagnostic::error(format!("{name} is {kind}, not a source text"));
            return Err(fault.help("a piece is plain text; from a word processor, save it as UTF-8 text"));
        }
        let decoded = decode(bytes);
        let file = self.add(name, path, decoded.text)?;
        if let Some(at) = decoded.guessed_at {
            let warning = Diagnostic::warning("this file is not UTF-8, so it is read as Windows-1252");
            warnings.push(warning.at(file.span(at, at)).help("save it as UTF-8"));
        }
        Ok(file)
    }

    pub fn read(
        &mut self,
        path: &Path,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Arc<SourceFile>, Diagnostic> {
        let name = path.display().to_string();
        let bytes = self.loader().read(path);
        let bytes = bytes.map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
        self.add_bytes(&name, Some(path), bytes, warnings)
    }

    pub fn files(&self) -> &[Arc<SourceFile>] {
        &self.files
    }

    pub fn file_of(&self, span: Span) -> Option<&Arc<SourceFile>> {
        self.files[..self.files.partition_point(|file| file.base <= span.start)].last()
    }

    /// The text under a span.
    pub fn text(&self, span: Span) -> &str {
        let within = |file: &'_ Arc<SourceFile>| {
            (span.start - file.base) as usize..span.end.saturating_sub(file.base) as usize
        };
        self.file_of(span).and_then(|file| file.text.get(within(file))).unwrap_or("")
    }

    /// Where a span starts.
    pub fn place(&self, span: Span) -> Option<Place<'_>> {
        let file = self.file_of(span)?;
        let at = file.text.floor_char_boundary((span.start - file.base) as usize);
        let line = file.line_of(at) + 1;
        let (offset, line_text) = (at - file.line(line - 1).start, &file.text[file.line(line - 1)]);
        Some(Place { file, line, column: line_text[..offset].chars().count() + 1, line_text, offset })
    }
}
