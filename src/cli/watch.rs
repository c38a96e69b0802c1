//! Notices when files are saved.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

type Stamp = Option<(SystemTime, u64)>;

struct File {
    path: PathBuf,
    /// The file's time and size when it was read, and when it was last looked at.
    read: Stamp,
    seen: Stamp,
}

#[derive(Default)]
pub struct Watched(Mutex<Vec<File>>);

fn stamp(path: &Path) -> Stamp {
    let found = path.metadata().ok()?;
    Some((found.modified().ok()?, found.len()))
}

impl Watched {
    fn files(&self) -> MutexGuard<'_, Vec<File>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, path: PathBuf) {
        let mut files = self.files();
        if !files.iter().any(|file| file.path == path) {
            let stamp = stamp(&path);
            files.push(File { path, read: stamp, seen: stamp });
        }
    }

    pub fn has_changed(&self) -> bool {
        self.files().iter().any(|file| stamp(&file.path) != file.read)
    }

    /// The files that have changed, and then stayed the same since the last call: some editors save in two steps.
    pub fn take_settled_changes(&self) -> Vec<PathBuf> {
        let mut changed = Vec::new();
        for file in self.files().iter_mut() {
            let now = stamp(&file.path);
            if std::mem::replace(&mut file.seen, now) == now
                && now.is_some()
                && std::mem::replace(&mut file.read, now) != now
            {
                changed.push(file.path.clone());
            }
        }
        changed
    }
}
