//! The bytes of one file or text of a piece.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::language;
use crate::diagnostic::{Error, RawDiagnostic, cannot};
use crate::options::Language;

const MOST_BYTES: u64 = 500_000_000;

/// One file or text of a piece.
#[derive(Clone)]
pub struct Source {
    pub(crate) name: String,
    pub(crate) path: Option<PathBuf>,
    pub(crate) bytes: Vec<u8>,
    pub(crate) language: Option<Language>,
}

impl Source {
    /// MUSCMP text, which messages call `source`.
    pub fn text(text: impl Into<String>) -> Source {
        Source::new("source", text.into()).in_language(Language::Muscmp)
    }

    /// Text in any usual encoding, or a MIDI file. Messages call it `name`. Its language follows from that name's
    /// ending, or else from its contents, and is otherwise MUSCMP.
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Source {
        Source { name: name.into(), path: None, bytes: bytes.into(), language: None }
    }

    /// Reads a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Source, Error> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        if path.exists() && muvm_sound::is_sound_file(path) {
            let cure = "`muvm play`, `plot` and `convert` take sound files, and an instrument reads one with SOUNDIN";
            return Err(RawDiagnostic::error(format!("{name} is a sound file, not a piece"))
                .help(cure)
                .into());
        }
        let file = File::open(path).map_err(|cause| {
            let near = (cause.kind() == io::ErrorKind::NotFound).then(|| near_file(path)).flatten();
            let help = near.map(|near| format!("did you mean {}?", near.display()));
            RawDiagnostic { help, ..cannot(&format!("read {name}"), &cause) }
        })?;
        Ok(Source::from_reader(name, file)?.at(path))
    }

    /// Reads to the end of a stream, such as standard input.
    pub fn from_reader(name: impl Into<String>, reader: impl Read) -> Result<Source, Error> {
        let (name, mut bytes) = (name.into(), Vec::new());
        let cause = match reader.take(MOST_BYTES).read_to_end(&mut bytes) {
            Ok(length) if (length as u64) < MOST_BYTES => return Ok(Source::new(name, bytes)),
            Ok(_) => io::Error::other("it is over 500 MB"),
            Err(cause) => cause,
        };
        Err(Error::cannot(&format!("read {name}"), &cause))
    }

    /// The same, in this language whatever its name, its contents or the options say.
    pub fn in_language(self, language: Language) -> Source {
        Source { language: Some(language), ..self }
    }

    /// The same, as if read from this path, such as an editor's unsaved buffer. The files that it names are looked for
    /// beside that path, and not in the current folder.
    pub fn at(self, path: impl Into<PathBuf>) -> Source {
        Source { path: Some(path.into()), ..self }
    }

    pub(crate) fn language_by_ending(&self) -> Option<Language> {
        Language::from_ending(self.path.as_deref().unwrap_or(Path::new(&self.name)))
    }

    /// The language to read it in. `chosen` overrides its ending.
    pub(crate) fn identify(&self, chosen: Option<Language>) -> Result<Language, Error> {
        let by_contents = || language::identify(&self.name, &self.bytes, self.language_by_ending(), chosen);
        Ok(self.language.map_or_else(by_contents, Ok)?)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Source({:?}, {} bytes)", self.name, self.bytes.len())
    }
}

/// A source in the same folder whose name differs by a slip, its letter case or its ending.
fn near_file(path: &Path) -> Option<PathBuf> {
    let stem = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let entries = std::fs::read_dir(path.with_file_name(".")).ok()?.flatten();
    let sources = entries.map(|entry| path.with_file_name(entry.file_name()));
    let sources: Vec<_> =
        sources.filter_map(|one| Some((stem(&one), Language::from_ending(&one)?, one))).collect();
    // Endings are left out, or any two short names would be near.
    let near = muvm_source::nearest_name(&stem(path), sources.iter().map(|(stem, ..)| stem.as_str()))?;
    // A MIDI file of the same name was most likely made from the text.
    let rank = |language| (Some(language) != Language::from_ending(path), language == Language::Midi);
    let named = sources.iter().filter(|(stem, ..)| stem == near);
    named.map(|(_, language, one)| (rank(*language), one)).min().map(|(_, one)| one.clone())
}
