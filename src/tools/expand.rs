//! A MUS score after its macros, or a GIER tape in the newest syntax.

use muvm_scores::{expand_mus, gier};
use muvm_source::Sources;

use crate::diagnostic::{Diagnostic, Error, RawDiagnostic};
use crate::load::Source;
use crate::observer::Observer;
use crate::options::Language;
use crate::piece::Piece;

/// `keeps_semicolons` leaves those between a tape's items.
pub fn expand(piece: Piece, keeps_semicolons: bool, observer: &mut dyn Observer) -> Result<String, Error> {
    let (options, mut sources) = (&piece.options, Sources::default());
    let (mut files, mut messages, mut first_language) = (Vec::new(), Vec::new(), None);
    for source in piece.sources {
        let language = source.identify(options.language)?;
        let Source { name, path, bytes, .. } = source;
        if !matches!(language, Language::Mus | Language::Gier)
            || *first_language.get_or_insert(language) != language
        {
            let fault = RawDiagnostic::error(format!("{name} is {language}, which cannot be expanded here"));
            return Err(fault
                .help("give either MUS scores or GIER tapes; --lang says which a file is")
                .into());
        }
        files.push(sources.add_bytes(&name, path.as_deref(), bytes, &mut messages)?);
    }
    let text = if first_language == Some(Language::Mus) {
        expand_mus(&files, &options.for_scores(None), &mut sources, &mut messages)
    } else {
        files
            .iter()
            .map(|file| gier::convert(file, options.score.syntax, keeps_semicolons, &mut messages))
            .collect()
    };
    let (errors, warnings): (Vec<_>, _) = messages.into_iter().partition(RawDiagnostic::is_error);
    warnings.into_iter().for_each(|warning| observer.warn(&Diagnostic::locate(warning, &sources)));
    text.filter(|_| errors.is_empty()).ok_or_else(|| Error::locate(errors, &sources))
}
