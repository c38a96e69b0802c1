//! The checkpoint file: a line that names it, a version, a checksum, and the checkpoint in postcard's encoding.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::stored::Checkpoint;
use super::version1::Version1;
use crate::output::with_suffix;

const MAGIC: &[u8] = b"muvm checkpoint\n";
const VERSION: u32 = 2;

pub fn path_for(output: &Path) -> PathBuf {
    with_suffix(output, ".checkpoint")
}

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
    let checkpoint = match u32::from_le_bytes(*version) {
        1 => postcard::from_bytes::<Version1>(body).map(Checkpoint::from),
        VERSION => postcard::from_bytes(body),
        other => {
            return Err(format!(
                "its format is version {other}, and this muvm reads versions 1 to {VERSION}"
            ));
        }
    };
    checkpoint.map(Some).map_err(|_| damaged())
}

/// The earlier checkpoint stands until this one is wholly on the disk.
pub fn write(checkpoint: &Checkpoint, path: &Path) -> io::Result<()> {
    let body =
        postcard::to_extend(checkpoint, Vec::new()).map_err(|cause| io::Error::other(cause.to_string()))?;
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
