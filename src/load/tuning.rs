//! The Scala file of `--tuning`.

use std::path::Path;

use muvm_scores::Tuning;
use muvm_source::{Sources, parse_scala};

use super::source::Source;
use crate::diagnostic::{Error, RawDiagnostic};

pub fn read_tuning(path: &Path) -> Result<Tuning, Error> {
    let (Source { name, bytes, .. }, mut sources) = (Source::read(path)?, Sources::default());
    // Its only warning would be about the encoding of its description.
    let ratios =
        sources.add_bytes(&name, Some(path), bytes, &mut Vec::new()).and_then(|file| parse_scala(&file));
    let ratios = ratios.map_err(|fault| Error::locate([fault], &sources))?;
    Ok(Tuning::from_ratios(&ratios).ok_or_else(|| RawDiagnostic::error(format!("{name} has no pitches")))?)
}
