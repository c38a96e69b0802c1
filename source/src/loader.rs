//! Where the files that a source names come from.

use std::fmt::Debug;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// The most bytes in all the texts of one run together.
pub const MAX_SOURCE_BYTES: usize = 256 << 20;

/// Reads to the end, or just past the limit: a device or a pipe may never end.
pub fn read_source(from: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Gives [`Sources`](crate::Sources) its files. Each method asks the disk, unless an implementation has something
/// newer, such as an editor's unsaved text.
pub trait Loader: Debug + Send + Sync {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        File::open(path).and_then(read_source)
    }

    /// A path that is the same for every name of one file.
    fn identity(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.to_owned())
    }

    fn is_file(&self, path: &Path) -> bool {
        path.is_file()
    }

    /// Whether the path is a folder, or a device or pipe, which might never end.
    fn is_special(&self, path: &Path) -> bool {
        path.exists() && !path.is_file()
    }
}

#[derive(Debug)]
pub(crate) struct Disk;

impl Loader for Disk {}
