//! Gathers and compares all that decides a sound.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, OnceLock};

use muvm_source::SourceFile;

use super::stored::{Facts, Identity};
use crate::load::LoadedPiece;
use crate::options::{InputSamples, Options};
use crate::output::Output;

/// The shared library that holds this code, if that is not the running program.
static LIBRARY: OnceLock<PathBuf> = OnceLock::new();

impl Output {
    /// Names the shared library that holds muvm, so that checkpoints can tell its builds apart.
    #[doc(hidden)]
    pub fn set_library_path(path: PathBuf) {
        let _ = LIBRARY.set(path);
    }
}

/// Names the running program by its bytes, or is empty if they cannot be read.
pub static BUILD: LazyLock<String> = LazyLock::new(|| {
    // On Linux this name reaches the program even after an upgrade has replaced its file.
    let program =
        || checksum(Path::new("/proc/self/exe")).or_else(|| checksum(&std::env::current_exe().ok()?));
    let sum = LIBRARY.get().map_or_else(program, |path| checksum(path));
    sum.map(|sum| format!("{} {sum}", env!("CARGO_PKG_VERSION"))).unwrap_or_default()
});

pub fn checksum(path: &Path) -> Option<u32> {
    // A pipe has been emptied by the piece, and opening it again might wait for ever.
    let mut file = File::open(Some(path).filter(|path| path.is_file())?).ok()?;
    let (mut sum, mut buffer) = (crc32fast::Hasher::new(), vec![0; 1 << 16]);
    while let count @ 1.. = file.read(&mut buffer).ok()? {
        sum.update(&buffer[..count]);
    }
    Some(sum.finalize())
}

fn checksum_of_numbers(numbers: &[f64]) -> u32 {
    let mut sum = crc32fast::Hasher::new();
    numbers.iter().for_each(|number| sum.update(&number.to_le_bytes()));
    sum.finalize()
}

/// Files' checksums, each taken once.
#[derive(Default)]
pub struct Checksums(HashMap<PathBuf, String>);

impl Checksums {
    /// Empty for a file that cannot be read, which fails elsewhere with a better message.
    pub fn of(&mut self, path: &Path) -> String {
        let compute = || checksum(path).map(|sum| sum.to_string()).unwrap_or_default();
        self.0.entry(path.to_owned()).or_insert_with(compute).clone()
    }
}

/// The flags that decide the sound, in order of their names.
pub fn settings(options: &Options, output: &Output) -> Facts {
    let libraries: Vec<String> = options.libraries.iter().map(|path| Checksums::default().of(path)).collect();
    let all = options.settings().map(|setting| (setting.flag, setting.value)).chain(output.settings());
    let mut facts: Facts =
        all.chain([("--load", libraries.join(" "))]).map(|(flag, value)| (flag.to_owned(), value)).collect();
    let files = [
        ("--tuning", &options.score.tuning),
        ("--soundfont", &options.score.soundfont),
        ("--input", &options.input),
    ];
    for (flag, path) in files {
        facts.extend(path.iter().map(|path| (flag.to_owned(), Checksums::default().of(path))));
    }
    let table = |(name, values): &(String, Arc<[f64]>)| {
        (format!("the table {}", name.to_uppercase()), checksum_of_numbers(values).to_string())
    };
    facts.extend(options.tables.iter().map(table));
    facts.extend(options.input_samples.iter().map(|InputSamples { samples, channels, rate }| {
        ("--input".to_owned(), format!("{} {channels} {rate:?}", checksum_of_numbers(samples)))
    }));
    facts.sort();
    facts
}

pub fn identify(piece: &LoadedPiece, output: &Output) -> Identity {
    let is_built_in = |file: &SourceFile| {
        file.path.is_none() && ["<built in>/", "built-in "].iter().any(|start| file.name.starts_with(start))
    };
    let texts = |built_in: bool| {
        let files =
            piece.session.compiler.sources.files().iter().filter(move |file| is_built_in(file) == built_in);
        files.map(|file| (short_name(&file.name), crc32fast::hash(file.text.as_bytes()).to_string()))
    };
    let midi = piece
        .midi_files
        .iter()
        .map(|(name, sum)| (short_name(name.replace("<stdin>", "-")), sum.to_string()));
    Identity {
        seed: piece.options.seed,
        settings: settings(&piece.options, output),
        sources: texts(false).chain(midi).collect(),
        built_in: texts(true).collect(),
    }
}

/// A file's name without its folder, so that a piece can be moved or reached by another path.
pub fn short_name(path: impl AsRef<Path>) -> String {
    path.as_ref().file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Says what has changed, if anything has.
pub fn compare(then: &Facts, now: &Facts) -> Result<(), String> {
    match now.iter().find(|fact| !then.contains(fact)).or(then.iter().find(|fact| !now.contains(fact))) {
        Some((name, _)) => Err(format!("{name} has changed since it was made")),
        None if then != now => Err("the order of the files has changed".to_owned()),
        None => Ok(()),
    }
}
