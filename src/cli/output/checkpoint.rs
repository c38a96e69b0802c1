//! The checkpoint file: a line that names it, a version, a checksum, and the state in postcard's encoding.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use muvm_runtime::Saved;
use muvm_sound::WriterState;
use muvm_vm::GlobalState;
use serde::{Deserialize, Serialize};

use super::paths::with_suffix;
use super::summary::Tally;

pub const MAGIC: &[u8] = b"muvm checkpoint\n";
/// Any change to the types below, or to those inside them, needs a new version and a reader for the old one.
const VERSION: u32 = 1;

/// Named things that decide the sound, each with its value or checksum.
pub type Facts = Vec<(String, String)>;

#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    pub seed: u64,
    pub options: Facts,
    pub sources: Facts,
    /// The sound files and the typed numbers that the piece had read by then.
    pub data: Facts,
    /// What each earlier PLAY block left behind, so that only its I-time code is run again.
    pub finished: Vec<GlobalState>,
    pub current: Saved,
    pub files: Vec<SavedFile>,
}

#[derive(Serialize, Deserialize)]
pub struct SavedFile {
    pub writer: WriterState,
    pub tally: Tally,
}

impl Checkpoint {
    /// None if there is no such file. An error says what is wrong with it.
    pub fn read(path: &Path) -> Result<Option<Checkpoint>, String> {
        if !path.is_file() {
            return Ok(None);
        }
        let bytes = fs::read(path).map_err(|cause| cause.to_string())?;
        let damaged = || "it is damaged".to_owned();
        let rest = bytes.strip_prefix(MAGIC).ok_or("it is damaged, or is not a checkpoint")?;
        let (version, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
        let (checksum, body) = rest.split_first_chunk().ok_or_else(damaged)?;
        if u32::from_le_bytes(*checksum) != crc32fast::hash(body) {
            return Err(damaged());
        }
        match u32::from_le_bytes(*version) {
            VERSION => postcard::from_bytes(body).map(Some).map_err(|_| damaged()),
            other => Err(format!("its format is version {other}, and this muvm reads version {VERSION}")),
        }
    }

    /// The earlier checkpoint stands until this one is wholly on the disk.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let body =
            postcard::to_extend(self, Vec::new()).map_err(|cause| io::Error::other(cause.to_string()))?;
        let draft = with_suffix(path, ".partial");
        // Making it anew never follows a link that was left in its place.
        let _ = fs::remove_file(&draft);
        let mut file = File::create_new(&draft)?;
        let parts = [MAGIC, &VERSION.to_le_bytes(), &crc32fast::hash(&body).to_le_bytes(), &body];
        let written = parts.iter().try_for_each(|part| file.write_all(part)).and_then(|()| file.sync_data());
        written.and_then(|()| fs::rename(&draft, path)).inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    /// Gives whether there was one.
    pub fn remove(path: &Path) -> bool {
        let _ = fs::remove_file(with_suffix(path, ".partial"));
        fs::remove_file(path).is_ok()
    }
}
