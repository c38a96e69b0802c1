//! Where output goes, and how a file comes to appear under its name only when it is whole.

use std::fmt;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::SoundError;
use crate::format::Container;

/// Where sound is to be written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    File(PathBuf),
    Stdout,
}

impl Destination {
    pub(crate) fn named_container(&self) -> Option<Container> {
        match self {
            Self::File(path) => Container::from_ending(path),
            Self::Stdout => None,
        }
    }

    pub(crate) fn write_error(&self, cause: io::Error) -> SoundError {
        let name = self.to_string();
        match cause.kind() {
            io::ErrorKind::ResourceBusy if cause.raw_os_error().is_none() => SoundError::Busy { name },
            _ => SoundError::Write { name, cause },
        }
    }

    pub(crate) fn unsupported(&self, reason: impl Into<String>) -> SoundError {
        SoundError::Unsupported { name: self.to_string(), reason: reason.into() }
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Stdout => f.write_str("standard output"),
        }
    }
}

/// Writes any bytes with the care that sound gets: a file appears only when it is whole, an earlier
/// one is untouched on failure, and links and special files are written through.
pub fn write_whole(destination: &Destination, bytes: &[u8]) -> Result<(), SoundError> {
    let write = || match Target::open(destination)? {
        Target::Stream(mut stream) => stream.write_all(bytes),
        Target::Regular(path) => {
            let partial = PartialFile::create(&path, ".partial")?;
            partial.file().write_all(bytes)?;
            partial.sync_if_replacing(&path)?;
            partial.rename_to(&path)
        }
    };
    write().map_err(|cause| destination.write_error(cause))
}

/// What a destination turns out to be.
pub(crate) enum Target {
    /// An ordinary file, or none yet, at the end of any links.
    Regular(PathBuf),
    /// A pipe or a device, which takes bytes as they come and must never be replaced.
    Stream(File),
}

impl Target {
    pub fn open(destination: &Destination) -> io::Result<Self> {
        match destination {
            Destination::Stdout => unbuffered_stdout().map(Self::Stream),
            Destination::File(path) => match regular_file_behind(path)? {
                Some(path) => Ok(Self::Regular(path)),
                None => OpenOptions::new().write(true).truncate(true).open(path).map(Self::Stream),
            },
        }
    }
}

/// Follows links, even to a file that is not there yet. Gives `None` for a special file.
pub(crate) fn regular_file_behind(path: &Path) -> io::Result<Option<PathBuf>> {
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        // These name a file that someone holds open, so a new file under its old name would not reach them.
        if path.starts_with("/dev/fd") || path.starts_with("/proc") {
            return Ok(None);
        }
        let found = match fs::symlink_metadata(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Some(path)),
            found => found?,
        };
        if found.is_symlink() {
            path = path.with_file_name(fs::read_link(&path)?);
        } else if found.is_dir() {
            return Err(io::Error::other("it is a folder"));
        } else if found.is_file() && found.permissions().readonly() {
            return Err(io::Error::other("it is read-only"));
        } else {
            return Ok(found.is_file().then_some(path));
        }
    }
    Err(io::Error::other("its symbolic links go round in a circle"))
}

/// Standard output without the standard library's search for line ends in every write.
fn unbuffered_stdout() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}

/// An unfinished file beside its target, removed on drop unless it is to be kept.
///
/// Its name follows from the target's alone, so a resumed run finds it and a fresh run takes over a
/// stale one. A lock, which dies with its process, tells stale from live.
pub(crate) struct PartialFile {
    file: File,
    path: PathBuf,
    pub keep: bool,
}

impl PartialFile {
    pub fn create(target: &Path, suffix: &str) -> io::Result<Self> {
        let path = Self::path_for(target, suffix);
        let mut partial = match OpenOptions::new().read(true).write(true).create_new(true).open(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {
                let stale = Self::reopen(target, suffix).map_err(|cause| match cause.kind() {
                    io::ErrorKind::NotFound => io::ErrorKind::ResourceBusy.into(),
                    _ => cause,
                })?;
                stale.file.set_len(0)?;
                stale
            }
            created => Self::lock(created?, path)?,
        };
        partial.keep = false;
        Ok(partial)
    }

    /// Opens the partial file that an earlier run left, to be kept.
    pub fn reopen(target: &Path, suffix: &str) -> io::Result<Self> {
        let path = Self::path_for(target, suffix);
        if !fs::symlink_metadata(&path)?.is_file() {
            return Err(io::Error::other(format!("{} is in the way", path.display())));
        }
        Self::lock(OpenOptions::new().read(true).write(true).open(&path)?, path)
    }

    fn lock(file: File, path: PathBuf) -> io::Result<Self> {
        // Some network file systems have no locks, and writing there is better than refusing to.
        let taken = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        // Between our opening and our locking, its owner may have finished and renamed it.
        if taken || !still_named(&file, &path) {
            return Err(io::ErrorKind::ResourceBusy.into());
        }
        Ok(Self { file, path, keep: true })
    }

    pub fn path_for(target: &Path, suffix: &str) -> PathBuf {
        let mut name = target.file_name().unwrap_or_default().to_owned();
        // File systems allow 255 bytes.
        if name.len() + suffix.len() > 240 {
            name = format!("{:08x}", crc32fast::hash(name.as_encoded_bytes())).into();
        }
        name.push(suffix);
        target.with_file_name(name)
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Waits until the bytes are on the disk. Without that, a power cut soon after the rename can
    /// leave an empty file in place of both the new sound and the old.
    pub fn sync(&self) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, Unsupported};
        match self.file.sync_data() {
            // Some network file systems cannot, and writing there is better than refusing to.
            Err(cause) if matches!(cause.kind(), InvalidInput | Unsupported) => Ok(()),
            result => result,
        }
    }

    /// The same, but only if there is an older file to lose, since the wait can be as long as a short render.
    pub fn sync_if_replacing(&self, target: &Path) -> io::Result<()> {
        if target.exists() { self.sync() } else { Ok(()) }
    }

    /// Makes the file's name outlast a power cut, where folders can be synchronised at all.
    pub fn sync_name(&self) {
        if let Ok(folder) = File::open(self.path.with_file_name(".")) {
            let _ = folder.sync_all();
        }
    }

    /// Call [`Self::sync_if_replacing`] first.
    pub fn rename_to(mut self, target: &Path) -> io::Result<()> {
        if let Ok(earlier) = fs::metadata(target) {
            // Not every file system has permissions, and the sound matters more.
            let _ = self.file.set_permissions(earlier.permissions());
        }
        fs::rename(&self.path, target)?;
        // The old name is no longer ours to remove.
        self.keep = true;
        Ok(())
    }
}

impl Drop for PartialFile {
    fn drop(&mut self) {
        if !self.keep {
            let _ = fs::remove_file(&self.path);
        }
        // Closing alone would leave the lock with any duplicate of the handle.
        let _ = self.file.unlock();
    }
}

#[cfg(unix)]
fn still_named(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |found: fs::Metadata| (found.dev(), found.ino());
    matches!((file.metadata().map(identity), fs::symlink_metadata(path).map(identity)), (Ok(a), Ok(b)) if a == b)
}

#[cfg(not(unix))]
fn still_named(_file: &File, path: &Path) -> bool {
    path.exists()
}
