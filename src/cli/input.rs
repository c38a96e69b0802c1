//! File names as the command line writes them, where `-` is standard input or output.

use std::io;
use std::path::{Path, PathBuf};

use muvm::internal::with_suffix;
use muvm::{Destination, Error, Options, Piece, Source};

use super::signals;

pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// Reads the files of a piece. The error names every one that cannot be read.
pub fn piece(files: &[PathBuf], options: &Options) -> Result<Piece, Error> {
    let stdin = || signals::await_input(|| Source::from_reader("<stdin>", io::stdin()));
    let sources = files.iter().map(|path| if is_dash(path) { stdin() } else { Source::read(path) });
    Ok(Piece::new(Error::gather(sources)?, options))
}

pub fn destination(path: &Path) -> Destination {
    if is_dash(path) { Destination::Stdout } else { Destination::File(path.to_owned()) }
}

/// The last file's name with another ending, in the current folder.
pub fn default_name(files: &[PathBuf], ending: &str) -> PathBuf {
    let stem = files.iter().rfind(|path| !is_dash(path)).and_then(|path| path.file_stem());
    with_suffix(Path::new(stem.unwrap_or("muvm".as_ref())), &format!(".{ending}"))
}
