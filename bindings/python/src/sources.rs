//! Sources as Python gives them.

use std::path::PathBuf;

use muvm::{Error, Source};
use pyo3::prelude::*;

/// A file is not read yet, since that may wait and Ctrl-C must work meanwhile.
#[derive(FromPyObject)]
pub enum GivenSource {
    /// Its name and its bytes.
    Memory(String, Vec<u8>),
    File(PathBuf),
}

impl GivenSource {
    pub fn read(self) -> Result<Source, Error> {
        match self {
            GivenSource::Memory(name, bytes) => Ok(Source::new(name, bytes)),
            GivenSource::File(path) => Source::read(path),
        }
    }
}

/// The error names every file that cannot be read.
pub fn read_all(sources: Vec<GivenSource>) -> Result<Vec<Source>, Error> {
    Error::gather(sources.into_iter().map(GivenSource::read))
}
