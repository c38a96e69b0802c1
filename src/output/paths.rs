//! The names of outputs, and the guards that keep a piece from writing where it should not.

use std::path::{Path, PathBuf};

use muvm_sound::{Container, Destination};

use crate::diagnostic::{Error, RawDiagnostic, cannot};

/// The path with more text after its ending.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

pub fn with_sound_ending(name: &Path) -> PathBuf {
    if Container::from_ending(name).is_some() { name.to_owned() } else { with_suffix(name, ".wav") }
}

/// A name that the user did not give on the command line, as a plain path within the current folder.
pub fn confined(path: &Path) -> Result<PathBuf, RawDiagnostic> {
    let refusal = |why: &str| {
        RawDiagnostic::error(format!("{} {why}", path.display()))
            .help("to write there, name it with -o on the command line")
    };
    let real = |folder: &Path| {
        folder.canonicalize().map_err(|cause| cannot(&format!("write {}", path.display()), &cause))
    };
    let (here, folder) = (real(Path::new("."))?, real(&path.with_file_name("."))?);
    let folder = folder.strip_prefix(here).map_err(|_| refusal("leads outside the current folder"))?;
    if path.symlink_metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        return Err(refusal("is a symbolic link or a special file, which a piece may not write to"));
    }
    Ok(folder.join(path.file_name().unwrap_or_default()))
}

pub fn refuse_inputs(destination: &Destination, inputs: &[PathBuf]) -> Result<(), RawDiagnostic> {
    if let Destination::File(path) = destination { refuse_to_replace(path, inputs) } else { Ok(()) }
}

/// Fails if writing this file would replace one of the `inputs`.
pub fn refuse_to_replace(path: &Path, inputs: &[PathBuf]) -> Result<(), RawDiagnostic> {
    let written = [path.to_owned(), with_suffix(path, ".partial")].into_iter().filter(|path| path.is_file());
    let written: Vec<PathBuf> = written.flat_map(|path| path.canonicalize()).collect();
    match inputs
        .iter()
        .find(|input| !written.is_empty() && input.canonicalize().is_ok_and(|real| written.contains(&real)))
    {
        Some(input) => Err(RawDiagnostic::error(format!(
            "writing {} would replace the input {}",
            path.display(),
            input.display()
        ))
        .help("choose another name with -o")),
        None => Ok(()),
    }
}

/// Writes a picture or a MIDI file.
pub fn write_bytes(destination: &Destination, bytes: &[u8], inputs: &[PathBuf]) -> Result<(), Error> {
    refuse_inputs(destination, inputs)?;
    match muvm_sound::write_whole(destination, bytes) {
        Err(cause) if !cause.is_closed_pipe() => Err(cause.into()),
        _ => Ok(()),
    }
}

/// The files that a sound is written in until it is whole: that of the first pass, and that of the second.
pub fn partial_files(destination: &Destination) -> Option<[PathBuf; 2]> {
    let Destination::File(path) = destination else { return None };
    Some([".partial", ".2.partial"].map(|suffix| with_suffix(path, suffix)))
}
