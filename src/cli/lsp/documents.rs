//! The texts that the editor has open, and the URIs that it knows them by.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use muvm::Language;
use serde::Deserialize;

use super::positions::{Encoding, Range};
use super::uri;

pub struct Document {
    pub uri: String,
    pub language: Option<Language>,
    pub version: Option<i64>,
    /// Its lines end with `\n`, whatever they end with in the editor.
    pub text: String,
    /// Whether the editor's lines end with `\r\n`, as new lines then should.
    pub has_crlf: bool,
}

#[derive(Deserialize)]
pub struct Change {
    /// None for the whole text.
    pub range: Option<Range>,
    pub text: String,
}

impl Document {
    pub fn apply(&mut self, change: &Change, encoding: Encoding) {
        let bytes = change.range.map_or(0..self.text.len(), |range| encoding.bytes(&self.text, range));
        if change.text.contains('\n') && (change.range.is_none() || !self.text.contains('\n')) {
            self.has_crlf = change.text.contains("\r\n");
        }
        self.text.replace_range(bytes, &change.text.replace("\r\n", "\n").replace('\r', "\n"));
    }
}

#[derive(Default)]
pub struct Documents {
    /// By their paths, which unlike URIs have one spelling.
    pub open: BTreeMap<PathBuf, Document>,
    /// The editor's folders.
    pub folders: Vec<PathBuf>,
}

impl Documents {
    /// A text with no file is taken to lie in the editor's first folder, and so its `INCLUDE`s count from there.
    pub fn path(&self, uri: &str) -> PathBuf {
        let opened =
            || self.open.iter().find(|(_, document)| document.uri == uri).map(|(path, _)| path.clone());
        uri::to_path(uri).or_else(opened).unwrap_or_else(|| {
            let folder = self.folders.first().cloned().or_else(|| std::env::current_dir().ok());
            folder.unwrap_or_default().join(uri::stand_in_name(uri))
        })
    }

    /// An open file keeps the editor's own spelling.
    pub fn uri(&self, path: &Path) -> String {
        self.open.get(path).map_or_else(|| uri::from_path(path), |document| document.uri.clone())
    }
}
