//! The files as an editor sees them: its open texts, and then the disk.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use muvm_source::{Loader, read_source};

use crate::options::Language;

/// An open text.
#[derive(Clone, Debug)]
pub struct Buffer {
    /// The path that it was opened with.
    pub path: PathBuf,
    /// What the editor takes it for.
    pub language: Option<Language>,
    pub text: Arc<str>,
    /// Different for each version of each text.
    pub revision: u64,
}

/// The open texts, by their files' identities.
pub type Buffers = BTreeMap<PathBuf, Buffer>;

/// Changes whenever a file's contents do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stamp {
    Open(u64),
    Saved(u64, Option<SystemTime>),
    Missing,
}

impl Stamp {
    pub fn of(path: &Path, buffers: &Buffers) -> Stamp {
        buffers
            .get(&identity(path))
            .map_or_else(|| Stamp::on_disk(path), |buffer| Stamp::Open(buffer.revision))
    }

    /// Only a plain file counts, since reading a pipe or a device might never end.
    pub fn on_disk(path: &Path) -> Stamp {
        let file = path.metadata().ok().filter(|metadata| metadata.is_file());
        file.map_or(Stamp::Missing, |metadata| Stamp::Saved(metadata.len(), metadata.modified().ok()))
    }
}

/// A path that is the same for every name of a file, even of one that has never been saved.
pub fn identity(path: &Path) -> PathBuf {
    let in_its_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_its_folder).unwrap_or_else(|| without_dots(path))
}

/// The name for the editor to open a file by. It keeps the symbolic links of the path that led there, so that the
/// editor does not take the file for one outside its folders.
pub fn shown_path(path: &Path, buffers: &Buffers) -> PathBuf {
    let (real, plain) = (identity(path), without_dots(path));
    match buffers.get(&real) {
        Some(buffer) => buffer.path.clone(),
        None if plain.is_absolute() && identity(&plain) == real => plain,
        None => real,
    }
}

fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        if part != Component::ParentDir || !plain.pop() {
            plain.push(part);
        }
    }
    plain
}

/// The decoded text of a plain file.
pub fn read_text(path: &Path) -> Option<String> {
    let file = path.is_file().then(|| File::open(path).ok())??;
    Some(muvm_source::decode(read_source(file).ok()?).text)
}

/// Gives one compilation its files, and remembers each that it looked for.
#[derive(Debug)]
pub struct Overlay {
    buffers: Buffers,
    stamps: Mutex<BTreeMap<PathBuf, Stamp>>,
}

impl Overlay {
    pub fn new(buffers: Buffers) -> Overlay {
        Overlay { buffers, stamps: Mutex::default() }
    }

    pub fn take_stamps(&self) -> BTreeMap<PathBuf, Stamp> {
        std::mem::take(&mut self.stamps.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn look_for(&self, path: &Path) -> Stamp {
        let stamp = Stamp::of(path, &self.buffers);
        self.stamps.lock().unwrap_or_else(PoisonError::into_inner).insert(path.to_owned(), stamp);
        stamp
    }
}

impl Loader for Overlay {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match (self.look_for(path), self.buffers.get(&identity(path))) {
            // The mark makes decoding leave the text as it is, so that offsets agree with the editor's.
            (_, Some(buffer)) => Ok(format!("\u{feff}{}", buffer.text).into_bytes()),
            (Stamp::Missing, None) if path.exists() => Err(io::Error::other("it is not a plain file")),
            _ => File::open(path).and_then(read_source),
        }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        identity(path)
    }

    fn is_file(&self, path: &Path) -> bool {
        self.look_for(path) != Stamp::Missing
    }

    fn is_special(&self, path: &Path) -> bool {
        !self.is_file(path) && path.exists()
    }
}
